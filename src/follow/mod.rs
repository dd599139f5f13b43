//! Following a name: the lines of a file in any format, as they arrive and across rotations.
//!
//! To search them, use [`Searcher::follow`](crate::Searcher::follow).
//!
//! A `tail` reads one open file, and takes each `layer` off its `text`. A `name` keeps a tail for
//! each file that has had it, and catches up from the `rotated` files if it has fallen behind. Names
//! that are followed together share a `watch` to sleep on, and a record of what they have `seen`.

mod layer;
mod name;
mod opened;
mod rotated;
mod seen;
mod tail;
mod text;
mod watch;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::archive::{Decoded, Source, ends_with_members};
use crate::convert::Decoder;
use crate::error::{Error, Result};
use crate::input::Encoding;
pub(crate) use {name::Name, seen::Seen, text::Reader, watch::Watch};

/// Whether `file`, called `name`, holds what a [`Follower`] reads: text that has no members, be it
/// plain, compressed or in an archive.
pub fn can_follow(file: &File, name: impl AsRef<Path>) -> Result<bool> {
    let decoder =
        Decoder { name: name.as_ref().into(), plain: true, threads: 1, ..Decoder::default() };
    let mut has_members = ends_with_members(Source { bytes: file, len: file.metadata()?.len() });
    // The first step tells, so any error will do to end the decoding.
    let _ = decoder.source(file, |step| {
        has_members |= matches!(step, Decoded::Member(Some(_)));
        Err(Error::Changed)
    });
    Ok(!has_members)
}

/// Gives the lines of whatever file has a name, from its start, and each line once.
///
/// The file need not exist yet, and may be renamed, replaced or truncated.
///
/// ```
/// use vfgrep::follow::Follower;
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("app.log");
/// let mut follower = Follower::new(&path, b'\n');
/// assert_eq!(follower.next_lines()?, None);
/// std::fs::write(&path, "started\nstopp")?;
/// follower.wait();
/// assert_eq!(follower.next_lines()?, Some(b"started\n".to_vec()));
/// # Ok::<(), vfgrep::Error>(())
/// ```
pub struct Follower {
    path: PathBuf,
    name: Name,
    watch: Arc<Watch>,
}

impl Follower {
    /// Follows `path`, whose lines end with `terminator`. Nothing is read yet.
    pub fn new(path: impl AsRef<Path>, terminator: u8) -> Self {
        let path = path.as_ref().to_path_buf();
        let watch = Arc::new(Watch::new());
        let reader = Reader { path: path.clone(), terminator, encoding: Encoding::NONE };
        Self { path, name: Name::new(0, reader, watch.clone(), Seen::default()), watch }
    }

    /// Some more whole lines, or `None` if all that have arrived have been given. It does not wait.
    ///
    /// An error tells of damage or of a file that cannot be read. Following goes on after it.
    pub fn next_lines(&mut self) -> Result<Option<Vec<u8>>> {
        self.watch.take();
        self.name.next_lines()
    }

    /// Sleeps until more may have arrived, and for a second at most.
    pub fn wait(&mut self) {
        self.watch.wait(self.watch.interval());
    }
}

impl std::fmt::Debug for Follower {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("Follower").field("path", &self.path).finish_non_exhaustive()
    }
}
