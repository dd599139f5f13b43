//! A file's access control list, as Linux keeps it in an extended attribute.
//!
//! In the mode of a file that has such a list, the group's bits are only a mask over its entries.
//! Copied to a file without the list, they could let in a group that the list keeps out.

use std::fs::File;
use std::path::Path;

#[cfg(target_os = "linux")]
const ATTRIBUTE: &str = "system.posix_acl_access";
/// A version number comes before the entries.
const HEADER_LEN: usize = 4;
// The kinds of entry: a named user, the file's own group, and a named group.
const USER: u8 = 0x02;
const OWN_GROUP: u8 = 0x04;
const GROUP: u8 = 0x08;

#[derive(Clone, Debug)]
pub(super) struct Acl(Vec<u8>);

impl Acl {
    /// The permissions that, without this list, let in nobody whom it and `mode` keep out.
    pub fn narrow(&self, mode: u32) -> u32 {
        let mask = mode >> 3 & 0o7;
        let mut group = mask;
        let mut others = mode & 0o7;
        for &[kind, _, permissions, ..] in self.0[HEADER_LEN..].as_chunks::<8>().0 {
            let allowed = u32::from(permissions) & mask;
            if matches!(kind, USER | OWN_GROUP) {
                group &= allowed;
            }
            if matches!(kind, USER | GROUP) {
                others &= allowed;
            }
        }
        mode & !0o77 | group << 3 | others
    }
}

#[cfg(target_os = "linux")]
impl Acl {
    pub fn of_path(path: &Path) -> Option<Self> {
        Self::read(|bytes| rustix::fs::getxattr(path, ATTRIBUTE, bytes))
    }

    pub fn of_file(file: &File) -> Option<Self> {
        Self::read(|bytes| rustix::fs::fgetxattr(file, ATTRIBUTE, bytes))
    }

    /// `get` fills a buffer, and says how much of it.
    fn read(get: impl Fn(&mut [u8]) -> rustix::io::Result<usize>) -> Option<Self> {
        const MAX_ATTRIBUTE_LEN: usize = 64 << 10;

        let mut bytes = vec![0; 256];
        let mut len = get(&mut bytes);
        if len == Err(rustix::io::Errno::RANGE) {
            bytes.resize(MAX_ATTRIBUTE_LEN, 0);
            len = get(&mut bytes);
        }
        bytes.truncate(len.ok().filter(|&len| len >= HEADER_LEN)?);
        Some(Self(bytes))
    }

    /// Returns whether `file` now has this list, and the mode that goes with it.
    pub fn give_to(&self, file: &File) -> bool {
        rustix::fs::fsetxattr(file, ATTRIBUTE, &self.0, rustix::fs::XattrFlags::empty()).is_ok()
    }

    /// Removes any list that `file` has inherited from its folder.
    pub fn remove_from(file: &File) {
        let _ = rustix::fs::fremovexattr(file, ATTRIBUTE);
    }
}

/// Elsewhere such a list does not change what the mode means.
#[cfg(not(target_os = "linux"))]
impl Acl {
    pub fn of_path(_: &Path) -> Option<Self> {
        None
    }

    pub fn of_file(_: &File) -> Option<Self> {
        None
    }

    pub fn give_to(&self, _: &File) -> bool {
        false
    }

    pub fn remove_from(_: &File) {}
}
