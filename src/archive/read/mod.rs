//! Finding frames and blocks in an archive's bytes, and getting at their text.
//!
//! Each file builds on the one before: a `source` of bytes, the `frames` in it, the `walk` that
//! makes blocks of them, and the `body` of a block. The `directory` lets a walk start anywhere.

pub(super) mod block;
pub(super) mod body;
pub(super) mod directory;
pub(super) mod frame;
pub(super) mod frames;
pub(super) mod model;
pub(super) mod source;
pub(super) mod walk;
