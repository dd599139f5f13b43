//! An open file or standard stream, whose closing can be checked.

use std::fs::File;
use std::io;
use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, IntoRawFd};

/// A file of our own, or a standard stream. A stream is borrowed, since duplicating it would need
/// a free descriptor.
#[derive(Debug)]
pub(super) enum Descriptor {
    Owned(File),
    Standard(ManuallyDrop<File>),
}

impl Descriptor {
    pub fn stdin() -> Self {
        Self::standard(io::stdin())
    }

    pub fn stdout() -> Self {
        Self::standard(io::stdout())
    }

    pub fn stderr() -> Self {
        Self::standard(io::stderr())
    }

    fn standard(stream: impl AsRawFd) -> Self {
        // SAFETY: a standard stream stays open for as long as the process, and this file never
        // closes it.
        Self::Standard(ManuallyDrop::new(unsafe { File::from_raw_fd(stream.as_raw_fd()) }))
    }

    /// Closes what was written to. NFS and disk quotas may report a failed write only here.
    ///
    /// A standard stream has to stay open, so a duplicate is closed, which reports the same errors.
    pub fn close(self) -> io::Result<()> {
        let file = match self {
            Self::Owned(file) => file,
            Self::Standard(stream) => match stream.try_clone() {
                Ok(duplicate) => duplicate,
                Err(_) => return Ok(()),
            },
        };
        // SAFETY: the descriptor was ours alone, and `into_raw_fd` has given it up.
        match unsafe { libc::close(file.into_raw_fd()) } {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        }
    }
}

impl Deref for Descriptor {
    type Target = File;

    fn deref(&self) -> &File {
        match self {
            Self::Owned(file) => file,
            Self::Standard(stream) => stream,
        }
    }
}

impl AsFd for Descriptor {
    fn as_fd(&self) -> BorrowedFd<'_> {
        (**self).as_fd()
    }
}
