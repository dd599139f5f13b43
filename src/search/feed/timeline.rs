//! What the recorded times of an archive tell the feed in a search by time.

use std::time::SystemTime;

use crate::archive::{Flags, Piece};
use crate::search::plan::Plan;
use crate::search::scan::Timing;
use crate::time::{Clock, Inherited, PieceTimes, Share, Stamp};

/// Follows what each piece inherits from the pieces before it, without decoding any.
#[derive(Default)]
pub(super) struct Timeline {
    /// The clock of the last piece, and the mtime that it was made for.
    clock: Option<(SystemTime, Clock)>,
    /// What a piece inherits that starts at this offset of the member under way.
    next: Option<(u64, Inherited)>,
}

impl Timeline {
    /// Goes on at `offset` in a member, where the last timestamp so far is `before`.
    pub fn resume(&mut self, offset: u64, before: Option<Stamp>) {
        self.next = Some((offset, Inherited::Known(before)));
    }

    /// Judges the next piece, which `begins` a member or not. `None` if times do not matter.
    pub fn judge(
        &mut self,
        plan: &Plan,
        piece: &Piece,
        begins: bool,
        mtime: SystemTime,
    ) -> Option<Timing> {
        if self.clock.as_ref().is_none_or(|(known, _)| *known != mtime) {
            self.clock = Some((mtime, plan.clock(mtime)?));
        }
        let (_, clock) = self.clock.as_mut()?;
        let inherited = match self.next {
            Some((offset, inherited)) if !begins && offset == piece.start.bytes => inherited,
            _ if begins && piece.has(Flags::STARTS) => Inherited::NOTHING,
            _ => Inherited::Unknown,
        };
        let times = plan.usable_times(piece.facts.flags, piece.times);
        self.next = Some((piece.end().bytes, inherited.then(&times)));
        let is_known = times != PieceTimes::UNKNOWN;
        let share =
            if is_known { plan.treat_as(clock.share(&times, inherited)) } else { Share::Some };
        let bounds = plan.tallying().and_then(|_| clock.bounds(&times, inherited));
        let before = if let Inherited::Known(before) = inherited { before } else { None };
        // The join has to learn whether any line is in the range, without seeing them all.
        let is_judged_last = share == Share::Some
            && plan.judges_times_last()
            && times.last().is_some_and(|last| last.is_firm())
            && clock.meets(&times);
        Some(Timing { share, is_judged_last, times, bounds, before, mtime })
    }
}
