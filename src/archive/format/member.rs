//! What an archive records of a named file.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use crate::bits::{Fields, put_varint};
use crate::error::Corruption;

/// The longest name or link target, in bytes.
pub(crate) const MAX_NAME_LEN: usize = 4096;
const MODE_BITS: u32 = 12;

/// A named file, folder or link in an archive.
///
/// What is read from an archive is untrusted: a name may be absolute, or hold `..` or any byte.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Member {
    /// The path, with `/` between its parts; 1 to 4,096 bytes.
    pub name: Vec<u8>,
    /// What it is. Only files have text.
    pub kind: MemberKind,
    /// Unix permission bits, at most `0o7777`.
    pub mode: u32,
    /// When it was last changed.
    pub mtime: SystemTime,
}

/// What a [`Member`] is.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MemberKind {
    /// A regular file.
    File,
    /// A folder.
    Directory,
    /// A symbolic link to this target.
    Symlink(Vec<u8>),
    /// Another name for the earlier member of this name.
    HardLink(Vec<u8>),
}

impl Member {
    /// A regular file with mode `0o644`, dated 1970.
    pub fn file(name: impl Into<Vec<u8>>) -> Self {
        Self { name: name.into(), kind: MemberKind::File, mode: 0o644, mtime: UNIX_EPOCH }
    }

    /// The target if this is a link, else nothing.
    pub(crate) fn target(&self) -> &[u8] {
        match &self.kind {
            MemberKind::Symlink(target) | MemberKind::HardLink(target) => target,
            MemberKind::File | MemberKind::Directory => &[],
        }
    }

    /// The bytes in the name and the target.
    pub(crate) fn names_len(&self) -> usize {
        self.name.len() + self.target().len()
    }

    /// Whole seconds since 1970, rounded down, and the nanoseconds after that.
    fn timestamp(&self) -> (i64, u32) {
        let nanos = match self.mtime.duration_since(UNIX_EPOCH) {
            Ok(after) => after.as_nanos() as i128,
            Err(before) => -(before.duration().as_nanos() as i128),
        };
        (nanos.div_euclid(1_000_000_000) as i64, nanos.rem_euclid(1_000_000_000) as u32)
    }

    /// Appends the stored form, which leans on the `previous` member of the same block.
    pub(crate) fn store(&self, previous: Option<&Self>, out: &mut Vec<u8>) {
        let previous_name = previous.map_or(&[][..], |member| &member.name);
        let shared = self.name.iter().zip(previous_name).take_while(|(a, b)| a == b).count();
        put_varint(out, shared as u64);
        put_varint(out, (self.name.len() - shared) as u64);
        out.extend_from_slice(&self.name[shared..]);
        let kind = match self.kind {
            MemberKind::File => 0,
            MemberKind::Directory => 1,
            MemberKind::Symlink(_) => 2,
            MemberKind::HardLink(_) => 3,
        };
        put_varint(out, (kind << MODE_BITS | self.mode & 0o7777).into());
        let (seconds, nanos) = self.timestamp();
        let delta = seconds.wrapping_sub(previous.map_or(0, |member| member.timestamp().0));
        put_varint(out, (delta << 1 ^ delta >> 63) as u64);
        put_varint(out, nanos.into());
        if kind >= 2 {
            put_varint(out, self.target().len() as u64);
            out.extend_from_slice(self.target());
        }
    }

    pub(crate) fn load(fields: &mut Fields, previous: Option<&Self>) -> Result<Self, Corruption> {
        let previous_name = previous.map_or(&[][..], |member| &member.name);
        let shared = fields.bounded(previous_name.len())?;
        let rest = fields.bounded(MAX_NAME_LEN - shared)?;
        let name = [&previous_name[..shared], fields.bytes(rest)?].concat();
        let kind_and_mode = fields.bounded((4 << MODE_BITS) - 1)? as u32;
        let zigzag = fields.varint()?;
        let delta = (zigzag >> 1) as i64 ^ -((zigzag & 1) as i64);
        let seconds = delta.wrapping_add(previous.map_or(0, |member| member.timestamp().0));
        let nanos = Duration::from_nanos(fields.bounded(999_999_999)? as u64);
        let whole = Duration::from_secs(seconds.unsigned_abs());
        let mtime =
            if seconds < 0 { UNIX_EPOCH.checked_sub(whole) } else { UNIX_EPOCH.checked_add(whole) };
        let mtime = mtime.and_then(|time| time.checked_add(nanos)).ok_or(Corruption::TooLarge)?;
        let mut target = || {
            let len = fields.bounded(MAX_NAME_LEN)?;
            fields.bytes(len).map(<[u8]>::to_vec)
        };
        let kind = match kind_and_mode >> MODE_BITS {
            0 => MemberKind::File,
            1 => MemberKind::Directory,
            2 => MemberKind::Symlink(target()?),
            _ => MemberKind::HardLink(target()?),
        };
        if name.is_empty() {
            return Err(Corruption::Malformed);
        }
        Ok(Self { name, kind, mode: kind_and_mode & 0o7777, mtime })
    }
}
