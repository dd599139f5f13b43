//! Everything that can go wrong, as types.

use std::io;

pub use crate::corruption::Corruption;
use crate::pattern::PatternError;

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation failed. Messages give the cause; the caller knows the file's name.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Reading or writing failed.
    #[error(transparent)]
    Io(io::Error),
    /// The input does not begin as an archive does.
    #[error("not a .vf archive")]
    NotAnArchive,
    /// The archive is damaged, or was never valid.
    #[error("damaged archive at byte {offset}: {cause}")]
    #[non_exhaustive]
    Corrupt {
        /// Where the frame that holds the damage starts, in bytes of the archive.
        offset: u64,
        /// The invariant that does not hold.
        cause: Corruption,
    },
    /// A file whose name ends in `.vf` is empty. Even an archive of no text has some bytes, so its
    /// writer has failed.
    #[error("damaged archive: the file is empty")]
    EmptyArchive,
    /// The archive needs a later release.
    #[error("unsupported {what} {value} at byte {offset}; a later release may read it")]
    #[non_exhaustive]
    Unsupported {
        /// Where the frame starts, in bytes of the archive.
        offset: u64,
        /// "format version", "frame kind" or "method".
        what: &'static str,
        /// The number that this release does not know.
        value: u32,
    },
    /// Input in another tool's format is damaged or cut short.
    #[error("damaged {format} data: {cause}")]
    #[non_exhaustive]
    Foreign {
        /// The format's name, such as "gzip" or "tar".
        format: &'static str,
        /// What is wrong with it.
        cause: String,
    },
    /// Input in another tool's format may be valid, but it takes something more to read it.
    #[error("cannot read {format} data: it needs {needs}")]
    #[non_exhaustive]
    Unreadable {
        /// The format's name, such as "zip" or "7z".
        format: &'static str,
        /// What it takes, such as "a password".
        needs: String,
    },
    /// The pattern is not valid.
    #[error(transparent)]
    Pattern(#[from] PatternError),
    /// A limit was reached, so the answer is not known.
    #[error("{what} exceeds the limit of {limit}")]
    #[non_exhaustive]
    Limit {
        /// What grew too large.
        what: &'static str,
        /// The most that is allowed.
        limit: u64,
    },
    /// The method cannot use codewords of this width, at all or on this text.
    #[error("method {method} cannot use {bits}-bit codewords here; {min} to {max} bits work")]
    #[non_exhaustive]
    Width {
        /// The method's name.
        method: &'static str,
        /// The width asked for.
        bits: u32,
        /// The narrowest width that works.
        min: u32,
        /// The widest width that works.
        max: u32,
    },
    /// A range is reversed, or does not lie within the text.
    #[error("the range is not within the text, which has {len} {unit}")]
    #[non_exhaustive]
    OutOfRange {
        /// "bytes" or "lines".
        unit: &'static str,
        /// How many of them the text has.
        len: u64,
    },
    /// The archive has no member of this name.
    #[error("no member is named {:?}", String::from_utf8_lossy(.name))]
    #[non_exhaustive]
    NoSuchMember {
        /// The name that was asked for, or that a hard link leads to.
        name: Vec<u8>,
    },
    /// The member is a folder or a symbolic link, which have no text.
    #[error("member {:?} is not a file", String::from_utf8_lossy(.name))]
    #[non_exhaustive]
    NotAFile {
        /// The name that was asked for.
        name: Vec<u8>,
    },
    /// The archive is not the one that a [`Split`](crate::Split) was cut from.
    #[error("the archive has changed since it was split")]
    Changed,
    /// An option has a value that it cannot take.
    #[error("{0}")]
    InvalidOption(String),
}

impl Corruption {
    /// This damage, found in the frame that starts at `offset`.
    pub(crate) fn at(self, offset: u64) -> Error {
        Error::Corrupt { offset, cause: self }
    }
}

/// Whether `error` only says that the input has nothing more for now. Whoever gets it hands out
/// what it holds and reads again; a reader that does not care retries, as after any interruption.
pub(crate) fn is_pause(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::Interrupted
}

impl Error {
    /// See [`is_pause`].
    pub(crate) fn is_pause(&self) -> bool {
        matches!(self, Self::Io(error) if is_pause(error))
    }

    pub(crate) fn foreign(format: &'static str, cause: impl ToString) -> Self {
        Self::Foreign { format, cause: cause.to_string() }
    }

    pub(crate) fn cut_short(format: &'static str) -> Self {
        Self::foreign(format, "it is cut short")
    }

