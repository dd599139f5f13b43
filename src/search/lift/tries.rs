//! Backing off from a way to search that keeps failing to pay.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

/// How many pieces in a row it has failed on, or was not tried on.
#[derive(Default)]
pub(in crate::search) struct Tries(AtomicUsize);

impl Tries {
    /// Whether to try it on the next piece. While it keeps failing, the gap between tries doubles.
    pub fn is_due(&self) -> bool {
        let failures = self.0.load(Relaxed);
        let is_due = failures == 0 || (failures + 1).is_power_of_two();
        self.0.fetch_add((!is_due).into(), Relaxed);
        is_due
    }

    pub fn note(&self, succeeded: bool) {
        if succeeded {
            self.0.store(0, Relaxed);
        } else {
            self.0.fetch_add(1, Relaxed);
        }
    }
}
