//! Matchers of plain bytes. Each builds its tables when it is first used.

mod backtrack;
mod hashed;
mod lazy;
mod leads;
mod lines;
#[cfg(feature = "perl")]
mod pcre2;
#[cfg(feature = "perl")]
mod perl;
mod prefilter;
mod regex;
mod sieve;
mod strings;

pub(super) use lazy::Session;
pub(super) use lines::EachSpan;
#[cfg(feature = "perl")]
pub(super) use perl::Perl;
pub(super) use regex::Regex;
pub(super) use strings::Strings;
