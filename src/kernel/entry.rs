//! What reading a phrase does to the line automaton, packed for [`Kernel::compose`].
//!
//! A phrase has one 32-bit *entry* for each state. The entry says which state the phrase leads to
//! from there, and how many of the lines that end inside the phrase are selected.
//!
//! [`Kernel::compose`]: super::Kernel::compose

/// The bits of an entry that hold the next state.
pub(crate) const STATE: u32 = 0x7fff;
/// Set if the automaton is unsure of a line that ends in the phrase.
pub(crate) const UNSURE: u32 = 0x8000;
/// The bits above those count the selected lines.
pub(crate) const ONE_HIT: u32 = 1 << 16;
pub(super) const HITS: u32 = !(ONE_HIT - 1);

/// A phrase's entries are padded to a multiple of this many.
pub(crate) const VECTOR: usize = 8;
