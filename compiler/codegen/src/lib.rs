//! From IR to machine code, through Cranelift. It is internal to xppc, and promises no stable interface.
//!
//! Each function is compiled as generic code, which keeps its values in a frame and handles any type. The units
//! that have typed IR are translated from that too. This crate knows nothing of why an instruction is there.

#![forbid(unsafe_code)]

mod data;
mod debug;
mod emit;
mod frame;
mod generic;
mod helpers;
mod hints;
mod machine;
mod object;
mod overflow;
mod symbol;
mod typed;

use std::collections::VecDeque;

use cranelift_codegen::isa::TargetFrontendConfig;
use rustc_hash::{FxHashMap, FxHashSet};

use self::data::Data;
use self::emit::Built;
use self::frame::Frame;
use self::machine::Machine;
use self::symbol::Symbol;
use target_lexicon::Triple;
use xppc_front::Lines;
use xppc_front::Program;
use xppc_middle::Analysed;
use xppc_middle::Collection;
use xppc_middle::ir::{FuncId, Function, Inst, Module, ValueMap};
use xppc_middle::ownership::Analysis;
use xppc_typed::{Compiler, Plan};

/// How to compile.
#[derive(Clone, Debug)]
pub struct Options {
    pub target: Triple,
    /// Use the features of this machine's processor.
    pub native_cpu: bool,
    /// Write DWARF line tables and call frames.
    pub debug_info: bool,
}

/// A stage of compilation that can be shown as text.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Listing {
    Clif,
    Asm,
}

/// A fault in xppc itself, or a program beyond the code generator's limits.
#[derive(Debug)]
pub struct Failure(pub String);

/// The bytes of the program's object file.
pub fn object(program: &Program, typed: Compiler, options: &Options) -> Result<Vec<u8>, Failure> {
    let (machine, lines) = (Machine::new(options)?, Lines::new(program));
    let mut generator = Generator::new(program, typed, &lines, machine.config());
    let functions = machine.compile(&mut generator, None)?;
    object::write(&machine, &generator, &functions, options.debug_info)
}

/// The program's functions, as Cranelift's IR or as assembly.
pub fn listing(program: &Program, typed: Compiler, options: &Options, stage: Listing) -> Result<String, Failure> {
    let (machine, lines) = (Machine::new(options)?, Lines::new(program));
    let mut generator = Generator::new(program, typed, &lines, machine.config());
    let functions = machine.compile(&mut generator, Some(stage))?;
    Ok(functions.iter().map(|function| function.listing(|symbol| generator.name(symbol))).collect())
}

/// A function of the IR, with what is known of it.
#[derive(Clone, Copy)]
struct Subject<'a> {
    module: &'a Module,
    id: FuncId,
    function: &'a Function,
    analysis: &'a Analysis,
    definitions: &'a ValueMap<Option<&'a Inst>>,
}

/// Yields every function that the program needs, in an order that depends on the program alone.
struct Generator<'a> {
    program: &'a Program,
    analysed: &'a Analysed,
    lines: &'a Lines<'a>,
    config: TargetFrontendConfig,
    plan: &'a Plan,
    typed: Compiler<'a>,
    data: Data<'a>,
    collects_cycles: bool,
    /// The frame and the definitions of each function that has been looked at.
    frames: FxHashMap<FuncId, (Frame, ValueMap<Option<&'a Inst>>)>,
    queue: VecDeque<Symbol>,
    wanted: FxHashSet<Symbol>,
}

impl<'a> Generator<'a> {
    fn new(program: &'a Program, typed: Compiler<'a>, lines: &'a Lines<'a>, config: TargetFrontendConfig) -> Self {
        let (analysed, plan) = (typed.analysed, typed.plan);
        // Typed code comes first, since generic code must know the points that it resumes at.
        let mut queue: VecDeque<_> = plan.units().map(Symbol::of).collect();
        queue.push_back(Symbol::Main);
        queue.extend(analysed.module.call_section.map(|_| Symbol::CallSection));
        let (data, wanted) = (Data::new(program, analysed, lines), queue.iter().copied().collect());
        let collects_cycles = analysed.collection != Collection::Never;
        Self {
            program,
            analysed,
            lines,
            config,
            plan,
            typed,
            data,
            collects_cycles,
            frames: FxHashMap::default(),
            queue,
            wanted,
        }
    }

