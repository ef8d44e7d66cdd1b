//! The system's linker as a second opinion: what it makes of `--emit obj` must pass the language cases too.

use std::env::consts::ARCH;
use std::path::Path;

use crate::language;
use crate::support::{files_under, finish, has_tool, words_of};

#[test]
fn the_system_linker_makes_executables_that_behave_alike() {
    let flags = words_of("XPPC_TEST_FLAGS");
    let architecture = flags.iter().skip_while(|flag| *flag != "--target").nth(1).map_or(ARCH, String::as_str);
    let linker = if architecture == ARCH { "ld".to_owned() } else { format!("{architecture}-linux-gnu-ld") };
    if !has_tool(&linker, "the comparison with the system's linker") {
        return;
    }
    let variant = if flags.iter().any(|flag| flag == "--checking-runtime") { "-checking" } else { "" };
    let runtime = files_under(&Path::new(env!("OUT_DIR")).join(format!("{architecture}{variant}")));
    language::run_all(&linker, &|scratch, file| {
        let compiled = scratch.compile(file, &["--emit", "obj"]);
        if compiled.status != Some(0) {
            return compiled;
        }
        std::fs::rename(scratch.path("app"), scratch.path("app.o")).unwrap();
        let mut link = scratch.command(&linker);
        finish(link.args(["-static", "--gc-sections", "--strip-debug", "-o", "app", "app.o"]).args(&runtime), b"")
    });
}
