//! The matches of a line, of which there may be too many to store.

use std::ops::{ControlFlow, Range};

use vfgrep::{Line, Query, Result};

/// The library's threads find and store this many matches of a line. Any more are found as they are
/// printed.
pub const MAX_STORED: usize = 1 << 12;

/// Calls `each` with every match in `line`, until it breaks.
#[inline]
pub fn for_each(
    query: &Query,
    line: &Line,
    mut each: impl FnMut(Range<usize>) -> ControlFlow<()>,
) -> Result<()> {
    if line.spans.iter().cloned().try_for_each(&mut each).is_break() {
        return Ok(());
    }
    match line.spans.get(MAX_STORED - 1) {
        Some(last) => query.find_matches(line.text, last.end, each),
        None => Ok(()),
    }
}
