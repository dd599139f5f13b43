//! The process's limits on memory and open files, and how much may be done at once within them.

/// What a thread may need in order to search: its stack, its tables, and the results and output that
/// it holds.
const MEMORY_PER_THREAD: u64 = 48 << 20;
/// The search of a file holds that file and its index open.
const DESCRIPTORS_PER_FILE: usize = 2;
/// A walk through folders opens this many descriptors beyond those that it keeps.
const DESCRIPTORS_IN_PASSING: usize = 3;
/// With a limit on descriptors as high as this, those already in use are not worth counting.
const AMPLE_DESCRIPTORS: u64 = 256;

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

/// Raises the limit on descriptors as far as it goes, and returns how many files may then be
/// searched at once.
pub fn allow_many_files() -> usize {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: each pointer is to one record. A call that fails changes nothing.
    unsafe {
        if libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) == 0 {
            limit.rlim_cur = limit.rlim_max;
            libc::setrlimit(libc::RLIMIT_NOFILE, &limit);
        }
    }
    // An index is closed again before its archive is searched, so each search keeps one descriptor.
    let ample = || limit_on!(libc::RLIMIT_NOFILE).saturating_sub(AMPLE_DESCRIPTORS / 2);
    max_open_files().unwrap_or_else(|| ample().try_into().unwrap_or(usize::MAX))
}

/// How many files may be searched at once, if descriptors are scarce. A walk through folders must
/// then keep only one of them open.
pub fn max_open_files() -> Option<usize> {
    let limit = limit_on!(libc::RLIMIT_NOFILE);
    (limit < AMPLE_DESCRIPTORS).then(|| {
        // SAFETY: asking for the flags of a descriptor changes nothing, be it open or not.
        let is_free = |descriptor: &i32| unsafe { libc::fcntl(*descriptor, libc::F_GETFD) } < 0;
        let free = (0..limit as i32).filter(is_free).count();
        (free.saturating_sub(1 + DESCRIPTORS_IN_PASSING) / DESCRIPTORS_PER_FILE).max(1)
    })
}