    pub(crate) fn needs(format: &'static str, needs: impl ToString) -> Self {
        Self::Unreadable { format, needs: needs.to_string() }
    }

    pub(crate) fn out_of_memory(what: &str) -> Self {
        let message = format!("there is not enough memory for {what}");
        Self::Io(io::Error::new(io::ErrorKind::OutOfMemory, message))
    }

    /// An equal error, for a failure that is remembered and reported more than once.
    pub(crate) fn duplicate(&self) -> Self {
        match *self {
            Self::Io(ref error) => Self::Io(match error.raw_os_error() {
                Some(code) => io::Error::from_raw_os_error(code),
                None => io::Error::new(error.kind(), error.to_string()),
            }),
            Self::NotAnArchive => Self::NotAnArchive,
            Self::EmptyArchive => Self::EmptyArchive,
            Self::Changed => Self::Changed,
            Self::Corrupt { offset, cause } => Self::Corrupt { offset, cause },
            Self::Unsupported { offset, what, value } => Self::Unsupported { offset, what, value },
            Self::Foreign { format, ref cause } => Self::Foreign { format, cause: cause.clone() },
            Self::Unreadable { format, ref needs } => Self::needs(format, needs),
            Self::Pattern(ref error) => Self::Pattern(error.clone()),
            Self::Limit { what, limit } => Self::Limit { what, limit },
            Self::Width { method, bits, min, max } => Self::Width { method, bits, min, max },
            Self::OutOfRange { unit, len } => Self::OutOfRange { unit, len },
            Self::NoSuchMember { ref name } => Self::NoSuchMember { name: name.clone() },
            Self::NotAFile { ref name } => Self::NotAFile { name: name.clone() },
            Self::InvalidOption(ref message) => Self::InvalidOption(message.clone()),
        }
    }
}

/// Tells new damage from that which was reported last. All the blocks of a damaged dictionary fail
/// alike, and each container passes on the error of what it holds.
#[derive(Default)]
pub(crate) struct LastDamage(Option<Error>);

impl LastDamage {
    /// Notes `error`, and returns whether it is worth reporting.
    pub fn is_new(&mut self, error: &Error) -> bool {
        use Error::{Corrupt, Foreign, Io, Limit, Unreadable, Unsupported};
        let is_same = |last: &Error| match (last, error) {
            (Corrupt { offset: a, cause: b }, Corrupt { offset, cause }) => {
                (a, b) == (offset, cause)
            }
            (Unsupported { offset: last, .. }, Unsupported { offset, .. }) => last == offset,
            (Foreign { format: a, cause: b }, Foreign { format, cause })
            | (Unreadable { format: a, needs: b }, Unreadable { format, needs: cause }) => {
                (a, b) == (format, cause)
            }
            (Limit { what: last, .. }, Limit { what, .. }) => last == what,
            (Io(a), Io(b)) => (a.kind(), a.raw_os_error()) == (b.kind(), b.raw_os_error()),
            _ => false,
        };
        !self.0.replace(error.duplicate()).is_some_and(|last| is_same(&last))
    }

    /// Notes that a member has begun, or text has gone on. The same words then tell of new damage,
    /// unless they name its place.
    pub fn move_on(&mut self) {
        self.0.take_if(|last| !matches!(last, Error::Corrupt { .. } | Error::Unsupported { .. }));
    }
}

impl From<io::Error> for Error {
    /// Recovers one of our errors that travelled through `Read` or `Write`.
    fn from(error: io::Error) -> Self {
        error.downcast::<Error>().unwrap_or_else(Error::Io)
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Io(error) => error,
            Error::NoSuchMember { .. } => io::Error::new(io::ErrorKind::NotFound, error),
            Error::Width { .. }
            | Error::InvalidOption(_)
            | Error::Pattern(_)
            | Error::OutOfRange { .. }
            | Error::NotAFile { .. } => io::Error::new(io::ErrorKind::InvalidInput, error),
            _ => io::Error::new(io::ErrorKind::InvalidData, error),
        }
    }
}

impl From<crate::pattern::Failure> for Error {
    fn from(failure: crate::pattern::Failure) -> Self {
        use crate::pattern::Failure;
        match failure {
            Failure::Pattern(error) => Self::Pattern(error),
            Failure::Limit { what, limit } => Self::Limit { what, limit },
            #[cfg(feature = "perl")]
            Failure::OutOfMemory => Self::Io(io::ErrorKind::OutOfMemory.into()),
        }
    }
}
