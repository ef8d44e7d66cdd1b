//! Builds the runtime library for each target, so that xppc can carry it inside its own executable.
//!
//! Cargo cannot yet make one crate depend on another's static library, so this script runs Cargo
//! again. The runtime for xppc's own architecture is always built. The other one is built when the
//! Rust library for it is installed, or when `XPPC_CROSS_RUSTC` names a compiler that has it.

use std::error::Error;
use std::ffi::{OsStr, OsString};
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const ARCHITECTURES: [&str; 2] = ["x86_64", "aarch64"];
const CROSS_RUSTC: &str = "XPPC_CROSS_RUSTC";

/// Prefixes of the variables that describe the outer build, and would mislead the inner one.
const OUTER_SETTINGS: [&str; 6] =
    ["CARGO_CFG_", "CARGO_FEATURE_", "CARGO_PROFILE_", "CARGO_INCREMENTAL", "CLIPPY_", "RUSTC_WORKSPACE_WRAPPER"];

fn main() -> Result<()> {
    for input in ["abi", "syntax", "runtime", "Cargo.toml", "Cargo.lock"] {
        println!("cargo::rerun-if-changed={input}");
    }
    println!("cargo::rerun-if-env-changed={CROSS_RUSTC}");

    let out = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out.join("runtimes.rs"), runtime_table(&out)?)?;
    Ok(())
}

/// A Rust compiler and a target that it has the library for.
struct Toolchain {
    rustc: OsString,
    triple: String,
    /// Where it builds. Two compilers in one folder would keep replacing each other's work.
    folder: &'static str,
}

/// Builds every runtime that can be built, and returns the source of a table of them.
fn runtime_table(out: &Path) -> Result<String> {
    let own = env::var("CARGO_CFG_TARGET_ARCH")?;
    if env::var("CARGO_CFG_TARGET_OS")? != "linux" || !ARCHITECTURES.contains(&own.as_str()) {
        return Err("xppc runs on Linux, on x86-64 and aarch64".into());
    }
    let variants: &[bool] = if env::var_os("CARGO_FEATURE_CHECKING").is_some() { &[false, true] } else { &[false] };
    let mut rows = String::new();
    for architecture in ARCHITECTURES {
        let Some(toolchain) = toolchain(architecture, architecture == own)? else { continue };
        for &checking in variants {
            let folder = out.join(format!("{architecture}{}", if checking { "-checking" } else { "" }));
            let objects = unpack(&fs::read(build_runtime(&toolchain, checking, out)?)?, &folder)?;
            writeln!(
                rows,
                "Runtime {{ architecture: {architecture:?}, checking: {checking}, objects: &[{objects}] }},"
            )?;
        }
    }
    Ok(format!("&[\n{rows}]"))
}

/// Writes the objects of a runtime that a program can need to a folder of their own, and returns the source of a
/// list of their bytes.
fn unpack(archive: &[u8], folder: &Path) -> Result<String> {
    if folder.exists() {
        fs::remove_dir_all(folder)?;
    }
    fs::create_dir(folder)?;
    let mut list = String::new();
    for (number, object) in xppc_link::needed_members(archive, "xpp_")?.into_iter().enumerate() {
        let path = folder.join(format!("{number}.o"));
        fs::write(&path, object)?;
        write!(list, "include_bytes!({path:?}), ")?;
    }
    Ok(list)
}

fn toolchain(architecture: &str, is_own: bool) -> Result<Option<Toolchain>> {
    let rustc = env::var_os("RUSTC").ok_or("Cargo did not set RUSTC")?;
    let triple = if is_own { env::var("TARGET")? } else { format!("{architecture}-unknown-linux-gnu") };
    if is_own || has_library(&rustc, &triple) {
        return Ok(Some(Toolchain { rustc, triple, folder: "embedded" }));
    }
    match env::var_os(CROSS_RUSTC).filter(|rustc| !rustc.is_empty()) {
        None => Ok(None),
        Some(rustc) if has_library(&rustc, &triple) => Ok(Some(Toolchain { rustc, triple, folder: "embedded-cross" })),
        Some(rustc) => Err(format!("{CROSS_RUSTC} names {}, which cannot build for {triple}", rustc.display()).into()),
    }
}

