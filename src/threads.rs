//! Keeping the threads of a short search on different cores.
//!
//! In a virtual machine, Linux often takes an idle core for a busy one. It then queues a new or
//! woken thread behind the one that started or woke it, for some milliseconds, which is as long
//! as a whole search. So a new thread moves itself, and short waits are spent awake.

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

/// The core that a thread was last seen on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Core(Option<usize>);

#[cfg(target_os = "linux")]
impl Core {
    pub fn current() -> Self {
        // SAFETY: the call has no arguments and no effects.
        let core = usize::try_from(unsafe { libc::sched_getcpu() }).ok();
        Self(core.filter(|&core| core < libc::CPU_SETSIZE as usize))
    }

    /// Moves the calling thread off this core, if it is there and may run on another. It is free
    /// to come back.
    pub fn leave(self) {
        let Some(core) = self.0.filter(|_| self == Self::current()) else { return };
        let size = size_of::<libc::cpu_set_t>();
        // SAFETY: all zeros is the empty set, `core` is within a set's size, and each call is given
        // a whole set. A set with no usable core is refused, and changes nothing.
        unsafe {
            let mut allowed: libc::cpu_set_t = std::mem::zeroed();
            if libc::sched_getaffinity(0, size, &mut allowed) == 0 {
                let mut others = allowed;
                libc::CPU_CLR(core, &mut others);
                libc::sched_setaffinity(0, size, &others);
                libc::sched_setaffinity(0, size, &allowed);
            }
        }
    }
}

#[cfg(not(target_os = "linux"))]
impl Core {
    pub fn current() -> Self {
        Self(None)
    }

    pub fn leave(self) {}
}
