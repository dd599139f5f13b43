//! Work on several threads. Whatever is here still works if no thread can be started.
//!
//! Reading is a stream of jobs whose results are wanted in order, which the `pipeline` gives.
//! Training a dictionary is loops within loops over data that is all in memory, which run in a
//! `pool`. Whole files take `turns`, which only the `vfgrep` command includes.
//! None of them sets the cores that a thread may run on, or which signals it takes.

mod buffers;
mod pipeline;
mod pool;
mod spawn;
mod wait;

pub(crate) use buffers::{Buffers, Lent, Spares, prefer_huge_pages};
#[cfg(any(feature = "index", all(feature = "files", unix)))]
pub(crate) use pipeline::thread_count;
pub(crate) use pipeline::{Pipeline, with_pipeline};
pub(crate) use pool::Pool;
pub(crate) use wait::{TABLE_WAIT, wait_awake};
