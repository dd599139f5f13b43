//! Text buffers that threads use again, since fresh memory costs a page fault every 4 KiB.

use std::sync::Mutex;

/// Buffers beyond this many are freed instead of kept.
const MAX_SPARE: usize = 32;

#[derive(Debug, Default)]
pub(crate) struct Buffers(Mutex<Vec<Vec<u8>>>);

impl Buffers {
    /// A buffer, with whatever it held before.
    pub fn take(&self) -> Vec<u8> {
        self.0.lock().ok().and_then(|mut spare| spare.pop()).unwrap_or_default()
    }

    pub fn give_back(&self, buffer: Vec<u8>) {
        if buffer.capacity() > 0
            && let Ok(mut spare) = self.0.lock()
            && spare.len() < MAX_SPARE
        {
            spare.push(buffer);
        }
    }
}
