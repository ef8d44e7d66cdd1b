//! From a resolved program to an object file.

mod codegen;
mod cycles;
mod explain;
mod infer;
mod ir;
mod lines;
mod lower;
mod opt;
mod ownership;

use target_lexicon::Triple;
use xppc_syntax::tree::Span;

use self::infer::Prediction;
use self::ir::{FuncId, Module};
use self::opt::CallGraph;
use self::ownership::Shapes;
use crate::program::{FileId, Program};

/// How to compile.
#[derive(Clone, Debug)]
pub struct Options {
    pub target: Triple,
    pub optimise: bool,
    /// Use the features of this machine's processor.
    pub native_cpu: bool,
    /// Write DWARF line tables and call frames.
    pub debug_info: bool,
    /// Release every variable before a normal end, so that a checking runtime can find leaks.
    pub release_at_exit: bool,
    /// Ask the checking runtime at each guard whether it is to fail.
    pub stress_guards: bool,
}

/// A stage of compilation that can be shown as text.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Listing {
    Ir,
    Clif,
    Asm,
}

/// Something in a loop that stayed dynamic, and why.
#[derive(Clone, Debug)]
pub struct Remark {
    pub file: FileId,
    pub span: Span,
    pub message: String,
}

/// A fault in xppc itself, or a program beyond the code generator's limits.
#[derive(Debug)]
pub struct Failure(pub String);

/// Text that is read as a number is expected to be an integer. A program up to this size also gets
/// typed code for when it is a float.
const LARGEST_PREDICTED_TWICE: usize = 3_000;

/// A program in its final IR, with all that is known of it.
struct Analysed {
    module: Module,
    graph: CallGraph,
    shapes: Shapes,
    /// The likeliest first; none without the optimiser.
    predictions: Vec<Prediction>,
}

impl Analysed {
    fn new(program: &Program, options: &Options) -> Self {
        let mut module = lower::lower(program, options.release_at_exit);
        let graph = opt::run(&mut module, options.optimise);
        let shapes = Shapes::new(&module, &graph.order);
        let mut analysed = Self { module, graph, shapes, predictions: Vec::new() };
        if options.optimise {
            analysed.predict(false);
            if analysed.predictions[0].parses_numbers && analysed.size() <= LARGEST_PREDICTED_TWICE {
                analysed.predict(true);
            }
        }
        analysed
    }

    fn predict(&mut self, text_may_be_float: bool) {
        self.predictions.push(infer::predict(&self.module, &self.graph, &self.shapes, text_may_be_float));
    }

    fn size(&self) -> usize {
        self.graph.order.iter().map(|&id| self.module.functions[id].size()).sum()
    }

    /// The IR, with each value's predicted type.
    fn print(&self) -> String {
        let print = |&id: &FuncId| {
            let function = &self.module.functions[id];
            let typing = self.predictions.first().and_then(|prediction| prediction.functions[id].as_ref());
            let types = typing.map(|typing| typing.at_definitions(function));
            self.module.print(id, &|value| Some(types.as_ref()?[value]?.to_string()))
        };
        self.graph.order.iter().rev().map(print).collect::<Vec<_>>().join("\n")
    }
}

/// The bytes of an ELF object that defines [`xppc_abi::symbols::MAIN`].
pub fn object(program: &Program, options: &Options) -> Result<Vec<u8>, Failure> {
    codegen::object(program, &Analysed::new(program, options), options)
}

/// The program at one stage of compilation.
pub fn listing(program: &Program, options: &Options, stage: Listing) -> Result<String, Failure> {
    let analysed = Analysed::new(program, options);
    if stage == Listing::Ir { Ok(analysed.print()) } else { codegen::listing(program, &analysed, options, stage) }
}

/// What stayed dynamic in the program's loops, in source order.
pub fn explain(program: &Program, options: &Options) -> Result<Vec<Remark>, Failure> {
    let analysed = Analysed::new(program, options);
    Ok(explain::remarks(program, &analysed, &codegen::shortfalls(program, &analysed, options)?))
}
