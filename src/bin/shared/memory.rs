//! Running out of memory as a failure like any other, where Rust would abort.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicBool, Ordering};

/// The system's allocator, which calls a function when a request fails. That function must neither
/// allocate nor unwind. If it returns, the request is refused.
///
/// It is given the size of a new, uninitialised block, and `None` for any other request.
pub struct Watched(pub fn(Option<usize>));

impl Watched {
    #[inline]
    fn check(&self, memory: *mut u8, new_len: Option<usize>) -> *mut u8 {
        if memory.is_null() {
            (self.0)(new_len);
        }
        memory
    }
}

// SAFETY: each call is passed on unchanged to the system's allocator, and none unwinds.
unsafe impl GlobalAlloc for Watched {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the contract of this same method.
        self.check(unsafe { System.alloc(layout) }, Some(layout.size()))
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the contract of this same method.
        self.check(unsafe { System.alloc_zeroed(layout) }, None)
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, len: usize) -> *mut u8 {
        // SAFETY: the caller keeps the contract of this same method.
        self.check(unsafe { System.realloc(memory, layout, len) }, None)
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
