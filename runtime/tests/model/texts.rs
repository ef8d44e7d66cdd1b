use xppc_runtime::report::{Site, report};
use xppc_runtime::{Dict, Value, error, io, ops};

use crate::{int, list, message, shown};

#[test]
fn strings_are_quoted_as_python_quotes_them() {
    for (text, expected) in [
        ("it's", r#""it's""#),
        ("\"it's\"", r#"'"it\'s"'"#),
        ("\\\n\r\t\0\x7f", r"'\\\n\r\t\x00\x7f'"),
        ("\u{301}é😀\u{a0}\u{ad}\u{200b}\u{2028}\u{10ffff}", "'\u{301}é😀\\xa0\\xad\\u200b\\u2028\\U0010ffff'"),
    ] {
        assert_eq!(shown(&text.into()), expected);
    }
}

#[test]
fn a_container_inside_itself_is_an_ellipsis() {
    let (inner, dict) = (list([int(1)]), Dict::new());
    let outer = list([inner.clone(), inner, dict.clone().into()]);
    dict.set(&Value::NULL, outer.clone()).unwrap();
    assert_eq!(shown(&outer), "[[1], [1], {None: [...]}]");
    assert_eq!(shown(dict.as_value()), "{None: [[1], [1], {...}]}");
}

#[test]
fn a_report_shows_each_call_and_cuts_a_long_stack() {
    let site = |offset| Site { line: offset, file: "f", section: "s", text: " x " };
    let error = ops::fail(&"no".into()).unwrap_err();
    [2, 1].into_iter().for_each(error::trace);
    assert_eq!(report(&error, site), "error: no\n  at f:2 in s\n      x\n  at f:1 in s\n      x");
    (3..102).for_each(error::trace);
    let long = report(&error, site);
    assert!(long.contains("f:12 in s\n      x\n  ... 77 more calls ...\n  at f:90 in s"), "{long}");
    assert!(long.ends_with("f:101 in s\n      x"));
}

fn load(bytes: &[u8], encoding: Option<&str>) -> Result<String, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let text = io::load(&file.path().to_str().into(), &encoding.into());
    text.map(|text| text.to_string()).map_err(|error| error.message())
}

fn save(text: &str, encoding: &str) -> Result<Vec<u8>, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    io::save(&file.path().to_str().into(), &text.into(), &encoding.into()).map_err(|error| error.message())?;
    Ok(std::fs::read(file.path()).unwrap())
}

#[test]
fn encodings_give_pythons_bytes_and_read_them_back() {
    let cases: [(&str, &str, &[u8]); 8] = [
        ("UTF8", "é", b"\xc3\xa9"),
        ("utf-8-sig", "a", b"\xef\xbb\xbfa"),
        ("utf-16", "a😀", b"\xff\xfea\0\x3d\xd8\0\xde"),
        ("utf_16_be", "aé", b"\0a\0\xe9"),
        ("utf-32", "😀", b"\xff\xfe\0\0\0\xf6\x01\0"),
        ("ascii", "a", b"a"),
        ("latin-1", "é", b"\xe9"),
        ("cp1252", "€é", b"\x80\xe9"),
    ];
    for (encoding, text, bytes) in cases {
        assert_eq!(save(text, encoding).as_deref(), Ok(bytes));
        assert_eq!(load(bytes, Some(encoding)).as_deref(), Ok(text));
        assert_eq!(load(bytes, None).as_deref(), Ok(text), "{encoding}");
    }
}

#[test]
fn every_line_ending_loads_as_a_line_feed() {
    assert_eq!(load(b"a\r\nb\rc\n\r\r\n", None).unwrap(), "a\nb\nc\n\n\n");
}

#[test]
fn text_is_never_garbled() {
    let undecodable: [&[u8]; 5] = [
        b"\x89PNG\r\n\x1a\n\0",
        b"caf\xc3\xa9 caf\xe9",
        b"\xcf\xf0\xe8\xe2\xe5\xf2",
        b"\xff\xfea",
        b"\xff\xfe\0\xd8a\0",
    ];
    for bytes in undecodable {
        assert!(load(bytes, None).is_err(), "{bytes:?}");
    }
    assert!(load(b"caf\xe9", Some("utf-8")).unwrap_err().contains("not UTF-8 text (at byte 3)"));
    assert!(save("€", "latin-1").unwrap_err().ends_with("Latin-1 has no character '€'"));
    assert!(message(io::load(&"x".into(), &"klingon".into())).starts_with("unknown encoding 'klingon'"));
}
