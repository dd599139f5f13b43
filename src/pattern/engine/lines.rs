//! Finding the matching lines of a text, without visiting the others one by one.

use std::ops::Range;

use memchr::{memchr, memrchr};

use crate::error::Result;
use crate::pattern::QueryOptions;

/// An engine at work on one text.
pub(super) trait LineSearch {
    /// A position in the first line that may match, from the one that starts at `at`. It may be
    /// that line's end. The last line of `text` has no terminator.
    fn candidate(&mut self, text: &[u8], at: usize) -> Option<usize>;

    /// Whether the line of the last candidate, which lies at `at` in it, matches.
    fn confirm(&mut self, line: &[u8], at: usize) -> Result<bool>;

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
