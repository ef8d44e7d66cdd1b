//! The boundaries that `ARCHITECTURE.md` draws, checked against the manifests and the sources.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use proc_macro2::{Delimiter, TokenStream, TokenTree};

use crate::support::{Scratch, files_under, repository};

/// Cranelift's code generator. `cranelift-entity`, which has only tables, is no part of it.
const CODE_GENERATOR: [&str; 5] =
    ["cranelift-codegen", "cranelift-frontend", "cranelift-module", "cranelift-native", "cranelift-object"];

/// A path such as `crate::value::List`, or the place of a module in its crate.
type Names = Vec<String>;

/// What one module's own source says.
#[derive(Default)]
struct Module {
    /// Each path of several names, in a `use` or elsewhere.
    paths: Vec<Names>,
    /// What each name that a `use` brings in stands for.
    imports: BTreeMap<String, Names>,
    /// Each name that follows a dot.
    members: BTreeSet<String>,
}

/// The modules of a crate, without those that only tests have.
#[derive(Default)]
struct Crate {
    modules: BTreeMap<Names, Module>,
}

fn is(token: Option<&TokenTree>, text: &str) -> bool {
    token.is_some_and(|token| !matches!(token, TokenTree::Group(_)) && token.to_string() == text)
}

/// Takes `a::b::c` or `a::b::` from the start of the tokens.
fn take_path(tokens: &mut &[TokenTree]) -> Names {
    let mut path = Names::new();
    while let [TokenTree::Ident(name), rest @ ..] = *tokens {
        path.push(name.to_string());
        *tokens = rest;
        if !(is(rest.first(), ":") && is(rest.get(1), ":")) {
            break;
        }
        *tokens = &rest[2..];
    }
    path
}

impl Module {
    /// Adds what follows `use`, or stands in its braces.
    fn add_imports(&mut self, prefix: &[String], tokens: &[TokenTree]) {
        for mut item in tokens.split(|token| is(Some(token), ",")).filter(|item| !item.is_empty()) {
            let mut path = [prefix, &take_path(&mut item)].concat();
            if let [TokenTree::Group(group)] = item {
                self.add_imports(&path, &Vec::from_iter(group.stream()));
                continue;
            }
            path.pop_if(|last| last == "self");
            let name = item.last().map(ToString::to_string).or(path.last().cloned()).unwrap_or_default();
            self.imports.insert(name, path.clone());
            self.paths.push(path);
        }
    }
}

impl Crate {
    fn read(root: &Path) -> Self {
        let mut this = Self::default();
        this.read_file(root, root.parent().unwrap(), &[]);
        this
    }

    fn read_file(&mut self, file: &Path, children: &Path, place: &[String]) {
        let tokens = fs::read_to_string(file).unwrap().parse().unwrap();
        self.read_tokens(tokens, children, place);
    }

    /// `children` is the folder that holds the files of the module's children.
    fn read_tokens(&mut self, tokens: TokenStream, children: &Path, place: &[String]) {
        let tokens = Vec::from_iter(tokens);
        let (mut rest, mut only_for_tests) = (&tokens[..], false);
        self.modules.entry(place.to_vec()).or_default();
        while let [first, after @ ..] = rest {
            let module = self.modules.get_mut(place).unwrap();
            rest = match (first, after) {
                (_, [TokenTree::Ident(name), body, after @ ..]) if is(Some(first), "mod") => {
                    let (folder, place) = (children.join(name.to_string()), [place, &[name.to_string()]].concat());
                    let file =
                        [folder.with_extension("rs"), folder.join("mod.rs")].into_iter().find(|file| file.exists());
                    match (body, file) {
                        _ if only_for_tests => {}
                        (TokenTree::Group(body), _) => self.read_tokens(body.stream(), &folder, &place),
                        (_, Some(file)) => self.read_file(&file, &folder, &place),
                        (_, None) => panic!("there is no file for {}", folder.display()),
                    }
                    only_for_tests = false;
                    after
                }
                _ if is(Some(first), "use") && !is(after.first(), "<") => {
                    let (tree, after) = after.split_at(after.iter().position(|token| is(Some(token), ";")).unwrap());
                    module.add_imports(&[], tree);
                    after
                }
                (_, [TokenTree::Ident(name), after @ ..]) if is(Some(first), ".") && !is(after.first(), ":") => {
                    module.members.insert(name.to_string());
                    after
                }
                (TokenTree::Ident(_), _) => {
                    module.paths.extend(Some(take_path(&mut rest)).filter(|path| path.len() > 1));
                    rest
                }
                (TokenTree::Group(group), _) => {
                    let text = group.stream().to_string().replace(' ', "");
                    only_for_tests |= text == "cfg(test)" || text.starts_with("cfg(all(test,");
                    only_for_tests &= group.delimiter() != Delimiter::Brace;
                    self.read_tokens(group.stream(), children, place);
                    after
                }
                _ => {
                    only_for_tests &= !is(Some(first), ";");
                    after
                }
            };
        }
    }

