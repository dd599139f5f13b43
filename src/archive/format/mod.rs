//! The records of the format, each with how it is stored and how it is checked when loaded.
//!
//! Nothing here reads or writes a file. `docs/internals/format.md` is the specification.

pub(super) mod facts;
pub(super) mod head;
pub(super) mod header;
pub(super) mod member;
pub(super) mod page;
pub(super) mod piece;
