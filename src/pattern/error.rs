//! Why a pattern is refused, in grep's words, and why matching may fail.

use std::fmt;

pub(super) type Result<T, E = Failure> = std::result::Result<T, E>;

/// Why patterns could not be compiled, or a line could not be decided. The crate's `Error` is made
/// from this, so that this module need not know of it.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error(transparent)]
    Pattern(#[from] PatternError),
    #[error("{what} exceeds the limit of {limit}")]
    Limit { what: &'static str, limit: u64 },
    #[cfg(feature = "perl")]
    #[error("out of memory")]
    OutOfMemory,
}

/// Why a pattern was refused, and where.
///
/// ```
/// use vfgrep::{Error, Query, QueryOptions};
///
/// let Err(Error::Pattern(error)) = Query::new("ab[z-a]", &QueryOptions::default()) else {
///     panic!("the range is backwards");
/// };
/// assert_eq!(error.message(), "Invalid range end");
/// assert_eq!((error.pattern_index(), error.offset()), (0, Some(3)));
/// ```
#[derive(Clone, Debug)]
pub struct PatternError {
    fault: Fault,
    pattern: usize,
    offset: Option<usize>,
}

impl PatternError {
    /// The cause alone, worded as GNU grep words it.
    pub fn message(&self) -> String {
        self.fault.to_string()
    }

    /// Which pattern is at fault, counted from 0 after splitting the patterns at newlines.
    pub fn pattern_index(&self) -> usize {
        self.pattern
    }

    /// Where the fault lies, in bytes from the start of that pattern, if it has one place.
    pub fn offset(&self) -> Option<usize> {
        self.offset
    }

    pub(super) fn in_pattern(self, pattern: usize) -> Self {
        Self { pattern, ..self }
    }
}

impl fmt::Display for PatternError {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}", self.fault)?;
        match (self.offset, self.pattern) {
            (None, _) => Ok(()),
            (Some(offset), 0) => write!(out, " (at byte {} of the pattern)", offset + 1),
            (Some(offset), index) => {
                write!(out, " (at byte {} of pattern {})", offset + 1, index + 1)
            }
        }
    }
}

impl std::error::Error for PatternError {}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Fault {
    #[error("Invalid regular expression")]
    Invalid,
    #[error("Trailing backslash")]
    TrailingBackslash,
    #[error("Invalid back reference")]
    BackReference,
    #[error("Unmatched ( or \\(")]
    OpenGroup,
    #[error("Unmatched ) or \\)")]
    CloseGroup,
    #[error("Unmatched \\{{")]
    OpenInterval,
    #[error("Invalid content of \\{{\\}}")]
    Interval,
    #[error("Unmatched [, [^, [:, [., or [=")]
    OpenBracket,
    #[error("Invalid range end")]
    RangeEnd,
    #[error("Invalid character class name")]
    ClassName,
    #[error("Invalid collation character")]
    Collation,
    #[error("character class syntax is [[:space:]], not [:space:]")]
    BareClass,
    #[error("Regular expression too big")]
    TooBig,
    #[error("Regular expression nested more than {0} deep")]
    TooDeep(usize),
    #[error("{0}")]
    Perl(String),
}

impl Fault {
    pub fn at(self, offset: usize) -> PatternError {
        PatternError { fault: self, pattern: 0, offset: Some(offset) }
    }

    /// This fault, of a pattern as a whole.
    pub fn anywhere(self) -> PatternError {
        PatternError { fault: self, pattern: 0, offset: None }
    }
}
