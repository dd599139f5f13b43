//! The block index: which blocks of the archives in a folder can hold a match.
//!
//! The crate `vfgrep-index` knows of grams and files. This module feeds it the text of archives,
//! and turns its answers into blocks. `docs/index.md` describes both.

mod build;
mod claims;
mod lookup;
mod status;
mod survey;
mod trust;
mod update;

use std::path::PathBuf;

use crate::error::{Error, Result};
pub(crate) use lookup::{Candidates, Lookup};
pub use status::{Coverage, IndexStatus, IndexedArchive};

/// The index of the archives in a folder and below it, which lets
/// [`Searcher::indexed`](crate::Searcher::indexed) skip the blocks that cannot match.
///
/// Archives are told by their content, and symbolic links are not followed. Searches and other
/// updates may run meanwhile, in this process or another.
///
/// ```
/// use std::{fs::File, io::Write};
/// use vfgrep::{Flow, Index, Line, Query, Searcher, Sink, Writer};
///
/// struct Print;
///
/// impl Sink for Print {
///     fn line(&mut self, line: &Line) -> Flow {
///         println!("{}", line.text.escape_ascii());
///         Flow::Continue
///     }
/// }
///
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("monday.vf");
/// let mut writer = Writer::new(File::create(&path)?, &Default::default())?;
/// writer.write_all(b"request 5f3a9c1e77d0 done\n")?;
/// writer.finish()?;
///
/// let update = Index::new(folder.path()).update(0, |_done, _total| {})?;
/// assert!(update.added == 1 && update.failures.is_empty());
///
/// let query = Query::new("0b44e2d81c6f", &Default::default())?;
/// let searcher = Searcher::new(&query, &Default::default());
/// searcher.indexed(&File::open(&path)?, &path, &mut Print)?;
/// assert_eq!(searcher.stats().blocks_skipped, 1);
/// # Ok::<(), vfgrep::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Index {
    root: PathBuf,
}

/// What [`Index::update`] or [`Index::remove`] did.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct IndexUpdate {
    /// How many index files were written. Archives in one folder with the same bytes share one.
    pub added: u64,
    /// How many were removed.
    pub removed: u64,
    /// The archives and folders that had to be left out, and why.
    pub failures: Vec<(PathBuf, Error)>,
}

impl Index {
    /// The hidden folder that holds the index, in each folder that has archives.
    pub const FOLDER_NAME: &str = vfgrep_index::FOLDER_NAME;

    /// The index under `folder`, which need not have been built. This reads nothing.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self { root: folder.into() }
    }

    /// Indexes the archives that are new or changed or whose index is damaged, and forgets those
    /// that are gone.
    ///
    /// `threads` is 0 for one on each core, up to six. `progress` is told how many bytes of archives
    /// are done, and how many there are. It is an error only if the folder itself cannot be read.
    pub fn update(
        &self,
        threads: usize,
        mut progress: impl FnMut(u64, u64),
    ) -> Result<IndexUpdate> {
        update::update(&self.root, threads, &mut progress)
    }

    /// Tells which archives are covered, checking every index file. It changes nothing.
    pub fn status(&self) -> Result<IndexStatus> {
        status::status(&self.root)
    }

    /// Removes the index.
    pub fn remove(&self) -> Result<IndexUpdate> {
        update::remove(&self.root)
    }
}