    /// The module that defines what a path names, as far as this crate does. A name that one module passes on
    /// from another is the other's.
    fn definer(&self, from: &[String], path: &[String]) -> Option<Names> {
        let mut place = from.to_vec();
        for (position, name) in path.iter().enumerate() {
            let child = [&place, &path[position..=position]].concat();
            match (name.as_str(), self.modules[&place].imports.get(name)) {
                ("self", _) => {}
                ("crate", _) => place.clear(),
                ("super", _) => drop(place.pop()?),
                _ if self.modules.contains_key(&child) => place = child,
                (_, Some(import)) if import[0] != *name => {
                    return self.definer(&place, &[import, &path[position + 1..]].concat());
                }
                _ => return (position > 0).then_some(place),
            }
        }
        Some(place)
    }

    /// For each module, the siblings that it or a module inside it imports from, each with an example.
    fn dependencies(&self) -> BTreeMap<Names, BTreeMap<Names, String>> {
        let mut graph = BTreeMap::<_, BTreeMap<_, _>>::new();
        for (place, module) in &self.modules {
            for (path, definer) in module.paths.iter().filter_map(|path| Some((path, self.definer(place, path)?))) {
                if let Some(fork) = place.iter().zip(&definer).position(|(ours, theirs)| ours != theirs) {
                    let example = format!("{} uses {}", place.join("::"), path.join("::"));
                    graph
                        .entry(place[..=fork].to_vec())
                        .or_default()
                        .entry(definer[..=fork].to_vec())
                        .or_insert(example);
                }
            }
        }
        graph
    }

    /// Each largest group of siblings that all reach one another, as the imports that tie it together.
    fn circles(&self) -> BTreeSet<Vec<String>> {
        let graph = self.dependencies();
        let reached_from = |start| {
            let (mut reached, mut pending) = (BTreeSet::new(), vec![start]);
            while let Some(module) = pending.pop() {
                pending.extend(
                    graph.get(module).into_iter().flat_map(BTreeMap::keys).filter(|&next| reached.insert(next)),
                );
            }
            reached
        };
        let circle_of = |start| {
            let members: Vec<_> =
                reached_from(start).into_iter().filter(|other| reached_from(other).contains(start)).collect();
            let imports = members.iter().flat_map(|&member| &graph[member]);
            imports.filter(|(to, _)| members.contains(to)).map(|(_, example)| example.clone()).collect::<Vec<_>>()
        };
        graph.keys().map(circle_of).filter(|circle| !circle.is_empty()).collect()
    }
}

fn manifest(folder: &str) -> String {
    fs::read_to_string(repository(folder).join("Cargo.toml")).unwrap()
}

/// The folder of each package of the workspace. That of xppc itself is empty.
fn packages() -> Vec<String> {
    let manifest = manifest("");
    let (members, _) = manifest.split_once("members = [").unwrap().1.split_once(']').unwrap();
    members.split('"').skip(1).step_by(2).chain([""]).map(String::from).collect()
}

/// The crates that a package's own code may use.
fn dependencies(folder: &str) -> Vec<String> {
    let manifest = manifest(folder);
    let tables = manifest.split("\n[").filter_map(|table| table.split_once("]\n"));
    let lines = tables.filter(|(title, _)| title.ends_with("dependencies")).flat_map(|(_, body)| body.lines());
    lines.filter_map(|line| Some(line.split_once([' ', '.', '='])?.0.to_owned())).filter(|name| name != "#").collect()
}

