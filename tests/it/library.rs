//! The built-in packages: their pages in `docs/`, their cost, and `json` beside Python's.

use std::{env, fs};

use crate::support::{Scratch, files_under, finish, has_tool, repository};

/// The name that each package is imported by, and its source. `internal/` is not for programs.
fn packages() -> Vec<(String, String)> {
    let folder = repository("packages");
    let package = |file: std::path::PathBuf| {
        let name = file.strip_prefix(&folder).unwrap().with_extension("").display().to_string();
        (!name.starts_with("internal/") && name != "README").then(|| (name, fs::read_to_string(&file).unwrap()))
    };
    let mut packages: Vec<_> = files_under(&folder).into_iter().filter_map(package).collect();
    packages.sort_by_key(|(name, _)| (name.starts_with("pkg/"), name.clone()));
    packages
}

/// A package's part of the reference: its opening comment, and a row for each comment that stands
/// above a section. A section with no comment shares the row before it.
fn reference(name: &str, source: &str) -> String {
    let (opening, rest) = source.split_once("\n\n").unwrap();
    let mut rows: Vec<(Vec<String>, String)> = Vec::new();
    let mut comment = Vec::new();
    for line in rest.lines() {
        if let Some(text) = line.strip_prefix(":: ") {
            comment.push(text);
        } else if let Some(header) = line.strip_prefix(':').filter(|header| !header.starts_with('_')) {
            if !comment.is_empty() {
                rows.push((Vec::new(), std::mem::take(&mut comment).join(" ")));
            }
            let (headers, _) = rows.last_mut().unwrap_or_else(|| panic!("{name}: `{header}` needs a comment"));
            headers.push(format!("`{}`", header.replace(" joined", " a b...")));
        }
    }
    let rows: String = rows.iter().map(|(headers, text)| format!("| {} | {text} |\n", headers.join(", "))).collect();
    format!("\n## `{name}`\n\n{}\n\n| Section | Result |\n| --- | --- |\n{rows}", opening.replace(":: ", ""))
}

#[test]
fn the_reference_pages_match_the_packages() {
    for (page, old) in [("docs/library.md", false), ("docs/old-libraries.md", true)] {
        let text = fs::read_to_string(repository(page)).unwrap();
        let introduction = &text[..text.find("\n## `").unwrap_or(text.len())];
        let packages = packages().into_iter().filter(|(name, _)| name.contains("stdlib") == old);
        let expected = packages.fold(introduction.to_owned(), |page, (name, source)| page + &reference(&name, &source));
        if env::var_os("XPPC_UPDATE").is_some() {
            fs::write(repository(page), expected).unwrap();
        } else {
            assert!(text == expected, "{page} is out of date: run this test with XPPC_UPDATE=1");
        }
    }
}

#[test]
fn every_row_of_the_operator_tables_prints_what_it_says() {
    let page = fs::read_to_string(repository("docs/operator-tables.md")).unwrap();
    let code_in =
        |cell: &str| cell.split('`').skip(1).step_by(2).map(|code| code.replace("\\|", "|")).collect::<Vec<_>>();
    let mut program = page.split("```").nth(1).unwrap().strip_prefix("xpp\n").unwrap().to_owned();
    let mut rows = Vec::new();
    let has_python = has_tool("python3", "each row that needs Python");
    let can_run = |row: &&str| row.contains('`') && (has_python || !row.contains("Needs Python"));
    for row in page.lines().filter(|line| line.starts_with("| ")).filter(can_run) {
        let cells: Vec<_> = row.split(" | ").collect();
        let mut statements = code_in(cells[1]);
        statements.last_mut().unwrap().insert_str(0, "prt ");
        program += &(statements.join("\n") + "\n");
        rows.push((row, code_in(cells[2])));
    }

    let scratch = Scratch::with(&[("tables.xpp", &program)]);
    for flags in [&[][..], &["-O0"]] {
        scratch.compile("tables.xpp", flags).expect(0, &[]);
        let output = finish(&mut scratch.app_command(), b"hello\n42\n").expect(0, &[]).stdout;
        assert_eq!(output.lines().count(), rows.len());
        for (printed, (row, allowed)) in output.lines().zip(&rows) {
            assert!(allowed.iter().any(|answer| answer == printed), "{row}\nprinted {printed}");
        }
    }
}

#[test]
fn importing_a_package_adds_nothing() {
    let size_of = |source: &str| Scratch::compiled(source).read("app").len();
    let imports: String = packages().iter().map(|(name, _)| format!("imp \"{name}\"\n")).collect();
    assert_eq!(size_of(&format!("prt \"hello\"\n{imports}")), size_of("prt \"hello\"\n"));
}

#[test]
fn a_wrong_argument_names_the_section() {
    let (mut program, mut sections) = (String::new(), Vec::new());
    for (package, source) in packages().iter().filter(|(name, _)| !name.starts_with("pkg/") && name != "python") {
        let prefix = package.rsplit('/').next().unwrap();
        program += &format!("imp \"{package}\"\n");
        for header in source.lines().filter(|line| !line.starts_with("::")).filter_map(|line| line.strip_prefix(':')) {
            let mut words = header.split(' ');
            let section = format!("{prefix}.{}", words.next().unwrap());
            let arguments: Vec<_> = words.map(|word| if word == "section" { "\"nothing\"" } else { "null" }).collect();
            let takes_anything = ["stdlib.", "color.", "sys.write", "sys.error", "text.concat", "value.number"]
                .iter()
                .chain(&["value.eval", "json.encode", "array.isArray", "object.isObject"])
                .any(|start| section.starts_with(start));
            if !arguments.is_empty() && !takes_anything {
                program += &format!("if (choice == \"{section}\") {{ {section} {} }}\n", arguments.join(" "));
                sections.push(section);
            }
        }
    }
    let scratch = Scratch::compiled(&format!(":nothing\n    ret\nread ?choice\n{program}"));
    assert!(sections.len() > 100);
    for section in sections {
        finish(&mut scratch.app_command(), format!("{section}\n").as_bytes())
            .expect(1, &[&format!("{section} wants ")]);
    }
}

#[test]
fn a_program_sees_its_arguments_and_environment() {
    let scratch = Scratch::compiled("imp \"sys\"\nprt (sys.args) (sys.env \"SET\") (sys.env \"SE\")\n");
    let outcome = finish(scratch.app_command().args(["-a", "", "é b"]).env("SET", "x=1"), b"");
    assert_eq!(outcome.expect(0, &[]).stdout, "['-a', '', 'é b'] x=1 None\n");
}

#[test]
fn json_agrees_with_python_on_generated_documents() {
    if !has_tool("python3", "the comparison of JSON") {
        return;
    }
    let program = "imp \"json\"\nimp \"sys\"\nfor line (sys.lines) {\n    \
        try { prt (json.encode (json.decode line)) } { prt \"error\" }\n}\n";
    let scratch = Scratch::with(&[("main.xpp", program)]);
    finish(scratch.command("python3").arg(repository("tests/it/json_documents.py")), b"").expect(0, &[]);
    let [documents, answers] = ["documents", "answers"].map(|name| String::from_utf8(scratch.read(name)).unwrap());
    scratch.compile("main.xpp", &[]).expect(0, &[]);
    let output = finish(&mut scratch.app_command(), documents.as_bytes()).expect(0, &[]).stdout;
    assert_eq!(output.lines().count(), 4000);
    for ((document, expected), actual) in documents.lines().zip(answers.lines()).zip(output.lines()) {
        assert_eq!(actual, expected, "for {document}");
    }
}
