//! Where output goes, and whether it may replace what is there.

use std::ffi::OsStr;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use rustix::fs::FileType;

use super::batch::Batch;
use super::descriptor::Descriptor;
use super::error::{About, Cause, Error, Result};
use super::folder::{Folder, kind};
use super::identity::Identity;
use super::input::Input;
use super::ledger::Call;
use super::temporary::Temporary;

/// Where a call puts what it makes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Destination<'a> {
    /// A file beside the input and named after it; for standard input, standard output. Members
    /// are extracted into the current folder.
    Default,
    /// A file in this folder that is named after the input. Members are extracted into it. The
    /// folder is made if it is missing.
    Folder(&'a Path),
    /// This file, or for members this folder. A device or a pipe is written to, never replaced.
    Path(&'a Path),
    /// Standard output, directly and not through the buffer of `std::io::stdout`.
    Stdout,
}

/// A destination for one output, once its name is known.
pub(super) enum Place {
    File(PathBuf),
    /// A device or a pipe, or a link such as /dev/stdout.
    Stream(PathBuf),
    Stdout,
}

impl Destination<'_> {
    /// The place, if it does not depend on the name of `input`.
    pub(super) fn fixed_place(self, input: Option<&Input>) -> Option<Place> {
        let is_special = |found: fs::Metadata| !found.is_file() && !found.is_dir();
        match self {
            Self::Path(path)
                if fs::metadata(path).is_ok_and(is_special) || stream_behind(path).is_some() =>
            {
                Some(Place::Stream(path.into()))
            }
            Self::Path(path) => Some(Place::File(path.into())),
            Self::Stdout => Some(Place::Stdout),
            Self::Default if input.is_some_and(|input| input.path().is_none()) => {
                Some(Place::Stdout)
            }
            Self::Default | Self::Folder(_) => None,
        }
    }

    /// The place for what is made from `input`, whose path `rename` turns into that of its output.
    pub(super) fn place(
        self,
        input: &Input,
        rename: impl FnOnce(&Input) -> Result<PathBuf>,
    ) -> Result<Place> {
        if let Some(place) = self.fixed_place(Some(input)) {
            return Ok(place);
        }
        let path = rename(input).about(input.name())?;
        let Self::Folder(folder) = self else { return Ok(Place::File(path)) };
        Folder::make_all(folder).about(folder)?;
        Ok(Place::File(folder.join(path.file_name().unwrap_or_default())))
    }

    /// The place for what has no one input to be named after.
    pub(super) fn named_place(self) -> Result<Place> {
        let unnamed = || Cause::NoOutputName("the output needs a name of its own".into()).into();
        self.fixed_place(None).ok_or_else(unnamed)
    }
}

impl Place {
    /// What errors call it.
    pub fn name(&self) -> &Path {
        match self {
            Self::File(path) | Self::Stream(path) => path,
            Self::Stdout => Path::new("standard output"),
        }
    }
}

/// The standard stream that the link `path` leads to. /dev/stdout leads to a regular file when the
/// shell has redirected the stream, and that file must be written to as it is open.
pub(super) fn stream_behind(path: &Path) -> Option<Descriptor> {
    let target = Identity::from(&fs::metadata(path).ok().filter(|_| path.is_symlink())?);
    let is_target =
        |stream: &Descriptor| stream.metadata().is_ok_and(|found| target == (&found).into());
    [Descriptor::stdout(), Descriptor::stderr()].into_iter().find(is_target)
}

impl Batch {
    /// The file that has `name` in `folder`, if any has. Fails unless `call` may replace it.
    pub(super) fn replaceable(
        &self,
        folder: &Folder,
        name: &OsStr,
        call: Call,
    ) -> Result<Option<Identity>> {
        let Some(stat) = folder.stat(name)? else { return Ok(None) };
        self.ledger().check_expendable((&stat).into(), call)?;
        match kind(&stat) {
            FileType::Directory => {
                Err(io::Error::new(io::ErrorKind::IsADirectory, "is a folder").into())
            }
            _ if self.options().overwrite => Ok(Some((&stat).into())),
            _ => Err(Error::from(Cause::Exists)),
        }
    }

    /// Gives `temporary` the name `name`, and notes that `call` wrote it. What has that name is
    /// looked at again, since it may have changed while the file was being written.
    pub(super) fn publish(&self, temporary: Temporary, name: &OsStr, call: Call) -> Result<()> {
        self.temporaries().check_not_cancelled()?;
        let folder = temporary.folder.clone();
        let replaced = self.replaceable(&folder, name, call)?;
        temporary.rename(name, replaced.is_some())?;
        // On some file systems a file's inode number changes with its name.
        if let Some(stat) = folder.stat(name)? {
            self.ledger().add_output((&stat).into(), replaced, call);
        }
        Ok(())
    }
}
