//! Where memory comes from, and what happens when there is no more.

use crate::message;
use crate::shared::memory::{self, Watched};

#[global_allocator]
static ALLOCATOR: Watched = Watched(request_failed);

/// Running out of memory is an error like any other: one line and status 2.
fn request_failed(new_len: Option<usize>) {
    /// A request this large is nearly always for one long line. The library can do without that, and
    /// go on to the other files.
    const REFUSABLE_LEN: usize = 256 << 20;
    if new_len.is_none_or(|len| len < REFUSABLE_LEN) {
        exhausted(0);
    }
    // A caller that cannot take the refusal aborts, and that too is to give status 2.
    // SAFETY: the handler neither allocates nor takes a lock.
    unsafe { libc::signal(libc::SIGABRT, exhausted as *const () as libc::sighandler_t) };
}

extern "C" fn exhausted(_signal: libc::c_int) {
    memory::exit_once(2, || message::print(b"vfgrep: memory exhausted\n"));
}

/// Sets up the heap of a process that may map `memory` bytes.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub fn prepare(memory: u64) {
    /// Under a limit below this, address space is too dear to reserve any in advance.
    const AMPLE_MEMORY: u64 = 1 << 30;
    // All threads are to use the one heap. Any other would reserve 64 MiB, and have no huge pages.
    // SAFETY: the option changes only where memory comes from.
    unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
    if memory >= AMPLE_MEMORY {
        prefer_huge_pages();
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn prepare(_memory: u64) {}

/// Asks for the next megabytes of the heap to be huge pages. Where that fails, nothing is lost.
///
/// A search touches a few megabytes of fresh memory, once. In 4 KiB pages that is a fault every
/// microsecond or two, and a quarter of the time of a short search; a 2 MiB page costs one fault.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn prefer_huge_pages() {
    use std::hint::black_box;

    const HUGE_PAGE: usize = 2 << 20;
    const LEN: usize = 32 << 20;
    /// More than the heap has to spare at the start, so that asking for it makes the heap grow.
    const PROBE: usize = 256 << 10;

    // SAFETY: the options and the advice change only where memory comes from, never what it holds,
    // and advice about memory that is not mapped is refused. `probe` is freed once and not read.
    unsafe {
        // All but the largest buffers are to come from the heap.
        libc::mallopt(libc::M_MMAP_THRESHOLD, LEN as i32 / 2);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 2 * LEN as i32);
        libc::mallopt(libc::M_TOP_PAD, LEN as i32);
        let probe = black_box(libc::malloc(PROBE));
        // From now on the heap grows in small steps, which can succeed where large ones would not.
        libc::mallopt(libc::M_TOP_PAD, if probe.is_null() { 0 } else { HUGE_PAGE as i32 });
        if probe.is_null() {
            return;
        }
        // The allocator has already written just past the probe, so that page cannot be huge.
        let start = (probe.addr() + 2 * PROBE).next_multiple_of(HUGE_PAGE);
        libc::madvise(probe.with_addr(start), LEN - 2 * HUGE_PAGE, libc::MADV_HUGEPAGE);
        let gap = start - probe.addr();
        libc::free(probe);
        // Never touched or freed: it only moves later allocations up to the first huge page.
        black_box(libc::malloc(gap));
    }
}
