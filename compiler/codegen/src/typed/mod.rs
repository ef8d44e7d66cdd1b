//! Translates the typed IR, block by block and instruction by instruction. It decides nothing: every guard, load and
//! count that it emits is one that the IR has.

mod allocation;
mod arithmetic;
mod calls;
mod dicts;
mod exits;
mod instructions;
mod lists;
mod operand;
mod strings;
mod translator;

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::isa::TargetFrontendConfig;
use cranelift_entity::SecondaryMap;
use xppc_abi::layout::{self, tag};
use xppc_middle::ir::Site;
use xppc_typed::ir::{Block, ENTRY, Function, Part, Terminator, Value};
use xppc_typed::{Cfg, Plan};

use self::operand::{Operand, registers};
use self::translator::Translator;
use crate::data::Data;
use crate::emit::{self, Built, Label, Reg};
use crate::frame::Frame;
use crate::hints;
use crate::symbol::{Area, Symbol};

/// `site` is the header line of the function that the code comes from.
pub fn build(
    function: &Function,
    site: Site,
    plan: &Plan,
    data: &mut Data,
    frame: &mut Frame,
    collects_cycles: bool,
    config: TargetFrontendConfig,
) -> Built {
    let cfg = Cfg::new(function);
    let hints = hints::loops::hints(function, &cfg);
    let params: Vec<_> =
        function.blocks[ENTRY].params.iter().flat_map(|&param| registers(function.form(param))).copied().collect();
    emit::build(Symbol::of(function.unit), &params, config, |code, params| {
        code.locate(site);
        let slots = matches!(function.unit.part, Part::Loop(_)).then(|| code.park(params[0]));
        let mut labels = SecondaryMap::<Block, Option<Label>>::new();
        for &block in &cfg.order[1..] {
            labels[block] = Some(if function.blocks[block].cold { code.cold_label() } else { code.create_block() });
        }
        let (values, copies, exits) = Default::default();
        let t = &mut Translator {
            code,
            function,
            plan,
            data,
            frame,
            collects_cycles,
            slots,
            hints: Default::default(),
            values,
            copies,
            taken: Vec::new(),
            exits,
        };
        let mut site = site;
        for &block in &cfg.order {
            let data = &function.blocks[block];
            match labels[block] {
                Some(label) => start(t, label, &data.params),
                None => receive(t, &data.params, params),
            }
            t.hints = hints[block].clone();
            for inst in &data.insts {
                site = inst.site;
                t.code.locate(site);
                instructions::translate(t, inst);
            }
            for &value in &hints[block].copied {
                let original = t.get(value);
                let regs: Vec<_> = original.regs().iter().map(|&reg| t.code.opaque_copy(reg)).collect();
                t.copies.insert((block, value), Operand::new(original.form, &regs));
            }
            end(t, &data.terminator, site, |block| labels[block].expect("nothing leads to the entry"));
        }
        exits::translate_all(t);
    })
}

fn start(t: &mut Translator, label: Label, params: &[Value]) {
    let types = params.iter().flat_map(|&param| registers(t.function.form(param)));
    let regs: Vec<_> = types.map(|&ty| t.code.append_block_param(label, ty)).collect();
    t.code.switch_to_block(label);
    receive(t, params, &regs);
}

fn receive(t: &mut Translator, params: &[Value], mut regs: &[Reg]) {
    for &param in params {
        let form = t.function.form(param);
        t.values[param] = regs.split_off(..registers(form).len()).map(|own| Operand::new(form, own));
    }
}

fn end(t: &mut Translator, terminator: &Terminator, site: Site, label: impl Fn(Block) -> Label) {
    match terminator {
        Terminator::Jump(to, args) => {
            let regs = t.regs(args);
            t.code.jump(label(*to), &regs);
        }
        &Terminator::Branch { condition, targets, likely } => {
            let (condition, [yes, no]) = (t.get(condition).reg(), targets.map(label));
            if likely == 0 { t.code.branch(condition, yes, no) } else { t.code.divert(condition, yes, no) }
        }
        Terminator::Return(values) => {
            if values.len() > 1 {
                let results = t.code.area(Area::Results);
                calls::line_up(t, values, results, 1);
            }
            let first =
                if let Some(&first) = values.first() { t.pair(first) } else { t.code.pair(layout::NULL, tag::NULL) };
            t.code.ins().return_(&first.words());
        }
        Terminator::TailCall(callee, args) => {
            let (symbol, args) = calls::prepare(t, *callee, args);
            t.code.tail_call(symbol, &args);
        }
        Terminator::Deoptimise(exit) => {
            let exit = t.exit_label(*exit, site);
            t.code.jump(exit, &[]);
        }
        Terminator::Fail => {
            let error = t.code.pair(0, tag::ERROR);
            t.code.ins().return_(&error.words());
        }
        Terminator::Unreachable => t.code.unreachable(),
    }
}
