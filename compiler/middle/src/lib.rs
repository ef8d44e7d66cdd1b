//! From a resolved program to the IR over dynamic values, with the types that are predicted for it. It is internal to
//! xppc, and promises no stable interface.

#![forbid(unsafe_code)]

mod bits;
mod components;
mod cycles;
mod fresh;
pub mod infer;
pub mod ir;
mod lower;
mod opt;
pub mod ownership;

use xppc_front::Program;

pub use self::cycles::Collection;
use self::infer::Prediction;
use self::ir::{FuncId, Module};
pub use self::lower::sigil_in;
pub use self::opt::CallGraph;
use self::ownership::Analyses;

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub optimise: bool,
    /// Release every variable before a normal end, so that a checking runtime can find leaks.
    pub release_at_exit: bool,
}

/// Text that is read as a number is expected to be an integer. A program up to this size also gets
/// typed code for when it is a float.
const LARGEST_PREDICTED_TWICE: usize = 3_000;

/// A program in its final IR, with all that is known of it.
pub struct Analysed {
    pub module: Module,
    pub graph: CallGraph,
    pub analyses: Analyses,
    pub collection: Collection,
    /// The likeliest first; none without the optimiser.
    pub predictions: Vec<Prediction>,
}

impl Analysed {
    pub fn new(program: &Program, options: Options) -> Self {
        let mut module = lower::lower(program, options.release_at_exit);
        let graph = opt::run(&mut module, options.optimise);
        let collection = cycles::plan(&mut module, &graph);
        let analyses = Analyses::new(&module, &graph.order);
        let mut analysed = Self { module, graph, analyses, collection, predictions: Vec::new() };
        if options.optimise {
            analysed.predict(false);
            if analysed.predictions[0].parses_numbers && analysed.size() <= LARGEST_PREDICTED_TWICE {
                analysed.predict(true);
            }
        }
        analysed
    }

    fn predict(&mut self, text_may_be_float: bool) {
        self.predictions.push(infer::predict(&self.module, &self.graph, &self.analyses, text_may_be_float));
    }

    pub fn size(&self) -> usize {
        self.graph.order.iter().map(|&id| self.module.functions[id].size()).sum()
    }

    /// The IR, with each value's predicted type.
    pub fn print(&self) -> String {
        let print = |&id: &FuncId| {
            let function = &self.module.functions[id];
            let typing = self.predictions.first().and_then(|prediction| prediction.functions[id].as_ref());
            let types = typing.map(|typing| typing.at_definitions(function));
            self.module.print(id, &|value| Some(types.as_ref()?[value]?.to_string()))
        };
        self.graph.order.iter().rev().map(print).collect::<Vec<_>>().join("\n")
    }
}
