//! Finding the matching lines of a text, without visiting the others one by one.

use std::ops::{ControlFlow, Range};

use memchr::{memchr, memrchr};

use crate::pattern::QueryOptions;
use crate::pattern::error::Result;

/// Takes the matches of one line in order, and breaks once it has had enough.
pub(crate) trait EachSpan: FnMut(Range<usize>) -> ControlFlow<()> {}

impl<F: FnMut(Range<usize>) -> ControlFlow<()>> EachSpan for F {}

/// An engine at work on one text.
pub(super) trait LineSearch {
    /// Finds the first line that may match, beginning with the line that starts at `at`, and returns
    /// some position in it or at its end. The last line of `text` has no terminator.
    fn candidate(&mut self, text: &[u8], at: usize) -> Option<usize>;

    /// Whether `line`, which holds the last candidate at its offset `at`, really matches.
    fn confirm(&mut self, line: &[u8], at: usize) -> Result<bool>;

    /// Calls `found` with each matching line of `text`, until it returns `false`.
    fn run(
        &mut self,
        text: &[u8],
        options: &QueryOptions,
        found: &mut dyn FnMut(Range<usize>) -> bool,
    ) -> Result<()> {
        if text.is_empty() {
            return Ok(());
        }
        let terminator = options.terminator();
        let text = text.strip_suffix(&[terminator]).unwrap_or(text);
        let mut at = 0;
        while at <= text.len()
            && let Some(hit) = self.candidate(text, at)
        {
            let start = memrchr(terminator, &text[at..hit]).map_or(at, |len| at + len + 1);
            let end = memchr(terminator, &text[hit..]).map_or(text.len(), |len| hit + len);
            let line = options.visible(&text[start..end]);
            if self.confirm(line, line.len().min(hit - start))? && !found(start..end) {
                break;
            }
            at = end + 1;
        }
        Ok(())
    }
}
