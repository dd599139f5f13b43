//! What the index covers.

use std::path::{Path, PathBuf};

use vfgrep_index::{Access, Folder, IndexFile};

use super::lookup::is_damage;
use super::survey::{Contents, Opened};
use super::trust::{has_indexed_bytes, is_vouched_for};
use crate::error::{Error, Result};

/// What [`Index::status`](crate::Index::status) found.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct IndexStatus {
    /// The archives, each folder's in order of name.
    pub archives: Vec<IndexedArchive>,
    /// The bytes that the index takes, with whatever it still holds of archives that are gone.
    pub size: u64,
    /// The archives and folders that could not be read, and why.
    pub failures: Vec<(PathBuf, Error)>,
}

/// One archive under the folder of an index.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct IndexedArchive {
    /// Where it is.
    pub path: PathBuf,
    /// The length of its text.
    pub len: u64,
    /// What the index does for it.
    pub coverage: Coverage,
}

/// What an index does for an archive. An update brings every sound archive to `Indexed`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Coverage {
    /// Searches read only the blocks that can match.
    Indexed,
    /// It is indexed, but its file has been touched since, by renaming for one. Each search reads
    /// and hashes all of the archive before it skips any block.
    Touched,
    /// There is no index of it that this user can use.
    Missing,
    /// Its index is damaged.
    Damaged,
    /// Its index is in the format of another release. Searches read the whole archive until an
    /// update has replaced it.
    Outdated,
}

fn coverage(folder: Option<&Folder>, archive: &Opened) -> Coverage {
    let folder = folder.filter(|folder| folder.speaks_for(Access::of(&archive.metadata)));
    let index = folder.and_then(|folder| folder.open(archive.directory.identity).transpose());
    let verified = |index: IndexFile| index.verify().map(|()| index);
    match index.map(|index| index.and_then(verified)) {
        Some(Ok(index)) if is_vouched_for(&archive.metadata, &index) => Coverage::Indexed,
        Some(Ok(index)) if has_indexed_bytes(archive.source(), &index) => Coverage::Touched,
        Some(Err(vfgrep_index::Error::OtherFormat)) => Coverage::Outdated,
        Some(Err(error)) if is_damage(&error) => Coverage::Damaged,
        _ => Coverage::Missing,
    }
}

pub(super) fn status(root: &Path) -> Result<IndexStatus> {
    let mut status = IndexStatus::default();
    for contents in Contents::under(root, &mut status.failures)? {
        let folder = Folder::find(&contents.path);
        for (path, _) in contents.archives {
            match Opened::new(&path) {
                Ok(archive) => {
                    let (len, coverage) =
                        (archive.directory.extent.bytes, coverage(folder.as_ref(), &archive));
                    status.archives.push(IndexedArchive { path, len, coverage });
                }
                Err(error) => status.failures.push((path, error)),
            }
        }
        let Some(folder) = folder else { continue };
        match folder.files() {
            Ok(files) => {
                let files = files.iter().filter_map(|path| path.metadata().ok());
                status.size += files.map(|file| file.len()).sum::<u64>();
            }
            Err(error) => status.failures.push((folder.path().into(), error.into())),
        }
    }
    Ok(status)
}
