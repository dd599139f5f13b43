//! What `vf` and `vfgrep` must do alike. Each command includes this module with `#[path]`.

#![allow(dead_code, reason = "each command uses only a part of this module")]

#[path = "../../files/blocking.rs"]
mod blocking;
pub mod memory;
pub mod names;
pub mod streams;
