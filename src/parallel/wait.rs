//! Short waits, spent awake.
//!
//! In a virtual machine, Linux often takes an idle core for a busy one. It then queues a woken
//! thread behind the one that woke it, for some milliseconds, which is as long as a whole search.
//! So a thread that expects to wait only briefly does not go to sleep.

use std::thread;
use std::time::{Duration, Instant};

/// How long to stay awake for a job or a result.
pub(crate) const JOB_WAIT: Duration = Duration::from_micros(200);
/// How long to stay awake for a table that another thread is building.
pub(crate) const TABLE_WAIT: Duration = Duration::from_millis(3);

/// Polls until there is a value or `limit` has passed, giving way to any thread that has work.
pub(crate) fn wait_awake<T>(limit: Duration, mut poll: impl FnMut() -> Option<T>) -> Option<T> {
    poll().or_else(|| {
        let start = Instant::now();
        while start.elapsed() < limit {
            thread::yield_now();
            if let Some(value) = poll() {
                return Some(value);
            }
        }
        None
    })
}
