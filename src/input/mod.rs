//! Telling what an input holds, and unwrapping it until there is text or the blocks of an archive.
//!
//! Searching and converting share one `walk` through containers, and differ only in the
//! [`Visitor`] that takes what is found. The walk reads runs of compressed `streams`, each with one
//! of the `decoders`, and the members of `tar` and `zip` files.
//!
//! A pipe that stalls must not hold back what has arrived. So before a read that may block, the
//! reader at the bottom gives an error, a *pause*, which every layer passes up without losing its
//! place. The visitor then hands out what it holds, and the read is made again.

mod blocks;
mod buffer;
mod decoders;
mod filter;
mod format;
mod glob;
mod patient;
mod place;
mod recover;
mod signature;
mod streams;
#[cfg(feature = "formats")]
mod tar;
mod transcode;
mod walk;
mod wrapped;
#[cfg(feature = "formats")]
mod zip;

pub(crate) use buffer::{Input, READ_LEN, can_allocate};
pub use filter::MemberFilter;
pub(crate) use format::{Format, SNIFF_LEN, sniff, sniff_named, unreadable_format};
pub(crate) use patient::Patient;
pub(crate) use place::{Choice, Place, nested_name};
pub use transcode::Encoding;
pub(crate) use transcode::{Decoding, looks_like_utf16, transcode};
pub(crate) use walk::{Reached, Remark, Rules, Visitor, Walker};
pub(crate) use wrapped::{Wrapped, needs_unwrapping, wrapped_blocks};
#[cfg(all(feature = "files", unix))]
pub(crate) use {format::is_enough, place::MAX_NESTING, streams::ReadWith};

/// What a build without the `formats` feature says to other tools' formats.
#[cfg(not(feature = "formats"))]
fn needs_feature(format: &'static str) -> crate::Error {
    let message = format!("reading {format} data needs a build with the `formats` feature");
    crate::Error::Io(std::io::Error::new(std::io::ErrorKind::Unsupported, message))
}