fn has_library(rustc: &OsStr, triple: &str) -> bool {
    let Ok(answer) = Command::new(rustc).args(["--print", "target-libdir", "--target", triple]).output() else {
        return false;
    };
    let library = PathBuf::from(String::from_utf8_lossy(&answer.stdout).trim());
    // rustup rewrites this list when it adds a target.
    if let Some(list) =
        library.ancestors().nth(2).map(|rustlib| rustlib.join("components")).filter(|list| list.exists())
    {
        println!("cargo::rerun-if-changed={}", list.display());
    }
    fs::read_dir(library).is_ok_and(|mut files| files.next().is_some())
}

/// Returns the path of the static library.
fn build_runtime(toolchain: &Toolchain, checking: bool, out: &Path) -> Result<PathBuf> {
    // Under the outer target folder, so that `build`, `test`, `clippy` and all profiles share the work.
    let outer = out.ancestors().take(6).filter(|folder| folder.join("CACHEDIR.TAG").exists()).last();
    let folder = outer.unwrap_or(out).join(toolchain.folder);

    let mut flags = vec!["-Crelocation-model=static".to_owned()];
    flags.extend(source_folders(&folder).map(|prefix| format!("--remap-path-prefix={}=", prefix.display())));

    let mut cargo = Command::new(env::var("CARGO")?);
    for (name, _) in env::vars_os() {
        if OUTER_SETTINGS.iter().any(|prefix| name.to_string_lossy().starts_with(prefix)) {
            cargo.env_remove(name);
        }
    }
    cargo
        .args(["rustc", "--locked", "--package", "xppc-runtime", "--crate-type", "staticlib", "--profile", "runtime"])
        .args(["--no-default-features", "--features", if checking { "standalone,checking" } else { "standalone" }])
        .args(["--target", &toolchain.triple])
        .env("XPPC_PARSER", share_parser(&folder)?)
        .env("CARGO_TARGET_DIR", &folder)
        .env("CARGO_BUILD_BUILD_DIR", &folder)
        .env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1f"))
        .env("RUSTC", &toolchain.rustc);
    if !cargo.status()?.success() {
        return Err(format!("the runtime did not build for {}", toolchain.triple).into());
    }
    Ok(folder.join(&toolchain.triple).join("runtime/libxppc_runtime.a"))
}

/// Copies the parser that `syntax/build.rs` generated to a place that is the same for every profile, and leaves an
/// equal copy untouched, so that Cargo has no reason to build the runtime again.
fn share_parser(folder: &Path) -> Result<PathBuf> {
    let (parser, copy) = (fs::read(env::var("DEP_XPPC_SYNTAX_PARSER")?)?, folder.join("parser.rs"));
    if !fs::read(&copy).is_ok_and(|old| old == parser) {
        fs::create_dir_all(folder)?;
        fs::write(&copy, parser)?;
    }
    Ok(copy)
}

/// Where the runtime's sources lie, outside the checkout. Every executable holds the names of those
/// that can panic, so the folders are cut off: they take room, and tell about the builder's machine.
fn source_folders(build_folder: &Path) -> impl Iterator<Item = PathBuf> {
    let home = env::var_os("CARGO_HOME").map(PathBuf::from);
    let registries = home.iter().flat_map(|home| fs::read_dir(home.join("registry/src"))).flatten().flatten();
    let mut registries: Vec<_> = registries.map(|entry| entry.path()).collect();
    registries.sort();
    // The last prefix that matches is the one that counts.
    home.into_iter().chain(registries).chain([build_folder.to_owned()])
}
