//! `--emit asm`, against the object that `--emit obj` writes.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use object::{Object, ObjectSection, ObjectSymbol, RelocationTarget, SymbolKind};

use crate::support::{Scratch, repository};

/// It has overflow checks, a float constant, and loops that generic code resumes through a jump table.
const SUMS: &str = "\
read ?text
var total (len text)
var part 0.5
rep 1000 {
    var total (total * (len text) - (int text))
    var part (-(part * 1.0625))
    if (part > 99.5) { prt total }
}
prt total part
";

struct Line {
    text: String,
    /// From the function's start.
    offset: usize,
    bytes: Vec<u8>,
}

struct Function {
    name: String,
    lines: Vec<Line>,
    labels: BTreeMap<String, usize>,
}

impl Line {
    fn is_instruction(&self) -> bool {
        !self.text.starts_with('.')
    }

    fn labels(&self) -> impl Iterator<Item = &str> {
        self.text.split([' ', '[', ']', ',']).filter(|word| word.starts_with(".L"))
    }
}

impl Function {
    fn parse(listing: &str) -> Self {
        let (name, body) = listing.split_once(":\n").unwrap();
        let (mut lines, mut labels, mut end) = (Vec::new(), BTreeMap::new(), 0);
        for line in body.lines() {
            let Some((text, comment)) = line.split_once(" ; ") else {
                labels.insert(line.strip_suffix(':').unwrap().to_owned(), end);
                continue;
            };
            let (offset, bytes) = comment.split_once(": ").unwrap();
            assert_eq!(offset, format!("{end:x}"), "{name}: {line}");
            let bytes: Vec<_> = bytes.split(' ').map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect();
            let offset = end;
            end += bytes.len();
            lines.push(Line { text: text.trim().to_owned(), offset, bytes });
        }
        Self { name: name.to_owned(), lines, labels }
    }

    fn line_at(&self, offset: usize) -> &Line {
        &self.lines[self.lines.partition_point(|line| line.offset <= offset) - 1]
    }
}

/// The listing's functions, and the object.
fn compiled(source: &str, target: &str) -> (Vec<Function>, Vec<u8>) {
    let scratch = Scratch::with(&[("main.xpp", source)]);
    let emit = |stage| scratch.xppc(&["main.xpp", "--target", target, "--emit", stage]).expect(0, &[]).stdout;
    emit("obj");
    (emit("asm").split_terminator("\n\n").map(Function::parse).collect(), scratch.read("main.o"))
}

/// Each of a few programs, for each architecture.
fn samples() -> impl Iterator<Item = (Vec<Function>, Vec<u8>)> {
    let read = |name| fs::read_to_string(repository("benches/programs").join(name)).unwrap();
    let sources = [SUMS.to_owned(), read("alphabets.xpp"), read("nbody.xpp")];
    sources.into_iter().flat_map(|source| ["x86_64", "aarch64"].map(|target| compiled(&source, target)))
}

#[test]
fn the_listing_has_the_objects_bytes_and_symbols() {
    for (functions, object) in samples() {
        let object = object::File::parse(&*object).unwrap();
        let code = object.section_by_name(".text").unwrap();
        let defined = object.symbols().filter(|symbol| symbol.kind() == SymbolKind::Text && symbol.is_definition());
        assert_eq!(defined.count(), functions.len());
        for function in functions {
            let symbol = object.symbol_by_name(&function.name).unwrap();
            let place = symbol.address() as usize..(symbol.address() + symbol.size()) as usize;
            let listed: Vec<_> = function.lines.iter().flat_map(|line| line.bytes.iter().copied()).collect();
            assert!(listed == code.data().unwrap()[place.clone()], "{}", function.name);

            for (offset, relocation) in code.relocations().filter(|&(offset, _)| place.contains(&(offset as usize))) {
                let RelocationTarget::Symbol(target) = relocation.target() else { panic!("{relocation:?}") };
                let name = object.symbol_by_index(target).unwrap().name().unwrap();
                let line = function.line_at(offset as usize - place.start);
                assert!(line.is_instruction() && line.text.contains(name), "{name} is not in `{}`", line.text);
            }
        }
    }
}

#[test]
fn branches_have_labels_and_data_is_not_shown_as_code() {
    let mut directives = BTreeSet::new();
    for function in samples().flat_map(|(functions, _)| functions) {
        for line in &function.lines {
            let mnemonic = line.text.split(' ').next().unwrap();
            assert!(!line.text.contains('$') && !line.text.contains("rip"), "{}", line.text);
            let Some(label) = line.labels().next() else { continue };
            let target = function.line_at(function.labels[label]);
            let branches = ["j", "b", "cb", "tb", ".long"].iter().any(|start| mnemonic.starts_with(start));
            assert_eq!(target.is_instruction(), branches, "{}: `{}` to `{}`", function.name, line.text, target.text);
            directives.extend(target.text.split(' ').next().filter(|_| !branches).map(String::from));
        }
        // Only padding may lie between the code and the first constant.
        let mut is_named = false;
        for line in &function.lines {
            is_named = !line.is_instruction() && (is_named || function.labels.values().any(|&at| at == line.offset));
            let is_padding = line.bytes.iter().all(|&byte| byte == 0);
            assert!(line.is_instruction() || is_named || is_padding, "{} at {:x}", function.name, line.offset);
        }
    }
    assert!(directives.contains(".long") && directives.contains(".quad"), "{directives:?}");
}

#[test]
fn x86_64_branches_on_the_overflow_flag() {
    let (functions, _) = compiled(SUMS, "x86_64");
    let mut checks = 0;
    for function in &functions {
        for line in function.lines.iter().filter(|line| line.text.starts_with("jo ")) {
            let [0x0f, 0x80, a, b, c, d] = line.bytes[..] else { panic!("{:x?}", line.bytes) };
            let target = (line.offset + line.bytes.len()).strict_add_signed(i32::from_le_bytes([a, b, c, d]) as isize);
            assert_eq!(function.labels[line.labels().next().unwrap()], target);
            checks += 1;
        }
    }
    assert!(checks > 0);
}