/// The first files of a package's library and its tests.
fn roots(folder: &str) -> Vec<PathBuf> {
    let library = repository(folder).join(if folder.is_empty() { "compiler/lib.rs" } else { "src/lib.rs" });
    let tests = fs::read_dir(repository(folder).join("tests")).into_iter().flatten();
    let tests = tests.map(|entry| entry.unwrap().path().join("main.rs"));
    [library].into_iter().chain(tests).filter(|root| root.exists()).collect()
}

#[test]
fn no_modules_import_one_another_in_a_circle() {
    let roots: Vec<_> = packages().iter().flat_map(|folder| roots(folder)).collect();
    assert!(roots.contains(&repository("runtime/src/lib.rs")), "{roots:?}");
    let mut report = String::new();
    for root in roots {
        for circle in Crate::read(&root).circles() {
            report += &format!("a circle in {}:\n    {}\n", root.display(), circle.join("\n    "));
        }
    }
    assert!(report.is_empty(), "{report}");
}

#[test]
fn a_circle_is_found_however_it_is_written() {
    let circles = |a: &str, inner: &str| {
        let scratch = Scratch::with(&[
            ("lib.rs", "mod a; mod b; mod c; pub use c::C as Passed; pub struct Shared;"),
            ("a.rs", a),
            ("b/mod.rs", "mod inner; pub struct B;"),
            ("b/inner.rs", inner),
            ("c.rs", "use super::{Shared, a::{self, A}}; pub struct C;"),
        ]);
        Vec::from_iter(Crate::read(&scratch.path("lib.rs")).circles())
    };
    assert_eq!(circles("use crate::Passed;", ""), [["a uses crate::Passed", "c uses super::a"]]);
    assert_eq!(
        circles("use crate::b::*;", "fn f() { m!(0..super::super::c::C); }"),
        [["a uses crate::b", "b::inner uses super::super::c::C", "c uses super::a"]]
    );
    for innocent in ["use crate::Shared;", "/// [`crate::c`]\nconst C: &str = \"crate::c\";", "use crate::b::B;"] {
        assert!(circles(innocent, "use super::B;").is_empty(), "{innocent}");
    }
}

#[test]
fn only_codegen_names_cranelifts_code_generator() {
    for folder in packages() {
        let found = dependencies(&folder).iter().filter(|name| CODE_GENERATOR.contains(&name.as_str())).count();
        assert_eq!(found > 0, folder == "compiler/codegen", "{folder}/Cargo.toml");
    }
    let files =
        ["abi", "compiler", "fuzz/src", "runtime", "syntax", "tests/it"].map(|top| files_under(&repository(top)));
    for file in files.iter().flatten().filter(|file| file.extension().is_some_and(|ending| ending == "rs")) {
        let source = fs::read_to_string(file).unwrap();
        let names_it = CODE_GENERATOR.iter().any(|name| source.contains(&name.replace('-', "_")));
        assert!(!names_it || file.starts_with(repository("compiler/codegen")), "{}", file.display());
    }
}

#[test]
fn the_front_end_reaches_neither_the_disk_nor_the_back_end() {
    let computes_only = ["encoding_rs", "rustc-hash", "serde_json", "xppc-abi", "xppc-syntax"];
    assert_eq!(dependencies("compiler/front"), computes_only);

    // The methods of `Path` that ask the system.
    let asking =
        "canonicalize exists is_dir is_file is_symlink metadata read_dir read_link symlink_metadata try_exists";
    let front = Crate::read(&repository("compiler/front/src/lib.rs"));
    assert!(front.modules.contains_key(&vec!["load".to_owned()]));
    for (place, module) in &front.modules {
        for name in module.members.iter().chain(module.paths.iter().flatten()) {
            assert!(!asking.split(' ').any(|method| method == name), "{place:?} uses `{name}`");
        }
        for path in module.paths.iter().map(|path| path.join("::")) {
            let outside = ["std::env", "std::fs", "std::net", "std::os", "std::path::absolute", "std::process"];
            assert!(!outside.iter().any(|start| path.starts_with(start)), "{place:?} uses `{path}`");
        }
    }
}
