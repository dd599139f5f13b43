//! Buffers that threads use again, since fresh memory costs a page fault every 4 KiB.

use std::fmt;
use std::sync::Mutex;

/// Buffers beyond this many are freed instead of kept.
const MAX_SPARE: usize = 32;

/// Buffers that no thread is using.
#[derive(Default)]
pub(crate) struct Spares<T>(Mutex<Vec<T>>);

/// Spare buffers for text.
pub(crate) type Buffers = Spares<Vec<u8>>;

impl<T> fmt::Debug for Spares<T> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Spares").finish_non_exhaustive()
    }
}

impl<T: Default> Spares<T> {
    /// A buffer, with whatever it held before.
    pub fn take(&self) -> T {
        self.0.lock().ok().and_then(|mut spare| spare.pop()).unwrap_or_default()
    }

    pub fn keep(&self, buffer: T) {
        if let Ok(mut spare) = self.0.lock()
            && spare.len() < MAX_SPARE
        {
            spare.push(buffer);
        }
    }
}

impl Buffers {
    pub fn give_back(&self, buffer: Vec<u8>) {
        if buffer.capacity() > 0 {
            self.keep(buffer);
        }
    }
}

/// Asks for the memory of `buffer`, which is large and soon to be filled, to come in huge pages.
/// That spares a fault for every 4 KiB. Where it cannot be had, nothing is lost.
pub(crate) fn prefer_huge_pages(buffer: &mut Vec<u8>) {
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
        let skip = buffer.as_ptr().align_offset(HUGE_PAGE);
        let len = buffer.capacity().saturating_sub(skip) / HUGE_PAGE * HUGE_PAGE;
        if len > 0 {
            // SAFETY: the range lies within the buffer, and the advice does not change its contents.
            unsafe {
                libc::madvise(buffer.as_mut_ptr().add(skip).cast(), len, libc::MADV_HUGEPAGE)
            };
        }
    }
    #[cfg(not(target_os = "linux"))]
    let _ = buffer;
}
