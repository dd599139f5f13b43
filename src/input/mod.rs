//! Input that is not an archive of ours: telling formats apart, unwrapping them, and encodings.

#[cfg(feature = "formats")]
mod compressed;
mod format;
#[cfg(feature = "formats")]
mod tar;
mod transcode;
#[cfg(not(feature = "formats"))]
mod unsupported;

use std::io::Read;
use std::ops::ControlFlow;

#[cfg(feature = "formats")]
pub(crate) use self::{
    compressed::{decompress, decompress_strictly},
    tar::tar_members,
};
use crate::archive::Member;
use crate::error::Result;
pub(crate) use format::{Format, SNIFF_LEN, read_prefix, sniff};
pub(crate) use transcode::{looks_like_utf16, transcode};
#[cfg(not(feature = "formats"))]
pub(crate) use unsupported::{decompress, tar_members};

/// How many containers may enclose a text. Some compressed files hold themselves.
pub(crate) const MAX_NESTING: usize = 4;

/// Takes an entry of a tar file and its text, and says whether to go on.
pub(crate) type EachEntry<'a> = dyn FnMut(TarEntry, &mut dyn Read) -> Result<ControlFlow<()>> + 'a;

/// One entry of a tar file.
#[derive(Debug, PartialEq, Eq)]
#[cfg_attr(not(feature = "formats"), expect(dead_code, reason = "only the tar reader makes one"))]
pub(crate) enum TarEntry {
    Member(Member),
    /// The name of a device or a pipe, which has no text and which no archive can hold.
    Special(Vec<u8>),
}
