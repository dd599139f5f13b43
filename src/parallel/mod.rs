//! Work on several threads. Whatever is here still works if no thread can be started.
//!
//! Reading is a stream of jobs whose results are wanted in order, which the `pipeline` gives.
//! Training a dictionary is loops within loops over data that is all in memory, which run in a
//! `pool`. Jobs that need one shared thing in their order, such as a sink, take `turns` at it.
//! None of them sets the cores that a thread may run on, or which signals it takes.

mod buffers;
mod pipeline;
mod pool;
mod spawn;
mod turns;
mod wait;

pub(crate) use buffers::{Buffers, Spares, prefer_huge_pages};
pub(crate) use pipeline::{Pipeline, thread_count, with_growing_pipeline, with_pipeline};
pub(crate) use pool::Pool;
pub(crate) use turns::{PanicGuard, Turns, share_out};
pub(crate) use wait::{TABLE_WAIT, wait_awake};
