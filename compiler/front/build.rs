//! Lists the built-in packages, so that the crate can carry their text.

use std::error::Error;
use std::fmt::Write;
use std::path::Path;
use std::{env, fs};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const PACKAGES: &str = "../../packages";

fn main() -> Result<()> {
    println!("cargo::rerun-if-changed={PACKAGES}");
    let packages = Path::new(&env::var("CARGO_MANIFEST_DIR")?).join(PACKAGES);
    let mut rows = String::new();
    package_rows(&packages, &packages, &mut rows)?;
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("packages.rs"), format!("&[\n{rows}]"))?)
}

/// Adds a row of path and text for each x++ file under `folder`, in order of path.
fn package_rows(root: &Path, folder: &Path, rows: &mut String) -> Result<()> {
    let mut paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.sort();
    for path in paths {
        if path.is_dir() {
            package_rows(root, &path, rows)?;
        } else if path.extension().is_some_and(|extension| extension == "xpp" || extension == "xt") {
            writeln!(rows, "({:?}, include_str!({path:?})),", path.strip_prefix(root)?)?;
        }
    }
    Ok(())
}
