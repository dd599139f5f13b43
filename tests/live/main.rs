//! Logs that are written, appended to and followed while they grow, by real processes.

mod appending;
mod following;
mod library;
mod processes;
mod resuming;
mod rotating;
#[allow(dead_code, reason = "it is shared with the tests of `vf`")]
#[path = "../vf/support.rs"]
mod support;
mod writing;
