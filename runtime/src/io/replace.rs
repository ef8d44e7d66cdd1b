//! Gives a regular file new contents, so that after a failure or a signal it has the old ones or the new.
//!
//! The contents go into a *draft*, a new file with the old one's owner, permissions and extended
//! attributes (its ACL is one), which is then renamed over the old one. Where the system allows, the
//! draft has no name until it is complete, so that not even a killed program leaves it behind.
//!
//! A file that no draft could stand in for is overwritten, and put back if that fails. It has hard
//! links, an owner or an attribute that we cannot give to another file, or a folder closed to us.
//!
//! Signals wait until all is done. Nothing waits for the disk.

use alloc::ffi::CString;
use core::ffi::CStr;

use crate::digits::Decimal;
use crate::system::calls::{self, Outcome};
use crate::system::files::{self, Access, File, Status, contents, sibling};
use crate::system::signals;

/// The attributes that vouch for the old contents. Writing to the file would void them too.
const TIED_TO_CONTENTS: [&CStr; 3] = [c"security.capability", c"security.ima", c"security.evm"];

/// The path is no symbolic link. `old` is the status of the file there, if there is one.
pub fn replace(path: &CStr, old: Option<&Status>, bytes: &[u8]) -> Outcome<()> {
    // Renaming needs no permission to write the old file, so this asks for it.
    let old = old.map(|status| File::open(path, Access::Overwrite).map(|file| (file, status))).transpose()?;
    let _until_done = signals::Postponed::new();
    let Some((old, status)) = old else {
        return by_draft(path, 0o666, &|_| Ok(()), bytes)?;
    };
    if status.links == 1 && by_draft(path, 0o600, &|draft| imitate(draft, &old, status), bytes)?.is_ok() {
        return Ok(());
    }
    overwrite(path, bytes)
}

/// The outer error says that the contents cannot be written, and the inner one that a draft is not the way.
fn by_draft(
    path: &CStr,
    permissions: u32,
    prepare: &dyn Fn(&File) -> Outcome<()>,
    bytes: &[u8],
) -> Outcome<Outcome<()>> {
    let number = Decimal::new((calls::entropy() >> 1) as i64);
    let name = sibling(path, &[b".saving-", number.as_str().as_bytes()].concat());
    let folder = sibling(path, b".");
    let mut outcome = Ok(());
    for is_anonymous in [true, false] {
        let (place, access) =
            if is_anonymous { (&folder, Access::Anonymous(permissions)) } else { (&name, Access::Create(permissions)) };
        let mut litter = Litter(None);
        let opened = File::open(place, access).inspect(|_| litter.0 = (!is_anonymous).then_some(&name));
        let draft = match opened.and_then(|draft| prepare(&draft).map(|()| draft)) {
            Ok(draft) => draft,
            Err(errno) => {
                outcome = Err(errno);
                continue;
            }
        };
        draft.stream().write_all(bytes)?;
        if is_anonymous && draft.link(&name).is_err() {
            continue;
        }
        litter.0 = Some(&name);
        draft.close()?;
        return Ok(files::rename(&name, path).inspect(|()| litter.0 = None));
    }
    Ok(outcome)
}

/// The name of a file that is removed when this is dropped.
struct Litter<'a>(Option<&'a CString>);

impl Drop for Litter<'_> {
    fn drop(&mut self) {
        if let Some(path) = self.0 {
            _ = files::remove(path);
        }
    }
}

/// Gives a private draft the owner, the attributes and the permissions of the old file. In this
/// order, it is at no time open to anyone whom the old file shuts out.
fn imitate(draft: &File, old: &File, status: &Status) -> Outcome<()> {
    draft.set_owner(status.owner)?;
    let (wanted, inherited) = (old.attribute_names()?, draft.attribute_names()?);
    // A folder's default ACL has passed to the draft.
    for name in names(&inherited).filter(|name| !names(&wanted).any(|wanted| wanted == *name)) {
        draft.remove_attribute(name)?;
    }
    for name in names(&wanted) {
        let value = old.attribute(name)?;
        // A security label may be right already, and not ours to set.
        if draft.attribute(name).as_ref() != Ok(&value) {
            draft.set_attribute(name, &value)?;
        }
    }
    // An ACL has set them, and on NFS setting them again would change it.
    if draft.status()?.permissions == status.permissions { Ok(()) } else { draft.set_permissions(status.permissions) }
}

/// The attributes in a list from the kernel that belong to the file, whatever it holds.
fn names(list: &[u8]) -> impl Iterator<Item = &CStr> {
    let all = list.split_inclusive(|&byte| byte == 0).filter_map(|name| CStr::from_bytes_with_nul(name).ok());
    all.filter(|name| !TIED_TO_CONTENTS.contains(name))
}

fn overwrite(path: &CStr, bytes: &[u8]) -> Outcome<()> {
    let write = |bytes: &[u8]| {
        let file = File::open(path, Access::Overwrite)?;
        let written = file.stream().write_all(bytes);
        file.truncate(bytes.len()).and(written)?;
        file.close()
    };
    let old = contents(path);
    write(bytes).inspect_err(|_| _ = old.and_then(|old| write(&old)))
}
