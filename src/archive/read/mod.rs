//! Finding frames and blocks in an archive's bytes, and getting at their text.
//!
//! Each file builds on the one before: a `source` of bytes, the `frames` in it, the `walk` that
//! makes blocks of them, and the `body` of a block. The `directory` lets a walk start anywhere.
//! A flushed block may need its `chain`, and an archive that is being followed is read as `growing`.

pub(super) mod block;
pub(super) mod body;
mod chain;
#[cfg(any(windows, test))]
mod cursor;
pub(super) mod directory;
pub(super) mod frame;
pub(super) mod frames;
#[cfg(all(feature = "files", unix))]
pub(super) mod growing;
pub(super) mod model;
mod pages;
pub(super) mod source;
pub(super) mod walk;
pub(crate) mod zones;
