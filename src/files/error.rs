//! Errors that name the file at fault, since one call reads and writes many.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use crate::Loss;

pub(super) type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, and with which file.
#[derive(Debug)]
pub struct Error {
    /// `None` until the error reaches code that knows the file.
    path: Option<PathBuf>,
    cause: Cause,
}

/// What went wrong with a file.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// Reading, writing, coding or decoding it failed.
    #[error(transparent)]
    Failed(crate::Error),
    /// It exists, and [`Options::overwrite`](super::Options::overwrite) is not set.
    #[error("already exists")]
    Exists,
    /// It is an input of the batch.
    #[error("is an input, so it cannot be the output")]
    IsInput,
    /// The batch has written it already.
    #[error("was just written from another input, so it is not replaced")]
    IsOutput,
    /// It is a terminal, which would be sent compressed bytes.
    #[error("is a terminal, and compressed data is not written to one")]
    IsTerminal,
    /// No name for its output follows from it, so [`Destination::Path`](super::Destination::Path)
    /// must give one.
    #[error("{0}")]
    NoOutputName(String),
    /// Going on with it would be unsafe or would lose something, for this reason.
    #[error("{0}")]
    Refused(String),
    /// Salvage could not recover this part of it.
    #[error("part of it is lost")]
    Lost(Loss),
    /// [`Batch::cancel`](super::Batch::cancel) was called.
    #[error("the work was cancelled")]
    Cancelled,
}

impl Error {
    /// The file or member at fault. A standard stream is "standard input" or "standard output".
    pub fn path(&self) -> &Path {
        self.path.as_deref().unwrap_or(Path::new(""))
    }

    /// What went wrong.
    pub fn cause(&self) -> &Cause {
        &self.cause
    }

    /// What went wrong, without the file.
    pub fn into_cause(self) -> Cause {
        self.cause
    }

    pub(super) fn refused(reason: impl Into<String>) -> Self {
        Cause::Refused(reason.into()).into()
    }

    pub(super) fn is_not_found(&self) -> bool {
        let Cause::Failed(crate::Error::Io(error)) = &self.cause else { return false };
        error.kind() == io::ErrorKind::NotFound
    }

    /// Blames `path`, unless code that was nearer to the fault has blamed another file.
    pub(super) fn about(mut self, path: impl AsRef<Path>) -> Self {
        self.path.get_or_insert_with(|| path.as_ref().into());
        self
    }
}

/// `error` with `context` before its cause.
pub(super) fn after(context: &str, error: &io::Error) -> Error {
    io::Error::new(error.kind(), format!("{context}: {error}")).into()
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match &self.path {
            Some(path) => write!(formatter, "{}: {}", path.display(), self.cause),
            None => self.cause.fmt(formatter),
        }
    }
}

impl std::error::Error for Error {}

impl From<Cause> for Error {
    fn from(cause: Cause) -> Self {
        Self { path: None, cause }
    }
}

impl From<crate::Error> for Error {
    /// Recovers an error of this module that travelled through `Read` or `Write`.
    fn from(error: crate::Error) -> Self {
        let crate::Error::Io(error) = error else { return Cause::Failed(error).into() };
        error.downcast().unwrap_or_else(|error| Cause::Failed(crate::Error::Io(error)).into())
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        crate::Error::from(error).into()
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match &error.cause {
            Cause::Failed(crate::Error::Io(error)) => error.kind(),
            Cause::Exists => io::ErrorKind::AlreadyExists,
            _ => io::ErrorKind::Other,
        };
        Self::new(kind, error)
    }
}

/// [`Error::about`] for results.
pub(super) trait About<T> {
    fn about(self, path: impl AsRef<Path>) -> Result<T>;
}

impl<T, E: Into<Error>> About<T> for Result<T, E> {
    fn about(self, path: impl AsRef<Path>) -> Result<T> {
        self.map_err(|error| error.into().about(path))
    }
}
