//! The encodings of `load` and `save`, and bytes of the input that are not UTF-8.

use encoding_rs::{Encoding, ISO_8859_2, MACINTOSH, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252, WINDOWS_1254};

use crate::support::{Scratch, finish, first_difference, has_tool, repository};

/// For each name on its input: the text of each byte, and the bytes of each character of `characters`.
const EVERY_BYTE: &str = r#"imp "sys"
var characters (load "characters")
for name (sys.lines) {
    var byte 0
    rep 256 {
        try { prt name byte ([(load "bytes/$(byte)" name)]) } { prt name byte "refused" }
        var byte += 1
    }
    var kept ""
    for character characters {
        try {
            save "/dev/null" character name
            var kept += character
        } { }
    }
    save "saved/$(name)" kept name
}
"#;

#[test]
fn every_byte_of_every_code_page_is_as_in_cpython() {
    if !has_tool("python3", "the comparison of code pages") {
        return;
    }
    let scratch = Scratch::compiled(EVERY_BYTE);
    let oracle = repository("tests/it/code_pages.py");
    let wanted = finish(scratch.command("python3").arg("-Xutf8").arg(oracle), b"").expect(0, &[]).stdout;
    let names = scratch.read("names");
    let got = finish(&mut scratch.app_command(), &names).expect(0, &[]).stdout;
    assert_eq!(first_difference(&wanted, &got), None);
    let names = String::from_utf8(names).unwrap();
    assert!(names.lines().count() > 200, "{names}");
    for name in names.lines() {
        assert!(scratch.read(&format!("saved/{name}")) == scratch.read(&format!("wanted/{name}")), "{name}");
    }
}

