//! What `save` does to a file besides its contents, and what it leaves when it is stopped.

use std::fs;
use std::os::unix::fs::{MetadataExt, chown};

use rustix::fs::{Mode, OFlags, XattrFlags, getxattr, setxattr};

use crate::support::{Scratch, TAMPER, can_tamper, is_possible};

const RUN: &str = r#""$@""#;
const ACL: &str = "system.posix_acl_access";

/// A program that saves `new` in the file `notes`, which has `old`.
fn saver() -> Scratch {
    let scratch = Scratch::compiled("save \"notes\" \"new\"\n");
    scratch.write("notes", "old");
    scratch
}

fn file_count(scratch: &Scratch) -> usize {
    fs::read_dir(scratch.path("")).unwrap().count()
}

fn metadata(scratch: &Scratch) -> fs::Metadata {
    fs::metadata(scratch.path("notes")).unwrap()
}

fn attribute(scratch: &Scratch, name: &str) -> Option<Vec<u8>> {
    let mut value = [0; 256];
    getxattr(scratch.path("notes"), name, &mut value).ok().map(|length| value[..length].to_vec())
}

/// Returns whether the file system has such attributes.
fn set_attribute(scratch: &Scratch, file: &str, name: &str, value: &[u8]) -> bool {
    is_possible(setxattr(scratch.path(file), name, value, XattrFlags::empty()).is_ok(), &format!("set {name}"))
}

/// An ACL in the kernel's form, by which the owner and one user may read and write, and the group may not.
fn acl(user: u32) -> Vec<u8> {
    let nobody = u32::MAX;
    let entries: [(u16, u16, u32); 5] =
        [(1, 6, nobody), (2, 6, user), (4, 0, nobody), (16, 6, nobody), (32, 0, nobody)];
    let entry = |(tag, rights, id): (u16, u16, u32)| {
        [&tag.to_le_bytes()[..], &rights.to_le_bytes(), &id.to_le_bytes()].concat()
    };
    2_u32.to_le_bytes().into_iter().chain(entries.into_iter().flat_map(entry)).collect()
}

#[test]
fn the_acl_and_the_attributes_pass_to_the_new_file() {
    let scratch = saver();
    let attributes = [(ACL, acl(4321)), ("user.origin", b"here".into()), ("user.empty", Vec::new())];
    if !attributes.iter().all(|(name, value)| set_attribute(&scratch, "notes", name, value))
        || !set_attribute(&scratch, "", "system.posix_acl_default", &acl(1234))
    {
        return;
    }
    let before = metadata(&scratch);
    scratch.shell(RUN).expect(0, &[]);
    assert_eq!(scratch.read("notes"), b"new");
    for (name, value) in attributes {
        assert_eq!(attribute(&scratch, name), Some(value), "{name}");
    }
    assert_eq!(metadata(&scratch).mode(), before.mode());
    assert_ne!(metadata(&scratch).ino(), before.ino(), "it was not replaced in one step");
}

