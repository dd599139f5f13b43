//! The process's limits on memory and open files, and how much may be done at once within them.

/// What a thread may need in order to search: its stack, its tables, and the results and output that
/// it holds.
const MEMORY_PER_THREAD: u64 = 48 << 20;

/// The soft limit on a resource. The type of `$resource` differs between C libraries.
macro_rules! limit_on {
    ($resource:expr) => {{
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
        // SAFETY: the pointer is to one record. If the call fails, it leaves that as it is.
        unsafe { libc::getrlimit($resource, &mut limit) };
        limit.rlim_cur as u64
    }};
}

/// How many bytes the process may map. With no limit, the number is vast.
pub fn memory() -> u64 {
    limit_on!(libc::RLIMIT_AS).min(limit_on!(libc::RLIMIT_DATA))
}

/// The most threads that fit in `memory`; `None` if that is more than anyone has.
pub fn max_threads(memory: u64) -> Option<usize> {
    let threads = memory / MEMORY_PER_THREAD;
    (threads < 1024).then_some(threads.max(1) as usize)
}

/// Whether a walk through folders had better keep only one of them open.
pub fn are_descriptors_scarce() -> bool {
    limit_on!(libc::RLIMIT_NOFILE) < 256
}
