//! Work that pauses after each item that it makes, and is resumed for the next.
//!
//! Decoders and searches are nests of loops and readers that push their results out. To pull from
//! thousands of them with no thread for each, each runs as a coroutine on a stack of its own.

use std::io;

use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, CoroutineResult};

/// As much as a thread gets. Only the pages that are used take memory.
const STACK_LEN: usize = 2 << 20;

/// The items of some work, made as they are asked for.
pub(crate) struct Paused<T: 'static>(Coroutine<bool, T, ()>);

impl<T> Paused<T> {
    /// `work` gives each item to a function that returns when the next is wanted, or with `false` if
    /// no more are. It must then return soon.
    pub fn new(work: impl FnOnce(&dyn Fn(T) -> bool) + 'static) -> io::Result<Self> {
        Ok(Self(Coroutine::with_stack(DefaultStack::new(STACK_LEN)?, |yielder, is_wanted| {
            if is_wanted {
                work(&|item| yielder.suspend(item));
            }
        })))
    }

    fn resume(&mut self, is_wanted: bool) -> Option<T> {
        match (!self.0.done()).then(|| self.0.resume(is_wanted))? {
            CoroutineResult::Yield(item) => Some(item),
            CoroutineResult::Return(()) => None,
        }
    }
}

impl<T> Iterator for Paused<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.resume(true)
    }
}

impl<T> Drop for Paused<T> {
    fn drop(&mut self) {
        while self.resume(false).is_some() {}
    }
}
