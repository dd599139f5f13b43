//! An open folder. Names are looked up from it, so nothing can be swapped in along the way.

use std::ffi::OsStr;
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;
use std::sync::Arc;

use rustix::fs::{self, AtFlags, FileType, Mode, OFlags, Stat};
use rustix::io::Errno;

use crate::failure::{Failure, Result};

const AS_FOLDER: OFlags = OFlags::DIRECTORY.union(OFlags::CLOEXEC);

#[derive(Clone)]
pub(super) struct Folder(Arc<File>);

impl Folder {
    /// Opens a path that the user gave, following links.
    pub fn open(path: &Path) -> io::Result<Self> {
        let path = if path.as_os_str().is_empty() { Path::new(".") } else { path };
        let opened = fs::open(path, AS_FOLDER, Mode::empty());
        // One may be allowed to write in a folder and not to list it.
        #[cfg(target_os = "linux")]
        let opened = opened.or_else(|_| fs::open(path, AS_FOLDER | OFlags::PATH, Mode::empty()));
        Ok(Self(Arc::new(opened?.into())))
    }

    /// Opens the folder `name` in this one, which must not be a link.
    pub fn child(&self, name: &OsStr) -> Result<Self> {
        match fs::openat(self, name, AS_FOLDER | OFlags::NOFOLLOW, Mode::empty()) {
            Ok(child) => Ok(Self(Arc::new(child.into()))),
            Err(_) if self.stat(name)?.is_some_and(|stat| kind(&stat) == FileType::Symlink) => {
                Err(Failure::new("not extracted: its path leads through a symbolic link"))
            }
            Err(error) => Err(error.into()),
        }
    }

    /// Makes the folder `name` in this one. False if there is something of that name already.
    pub fn make(&self, name: &OsStr, mode: Mode) -> io::Result<bool> {
        match fs::mkdirat(self, name, mode) {
            Ok(()) => Ok(true),
            Err(Errno::EXIST) => Ok(false),
            Err(error) => Err(error.into()),
        }
    }

    /// What has the name itself, link or not, if anything has.
    pub fn stat(&self, name: &OsStr) -> io::Result<Option<Stat>> {
        match fs::statat(self, name, AtFlags::SYMLINK_NOFOLLOW) {
            Ok(stat) => Ok(Some(stat)),
            Err(Errno::NOENT) => Ok(None),
            Err(error) => Err(error.into()),
        }
    }

    /// Puts the folder's names on disk.
    pub fn sync(&self) -> io::Result<()> {
        match fs::fsync(self) {
            // The folder cannot be read, or its file system syncs no single folder.
            Err(Errno::BADF | Errno::INVAL) => fs::sync(),
            outcome => outcome?,
        }
        Ok(())
    }

    pub fn as_file(&self) -> &File {
        &self.0
    }
}

impl AsFd for Folder {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

pub(super) fn kind(stat: &Stat) -> FileType {
    FileType::from_raw_mode(stat.st_mode)
}
