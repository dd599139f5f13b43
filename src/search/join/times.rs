//! Giving the lines of one member their times, and unselecting those outside the range.

use crate::search::batch::Batch;
use crate::search::plan::Plan;
use crate::time::{Clock, Stamp, Time};

/// Follows the timestamps of a member. It is told of them in the order of the text.
pub(super) struct LineTimes {
    pub clock: Clock,
    has_seen_stamp: bool,
    /// Whether some of the text was not looked at.
    pub has_unread: bool,
    /// Whether the member had text, and was followed to its end.
    pub has_ended: bool,
}

impl LineTimes {
    pub fn new(clock: Clock) -> Self {
        Self { clock, has_seen_stamp: false, has_unread: false, has_ended: false }
    }

    /// Moves on to text that has this timestamp, or else inherits the last.
    pub fn pass(&mut self, stamp: Option<Stamp>) {
        if stamp.is_some() {
            self.has_seen_stamp = true;
            self.clock.seek(stamp);
        }
    }

    /// Notes that text is missing, so that the next lines have no time to inherit.
    pub fn interrupt(&mut self) {
        self.has_unread = true;
        self.clock.seek(None);
    }

    /// Moves on past lines that have these `stamps`, and gives them their times. A line outside the
    /// range can only be context.
    pub fn judge(&mut self, plan: &Plan, batch: &mut Batch, stamps: &[Option<Stamp>]) {
        for (line, &stamp) in batch.lines.iter_mut().zip(stamps) {
            self.pass(stamp);
            line.selected &= self.clock.contains(self.clock.current());
            if plan.options.line_times {
                batch.times.push(self.clock.current().and_then(Time::to_system));
            }
        }
    }

    /// As [`Summary::has_timestamp`](crate::Summary::has_timestamp).
    pub fn has_timestamp(&self) -> Option<bool> {
        (self.has_seen_stamp || (self.has_ended && !self.has_unread)).then_some(self.has_seen_stamp)
    }
}
