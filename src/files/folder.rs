//! An open folder. Names are looked up from it, so nothing can be swapped in along the way.

use std::ffi::OsStr;
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustix::fs::{self, AtFlags, FileType, Mode, OFlags, Stat};
use rustix::io::Errno;
use rustix::process::{Resource, getrlimit};

use super::error::{Error, Result};

const AS_FOLDER: OFlags = OFlags::DIRECTORY.union(OFlags::CLOEXEC);
/// With a lower limit on open files than this, no descriptor is spent on an output's folder.
const FEW_DESCRIPTORS: u64 = 16;

/// Pass it to a system call together with what [`locate`](Self::locate) makes of a name.
#[derive(Clone)]
pub(super) enum Folder {
    Open(Arc<File>),
    /// A folder that is looked up afresh each time. Members are never extracted into one.
    Named(PathBuf),
}

fn open_file(path: &Path) -> io::Result<File> {
    let path = if path.as_os_str().is_empty() { Path::new(".") } else { path };
    let opened = fs::open(path, AS_FOLDER, Mode::empty());
    // One may be allowed to write in a folder and not to list it.
    #[cfg(target_os = "linux")]
    let opened = opened.or_else(|_| fs::open(path, AS_FOLDER | OFlags::PATH, Mode::empty()));
    Ok(opened?.into())
}

impl Folder {
    /// Opens a path that the user gave, following links.
    pub fn open(path: &Path) -> io::Result<Self> {
        Ok(Self::Open(Arc::new(open_file(path)?)))
    }

    /// The folder of `file`, a path that the user gave.
    pub fn holding(file: &Path) -> io::Result<Self> {
        let path = file.parent().unwrap_or(Path::new(""));
        match getrlimit(Resource::Nofile).current {
            Some(limit) if limit < FEW_DESCRIPTORS => Ok(Self::Named(path.into())),
            _ => Self::open(path),
        }
    }

    /// Makes the folder `path` and those above it, if they are missing, and puts them on disk.
    pub fn make_all(path: &Path) -> io::Result<()> {
        if path.as_os_str().is_empty() || path.is_dir() {
            return Ok(());
        }
        let parent = path.parent().unwrap_or(Path::new(""));
        Self::make_all(parent)?;
        std::fs::create_dir_all(path)?;
        sync(&open_file(parent)?)
    }

    /// The path of `name` from this folder's descriptor.
    pub fn locate(&self, name: &OsStr) -> PathBuf {
        match self {
            Self::Open(_) => name.into(),
            Self::Named(path) => path.join(name),
        }
    }

    /// Opens the folder `name` in this one, which must not be a link.
    pub fn child(&self, name: &OsStr) -> Result<Arc<File>> {
        match fs::openat(self, self.locate(name), AS_FOLDER | OFlags::NOFOLLOW, Mode::empty()) {
            Ok(child) => Ok(Arc::new(child.into())),
            Err(_) if self.stat(name)?.is_some_and(|stat| kind(&stat) == FileType::Symlink) => {
                Err(Error::refused("not extracted: its path leads through a symbolic link"))
            }
            Err(error) => Err(io::Error::from(error).into()),
        }
    }

    /// Makes the folder `name` in this one. False if there is something of that name already.
    pub fn make(&self, name: &OsStr, mode: Mode) -> io::Result<bool> {
        match fs::mkdirat(self, self.locate(name), mode) {
            Ok(()) => Ok(true),
            Err(Errno::EXIST) => Ok(false),
            Err(error) => Err(error.into()),
        }
    }

    /// What has the name itself, link or not, if anything has.
    pub fn stat(&self, name: &OsStr) -> io::Result<Option<Stat>> {
        match fs::statat(self, self.locate(name), AtFlags::SYMLINK_NOFOLLOW) {
            Ok(stat) => Ok(Some(stat)),
            Err(Errno::NOENT) => Ok(None),
            Err(error) => Err(error.into()),
        }
    }

    /// Puts the folder's names on disk.
    pub fn sync(&self) -> io::Result<()> {
        match self {
            Self::Open(folder) => sync(folder),
            Self::Named(path) => sync(&open_file(path)?),
        }
    }
}

impl AsFd for Folder {
    fn as_fd(&self) -> BorrowedFd<'_> {
        match self {
            Self::Open(folder) => folder.as_fd(),
            Self::Named(_) => fs::CWD,
        }
    }
}

/// Puts a file or a folder on disk.
pub(super) fn sync(file: &File) -> io::Result<()> {
    file.sync_all().or_else(|error| match error.raw_os_error() {
        // It is a folder that cannot be read, or its file system cannot sync one file alone.
        Some(libc::EBADF | libc::EINVAL | libc::ENOSYS | libc::ENOTSUP) => {
            fs::sync();
            Ok(())
        }
        _ => Err(error),
    })
}

pub(super) fn kind(stat: &Stat) -> FileType {
    FileType::from_raw_mode(stat.st_mode)
}
