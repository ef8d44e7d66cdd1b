//! Tells a user what costs time in the parts of a program that repeat, and why, with the most costly first.
//!
//! A cost is a guess: the price of that sort of work, times eight for each loop that it is within.

mod work;

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::Path;

use rustc_hash::{FxHashMap, FxHashSet};
use xppc_abi::{Core, Dynamic, Flags, Kinds, Prim};
use xppc_syntax::tree::{Expr, ExprKind, Place, Span};
use xppc_typed::Compiler;

use xppc_front::{FileId, Program};
use xppc_middle::infer::{InstTypes, Type};
use xppc_middle::ir::{FuncId, Inst, Op, Site, SiteData};
use xppc_middle::{Analysed, sigil_in};

use self::work::{Work, cost};

/// Deeper loops than this count alike.
const DEEPEST: u32 = 12;

/// Something in a loop that costs time, and why.
#[derive(Clone, Debug)]
pub struct Remark {
    pub file: FileId,
    pub span: Span,
    pub message: String,
    cost: u64,
}

struct Explainer<'a> {
    program: &'a Program,
    analysed: &'a Analysed,
    /// One remark for each subject at a place, by file, offset and subject.
    remarks: BTreeMap<(usize, u32, String), Remark>,
    /// How often the code that is being looked at is taken to run.
    frequency: u64,
}

pub fn remarks(program: &Program, typed: Compiler) -> Vec<Remark> {
    let (analysed, plan) = (typed.analysed, typed.plan);
    let Analysed { module, graph, analyses, predictions, .. } = analysed;
    let Some(prediction) = predictions.first() else { return Vec::new() };
    let slow: FxHashMap<_, _> = typed.runtime_calls().into_iter().collect();
    let mut explainer = Explainer { program, analysed, remarks: BTreeMap::new(), frequency: 1 };
    let frequency = |id, block| 8_u64.pow(DEEPEST.min(graph.heat[id] + analyses.of(id).loops.depth[block]));
    for &id in graph.order.iter().filter(|&&id| !graph.only_by_text[id]) {
        let Some(typing) = &prediction.functions[id] else { continue };
        for (block, data) in &module.functions[id].blocks {
            let repeats = graph.is_hot(id) || analyses.of(id).loops.depth[block] > 0;
            let Some(typed) = typing.blocks[block].as_ref().filter(|_| repeats) else { continue };
            explainer.frequency = frequency(id, block);
            for (position, (inst, typed)) in data.insts.iter().zip(&typed.insts).enumerate() {
                match inst.op {
                    Op::Call(callee) => explainer.call(inst.site, callee),
                    Op::Prim(prim) => explainer.primitive(inst, prim, typed, slow.get(&(id, block, position)).copied()),
                    _ => {}
                }
            }
        }
    }
    for (id, header) in plan.generic_loops(analysed) {
        let blocks = analyses.of(id).loops.bodies[&header].iter().map(|&block| &module.functions[id].blocks[block]);
        if let Some(inst) = blocks.flat_map(|data| &data.insts).next() {
            explainer.frequency = frequency(id, header);
            explainer.add(
                inst.site,
                "this loop",
                "is not specialised, because the program is too large for all to be",
                cost::COPY,
            );
        }
    }
    let (mut remarks, mut said): (Vec<_>, _) = (explainer.remarks.into_values().collect(), FxHashSet::default());
    remarks.sort_by_key(|remark| Reverse(remark.cost));
    remarks.retain(|remark| !remark.message.starts_with('`') || said.insert((remark.file, remark.message.clone())));
    remarks
}

/// The types that a user would name, as a phrase, if there are several.
fn alternatives(ty: Type) -> Option<String> {
    const NAMES: [(Kinds, &str); 7] = [
        (Kinds::INTEGER, "an integer"),
        (Kinds::FLOAT, "a float"),
        (Kinds::BOOL, "a boolean"),
        (Kinds::STR, "a string"),
        (Kinds::LIST, "a list"),
        (Kinds::DICT, "a dict"),
        (Kinds::NULL, "null"),
    ];
    if ty.meets(Kinds::FOREIGN) {
        return Some("anything, since it comes from Python, JSON or a computed statement".into());
    }
    let names: Vec<_> = NAMES.iter().filter(|(kinds, _)| ty.meets(*kinds)).map(|(_, name)| *name).collect();
    let (last, rest) = names.split_last()?;
    // A small integer among floats is kept as a float.
    let is_kept_as_float = ty.kinds == Kinds::NUMBER && ty.is_exact();
    (!rest.is_empty() && !is_kept_as_float).then(|| format!("{} or {last}", rest.join(", ")))
}

