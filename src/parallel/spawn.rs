//! Starting a thread so that it soon runs beside the one that started it.
//!
//! In a virtual machine, Linux often queues a new thread on its parent's core and leaves the two
//! there for some milliseconds, which is as long as a whole search. It chooses a core afresh each
//! time a thread wakes. So a new thread that finds itself on its parent's core takes a few naps.
//! Setting its affinity would be surer, but sandboxes kill a process for that.

use std::io;
use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::Duration;

/// After this many naps, there is probably no idle core to go to.
const MAX_NAPS: usize = 8;

/// Runs `work` on a new thread of `scope`.
pub(super) fn spawn_beside<'s>(
    scope: &'s Scope<'s, '_>,
    work: impl FnOnce() + Send + 's,
) -> io::Result<ScopedJoinHandle<'s, ()>> {
    let parent_core = current_core();
    let handle = thread::Builder::new().spawn_scoped(scope, move || {
        for _ in 0..MAX_NAPS {
            if parent_core.is_none() || current_core() != parent_core {
                break;
            }
            thread::sleep(Duration::from_micros(1));
        }
        work();
    })?;
    // If the new thread is queued behind this one, it has to run to take its first nap.
    thread::yield_now();
    Ok(handle)
}

#[cfg(target_os = "linux")]
fn current_core() -> Option<u32> {
    // SAFETY: the call has no arguments and no effects.
    unsafe { libc::sched_getcpu() }.try_into().ok()
}

#[cfg(not(target_os = "linux"))]
fn current_core() -> Option<u32> {
    None
}
