//! The ways in which an archive can be damaged.
//!
//! These are apart from [`Error`](crate::Error), which also holds the errors of patterns, so that the
//! code that reads bytes depends on nothing above it.

/// One broken invariant of the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Corruption {
    /// The archive ends before its closing directory.
    #[error("it is cut short")]
    Truncated,
    /// No frame starts where one should.
    #[error("no frame starts here")]
    Magic,
    /// A frame's header does not match its checksum.
    #[error("wrong header checksum")]
    HeaderChecksum,
    /// A frame's body does not match its checksum.
    #[error("wrong checksum")]
    BodyChecksum,
    /// A frame was dropped, repeated, moved, or comes from another archive.
    #[error("a frame is missing, repeated or out of place")]
    Sequence,
    /// A frame's fields cannot be read, or contradict each other.
    #[error("malformed frame")]
    Malformed,
    /// A length or count is above the format's limit for it.
    #[error("a length is over the format's limit")]
    TooLarge,
    /// A rule refers to itself or to a later rule.
    #[error("a rule refers to itself or to a later rule")]
    ForwardRule,
    /// A phrase, or all of them together, are longer than the format allows.
    #[error("the dictionary's phrases are over the format's limit")]
    PhraseTooLong,
    /// A block needs a dictionary that is absent or damaged.
    #[error("the block's dictionary is missing or damaged")]
    MissingDictionary,
    /// A codeword names no phrase.
    #[error("a codeword names no phrase")]
    Codeword,
    /// A block's text is not what its header says it is.
    #[error("a block's text contradicts its header")]
    Counts,
    /// The directory does not describe the frames before it.
    #[error("the directory contradicts the frames")]
    Directory,
    /// The hash that closes a stream is not that of its frames.
    #[error("the stream's identity does not match its frames")]
    Identity,
    /// A column of fields cannot be read, or does not fit its block's text.
    #[error("a column of fields is malformed")]
    Column,
}
