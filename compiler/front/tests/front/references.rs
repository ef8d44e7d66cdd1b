//! The table of references. A test marks every reference to one symbol: `«name»` is a definition and `‹name›` a use.

use xppc_front::{Report, Role, Symbol};

use crate::memory::Memory;

fn unmarked(text: &str) -> String {
    text.replace(['«', '»', '‹', '›'], "")
}

/// A file's text, with each reference to the symbol marked.
fn marked(report: &Report, file: usize, symbol: &Symbol) -> String {
    let mut text = report.sources[file].text.clone();
    let references = Vec::from_iter(report.references.to(symbol).filter(|reference| reference.file == file));
    for reference in references.into_iter().rev() {
        let [open, close] = if reference.role == Role::Definition { ['«', '»'] } else { ['‹', '›'] };
        text.insert(reference.span.end as usize, close);
        text.insert(reference.span.start as usize, open);
    }
    text
}

/// Asserts that the first mark of the entry file, which comes first, can mean a symbol that has just these references.
#[track_caller]
fn expect(files: &[(&str, &str)]) -> Report {
    let plain = Vec::from_iter(files.iter().map(|&(path, text)| (path, unmarked(text))));
    let report = Memory::with(&plain).check(files[0].0);
    let id = |path| report.sources.iter().position(|source| source.path == path).unwrap();
    let texts = |symbol| Vec::from_iter(files.iter().map(|&(path, _)| marked(&report, id(path), symbol)));
    let cursor = files[0].1.find(['«', '‹']).unwrap() as u32;
    let found = Vec::from_iter(report.references.at(0, cursor).map(|reference| texts(&reference.symbol)));
    assert!(found.iter().any(|texts| texts.iter().eq(files.iter().map(|(_, text)| text))), "{found:#?}");
    report
}

#[track_caller]
fn expect_in(source: &str) -> Report {
    expect(&[("main.xpp", source)])
}

#[test]
fn a_local_belongs_to_its_section() {
    expect_in("var «n» 1\nvar «n» += (‹n› * 2)\njmp f ‹n› ?«n»\nprt \"n is $(‹n›)\" @n\n:f n\n    ret n\n");
    expect_in("var a 1\njmp aa a a\n:aa aa «a» :: a\n    for «a» ([‹a›]) { inc «a» }\n    rem ‹a›\n    ret aa\n");
}

#[test]
fn an_operator_a_string_or_a_comment_is_no_variable() {
    expect_in("var «add» (add 1 2) :: add\nadd ‹add› 1 ?«add»\nprt \"add\" ‹add›\n");
}

#[test]
fn a_file_variable_is_shared_by_the_sections_of_its_file() {
    expect(&[
        ("main.xpp", "imp \"b\"\nvar @«é» 1\nvar é 2\n:f\n    upr \"x\" ?@«é»\n    ret (@‹é› + 1)\n"),
        ("b.xpp", "var @é 3\n"),
    ]);
}

#[test]
fn globals_cross_files_and_dialects() {
    expect(&[
        ("main.xpp", "imp \"b.xt\"\npsh 1 #«g»\npop \"#‹g›\" copy\ncmp #‹g› == 1 \"psh 2 \\\"#«g»\\\"\"\n"),
        ("b.xt", "add ‹g› 1 «g»\nevl ‹g› == 2 \"out ‹g›\"\npop ‹g› h\nrem ‹g›\n"),
    ]);
}

#[test]
fn a_stored_statement_names_the_variables_of_where_it_runs() {
    expect_in("var «n» 0\nvar step { inc «n» }\nrep 9 step\nprt ‹n›\n");
}

