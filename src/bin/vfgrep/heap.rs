//! A heap in huge pages.
//!
//! A search touches a few megabytes of fresh memory, once. In 4 KiB pages that is a fault every
//! microsecond or two, and a quarter of the time of a short search; a 2 MiB page costs one fault.

/// Asks for the next megabytes of the heap to be huge pages. Where that fails, nothing is lost.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub fn prefer_huge_pages() {
    use std::hint::black_box;

    const HUGE_PAGE: usize = 2 << 20;
    const LEN: usize = 32 << 20;
    /// More than the heap has to spare at the start, so that asking for it makes the heap grow.
    const PROBE: usize = 256 << 10;

    // SAFETY: the options and the advice change only where memory comes from, never what it holds,
    // and advice about memory that is not mapped is refused. `probe` is freed once and not read.
    unsafe {
        // All threads, and all but the largest buffers, are to use the one heap.
        libc::mallopt(libc::M_ARENA_MAX, 1);
        libc::mallopt(libc::M_MMAP_THRESHOLD, LEN as i32 / 2);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 2 * LEN as i32);
        libc::mallopt(libc::M_TOP_PAD, LEN as i32);
        let probe = black_box(libc::malloc(PROBE));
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

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn prefer_huge_pages() {}