    fn build(&mut self, symbol: Symbol) -> Built {
        let (analysed, module) = (self.analysed, &self.analysed.module);
        let (Symbol::Generic(id) | Symbol::Typed(id, _) | Symbol::Checked(id, _) | Symbol::Loop(id, ..)) = symbol
        else {
            return emit::build(symbol, &[], self.config, |code, params| match (symbol, module.call_section) {
                (Symbol::CallSection, Some(id)) => helpers::entry_point(code, params, Symbol::entry(self.plan, id)),
                (Symbol::Thunk(thunk), _) => helpers::thunk(code, params, thunk),
                (Symbol::Retain, _) => helpers::retain(code, params),
                (Symbol::Assign(moves), _) => helpers::assign(code, params, moves),
                (Symbol::Clear, _) => helpers::clear(code, params),
                (Symbol::Preserving(routine), _) => helpers::preserving(code, routine),
                _ => {
                    helpers::prepare(code, &mut self.data, analysed.collection == Collection::Always);
                    helpers::entry_point(code, params, Symbol::entry(self.plan, module.root));
                }
            });
        };
        let (function, analysis) = (&module.functions[id], analysed.analyses.of(id));
        let (frame, definitions) =
            self.frames.entry(id).or_insert_with(|| (Frame::new(function, analysis), function.definitions().into()));
        let subject = Subject { module, id, function, analysis, definitions };
        match symbol.unit() {
            Some(unit) => typed::build(
                &self.typed.compile(unit, None),
                function.site,
                self.plan,
                &mut self.data,
                frame,
                self.collects_cycles,
                self.config,
            ),
            None => emit::build(symbol, &[], self.config, |code, params| {
                generic::build(code, params[0], subject, self.plan, &mut self.data, frame);
            }),
        }
    }

    /// The name that listings, debuggers and profilers show.
    fn name(&self, symbol: Symbol) -> String {
        let of = |id: FuncId, part: &str| format!("{}.{part}{}", self.analysed.module.functions[id].name, id.as_u32());
        match symbol {
            Symbol::Main => xppc_abi::symbols::MAIN.into(),
            Symbol::CallSection => xppc_abi::symbols::CALL_SECTION.into(),
            Symbol::Generic(id) => of(id, "generic"),
            Symbol::Typed(id, specialisation) => of(id, "typed") + &".alt".repeat(specialisation),
            Symbol::Checked(id, specialisation) => of(id, "checked") + &".alt".repeat(specialisation),
            Symbol::Loop(id, header, specialisation) => {
                format!("{}.{header}{}", of(id, "loop"), ".alt".repeat(specialisation))
            }
            Symbol::Thunk(thunk) => {
                format!("xpp_{}.slots{}", thunk.prim.decl().name, 2 * thunk.released + u8::from(thunk.moved))
            }
            Symbol::Retain => "xpp_retain".into(),
            Symbol::Assign(moves) => if moves { "xpp_move" } else { "xpp_copy" }.into(),
            Symbol::Clear => "xpp_clear".into(),
            Symbol::Runtime(routine) => routine.name(),
            Symbol::Preserving(routine) => format!("{}.preserving", routine.name()),
            Symbol::Data(area) => area.name().into(),
        }
    }
}

impl Iterator for Generator<'_> {
    type Item = Built;

    fn next(&mut self) -> Option<Built> {
        let symbol = self.queue.pop_front()?;
        let built = self.build(symbol);
        let defined_here = |symbol: &&Symbol| !matches!(symbol, Symbol::Runtime(_) | Symbol::Data(_));
        self.queue.extend(built.symbols.iter().filter(defined_here).filter(|&&symbol| self.wanted.insert(symbol)));
        Some(built)
    }
}
