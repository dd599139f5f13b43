//! A DFA that reads one line and says whether it matches.

mod build;
mod bytes;
mod combine;
mod factor;
mod minimise;

use super::subset::Verdict;
pub(super) use build::{Built, TOO_LARGE, build};

/// A minimal, complete DFA over the bytes of a line, without its terminator. State 0 is the start.
#[derive(Clone, Debug)]
pub(crate) struct LineAutomaton {
    /// Bytes that no state tells apart share a class.
    pub classes: [u8; 256],
    /// The number of classes.
    pub stride: usize,
    /// The next state, at `state * stride + class`.
    pub next: Vec<u16>,
    /// One for each state.
    pub verdicts: Vec<Verdict>,
}

impl LineAutomaton {
    /// The most states that an automaton has.
    pub const MAX_STATES: usize = 1 << 12;

    pub fn states(&self) -> usize {
        self.verdicts.len()
    }

    #[inline]
    pub fn step(&self, state: u16, byte: u8) -> u16 {
        self.next[usize::from(state) * self.stride + usize::from(self.classes[usize::from(byte)])]
    }

    /// Whether no line is [`Verdict::Unsure`].
    pub fn is_exact(&self) -> bool {
        !self.verdicts.contains(&Verdict::Unsure)
    }
}
