//! Search compressed text without decompressing it.

mod bits;
mod codec;
mod dictionary;
mod error;
mod pattern;

pub use codec::{CompressOptions, Method};
pub use error::{Corruption, Error, Result};
pub use pattern::{PatternError, QueryOptions, Syntax};
