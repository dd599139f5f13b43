//! What the recorded times of an archive tell the feed in a search by time.

use std::time::SystemTime;

use crate::archive::{Flags, Piece};
use crate::search::plan::Plan;
use crate::search::scan::Timing;
use crate::time::{Clock, Inherited, Share, Stamp};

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
        self.next = Some((offset, before.map_or(Inherited::Nothing, Inherited::Stamp)));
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
            _ if begins && piece.has(Flags::STARTS) => Inherited::Nothing,
            _ => Inherited::Unknown,
        };
        let times = plan.usable_times(piece.facts.flags, piece.times);
        self.next = Some((piece.end().bytes, clock.after(&times, inherited)));
        Some(match clock.after(&times, Inherited::Unknown) {
            Inherited::Stamp(last) => Timing {
                share: plan.treat_as(clock.share(&times, inherited)),
                last_stamp: Some(last),
            },
            _ => Timing { share: Share::Some, last_stamp: None },
        })
    }
}
