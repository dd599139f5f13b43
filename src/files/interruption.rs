//! Asking a call that reads a stream to write out what it holds and return.

use std::sync::atomic::{AtomicU8, Ordering};

/// Whether a call is running that can be interrupted, and whether it has been.
#[derive(Default)]
pub(super) struct Interruption(AtomicU8);

impl Interruption {
    const NO_CALL: u8 = 0;
    const LISTENING: u8 = 1;
    const ASKED: u8 = 2;

    /// Returns whether a call is there to be asked.
    pub fn ask(&self) -> bool {
        let order = Ordering::SeqCst;
        self.0.compare_exchange(Self::LISTENING, Self::ASKED, order, order) != Err(Self::NO_CALL)
    }

    pub fn is_asked(&self) -> bool {
        self.0.load(Ordering::SeqCst) == Self::ASKED
    }

    pub fn listen_during<T>(&self, call: impl FnOnce() -> T) -> T {
        self.0.store(Self::LISTENING, Ordering::SeqCst);
        let outcome = call();
        self.0.store(Self::NO_CALL, Ordering::SeqCst);
        outcome
    }
}
