//! What searches came to, and the exit status that follows from it.

use std::collections::HashSet;
use std::ops::AddAssign;
use std::time::{Duration, SystemTime};

use vfgrep::Notice;

/// Counts for `--stats` and `--json`.
#[derive(Clone, Copy, Default)]
pub struct Totals {
    pub members: u64,
    pub members_matched: u64,
    pub lines: u64,
    pub bytes_searched: u64,
    /// This and the rest are kept only for `--json`.
    pub bytes_printed: u64,
    pub matches: u64,
    pub elapsed: Duration,
}

impl AddAssign for Totals {
    fn add_assign(&mut self, other: Self) {
        self.members += other.members;
        self.members_matched += other.members_matched;
        self.lines += other.lines;
        self.bytes_searched += other.bytes_searched;
        self.bytes_printed += other.bytes_printed;
        self.matches += other.matches;
        self.elapsed += other.elapsed;
    }
}

/// The result of a run.
#[derive(Default)]
pub struct Outcome {
    pub totals: Totals,
    pub failed: bool,
    /// What to say if nothing is selected in the whole run.
    pub hint: Option<Vec<u8>>,
    /// The inputs that have timestamps, less those that are known to have none in the range.
    pub maybe_in_range: HashSet<usize>,
    /// The first and the last time in the latter.
    outside: Option<(SystemTime, SystemTime)>,
}

impl Outcome {
    pub fn selected(&self) -> bool {
        self.totals.lines > 0
    }

    /// Notes that the lines of an input run from `first` to `last`, and none is in the range.
    pub fn note_outside(&mut self, input: usize, first: SystemTime, last: SystemTime) {
        self.maybe_in_range.remove(&input);
        let (earliest, latest) = self.outside.unwrap_or((first, last));
        self.outside = Some((earliest.min(first), latest.max(last)));
    }

    /// What to say if no line of any input is in the range.
    pub fn outside_range(&self) -> Option<Notice> {
        let (first, last) = self.outside.filter(|_| self.maybe_in_range.is_empty())?;
        Some(Notice::OutsideRange { first, last })
    }

    pub fn status(&self, quiet: bool) -> i32 {
        match (self.selected(), self.failed) {
            (true, failed) if quiet || !failed => 0,
            (false, false) => 1,
            _ => 2,
        }
    }
}
