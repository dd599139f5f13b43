//! Finding the values of a key in the text of a line.
//!
//! Each reader goes from left to right and is tolerant: a line that is cut or malformed keeps the
//! values that came before the fault. A carriage return counts as a space, or ends a table's row.

mod json;
mod table;
mod words;

use std::ops::ControlFlow;

pub(super) use table::{Quoting, cells, each_cell, unquoted};
pub(super) use words::{ACCESS_KEYS, named};

/// Takes values until it breaks.
pub(crate) type Each<'a> = &'a mut dyn FnMut(&[u8]) -> ControlFlow<()>;

/// Says which names lead to the wanted values, and takes those.
///
/// A *place* is how far into the wanted key the names so far have led. At the top it is 0.
pub(super) trait Seeker {
    /// The place that `name` leads to from `at`, if it leads anywhere.
    fn enter(&mut self, at: usize, name: &[u8]) -> Option<usize>;
    /// Whether the values at this place are the wanted ones.
    fn is_whole(&self, at: usize) -> bool;
    fn value(&mut self, value: &[u8]) -> ControlFlow<()>;

    /// Whether the value of a name at the top is wanted.
    #[inline(always)]
    fn wants(&mut self, name: &[u8]) -> bool {
        self.enter(0, name).is_some_and(|at| self.is_whole(at))
    }
}

#[inline(always)]
pub(super) fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\r')
}

/// Where the first byte from `start` on is that `ends` something, or else the end of `text`.
#[inline(always)]
fn until(text: &[u8], start: usize, ends: impl Fn(u8) -> bool) -> usize {
    text[start..].iter().position(|&byte| ends(byte)).map_or(text.len(), |len| start + len)
}
