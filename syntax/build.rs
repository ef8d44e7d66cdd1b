//! Generates the parser from `src/grammar.lalrpop`.
//!
//! xppc's own build script builds this crate again, for the runtime. So that it need not build lalrpop again too,
//! it turns the feature off, and hands over the parser that was generated for xppc.

use std::env;
use std::error::Error;
use std::path::PathBuf;

fn main() -> Result<(), Box<dyn Error>> {
    let parser = PathBuf::from(env::var("OUT_DIR")?).join("grammar.rs");
    #[cfg(feature = "lalrpop")]
    lalrpop::Configuration::new().emit_rerun_directives(true).process_current_dir()?;
    #[cfg(not(feature = "lalrpop"))]
    {
        let given =
            env::var("XPPC_PARSER").map_err(|_| "without the feature `lalrpop`, XPPC_PARSER names the parser")?;
        println!("cargo::rerun-if-changed={given}");
        std::fs::copy(given, &parser)?;
    }
    println!("cargo::metadata=parser={}", parser.display());
    Ok(())
}
