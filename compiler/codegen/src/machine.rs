//! Cranelift's settings for a target, and running it on every core.

mod assembly;

use std::num::NonZero;
use std::sync::{Mutex, PoisonError};
use std::thread;

use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::{ExternalName, SourceLoc};
use cranelift_codegen::isa::unwind::UnwindInfo;
use cranelift_codegen::isa::{self, OwnedTargetIsa, TargetFrontendConfig};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_codegen::{Context, FinalizedRelocTarget};
use target_lexicon::Architecture;

use super::emit::Built;
use super::hints::{live_range_splitting, pre_spilling};
use super::overflow;
use super::symbol::Symbol;
use crate::{Failure, Listing, Options};

/// Without a size of its own, a thread would take one from `RUST_MIN_STACK`.
const WORKER_STACK: usize = 2 << 20;

pub struct Machine {
    /// For the optimiser, which generic code skips.
    pub optimising: OwnedTargetIsa,
    /// For everything after it.
    plain: OwnedTargetIsa,
    /// The same, but it also tells where each block starts.
    mapping: OwnedTargetIsa,
    debug_info: bool,
}

/// A place in a function's code that refers to a symbol.
pub struct Reference {
    pub offset: u32,
    pub kind: Reloc,
    pub symbol: Symbol,
    pub addend: i64,
}

pub struct Compiled {
    pub symbol: Symbol,
    pub code: Vec<u8>,
    pub references: Vec<Reference>,
    /// With debug information: each range of code that comes from a site.
    pub sites: Vec<(u32, u32, SourceLoc)>,
    pub unwinding: Option<UnwindInfo>,
    architecture: Architecture,
    /// Where each block starts, if assembly is wanted.
    blocks: Vec<u32>,
    /// Cranelift's IR, if that is the listing that is wanted.
    clif: Option<String>,
    /// What each number that `clif` has for an external name stands for.
    symbols: Vec<Symbol>,
}

fn failure(error: impl ToString) -> Failure {
    Failure(error.to_string())
}

impl Machine {
    pub fn new(options: &Options) -> Result<Self, Failure> {
        let with_level = |level, maps_blocks| {
            let mut flags = settings::builder();
            let said = |truth: bool| if truth { "true" } else { "false" };
            for (name, value) in [
                ("opt_level", level),
                ("enable_verifier", said(cfg!(debug_assertions))),
                ("unwind_info", said(options.debug_info)),
                ("machine_code_cfg_info", said(maps_blocks)),
                // Tail calls need them.
                ("preserve_frame_pointers", "true"),
            ] {
                flags.set(name, value).map_err(failure)?;
            }
            let mut builder = isa::lookup(options.target.clone()).map_err(failure)?;
            if options.native_cpu {
                cranelift_native::infer_native_flags(&mut builder).map_err(failure)?;
            }
            builder.finish(settings::Flags::new(flags)).map_err(failure)
        };
        Ok(Self {
            optimising: with_level("speed", false)?,
            plain: with_level("none", false)?,
            mapping: with_level("none", true)?,
            debug_info: options.debug_info,
        })
    }

    pub fn config(&self) -> TargetFrontendConfig {
        self.plain.frontend_config()
    }

    /// Compiles the functions, and gives them in the order they came.
    pub fn compile(
        &self,
        functions: &mut (impl Iterator<Item = Built> + Send),
        listing: Option<Listing>,
    ) -> Result<Vec<Compiled>, Failure> {
        let functions = Mutex::new(functions.enumerate());
        let work = || {
            let next = || functions.lock().unwrap_or_else(PoisonError::into_inner).next();
            let mut context = Context::new();
            let compile = |(position, built)| (position, self.compile_one(&mut context, built, listing));
            std::iter::from_fn(next).map(compile).collect::<Vec<_>>()
        };
        let mut done = thread::scope(|scope| {
            let others = 1..thread::available_parallelism().map_or(1, NonZero::get).min(8);
            // A thread that cannot start leaves its share to the rest.
            let spawn = |_| thread::Builder::new().stack_size(WORKER_STACK).spawn_scoped(scope, work).ok();
            let others: Vec<_> = others.filter_map(spawn).collect();
            let mut done = work();
            for other in others {
                done.extend(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            }
            done
        });
        done.sort_unstable_by_key(|(position, _)| *position);
        done.into_iter().map(|(_, compiled)| compiled).collect()
    }

    fn compile_one(&self, context: &mut Context, built: Built, listing: Option<Listing>) -> Result<Compiled, Failure> {
        let Built { symbol, function, symbols } = built;
        let isa = if listing == Some(Listing::Asm) { &*self.mapping } else { &*self.plain };
        context.clear();
        context.func = function;
        if !matches!(symbol, Symbol::Generic(_)) {
            context.optimize(&*self.optimising, &mut ControlPlane::default()).map_err(failure)?;
            context.func.dfg.resolve_all_aliases();
            pre_spilling::run(context);
            let uses = live_range_splitting::uses(&context.func);
            overflow::mark(&mut context.func, &uses);
            live_range_splitting::run(&mut context.func, &uses);
        }
        context.compile(isa, &mut ControlPlane::default()).map_err(|error| Failure(format!("{:?}", error.inner)))?;
        let compiled = context.compiled_code().expect("it has just been compiled");

        let mut references = Vec::new();
        for reloc in compiled.buffer.relocs() {
            let FinalizedRelocTarget::ExternalName(ExternalName::User(name)) = reloc.target else {
                return Err(Failure(format!("the code needs {:?}", reloc.target)));
            };
            let symbol = symbols[context.func.params.user_named_funcs()[name].index as usize];
            references.push(Reference { offset: reloc.offset, kind: reloc.kind, symbol, addend: reloc.addend });
        }
        let ranges = compiled.buffer.get_srclocs_sorted().iter().filter(|range| !range.loc.is_default());
        let (mut code, mut sites) = (compiled.code_buffer().to_vec(), Vec::new());
        for range in ranges {
            let site = overflow::unmarked(range.loc);
            if site != range.loc && isa.triple().architecture == Architecture::X86_64 {
                overflow::shorten(&mut code, range.end as usize);
            }
            sites.extend(self.debug_info.then_some((range.start, range.end, site)));
        }
        Ok(Compiled {
            symbol,
            code,
            references,
            sites,
            unwinding: if self.debug_info { compiled.create_unwind_info(isa).map_err(failure)? } else { None },
            architecture: isa.triple().architecture,
            blocks: compiled.bb_starts.clone(),
            clif: (listing == Some(Listing::Clif)).then(|| context.func.display().to_string()),
            symbols,
        })
    }
}

impl Compiled {
    /// The function as text, with symbols called by their names.
    pub fn listing(&self, name: impl Fn(Symbol) -> String) -> String {
        let Some(clif) = &self.clif else {
            let text = assembly::disassemble(self, &name);
            return format!("{}:\n{text}\n", name(self.symbol));
        };
        let mut text = clif.replacen("function u0:0", "function", 1);
        // From the last, since `u0:1` starts `u0:10`.
        for (number, &symbol) in self.symbols.iter().enumerate().rev() {
            for spelling in [format!("userextname{number}"), format!("u0:{number}")] {
                text = text.replace(&spelling, &name(symbol));
            }
        }
        format!("{}:\n{text}\n", name(self.symbol))
    }
}
