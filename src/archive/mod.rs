//! The `.vf` format, which `docs/internals/format.md` specifies.
//!
//! `format` has its records, `write` makes archives of them, `read` finds them again, and the
//! `operations` are what users do with an [`Archive`].

mod format;
mod operations;
mod read;
#[cfg(test)]
pub(crate) mod tests;
mod write;

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use crate::error::{Error, Result};
use crate::kernel::Kernel;
pub(crate) use format::facts::{Flags, Position, UTF8_BOM};
pub(crate) use format::header::looks_like_archive;
#[cfg(feature = "formats")]
pub(crate) use format::member::MAX_NAME_LEN;
pub use format::member::{Member, MemberKind};
pub(crate) use format::piece::Piece;
#[cfg(feature = "formats")]
pub(crate) use operations::decode::decode_blocks;
pub use operations::decode::{Decoded, decode};
pub use operations::list::{ListedMember, Listing, list, list_with_times};
pub use operations::salvage::{Loss, salvage};
pub use operations::split::Split;
pub use operations::text::Text;
pub use operations::verify::verify;
use operations::{fetch, text};
pub(crate) use read::block::Block;
pub(crate) use read::body::Body;
pub(crate) use read::directory::{Directory, Listed};
pub(crate) use read::frames::{OtherStreams, begins_stream, ends_with_members};
#[cfg(all(feature = "files", unix))]
pub(crate) use read::growing::Growing;
pub(crate) use read::model::LazyModel;
pub use read::source::ReadAt;
pub(crate) use read::source::{Preloading, Sequential, Source, Window, read_exact_at, read_up_to};
pub(crate) use read::walk::Walk;
pub(crate) use read::zones;
pub use write::Writer;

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
    /// What decodes its blocks.
    kernel: Kernel,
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
        Self::from_source(read::source::InMemory(bytes))
    }

    /// Opens an archive in anything that can be read by position, such as an object store.
    pub fn from_source(source: impl ReadAt + 'static) -> Result<Self> {
        Self::with_kernel(source, Kernel::default())
    }

    pub(crate) fn with_kernel(source: impl ReadAt + 'static, kernel: Kernel) -> Result<Self> {
        let len = source.size()?;
        let (directory, names, recent) = Default::default();
        Ok(Self(Arc::new(Shared {
            bytes: Box::new(source),
            len,
            directory,
            names,
            recent,
            kernel,
        })))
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
