//! Counting the selected lines in a stretch of text, to find out whether a search can start there.

use crate::search::call::Call;
use crate::search::feed::{Feed, Halt, with_feed};
use crate::search::run::Run;
use crate::search::sink::Flow;

/// Each stretch is this many times as long as the one that was counted before it.
pub(super) const GROWTH: usize = 4;

/// Counts what `produce` feeds, as far as the end of the member that it starts in. `None` if the
/// text is binary or damaged, so that the count says nothing of what a search would hand out.
pub(super) fn count<'a>(
    counting: Run<'a>,
    produce: impl FnOnce(&mut Feed<'a, '_, '_>) -> Result<(), Halt>,
) -> Option<u64> {
    let mut selected = None;
    let mut outlet = |call| match call {
        Call::End { summary, .. } => {
            selected = (summary.binary.is_none() && !summary.damaged).then_some(summary.selected);
            Ok(Flow::Stop)
        }
        Call::Lost(error) | Call::Damage(error) => Err(error),
        _ => Ok(Flow::Continue),
    };
    with_feed(counting, &mut outlet, produce).ok().and(selected)
}
