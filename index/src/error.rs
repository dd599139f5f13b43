//! Why an index cannot be used.

use std::io;

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an index file cannot be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Reading failed.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The file is sound, but another release wrote it in another format.
    #[error("it is in the format of another release")]
    OtherFormat,
    /// The file is not as it was written.
    #[error("{0}")]
    Damaged(&'static str),
    /// Tantivy refuses the file's contents.
    #[error(transparent)]
    Tantivy(#[from] tantivy::TantivyError),
}

/// The fields of a file contradict each other, though their checksums are right.
pub(crate) const MALFORMED: Error = Error::Damaged("it is malformed");
