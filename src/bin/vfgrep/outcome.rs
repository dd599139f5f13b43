//! What searches came to, and the exit status that follows from it.

use std::ops::AddAssign;
use std::time::Duration;

/// Counts for `--stats` and `--json`.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub members: u64,
    pub members_matched: u64,
    pub lines: u64,
    pub bytes_searched: u64,
    /// This and the rest are kept only for `--json`.
    pub bytes_printed: u64,
    pub matches: u64,
    pub elapsed: Duration,
}

impl AddAssign for Tally {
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
    pub tally: Tally,
    pub failed: bool,
    /// What to say if nothing is selected in the whole run.
    pub hint: Option<Vec<u8>>,
}

impl Outcome {
    pub fn selected(&self) -> bool {
        self.tally.lines > 0
    }

    pub fn status(&self, quiet: bool) -> i32 {
        match (self.selected(), self.failed) {
            (true, failed) if quiet || !failed => 0,
            (false, false) => 1,
            _ => 2,
        }
    }
}
