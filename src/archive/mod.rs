//! The `.vf` format: frames, the writer, and the ways to read. `docs/format.md` specifies it.

mod block;
mod cut;
mod decode;
mod directory;
mod emit;
mod facts;
mod fetch;
mod frame;
mod frames;
mod head;
mod list;
mod member;
mod page;
mod salvage;
mod source;
mod split;
#[cfg(test)]
pub(crate) mod tests;
mod text;
mod verify;
mod walk;
mod writer;

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use crate::error::{Error, Result};
pub(crate) use block::{Block, LazyModel};
pub use decode::{Decoded, decode};
pub(crate) use directory::Directory;
#[cfg(feature = "index")]
pub(crate) use directory::Listed;
pub(crate) use facts::{Flags, Position, UTF8_MARK};
pub(crate) use frame::looks_like_archive;
pub(crate) use head::Piece;
pub use list::{ListedMember, Listing, list};
#[cfg(feature = "formats")]
pub(crate) use member::MAX_NAME_LEN;
pub use member::{Member, MemberKind};
pub use salvage::{Loss, salvage};
pub use source::ReadAt;
pub(crate) use source::{Source, Window, read_exact_at};
pub use split::Split;
pub use text::Text;
pub use verify::verify;
pub(crate) use walk::Walk;
pub use writer::Writer;

/// An open archive. Clones share it, and it may be used from many threads.
///
/// Opening reads nothing; whatever is read later is checked against its checksums first.
#[derive(Clone)]
pub struct Archive(Arc<Shared>);

struct Shared {
    bytes: Box<dyn ReadAt>,
    len: u64,
    directory: OnceLock<Result<Directory>>,
    names: OnceLock<Result<text::Names>>,
    recent: fetch::Recent,
}

impl Archive {
    /// Opens the archive in a file. A pipe or a device is read into memory first.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let mut file = File::open(path)?;
        if file.metadata()?.is_file() {
            return Self::from_source(file);
        }
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes)?;
        Self::from_bytes(bytes)
    }

    /// Opens an archive that is in memory.
    pub fn from_bytes(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Result<Self> {
        Self::from_source(source::InMemory(bytes))
    }

    /// Opens an archive in anything that can be read by position, such as an object store.
    pub fn from_source(source: impl ReadAt + 'static) -> Result<Self> {
        let len = source.size()?;
        let (directory, names, recent) = Default::default();
        Ok(Self(Arc::new(Shared { bytes: Box::new(source), len, directory, names, recent })))
    }

    pub(crate) fn source(&self) -> Source<'_> {
        Source { bytes: &*self.0.bytes, len: self.0.len }
    }

    pub(crate) fn walk(&self) -> Result<Walk<'_>> {
        Walk::new(Window::positional(self.source()))
    }

    pub(crate) fn directory(&self) -> Result<&Directory> {
        // Input that is no archive, or one of a later release, should not be called damaged.
        let explain = |error| match self.walk()?.find_map(Result::err) {
            Some(unsupported @ Error::Unsupported { .. }) => Err(unsupported),
            _ => Err(error),
        };
        let read = || Directory::read(self.source()).or_else(explain);
        self.0.directory.get_or_init(read).as_ref().map_err(Error::duplicate)
    }
}

impl fmt::Debug for Archive {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Archive").field("len", &self.0.len).finish_non_exhaustive()
    }
}
