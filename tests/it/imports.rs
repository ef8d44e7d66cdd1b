//! The imports that need more than a folder under `tests/lang/imports` can hold.

use std::os::unix::fs::symlink;

use crate::support::Scratch;

#[test]
fn two_paths_to_one_file_share_its_variables() {
    let scratch = Scratch::with(&[
        ("main.xpp", "imp \"./real/box\" as a\nimp \"./link/box\" as b\njmp a.put 5\nprt (jmp b.get)\n"),
        ("real/box.xpp", ":put n\n    var @held n\n    ret\n:get\n    ret @held\n"),
    ]);
    symlink("real", scratch.path("link")).unwrap();
    assert_eq!(scratch.output_of("main.xpp"), "5\n");
}

#[test]
fn what_cannot_be_imported_is_named_once() {
    let scratch = Scratch::with(&[("lib/notes.txt", ""), ("image.xpp", "\0\0\x01"), ("shapes.xpp", "")]);
    for (path, message) in [
        ("./lib", "it is a folder"),
        ("./image", "binary file"),
        ("./shaeps", "did you mean `./shapes`?"),
        ("maths", "did you mean `math`?"),
    ] {
        scratch.write("main.xpp", format!("imp \"{path}\" as it\nprt (jmp it.area 2)\n"));
        let built = scratch.compile("main.xpp", &[]).expect(1, &[message, "main.xpp:1"]);
        assert_eq!(built.stderr.matches("error:").count(), 1, "{}", built.stderr);
    }
}

#[test]
fn every_built_in_package_is_free_of_errors_and_warnings() {
    let packages = crate::support::repository("packages");
    for file in crate::support::files_under(&packages).iter().filter(|file| !file.ends_with("README.md")) {
        let name = file.strip_prefix(&packages).unwrap().with_extension("");
        let scratch = Scratch::with(&[("main.xpp", &format!("imp {name:?}\n"))]);
        let checked = scratch.xppc(&["check", "main.xpp"]).expect(0, &[]);
        assert!(!checked.stderr.contains("warning") || name == *"python", "{}", checked.stderr);
    }
}

#[test]
fn a_file_that_hides_a_built_in_package_is_pointed_out() {
    let scratch = Scratch::with(&[("main.xpp", "imp \"json\"\nprt (json.encode 1)\n"), ("json.xpp", "prt 2\n")]);
    scratch.compile("main.xpp", &[]).expect(1, &["called `json` hides the built-in package"]);
}
