//! The inner loop: one table lookup per codeword.
//!
//! Each lookup needs the state from the one before, so a single chain waits on the cache. The
//! codewords are therefore cut into eight lanes that run side by side, seven of them from a guessed
//! state. Each is then corrected from its true state until the two agree, which they do at the
//! next newline if not sooner.

use super::table::{Classes, STATE, Table};
use crate::dictionary::Symbol;

const LANES: usize = 8;
/// Codewords per lane: a tile and its trace fit the first-level cache, in different sets.
const LANE_LEN: usize = 528;
const TILE_LEN: usize = LANES * LANE_LEN;

/// The entries that a stretch of codewords led to.
pub(super) struct Tile<'a> {
    /// The index of its first codeword.
    pub start: usize,
    /// The state before its first codeword.
    pub state: u32,
    pub entries: &'a [u32],
}

impl Tile<'_> {
    /// How many selected lines end in it.
    #[inline(always)]
    pub fn hits(&self) -> u64 {
        self.entries.iter().map(|entry| entry >> 16).sum::<u32>().into()
    }

    /// Appends the index of each codeword whose entry has a bit of `mask`, and the state before it.
    #[inline(always)]
    pub fn select(&self, mask: u32, out: &mut Vec<(u32, u32)>) {
        if self.entries.iter().fold(0, |any, entry| any | entry) & mask == 0 {
            return;
        }
        for (group, entries) in self.entries.chunks(32).enumerate() {
            let bit = |(bit, entry): (usize, &u32)| u32::from(entry & mask != 0) << bit;
            let mut found = match entries.first_chunk::<32>() {
                Some(entries) => entries.iter().enumerate().map(bit).fold(0, |all, bit| all | bit),
                None => entries.iter().enumerate().map(bit).sum(),
            };
            while found != 0 {
                let index = group * 32 + found.trailing_zeros() as usize;
                let before =
                    index.checked_sub(1).map_or(self.state, |index| self.entries[index] & STATE);
                out.push(((self.start + index) as u32, before));
                found &= found - 1;
            }
        }
    }
}

/// A table's parts, for lookups without bounds checks.
#[derive(Clone, Copy)]
struct Lookup<'a, C> {
    classes: &'a [C],
    columns: &'a [u32],
    stride: usize,
}

impl<C: Symbol> Lookup<'_, C> {
    /// # Safety
    ///
    /// `state` is less than the stride.
    #[inline(always)]
    unsafe fn entry<S: Symbol>(self, state: u32, symbol: S) -> u32 {
        let id = if size_of::<S>() <= 2 {
            symbol.index()
        } else {
            symbol.index().min(self.classes.len() - 1)
        };
        // SAFETY: a table has a class for every `u16`, and wider ids were just clamped. It has a
        // column of `stride` entries for every class.
        unsafe {
            let column = self.classes.get_unchecked(id).index() * self.stride;
            *self.columns.get_unchecked(column + state as usize)
        }
    }

    /// Fills the first `LANES * LEN` entries of `trace`, and returns how many that is.
    ///
    /// # Safety
    ///
    /// `state` is less than the stride.
    #[inline(always)]
    unsafe fn lanes<S: Symbol, const LEN: usize>(
        self,
        symbols: &[S],
        state: u32,
        trace: &mut [u32],
    ) -> usize {
        let (symbols, trace) = (&symbols[..LANES * LEN], &mut trace[..LANES * LEN]);
        let mut states = [state; LANES];
        for step in 0..LEN {
            for (lane, state) in states.iter_mut().enumerate() {
                // SAFETY: every state is the caller's, or comes from the table.
                let entry = unsafe { self.entry(*state, symbols[lane * LEN + step]) };
                trace[lane * LEN + step] = entry;
                *state = entry & STATE;
            }
        }
        for lane in 1..LANES {
            let (mut truth, mut guess) = (trace[lane * LEN - 1] & STATE, state);
            for index in lane * LEN..(lane + 1) * LEN {
                if truth == guess {
                    break;
                }
                guess = trace[index] & STATE;
                // SAFETY: `truth` comes from an entry that the loop above took from the table.
                trace[index] = unsafe { self.entry(truth, symbols[index]) };
                truth = trace[index] & STATE;
            }
        }
        LANES * LEN
    }

    #[inline(always)]
    fn scan<S: Symbol>(self, symbols: &[S], mut state: u32, mut visit: impl FnMut(Tile)) -> u32 {
        assert!((state as usize) < self.stride && self.classes.len() >= 1 << 16);
        let mut trace = [0; TILE_LEN];
        let mut start = 0;
        while start < symbols.len() {
            let rest = &symbols[start..];
            // SAFETY: `state` was checked above, or comes from the table.
            let len = unsafe {
                if rest.len() >= TILE_LEN {
                    self.lanes::<S, LANE_LEN>(rest, state, &mut trace)
                } else if rest.len() >= LANES * 48 {
                    self.lanes::<S, 48>(rest, state, &mut trace)
                } else {
                    let mut state = state;
                    for (entry, &symbol) in trace.iter_mut().zip(rest) {
                        *entry = self.entry(state, symbol);
                        state = *entry & STATE;
                    }
                    rest.len()
                }
            };
            visit(Tile { start, state, entries: &trace[..len] });
            (start, state) = (start + len, trace[len - 1] & STATE);
        }
        state
    }
}

impl Table {
    /// Reads `symbols` from `state`, showing `visit` every entry, and returns the last state.
    #[inline(always)]
    pub(super) fn scan<S: Symbol>(
        &self,
        symbols: &[S],
        state: u32,
        visit: impl FnMut(Tile),
    ) -> u32 {
        let (classes, columns, stride) = self.parts();
        self.kernel.run(
            #[inline(always)]
            || match classes {
                Classes::Few(classes) => {
                    Lookup { classes, columns, stride }.scan(symbols, state, visit)
                }
                Classes::Many(classes) => {
                    Lookup { classes, columns, stride }.scan(symbols, state, visit)
                }
            },
        )
    }

    /// Counts the selected lines that end in `symbols`, and appends to `marked` the index of each
    /// symbol whose entry has a bit of `mask`, with the state before it.
    #[inline(never)]
    pub(crate) fn count<S: Symbol>(
        &self,
        symbols: &[S],
        state: u32,
        mask: u32,
        marked: &mut Vec<(u32, u32)>,
    ) -> u64 {
        let mut hits = 0;
        self.scan(
            symbols,
            state,
            #[inline(always)]
            |tile| {
                hits += tile.hits();
                if mask != 0 {
                    tile.select(mask, marked);
                }
            },
        );
        hits
    }
}
