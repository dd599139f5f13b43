//! An open file, and what tells it from others.

use std::fs::{self, File, Metadata};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use crate::archive::read_up_to;

/// So many of the last bytes that were read are kept. A file that no longer has them in their place
/// has been truncated, even if it has grown to its old length again.
pub(super) const MARK_LEN: usize = 1 << 10;

/// What tells one file from another, under any name. A new file may get a deleted one's inode.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Identity {
    device: u64,
    inode: u64,
    born: Option<SystemTime>,
}

impl Identity {
    pub fn of(metadata: &Metadata) -> Self {
        Self { device: metadata.dev(), inode: metadata.ino(), born: metadata.created().ok() }
    }
}

/// A regular file that is open for reading.
#[derive(Clone)]
pub(super) struct Opened {
    pub file: Arc<File>,
    pub identity: Identity,
}

impl Opened {
    pub fn new(path: &Path) -> io::Result<Self> {
        let irregular = || io::Error::new(io::ErrorKind::InvalidInput, "not a regular file");
        // A pipe that has taken the name must be neither waited for nor disturbed.
        if !fs::metadata(path)?.is_file() {
            return Err(irregular());
        }
        let flags = libc::O_NONBLOCK | libc::O_NOCTTY;
        let file = Arc::new(File::options().read(true).custom_flags(flags).open(path)?);
        let metadata = file.metadata()?;
        let identity = Identity::of(&metadata);
        if metadata.is_file() { Ok(Self { file, identity }) } else { Err(irregular()) }
    }

    pub fn len(&self) -> u64 {
        self.file.metadata().map_or(0, |metadata| metadata.len())
    }

    /// Up to [`MARK_LEN`] of the bytes before `offset`.
    pub fn mark_at(&self, offset: u64) -> io::Result<Vec<u8>> {
        let mut mark = vec![0; offset.min(MARK_LEN as u64) as usize];
        read_up_to(&*self.file, &mut mark, offset.saturating_sub(MARK_LEN as u64))?;
        Ok(mark)
    }

    /// Whether it has this `mark` before `offset`.
    pub fn has_mark(&self, offset: u64, mark: &[u8]) -> bool {
        self.len() >= offset && self.mark_at(offset).is_ok_and(|found| found.ends_with(mark))
    }

    /// Whether it may be a copy of what `original` still holds, going by its last bytes.
    pub fn is_copy_of(&self, original: &Self) -> bool {
        let len = self.len();
        self.mark_at(len).is_ok_and(|mark| original.has_mark(len, &mark))
    }
}
