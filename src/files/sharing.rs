//! Writing to a file that other programs may add to, truncate, rename or remove.
//!
//! A frame can be read only if it comes right after the earlier frames of its stream. So writers
//! take turns under a lock, and each learns at the start of its turn whether the file is still as
//! it left it.

use std::fs::{self, Metadata};
use std::io::{self, Seek, SeekFrom};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use super::descriptor::Descriptor;
use super::identity::Identity;
use super::lock;

/// One writer's view of a regular file.
pub(super) struct Sharing {
    pub has_turn: bool,
    /// The file's length and mtime at the end of the last turn.
    left: Option<(u64, i64, i64)>,
    /// A file that never had a name, such as a caller's temporary file, is not lost without one.
    had_name: bool,
}

fn state(metadata: &Metadata) -> (u64, i64, i64) {
    (metadata.len(), metadata.mtime(), metadata.mtime_nsec())
}

impl Sharing {
    /// `None` unless `file` is a regular file.
    pub fn of(file: &Descriptor) -> Option<Self> {
        let metadata = file.metadata().ok().filter(Metadata::is_file)?;
        Some(Self { has_turn: false, left: None, had_name: metadata.nlink() > 0 })
    }

    /// Waits for the lock. Returns whether the file still ends with what this writer wrote last.
    pub fn begin_turn(&mut self, file: &Descriptor) -> io::Result<bool> {
        lock::acquire(file);
        self.has_turn = true;
        let Some(left) = self.left else { return Ok(false) };
        if left == state(&file.metadata()?) {
            return Ok(true);
        }
        (&**file).seek(SeekFrom::End(0)).map(|_| false)
    }

    /// Gives up the lock. Returns whether what was written can still be found under some name.
    pub fn end_turn(&mut self, file: &Descriptor) -> io::Result<bool> {
        let metadata = file.metadata();
        lock::release(file);
        self.has_turn = false;
        let metadata = metadata?;
        self.left = Some(state(&metadata));
        Ok(metadata.nlink() > 0 || !self.had_name)
    }
}

/// Whether `path` has ceased to be a name of `file`.
pub(super) fn has_lost_name(file: &Descriptor, path: &Path) -> bool {
    match fs::metadata(path) {
        Ok(named) => file.metadata().is_ok_and(|own| Identity::from(&own) != (&named).into()),
        Err(error) => error.kind() == io::ErrorKind::NotFound,
    }
}
