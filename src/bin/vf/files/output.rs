//! Where a command's bytes go. A file has its name only once it is whole and on disk.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

use rustix::fs::FileType;

use super::folder::{Folder, kind};
use super::input::{Identities, identity};
use super::temporary::{Temporary, exists_already};
use super::{Attributes, Input, STANDARD};
use crate::failure::{About, Failure, Result};

const BUFFER_LEN: usize = 128 << 10;

/// A place for output, and the terms on which it may be used.
#[derive(Clone, Copy)]
pub struct Destination<'a> {
    pub path: &'a Path,
    /// The user named this very path, so it may be `-`, a device or a pipe.
    pub explicit: bool,
    pub force: bool,
    pub inputs: &'a Identities,
}

pub struct Output {
    name: PathBuf,
    writer: BufWriter<File>,
    /// `None` for a stream, which is written as it is.
    staged: Option<Staged>,
}

struct Staged {
    temporary: Temporary,
    name: OsString,
    replace: bool,
    attributes: Attributes,
}

fn duplicate(stream: BorrowedFd) -> io::Result<File> {
    Ok(stream.try_clone_to_owned()?.into())
}

/// A link such as /dev/stdout leads to a regular file when the shell redirects the stream.
fn standard_stream_behind(path: &Path) -> Option<File> {
    let target = identity(&fs::metadata(path).ok().filter(|_| path.is_symlink())?);
    let streams = [duplicate(io::stdout().as_fd()), duplicate(io::stderr().as_fd())];
    let is_target = |stream: &File| stream.metadata().is_ok_and(|found| identity(&found) == target);
    streams.into_iter().flatten().find(is_target)
}

impl Destination<'_> {
    fn open_stream(self) -> Result<File> {
        if self.path.as_os_str() == STANDARD {
            return Ok(duplicate(io::stdout().as_fd())?);
        }
        if let Some(stream) = standard_stream_behind(self.path) {
            return Ok(stream);
        }
        if fs::metadata(self.path)?.file_type().is_block_device() && !self.force {
            return Err(exists_already());
        }
        Ok(File::options().write(true).open(self.path)?)
    }

    /// Whether there is something to replace in `folder`. Fails if that is not allowed.
    pub(super) fn check(self, folder: &Folder) -> Result<bool> {
        let Some(stat) = folder.stat(self.path.file_name().unwrap_or_default())? else {
            return Ok(false);
        };
        self.inputs.refuse((stat.st_dev as _, stat.st_ino as _))?;
        match kind(&stat) {
            FileType::Directory => Err(Failure::new("is a folder")),
            _ if self.force => Ok(true),
            _ => Err(exists_already()),
        }
    }
}

impl Output {
    /// Standard output, which must be none of `inputs`.
    pub fn stdout(inputs: &[Input]) -> Result<Self> {
        let (path, attributes) = (Path::new(STANDARD), Attributes::from_inputs(inputs));
        let inputs = &Identities::of(inputs);
        Self::create(Destination { path, explicit: true, force: false, inputs }, attributes)
    }

    /// Whether `path` is open already or is no file, and so is written to and never replaced.
    pub fn is_stream(path: &Path) -> bool {
        path.as_os_str() == STANDARD
            || standard_stream_behind(path).is_some()
            || fs::metadata(path).is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
    }

    /// `attributes` are for a file; a stream keeps its own.
    pub fn create(destination: Destination, attributes: Attributes) -> Result<Self> {
        let path = destination.path;
        let is_stdout = destination.explicit && path.as_os_str() == STANDARD;
        let name = if is_stdout { Path::new("standard output") } else { path };
        let create = || {
            if destination.explicit && Self::is_stream(path) {
                let stream = destination.open_stream()?;
                let metadata = stream.metadata()?;
                if metadata.is_file() || metadata.file_type().is_block_device() {
                    destination.inputs.refuse(identity(&metadata))?;
                }
                return Ok(Self::new(name, stream, None));
            }
            let file_name = path.file_name().map(OsStrExt::as_bytes);
            if !file_name.is_some_and(|name| path.as_os_str().as_bytes().ends_with(name)) {
                return Err(Failure::new("is not the name of a file"));
            }
            let folder = Folder::open(path.parent().unwrap_or(Path::new("")))?;
            Self::create_in(&folder, destination, attributes)
        };
        create().about(name)
    }

    /// Starts the file that `destination` names, whose folder is `folder`.
    pub(super) fn create_in(
        folder: &Folder,
        destination: Destination,
        attributes: Attributes,
    ) -> Result<Self> {
        let replace = destination.check(folder)?;
        let (temporary, file) = Temporary::file(folder)?;
        let name = destination.path.file_name().unwrap_or_default().into();
        Ok(Self::new(destination.path, file, Some(Staged { temporary, name, replace, attributes })))
    }

    fn new(name: &Path, file: File, staged: Option<Staged>) -> Self {
        Self { name: name.into(), writer: BufWriter::with_capacity(BUFFER_LEN, file), staged }
    }

    /// What messages call it.
    pub fn name(&self) -> &Path {
        &self.name
    }

    pub fn is_terminal(&self) -> bool {
        self.writer.get_ref().is_terminal()
    }

    /// Fails unless this is a file, for only then is an input safe to remove.
    pub fn check_lasting(&self) -> Result<()> {
        let refusal = || Failure::new("is not a file, so --rm cannot rely on it").about(&self.name);
        self.staged.as_ref().map(drop).ok_or_else(refusal)
    }

    pub fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.writer.write_all(bytes).about(&self.name)
    }

    /// Puts what was written on disk, and opens it for reading from there.
    pub fn read_back(&mut self) -> Result<File> {
        let mut reopen = || {
            self.writer.flush()?;
            let file = self.writer.get_ref();
            file.sync_all()?;
            // Only advice: if it is not taken, the cache answers in the disk's place.
            #[cfg(target_os = "linux")]
            let _ = rustix::fs::fadvise(file, 0, None, rustix::fs::Advice::DontNeed);
            file.try_clone()
        };
        reopen().about(&self.name)
    }

    /// Ends the output. A file is synced, then named, and then its folder is synced.
    pub fn commit(self) -> Result<()> {
        self.finish(true)
    }

    /// As [`commit`](Self::commit), but syncs only if `durable` or if a file is being replaced.
    pub(super) fn finish(self, durable: bool) -> Result<()> {
        let finish = || {
            let file = self.writer.into_inner().map_err(io::IntoInnerError::into_error)?;
            let Some(Staged { temporary, name, replace, attributes }) = self.staged else {
                return Ok(());
            };
            attributes.apply(&file)?;
            if durable || replace {
                file.sync_all()?;
            }
            let folder = temporary.folder.clone();
            temporary.rename(&name, replace)?;
            if durable {
                folder.sync()?;
            }
            Ok::<_, Failure>(())
        };
        finish().about(&self.name)
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes).map_err(|error| Failure::from(error).about(&self.name).into_io())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush().map_err(|error| Failure::from(error).about(&self.name).into_io())
    }
}
