//! The threads on which a writer trains and parses.

use std::io;

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::pipeline::thread_count;

/// A rayon pool with as many of the wanted threads as the system grants, which may be none.
pub(crate) struct Pool {
    wanted: usize,
    /// Started at the first use, so that a writer with nothing to train on starts no thread.
    threads: Option<ThreadPool>,
}

impl Pool {
    /// `threads` is 0 for one on each core.
    pub fn new(threads: usize) -> Self {
        Self { wanted: thread_count(threads), threads: None }
    }

    /// Runs `work`, whose parallel iterators use the pool.
    pub fn install<T: Send>(&mut self, work: impl FnOnce() -> T + Send) -> io::Result<T> {
        while self.threads.is_none() && self.wanted > 0 {
            self.threads = ThreadPoolBuilder::new().num_threads(self.wanted).build().ok();
            self.wanted /= 2;
        }
        if let Some(threads) = &self.threads {
            return Ok(threads.install(work));
        }
        // Outside any pool, parallel iterators would try to start rayon's global one, and panic.
        // So this thread becomes a pool of one, which rayon has no way to undo.
        if rayon::current_thread_index().is_none() {
            let alone = ThreadPoolBuilder::new().num_threads(1).use_current_thread().build();
            std::mem::forget(alone.map_err(io::Error::other)?);
        }
        Ok(work())
    }
}
