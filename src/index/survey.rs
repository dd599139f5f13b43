//! Finding the archives under a folder, and what the index needs to know of each.

use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use vfgrep_index::{FOLDER_NAME, IndexFile};

use crate::archive::{Directory, Source, Walk, Window};
use crate::error::{Error, Result};
use crate::input::{Format, SNIFF_LEN, sniff};

pub(super) type Failures = Vec<(PathBuf, Error)>;

/// What is in one folder, in order of name.
#[derive(Default)]
pub(super) struct Contents {
    pub path: PathBuf,
    /// The archives, and their lengths. A file named `.vf` that cannot be read is taken for one.
    pub archives: Vec<(PathBuf, u64)>,
    folders: Vec<PathBuf>,
    has_index: bool,
}

fn is_archive(path: &Path) -> io::Result<bool> {
    let mut start = Vec::with_capacity(SNIFF_LEN);
    File::open(path)?.take(SNIFF_LEN as u64).read_to_end(&mut start)?;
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
            } else if kind.is_file() && is_archive(&path).unwrap_or(has_archive_suffix(&path)) {
                contents.archives.push((path, entry.metadata().map_or(0, |file| file.len())));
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

/// When a file was last written to, or may have been: a program can set the time of modification.
pub(super) fn changed(metadata: &Metadata) -> SystemTime {
    #[cfg(unix)]
    let time = {
        use std::os::unix::fs::MetadataExt;
        let seconds = u64::try_from(metadata.ctime()).unwrap_or(0);
        SystemTime::UNIX_EPOCH
            .checked_add(std::time::Duration::new(seconds, metadata.ctime_nsec() as u32))
    };
    #[cfg(not(unix))]
    let time = metadata.modified().ok();
    time.unwrap_or_else(SystemTime::now)
}

/// Whether an archive has been left alone since it was found sound and `index` was stamped.
///
/// An archive states its identity at its end, so damage elsewhere leaves that as it was.
pub(super) fn is_vouched_for(archive: &Metadata, index: &IndexFile) -> bool {
    index.stamp().is_some_and(|stamp| changed(archive) <= stamp)
}

/// Checks the checksums of all that a search would read. It decodes nothing.
pub(super) fn check_frames(source: Source) -> Result<()> {
    let (mut body, mut dictionary) = (Vec::new(), None);
    for block in Walk::new(Window::positional(source))? {
        let block = block?;
        block.frame.body(&mut body)?;
        if let Some(model) = &block.model
            && dictionary.replace(model.frame.offset) != Some(model.frame.offset)
        {
            model.frame.body(&mut body)?;
        }
    }
    Ok(())
}
