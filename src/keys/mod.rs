//! Keys: the named values in a line of JSON, logfmt, CSV or an access log, and conditions on them.
//!
//! A member's `dialect` says how its lines hold keys, and follows from any header that it has. The
//! module `read` finds a key's values in the text of a line, and defines what they are. A
//! `condition` tests those values. Its `automaton` gives the same answer from the bytes of the
//! line, one at a time, so it can be lifted to codewords as a pattern's can.

mod automaton;
pub(crate) mod check;
mod condition;
mod dialect;
mod extract;
mod key;
mod number;
mod read;
mod set;
mod syntax;
#[cfg(test)]
mod tests;

pub(crate) use automaton::{Pick, Picker, of_condition, watch};
pub use condition::Condition;
pub use dialect::LogFormat;
pub(crate) use dialect::{Dialect, Dialects};
pub(crate) use extract::Extract;
pub(crate) use key::{Key, names_in};
pub(crate) use number::Number;