#[test]
fn a_section_is_found_by_every_name_that_reaches_it() {
    expect(&[
        ("main.xpp", "imp \"lib/b\"\nprt (b.‹go› 1)\njmp \"lib/b.‹go›\" 2\njmp go\n:go\n    ret\n"),
        ("lib/b.xpp", ":«go» n\n    if (n > 0) { jmp ‹go› 0 }\n    ret\n"),
    ]);
    expect_in("jmp ‹own›\ncmp 1 == 1 \"jmp ‹own›\"\n:@«own»\n    out 1\n");
}

#[test]
fn a_call_that_is_compiled_in_place_still_leads_to_its_package() {
    let report = Memory::with(&[("main.xpp", "imp \"text\"\nprt (text.concat 1 2)\n")]).check("main.xpp");
    let symbol = &report.references.at(0, 22).next().unwrap().symbol;
    let definition = report.references.to(symbol).find(|reference| reference.role == Role::Definition).unwrap();
    assert_eq!(report.sources[definition.file].path, "<built-in>/text.xpp");
    assert!(marked(&report, definition.file, symbol).contains("\n:«concat»"));
}

#[test]
fn imports_lead_to_their_files_and_aliases_to_their_imports() {
    let library = ":go\n    ret\n";
    expect(&[("main.xpp", "imp \"‹b›\"\n‹b›.go\nvar x 1\n"), ("b.xpp", &format!("«»{library}"))]);
    expect(&[("main.xpp", "imp \"b\" as «a»\n‹a›.go\njmp ‹a›.go\nvar a 1\n"), ("b.xpp", library)]);

    let report = Memory::with(&[("main.xpp", "imp \"ops.py\"\n"), ("ops.py", "")]).check("main.xpp");
    let symbols = Vec::from_iter(report.references.at(0, 5).map(|reference| &reference.symbol));
    assert_eq!(symbols, [&Symbol::PythonFile("./ops.py".into())]);
}

#[test]
fn a_call_has_each_meaning_that_it_may_have_when_it_runs() {
    let (main, library) = ("imp \"b\"\njmp ‹hi›\n:«hi»\n    out 1\n", ":«hi»\n    out 2\n");
    expect(&[("main.xt", main), ("b.xt", &unmarked(library))]);
    expect(&[("main.xt", &main.replace(['«', '»'], "")), ("b.xt", library)]);

    expect_in("var «f» \"g\"\njmp ‹f›\n:f\n    ret\n:g\n    ret\n");
    let report = expect_in("var g 1\njmp ‹f›\n:«f»\n    ret\n");
    assert_eq!(report.references.at(0, 12).count(), 1);
}

#[test]
fn errors_leave_the_rest_of_the_table() {
    let broken = "imp \"gone\"\nvar «n» 1\nprt (1 +)\njmp f\njmp gone ‹n›\nprt ‹n›\n:f a\n    ret a\n";
    assert!(expect_in(broken).outcome.is_err());
    expect_in(&unmarked(broken).replace("jmp f", "jmp ‹f›").replace(":f", ":«f»"));
}

#[test]
fn every_prefix_of_a_program_has_references_that_spell_their_symbols() {
    let sources = [
        "imp \"math\" as m\nvar @é (m.sqrt 2)\nfor i ([1, 2]) { jmp f i \\\n    ?@é }\n:f a \\\n b\n    ret \"$(a)\"\n",
        "psh 1 #g\ncmp #g == 1 \"psh \\\"$(pop #g)\\\" @c$(pop #g)\"\ncall f 1 r\n:@f a\n    ret a\n",
    ];
    let mut count = 0;
    for prefix in sources.iter().flat_map(|source| (0..=source.len()).filter_map(|end| source.get(..end))) {
        let report = Memory::with(&[("main.xpp", prefix)]).check("main.xpp");
        for reference in report.references.in_file(0) {
            let written = &prefix[reference.span.start as usize..reference.span.end as usize];
            if let Symbol::Variable { name, .. } | Symbol::Alias { name, .. } = &reference.symbol {
                assert_eq!(written, name, "{prefix}");
                count += 1;
            }
        }
    }
    assert!(count > 100, "{count}");
}