#[test]
fn a_code_page_says_what_it_cannot_convert() {
    let scratch = Scratch::compiled("save \"notes\" \"5 €\" \"KOI8-R\"\nprt\n");
    scratch.shell(r#""$@""#).expect(1, &["cannot save 'notes': koi8-r has no character '€'", "main.xpp:1"]);
    let scratch = Scratch::compiled("prt (load \"notes\" \"windows-1250\")\n");
    scratch.write("notes", b"ab\x81");
    scratch.shell(r#""$@""#).expect(1, &["cannot load 'notes': it is not cp1250 text (at byte 2)"]);
}

#[test]
fn only_a_program_that_can_name_a_code_page_has_the_tables() {
    for (source, can_name_one) in [
        ("prt\nsave \"a\" (load \"b\")", false),
        ("prt\nsave \"a\" (load \"b\" \"UTF-16\") \"latin-1\"", false),
        ("prt\nsave \"a\" (load \"b\" \"cp1252\") \"utf_8\"", false),
        ("load \"b\" text\nsave \"a\" text\nout text", false),
        ("prt (load \"b\" \"cp1250\")", true),
        ("prt\nsave \"a\" 1 \"koi8-r\"", true),
        ("prt (load \"b\" (read))", true),
    ] {
        let (executable, row) = (Scratch::compiled(source).read("app"), "АБВГДЕЖЗ".as_bytes());
        assert_eq!(executable.windows(row.len()).any(|window| window == row), can_name_one, "{source}");
    }
}

#[test]
fn a_computed_statement_can_name_a_code_page() {
    let scratch = Scratch::compiled("read ?statement\nrep 1 statement\n");
    finish(&mut scratch.app_command(), "save \"notes\" \"żółw\" \"cp1250\"\n".as_bytes()).expect(0, &[]);
    assert_eq!(scratch.read("notes"), b"\xbf\xf3\xb3w");
}

/// What `load` makes of each file, with no encoding named.
fn guesses(files: &[Vec<u8>]) -> Vec<String> {
    let scratch =
        Scratch::compiled("imp \"sys\"\nfor name (sys.args) { try { prt (load name) } { prt \"refused\" } }\n");
    let names: Vec<_> = (0..files.len()).map(|number| number.to_string()).collect();
    names.iter().zip(files).for_each(|(name, bytes)| scratch.write(name, bytes));
    finish(scratch.app_command().args(names), b"").expect(0, &[]).stdout.lines().map(String::from).collect()
}

fn encoded(text: &str, encoding: &'static Encoding) -> Vec<u8> {
    let (bytes, _, is_lossy) = encoding.encode(text);
    assert!(!is_lossy, "{text}");
    bytes.into_owned()
}

#[test]
fn western_text_loads_with_no_encoding_named() {
    let texts = [
        "café",
        "Où est l’œuvre ? «\u{a0}Très sûre\u{a0}», dit-il à Noël… Ça coûte 5 €.",
        "CŒUR, ÉTÉ, L’HAŸ",
        "„Größe“ und Übermaß – zwölf Äpfel, 20 m² für 3€, §5",
        "¿Qué año es? ¡Mañana! El 1º, la 2ª, nº3, pingüino",
        "¿cuánto?",
        "As informações da irmã: você não põe maçãs à mão",
        "IRMÃ",
        "Perché è così? Più caffè, però",
        "Søren kører i køen på Ærø; blåbærsyltetøy",
        "Räksmörgås på Åland, hyvää yötä",
        "Þórður á það, Guðrún býr í Reykjavík",
        "Sigurður, Müller, François, José, Bjørn, Zoë",
        "Tõnu sõi õuna",
        "“It’s £5,” she said—‘naïve’ • Acme™ ©2020 Brand® 5µm ±2°C 3×4 ½cup m³ note¹",
        "name§town§größe",
        "äöü æøå ÄÖÜß",
        "Dobrý den, máš žízen",
    ];
    assert_eq!(guesses(&texts.map(|text| encoded(text, WINDOWS_1252))), texts);
}

#[test]
fn one_odd_word_does_not_refuse_a_page() {
    let page = "déjà vu, ".repeat(20) + "cafÉ";
    assert_eq!(guesses(&[encoded(&page, WINDOWS_1252)]), [page]);
}

#[test]
fn other_code_pages_are_refused_and_not_garbled() {
    let texts = [
        ("Zażółć to, był mały", WINDOWS_1250),
        ("Łódź", WINDOWS_1250),
        ("Dziękuję", WINDOWS_1250),
        ("wiem, że tak", WINDOWS_1250),
        ("książka", ISO_8859_2),
        ("Děkuji", WINDOWS_1250),
        ("přes most", WINDOWS_1250),
        ("Dvořák", WINDOWS_1250),
        ("Ďakujem, veľmi pekne", WINDOWS_1250),
        ("Három nő és egy művész", WINDOWS_1250),
        ("Ivan Petrović", WINDOWS_1250),
        ("Hvala, čaj", WINDOWS_1250),
        ("Mulţumesc şi sănătate", WINDOWS_1250),
        ("Teşekkürler, ışık", WINDOWS_1254),
        ("Да, нет", WINDOWS_1251),
        ("un café déjà prêt", MACINTOSH),
    ];
    for ((text, _), guess) in texts.iter().zip(guesses(&texts.map(|(text, encoding)| encoded(text, encoding)))) {
        assert_eq!(guess, "refused", "{text}");
    }
}

#[test]
fn utf8_that_is_cut_inside_a_character_is_refused() {
    let mut cuts = Vec::new();
    for text in ["café", "5 €", "it’", "a ©", "ok 😀", "Stanisł", "é or è"] {
        let last = text.floor_char_boundary(text.len() - 1);
        cuts.extend((last + 1..text.len()).map(|length| text.as_bytes()[..length].to_vec()));
    }
    cuts.push(b"one caf\xc3 two".to_vec());
    assert_eq!(guesses(&cuts), vec!["refused"; cuts.len()]);
}

#[test]
fn input_that_is_not_utf8_is_saved_as_it_came() {
    let scratch = Scratch::compiled(
        "imp \"sys\"\nread ?line\nsave \"plain\" line\nsave \"marked\" line \"utf-8-sig\"\nsys.append \"added\" line\n\
         save \"latin\" line \"latin-1\"\nsave \"dos\" line \"cp437\"\nsave \"wide\" line \"utf-16\"\n",
    );
    let line = b"caf\xe9 \xff \xc3\xa9";
    finish(&mut scratch.app_command(), line).expect(1, &["cannot save 'wide'", "a byte that was not UTF-8 (233)"]);
    assert_eq!([scratch.read("plain"), scratch.read("added")], [line, line]);
    assert_eq!(scratch.read("marked"), [b"\xef\xbb\xbf", &line[..]].concat());
    assert_eq!([scratch.read("latin"), scratch.read("dos")], [b"caf\xe9 \xff \xe9", b"caf\xe9 \xff \x82"]);
    assert!(!scratch.path("wide").exists());
}

#[test]
fn an_error_shows_input_that_is_not_utf8_as_it_came() {
    let scratch = Scratch::compiled("read ?line\nthrw line\n");
    scratch.shell(r#"printf 'caf\351' | "$@" 2>errors"#).expect(1, &[]);
    assert!(scratch.read("errors").starts_with(b"error: caf\xe9\n"));
}

#[test]
fn only_the_start_of_input_loses_a_byte_order_mark() {
    let scratch = Scratch::compiled("try { whl (1 < 2) { prt ([(read)]) } } { prt \"end\" }\n");
    for (input, output) in [
        ("\u{feff}a\r\n\u{feff}b\r\r\nc\rd\n", "['a']\n['\\ufeffb\\r']\n['c\\rd']\nend\n"),
        ("\u{feff}\r\n", "['']\nend\n"),
        ("\u{feff}", "end\n"),
    ] {
        assert_eq!(finish(&mut scratch.app_command(), input.as_bytes()).expect(0, &[]).stdout, output);
    }
}
