//! What a command reads, and its removal afterwards.

use std::collections::HashSet;
use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal, Read, Seek};
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use vfgrep::{Archive, Decoded, Member, ReadAt};

use super::STANDARD;
use crate::failure::{About, Failure, Result};
use crate::terminal::Progress;

/// A device and an inode.
pub(super) type Identity = (u64, u64);

pub(super) fn identity(metadata: &Metadata) -> Identity {
    (metadata.dev(), metadata.ino())
}

/// The files that no output may replace.
#[derive(Default)]
pub struct Identities(HashSet<Identity>);

impl Identities {
    /// Those of the operands that exist.
    pub fn of_operands(paths: &[PathBuf]) -> Self {
        Self::of(&paths.iter().filter_map(|path| Input::new(path).ok()).collect::<Vec<_>>())
    }

    pub fn of(inputs: &[Input]) -> Self {
        let links = inputs.iter().filter_map(|input| fs::symlink_metadata(&input.path).ok());
        let files = inputs.iter().map(|input| identity(&input.metadata));
        Self(files.chain(links.map(|link| identity(&link))).collect())
    }

    pub(super) fn refuse(&self, output: Identity) -> Result<()> {
        match self.0.contains(&output) {
            true => Err(Failure::new("is an input, so it cannot be the output")),
            false => Ok(()),
        }
    }
}

/// A file, folder or link as it was first seen, or standard input.
pub struct Input {
    pub path: PathBuf,
    pub metadata: Metadata,
    /// What it is stored as, in an archive of named members.
    pub member: Option<Member>,
}

fn stdin() -> io::Result<File> {
    Ok(io::stdin().as_fd().try_clone_to_owned()?.into())
}

impl Input {
    /// An operand whose content is to be read, through a link if it is one.
    pub fn new(path: &Path) -> Result<Self> {
        let metadata = match path.as_os_str() == STANDARD {
            true => stdin().and_then(|stdin| stdin.metadata()).about("standard input")?,
            false => fs::metadata(path).about(path)?,
        };
        Ok(Self { path: path.into(), metadata, member: None })
    }

    pub fn is_stdin(&self) -> bool {
        self.path.as_os_str() == STANDARD
    }

    /// Whether it is a regular file that has a path.
    pub fn is_named_file(&self) -> bool {
        self.metadata.is_file() && !self.is_stdin()
    }

    /// What messages call it.
    pub fn name(&self) -> &Path {
        if self.is_stdin() { Path::new("standard input") } else { &self.path }
    }

    /// How many bytes it has, unless it is a stream.
    pub fn len(&self) -> Option<u64> {
        match self.metadata.is_file() {
            true => Some(self.metadata.len()),
            false => self.member.as_ref().map(|_| 0),
        }
    }

    pub fn open(&self) -> Result<Reader> {
        if self.is_stdin() {
            return Ok(Reader(stdin()?));
        }
        // A pipe that has taken a file's place must not make us wait.
        let flags = if self.metadata.is_file() { libc::O_NONBLOCK } else { 0 };
        let file = File::options().read(true).custom_flags(flags).open(&self.path)?;
        if self.metadata.is_file() && identity(&file.metadata()?) != identity(&self.metadata) {
            return Err(Failure::new("was replaced while it was being read"));
        }
        Ok(Reader(file))
    }

    /// Opens what is expected to be compressed, which nobody types.
    pub fn open_compressed(&self) -> Result<Reader> {
        let reader = self.open()?;
        if reader.0.is_terminal() {
            return Err(Failure::new("is a terminal, and compressed data is not read from one"));
        }
        Ok(reader)
    }

    /// Fails, before any work is done, if `--rm` cannot apply.
    pub fn check_removable(&self) -> Result<()> {
        if self.is_stdin() || !self.metadata.is_file() && self.member.is_none() {
            Err(Failure::new("is not a regular file, so --rm cannot remove it"))
        } else if self.path.components().as_path().is_symlink() && !self.metadata.is_symlink() {
            Err(Failure::new("is a symbolic link, so --rm does not remove it"))
        } else {
            Ok(())
        }
    }

    /// Fails if it is not as it was first seen. Removing one hard link changes the others'
    /// `ctime`, so that is compared only `before_any_removal`.
    pub fn check_unchanged(&self, before_any_removal: bool) -> Result<()> {
        let stamp = |metadata: &Metadata| {
            let ctime = before_any_removal.then(|| (metadata.ctime(), metadata.ctime_nsec()));
            let content = (metadata.len(), metadata.mtime(), metadata.mtime_nsec(), ctime);
            (identity(metadata), (!metadata.is_dir()).then_some(content))
        };
        match stamp(&fs::symlink_metadata(&self.path)?) == stamp(&self.metadata) {
            true => Ok(()),
            false => Err(Failure::new("changed while it was being read, so it is not removed")),
        }
    }

    /// Removes it, if it is unchanged; a folder, if it is empty.
    pub fn remove(&self) -> Result<()> {
        self.check_unchanged(false)?;
        let remove = if self.metadata.is_dir() { fs::remove_dir } else { fs::remove_file };
        remove(&self.path).map_err(|error| Failure::from(error).after("cannot be removed"))
    }
}

/// An open input. Reading it moves the progress bar.
pub struct Reader(File);

impl Reader {
    /// The archive in it, if that can be read at any position.
    pub fn into_archive(mut self) -> Result<Result<Archive, Self>> {
        match self.0.metadata()?.is_file() && self.0.stream_position()? == 0 {
            true => Ok(Ok(Archive::from_source(self)?)),
            false => Ok(Err(self)),
        }
    }

    pub fn decode(self, threads: usize, receive: impl FnMut(Decoded) -> Result<()>) -> Result<()> {
        match self.into_archive()? {
            Ok(archive) => archive.decode(threads, receive),
            Err(stream) => vfgrep::decode(stream, threads, receive),
        }
    }
}

impl Read for Reader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&len| Progress::advance(len))
    }
}

impl ReadAt for Reader {
    fn size(&self) -> io::Result<u64> {
        self.0.size()
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        self.0.read_at(buffer, offset).inspect(|&len| Progress::advance(len))
    }
}
