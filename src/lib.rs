//! Search compressed text without decompressing it.

mod archive;
mod bits;
mod codec;
#[cfg(feature = "formats")]
pub mod convert;
mod dictionary;
mod error;
#[cfg(feature = "index")]
mod index;
mod input;
#[doc(hidden)]
pub mod internals;
mod kernel;
mod pattern;
mod pipeline;
mod search;

pub use archive::{
    Archive, Decoded, ListedMember, Listing, Loss, Member, MemberKind, ReadAt, Split, Text, Writer,
    decode, list, salvage, verify,
};
pub use codec::{CompressOptions, Method};
pub use error::{Corruption, Error, Result};
#[cfg(feature = "index")]
pub use index::{Coverage, Index, IndexStatus, IndexUpdate, IndexedArchive};
pub use pattern::{PatternError, QueryOptions, Syntax};
pub use search::{
    Binary, Encoding, Flow, Line, Query, SearchOptions, Searcher, Sink, Stats, Summary,
};
