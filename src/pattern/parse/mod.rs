//! From the text of patterns to strings or a tree.

mod bracket;
#[cfg(feature = "perl")]
pub(super) mod perl;
mod posix;
mod strings;

pub(super) use posix::parse;
pub(super) use strings::StringList;
