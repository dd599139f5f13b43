//! Finding the archives under a folder, and what the index needs to know of each.

use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use vfgrep_index::FOLDER_NAME;

use crate::archive::{Directory, Source};
use crate::error::{Error, Result};
use crate::input::{Format, SNIFF_LEN, sniff};

pub(super) type Failures = Vec<(PathBuf, Error)>;

/// What is in one folder, in order of name.
#[derive(Default)]
pub(super) struct Contents {
    pub path: PathBuf,
    /// The archives, and their lengths. A file named `.vf` that cannot be read is taken for one.
    pub archives: Vec<(PathBuf, u64)>,
    /// The other files that cannot be read, any of which may be an archive to another user.
    pub unreadable: Vec<Metadata>,
    folders: Vec<PathBuf>,
    has_index: bool,
}

/// Whether `file` starts as an archive does, going by the bytes from its position on.
pub(super) fn is_archive(file: &File) -> io::Result<bool> {
    let mut start = Vec::with_capacity(SNIFF_LEN);
    file.take(SNIFF_LEN as u64).read_to_end(&mut start)?;
    Ok(sniff(&start) == Format::Archive)
}

pub(super) fn has_archive_suffix(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "vf")
}

impl Contents {
    pub fn read(folder: &Path) -> io::Result<Self> {
        let mut contents = Self { path: folder.into(), ..Self::default() };
        let mut entries = fs::read_dir(folder)?.collect::<io::Result<Vec<_>>>()?;
        entries.sort_by_cached_key(fs::DirEntry::file_name);
        for entry in entries {
            let (path, kind) = (entry.path(), entry.file_type()?);
            if kind.is_dir() && entry.file_name() == FOLDER_NAME {
                contents.has_index = true;
            } else if kind.is_dir() {
                contents.folders.push(path);
            } else if kind.is_file() {
                let verdict = File::open(&path).and_then(|file| is_archive(&file)).ok();
                if verdict.unwrap_or(has_archive_suffix(&path)) {
                    contents.archives.push((path, entry.metadata().map_or(0, |file| file.len())));
                } else if verdict.is_none() {
                    contents.unreadable.extend(entry.metadata());
                }
            }
        }
        Ok(contents)
    }

    /// The folders from `root` down that have archives or an index.
    pub fn under(root: &Path, failures: &mut Failures) -> Result<Vec<Self>> {
        let (mut found, mut stack) = (Vec::new(), vec![root.to_owned()]);
        while let Some(folder) = stack.pop() {
            match Self::read(&folder) {
                Ok(mut contents) => {
                    stack.extend(contents.folders.drain(..).rev());
                    if contents.has_index || !contents.archives.is_empty() {
                        found.push(contents);
                    }
                }
                Err(error) if folder == root => return Err(error.into()),
                Err(error) => failures.push((folder, error.into())),
            }
        }
        Ok(found)
    }
}

/// An open archive whose directory has been read.
pub(super) struct Opened {
    pub file: File,
    pub metadata: Metadata,
    pub directory: Directory,
}

impl Opened {
    pub fn new(path: &Path) -> Result<Self> {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        let directory = Directory::read(Source { bytes: &file, len: metadata.len() })?;
        Ok(Self { file, metadata, directory })
    }

    pub fn source(&self) -> Source<'_> {
        Source { bytes: &self.file, len: self.metadata.len() }
    }
}