impl Explainer<'_> {
    /// The site, or the call that it was inlined into, that is in one of the user's own files.
    fn in_source(&self, site: Site) -> Option<SiteData> {
        let sites = &self.analysed.module.sites;
        let mut chain = std::iter::successors(Some(sites[site]), |data| data.caller.map(|caller| sites[caller]));
        chain.find(|data| !self.program.files[data.section.file].built_in && data.span.start < data.span.end)
    }

    /// The section of a built-in package that the user's code calls to reach a site.
    fn built_in_section(&self, site: Site) -> Option<String> {
        let sites = &self.analysed.module.sites;
        let chain = std::iter::successors(Some(sites[site]), |data| data.caller.map(|caller| sites[caller]));
        let section = chain.take_while(|data| self.program.files[data.section.file].built_in).last()?.section;
        let package = Path::new(&self.program.files[section.file].name).file_stem()?.to_string_lossy();
        Some(format!("`{package}.{}`", self.program.section(section).name))
    }

    fn add(&mut self, site: Site, subject: &str, why: &str, cost: u64) {
        if let Some(SiteData { section, span, .. }) = self.in_source(site) {
            let remark = Remark { file: section.file, span, message: format!("{subject} {why}"), cost: 0 };
            let remark = self.remarks.entry((section.file, span.start, subject.into())).or_insert(remark);
            remark.cost = remark.cost.max(cost * self.frequency);
        }
    }

    fn call(&mut self, site: Site, callee: FuncId) {
        let function = &self.analysed.module.functions[callee];
        let name = format!("`{}`", function.name);
        if function.likely_callees.is_some() {
            self.add(site, "this call", "finds its section at run time, because the name is computed", cost::ROUTINE);
        } else if self.analysed.graph.recursive[callee] {
            self.add(site, &name, "stays a call, because it is recursive", cost::CALL);
        } else {
            self.add(
                site,
                &name,
                "stays a call, because a copy of it here would make the program too large",
                cost::CALL,
            );
        }
    }

    /// `runtime` says whether typed code always calls the runtime for it, if it often does.
    fn primitive(&mut self, inst: &Inst, prim: Prim, typed: &InstTypes, runtime: Option<bool>) {
        let is_slow = runtime == Some(true);
        if let Some(name) =
            self.built_in_section(inst.site).filter(|_| matches!(prim, Prim::Library(_)) && !prim.has(Flags::DIVERGES))
        {
            return self.add(inst.site, &name, "calls the runtime on each pass", cost::ROUTINE);
        } else if let Some(Work { subject, why, cost }) = work::of(prim, typed, is_slow) {
            self.add(inst.site, subject, &why, cost);
        }
        let (subject, why, cost) = match prim {
            Prim::Dynamic(Dynamic::Eval) => (
                "this statement",
                "is parsed and interpreted at run time, because it is computed",
                cost::INTERPRETATION,
            ),
            Prim::Python(_) => ("this", "runs in a separate Python process", cost::PYTHON),
            Prim::Dynamic(Dynamic::TableGet | Dynamic::TableSet) if is_slow => (
                "this variable",
                "is looked up by name, because the computed part of the name is not one integer",
                cost::ROUTINE,
            ),
            Prim::Core(Core::Settle | Core::Require | Core::IsUnset | Core::OrEmpty | Core::Print | Core::Concat) => {
                return;
            }
            Prim::Core(Core::Index | Core::Lookup) if typed.results[0].kinds == Kinds::NUMBER => (
                "this item",
                "has its type tested on each pass, because it comes from a mix of integers and floats",
                cost::TEST,
            ),
            Prim::Core(_) => {
                let checked = if prim.has(Flags::STORES) { 1 } else { 2 };
                return typed
                    .args
                    .iter()
                    .take(checked)
                    .enumerate()
                    .for_each(|(position, &ty)| self.operand(inst, prim, position, ty, runtime.is_some()));
            }
            _ => return,
        };
        self.add(inst.site, subject, why, cost);
    }

    fn operand(&mut self, inst: &Inst, prim: Prim, position: usize, ty: Type, needs_runtime: bool) {
        let (why, cost) = match alternatives(ty) {
            Some(types) => (format!("has its type tested on each pass, because it can be {types}"), cost::TEST),
            None if needs_runtime && ty.meets(Kinds::BIG) => {
                ("is left to the big-integer routines, because it can outgrow 64 bits".into(), cost::COPY)
            }
            None => return,
        };
        let SiteData { section, span, .. } = self.analysed.module.sites[inst.site];
        let mut operand: Option<&Expr> = None;
        self.program.section(section).body.walk(&mut |expr| match &expr.kind {
            ExprKind::Prim(used, args) if expr.span == span && *used == prim => operand = args.get(position),
            ExprKind::If(parts) if expr.span == span && prim == Core::Truth.into() => operand = Some(&parts[0]),
            _ => {}
        });
        let file = &self.program.files[section.file];
        let subject = match operand.filter(|_| !file.built_in) {
            Some(Expr { kind: ExprKind::Read(Place::Named(variable), _), .. }) => {
                format!("`{}{}`", sigil_in(file.module.dialect, variable.scope), variable.name)
            }
            Some(expr) if expr.span != span => {
                format!("`{}`", &file.text[expr.span.start as usize..expr.span.end as usize])
            }
            // A test of kinds with nothing to name is one that xppc added.
            _ if prim == Core::IsKind.into() => return,
            _ => "a value here".into(),
        };
        self.add(inst.site, &subject, &why, cost);
    }
}
