//! The packages that ship inside xppc: the files of `packages/`, which this crate's `build.rs` embeds.

/// Each file's path inside `packages/`, and its text.
static FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/packages.rs"));

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Package(usize);

impl Package {
    pub fn all() -> impl Iterator<Item = Self> {
        (0..FILES.len()).map(Self)
    }

    /// Also accepts the paths at which the old interpreters kept their libraries' files.
    pub fn named(path: &str) -> Option<Self> {
        let name = super::without_extension(path);
        let classic = name.strip_prefix("pkg/").and_then(|name| name.strip_suffix("/main"));
        Self::all().find(|package| package.name() == name || Some(package.name()) == classic)
    }

    /// What a program imports it as.
    pub fn name(self) -> &'static str {
        super::without_extension(self.path())
    }

    pub fn path(self) -> &'static str {
        FILES[self.0].0
    }

    pub fn text(self) -> &'static str {
        FILES[self.0].1
    }

    /// Whether it stands in for part of classic's or x2's own library.
    pub fn is_legacy(self) -> bool {
        self.name().trim_start_matches("pkg/").starts_with("stdlib")
    }
}
