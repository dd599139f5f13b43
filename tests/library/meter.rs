//! Counting the memory that a thread takes and the bytes that are read from an archive.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use vfgrep::{Archive, ReadAt};

thread_local! {
    /// The bytes that this thread holds, and the most that it has held.
    static HELD: Cell<(isize, isize)> = const { Cell::new((0, 0)) };
}

struct Counting;

fn note(change: isize) {
    let (now, peak) = HELD.get();
    HELD.set((now + change, peak.max(now + change)));
}

// SAFETY: every call goes on to the system's allocator unchanged, and `note` allocates nothing.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        note(layout.size() as isize);
        // SAFETY: the caller's promises are the ones that this call needs.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        note(layout.size() as isize);
        // SAFETY: as for `alloc`.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        note(-(layout.size() as isize));
        // SAFETY: `pointer` came from the system's allocator, by one of the calls above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The most memory that `work` holds at once on this thread.
pub fn peak_memory(work: impl FnOnce()) -> usize {
    HELD.set((0, 0));
    work();
    HELD.get().1 as usize
}

/// An archive in memory that counts what is read from it.
#[derive(Clone)]
pub struct Metered(Arc<(Vec<u8>, AtomicU64)>);

impl Metered {
    pub fn open(bytes: &[u8]) -> (Archive, Self) {
        let metered = Self(Arc::new((bytes.to_vec(), AtomicU64::new(0))));
        (Archive::from_source(metered.clone()).unwrap(), metered)
    }

    /// The bytes read since the last call.
    pub fn take(&self) -> usize {
        self.0.1.swap(0, Ordering::Relaxed) as usize
    }
}

impl ReadAt for Metered {
    fn size(&self) -> io::Result<u64> {
        Ok(self.0.0.len() as u64)
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let len = self.0.0.get(offset as usize..).unwrap_or_default().read(buffer)?;
        self.0.1.fetch_add(len as u64, Ordering::Relaxed);
        Ok(len)
    }
}
