//! Search compressed text without decompressing it.
//!
//! A [`Writer`] stores text as fixed-length codewords over a dictionary. A [`Query`] is lifted to
//! one step per codeword, so searching an [`Archive`] decodes only the lines that it hands out.
//!
//! ```
//! use std::io::Write;
//! use std::ops::ControlFlow;
//! use vfgrep::{Archive, Query, Writer};
//!
//! let mut writer = Writer::new(Vec::new(), &Default::default())?;
//! writer.write_all(b"started\nerror 17\nstopped\n")?;
//! let archive = Archive::from_bytes(writer.finish()?)?;
//!
//! let query = Query::new("error [0-9]*", &Default::default())?;
//! assert_eq!(query.count(&archive)?, 1);
//! query.search(&archive, |line| {
//!     assert_eq!((line.number, line.text), (2, &b"error 17"[..]));
//!     ControlFlow::Continue(())
//! })?;
//! # Ok::<(), vfgrep::Error>(())
//! ```
//!
//! A [`Searcher`] adds the rest of grep and other input formats; a [`Text`] reads parts.

mod archive;
mod bits;
#[cfg(unix)]
mod blocking;
mod codec;
#[cfg(feature = "formats")]
pub mod convert;
mod corruption;
mod deflate;
mod dictionary;
mod error;
mod fields;
#[cfg(all(feature = "files", unix))]
pub mod files;
#[cfg(all(feature = "files", unix))]
pub mod follow;
#[cfg(feature = "index")]
mod index;
mod input;
#[doc(hidden)]
pub mod internals;
mod kernel;
mod keys;
mod parallel;
mod pattern;
#[cfg(all(feature = "files", unix))]
mod paused;
mod quoted;
mod search;
pub mod tally;
pub mod time;

pub use archive::{
    Archive, Decoded, ListedMember, Listing, Loss, Member, MemberKind, ReadAt, Split, Text, Writer,
    decode, list, list_with_times, salvage, verify,
};
pub use codec::{CompressOptions, Method};
pub use error::{Corruption, Error, Result};
#[cfg(feature = "index")]
pub use index::{Coverage, Index, IndexStatus, IndexUpdate, IndexedArchive};
pub use input::{Encoding, MemberFilter};
pub use keys::{Condition, LogFormat};
pub use pattern::{PatternError, QueryOptions, Syntax};
pub use search::{
    Binary, Collector, Counter, EachLine, Flow, Line, Lines, Notice, Origin, OwnedLine, Part,
    Query, SearchInput, SearchOptions, Searcher, Sink, Stats, Summary,
};

#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Manual;