#[test]
fn a_default_acl_applies_only_to_a_file_that_is_new() {
    let scratch = saver();
    if !set_attribute(&scratch, "", "system.posix_acl_default", &acl(1234)) {
        return;
    }
    scratch.shell(r#"chmod 640 notes; "$@""#).expect(0, &[]);
    assert_eq!((attribute(&scratch, ACL), metadata(&scratch).mode() & 0o777), (None, 0o640));
    scratch.shell(r#"rm notes; "$@""#).expect(0, &[]);
    assert_eq!(attribute(&scratch, ACL), Some(acl(1234)));
}

#[test]
fn a_file_whose_attributes_cannot_be_copied_is_written_in_place() {
    for refused in ["flistxattr", "fgetxattr", "fsetxattr", "fchown"] {
        let scratch = saver();
        if !can_tamper() || !set_attribute(&scratch, "notes", ACL, &acl(4321)) {
            return;
        }
        let before = (metadata(&scratch).ino(), Some(acl(4321)), file_count(&scratch));
        scratch.shell(&format!("{TAMPER}{refused}:error=EPERM {RUN}")).expect(0, &[]);
        assert_eq!(scratch.read("notes"), b"new");
        assert_eq!((metadata(&scratch).ino(), attribute(&scratch, ACL), file_count(&scratch)), before, "{refused}");
    }
}

#[test]
fn the_owner_stays() {
    let scratch = saver();
    if is_possible(chown(scratch.path("notes"), Some(4321), Some(1234)).is_ok(), "give a file away") {
        scratch.shell(RUN).expect(0, &[]);
        let after = metadata(&scratch);
        assert_eq!((scratch.read("notes"), after.uid(), after.gid()), (b"new".into(), 4321, 1234));
    }
}

#[test]
fn links_and_permissions_stay() {
    for (script, output) in [
        (r#"mv notes real; chmod 640 real; ln -s real notes; "$@"; cat real; stat -c ' %a' real"#, "new 640\n"),
        (r#"ln notes other; "$@"; cat other"#, "new"),
        (r#"rm notes; mkdir in; ln -s in/next notes; ln -s absent in/next; "$@"; cat in/absent"#, "new"),
    ] {
        assert_eq!(saver().shell(script).expect(0, &[]).stdout, output, "{script}");
    }
}

#[test]
fn a_signal_waits_until_the_file_is_saved() {
    if !can_tamper() {
        return;
    }
    // The second way has a draft with a name, and the third has none at all.
    for (start, write) in [
        (TAMPER.to_owned(), 1),
        (format!("{TAMPER}linkat:error=ENOENT -e inject="), 2),
        (format!("ln notes other; {TAMPER}"), 1),
    ] {
        for (signal, status) in [("INT", 130), ("TERM", 143), ("HUP", 129), ("USR1", 138)] {
            let scratch = saver();
            scratch.write("notes", "old and longer");
            let script =
                format!("{start}write:signal={signal}:when={write} env --default-signal {RUN}; echo $?; rm -f other");
            assert_eq!(scratch.shell(&script).stdout, format!("{status}\n"), "{script}");
            assert_eq!((scratch.read("notes"), file_count(&scratch)), (b"new".into(), 3), "{script}");
        }
    }
}

#[test]
fn a_program_that_is_killed_while_it_writes_leaves_no_draft() {
    let scratch = saver();
    let anonymous = rustix::fs::open(scratch.path(""), OFlags::TMPFILE | OFlags::WRONLY, Mode::RUSR);
    if can_tamper() && is_possible(anonymous.is_ok(), "make a file with no name") {
        assert_eq!(scratch.shell(&format!("{TAMPER}write:signal=KILL {RUN}; echo $?")).stdout, "137\n");
        assert_eq!((scratch.read("notes"), file_count(&scratch)), (b"old".into(), 3));
    }
}

#[test]
fn a_stream_that_is_named_as_a_file_keeps_what_it_has() {
    let source = "imp \"sys\"\nprt 1\nsave \"/dev/stdout\" \"2\\n\"\nsys.append \"/dev/stdout\" \"3\\n\"\nprt 4\n\
                  save \"/dev/stderr\" \"5\\n\"\nsave \"/dev/fd/3\" \"6\\n\"\n";
    let scratch = Scratch::compiled(source);
    for script in [r#"echo 0 >log; "$@" >>log 2>>log 3>>log"#, r#"{ echo 0; "$@" 2>&1 3>>log; } >log"#] {
        scratch.shell(script).expect(0, &[]);
        assert_eq!(String::from_utf8(scratch.read("log")).unwrap(), "0\n1\n2\n3\n4\n5\n6\n", "{script}");
    }
}

#[test]
fn a_failure_is_given_in_words() {
    let scratch = saver();
    fs::remove_file(scratch.path("notes")).unwrap();
    let socket = std::os::unix::net::UnixListener::bind(scratch.path("notes")).unwrap();
    scratch.shell(RUN).expect(1, &["cannot save 'notes': no such device or address"]);
    drop(socket);
    // The shell's copy is the program that is running.
    let script = r#"rm notes; cp /bin/sh notes; ./notes -c '"$@"; exit $?' sh "$@""#;
    scratch.shell(script).expect(1, &["cannot save 'notes': it is a program that is running"]);
}
