//! Running out of memory as a failure like any other, where Rust would abort.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicBool, Ordering};

/// The system's allocator, which calls a function with the size of a request that fails. That
/// function must neither allocate nor unwind. If it returns, the request is refused.
pub struct Watched(pub fn(usize));

impl Watched {
    #[inline]
    fn check(&self, memory: *mut u8, len: usize) -> *mut u8 {
        if memory.is_null() {
            (self.0)(len);
        }
        memory
    }
}

// SAFETY: each call is passed on unchanged to the system's allocator, and none unwinds.
unsafe impl GlobalAlloc for Watched {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the contract of this same method.
        self.check(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the contract of this same method.
        self.check(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, len: usize) -> *mut u8 {
        // SAFETY: the caller keeps the contract of this same method.
        self.check(unsafe { System.realloc(memory, layout, len) }, len)
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the contract of this same method.
        unsafe { System.dealloc(memory, layout) }
    }
}

/// Runs `last_words` and exits with `status`, once, however many threads call this. It allocates
/// nothing, and may be called by the handler of a signal.
#[cold]
pub fn exit_once(status: i32, last_words: impl FnOnce()) -> ! {
    static EXITING: AtomicBool = AtomicBool::new(false);
    if !EXITING.swap(true, Ordering::Relaxed) {
        last_words();
        // SAFETY: the call ends the process, and runs nothing of ours.
        unsafe { libc::_exit(status) };
    }
    // Another thread is about to end the process.
    loop {
        // SAFETY: the call only sleeps.
        unsafe { libc::pause() };
    }
}
