//! The lifted automaton in the form that the scan reads, and the inner loop of the scan.
//!
//! A codeword costs three loads and an addition: the codeword, its phrase's class, and a *step*
//! that moves the state and adds to the counts, all of which share one word, the [`Tally`].
//!
//! Each step needs the state from the one before, so a single chain would wait on the cache. The
//! codewords are therefore cut into eight lanes that run side by side, seven of them from a guessed
//! state. Each is then redone from its true state until the two agree, which they do at the next
//! newline if not sooner.

use crate::bits::Symbol;
use crate::kernel::Kernel;
use crate::kernel::entry::{STATE, UNSURE};

/// The most steps in a table, of eight bytes each.
pub(in crate::search) const MAX_STEPS: usize = 1 << 19;
/// Symbols that share a tally. No count of a group can overflow its field.
pub(in crate::search) const GROUP: usize = 16;
const LANES: usize = 8;
/// Groups that are traced together.
pub(in crate::search) const BATCH: usize = 4;

/// A state, and what was met on the way to it.
///
/// From the lowest bit: the state's row in the table (19 bits), selected lines (20), newlines (20),
/// and phrases in which the automaton was unsure of a line (5).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::search) struct Tally(u64);

impl Tally {
    const ROW: u64 = MAX_STEPS as u64 - 1;
    const COUNT: u64 = (1 << 20) - 1;
    /// Masks for [`Self::has`].
    pub const HITS: u64 = Self::COUNT << 19;
    pub const UNSURE: u64 = 31 << 59;

    /// The same state, with nothing counted.
    #[inline(always)]
    pub fn state(self) -> Self {
        Self(self.0 & Self::ROW)
    }

    #[inline(always)]
    pub fn hits(self) -> u32 {
        (self.0 >> 19 & Self::COUNT) as u32
    }

    #[inline(always)]
    pub fn newlines(self) -> u32 {
        (self.0 >> 39 & Self::COUNT) as u32
    }

    #[inline(always)]
    pub fn has(self, mask: u64) -> bool {
        self.0 & mask != 0
    }

    /// About how many lines of a group the automaton was unsure of. Only their phrases are counted.
    pub fn unsure_lines(self) -> u32 {
        let phrases = (self.0 >> 59) as u32;
        phrases.max(phrases * self.newlines() / GROUP as u32)
    }

    /// Whether lines were selected, and no others ended.
    #[inline(always)]
    pub fn is_all_hits(self) -> bool {
        self.hits() == self.newlines() && self.hits() > 0
    }

    #[inline(always)]
    pub fn without_hits(self) -> Self {
        Self(self.0 & !Self::HITS)
    }

    /// This state, with only what was counted after `earlier`.
    #[inline(always)]
    pub fn since(self, earlier: Self) -> Self {
        Self(self.0 - (earlier.0 & !Self::ROW))
    }
}

/// The class of each phrase, padded so that any `u16` can index it.
#[derive(Debug)]
enum Classes {
    Few(Vec<u8>),
    Many(Vec<u16>),
}

#[derive(Debug)]
pub(in crate::search) struct Table {
    pub kernel: Kernel,
    /// Each is less than `row_len`.
    classes: Classes,
    /// A row for each state and a step for each class, which leads to the start of another row.
    steps: Vec<u64>,
    row_len: usize,
}

/// `classes`, which must all be below `count`, in a narrower type and padded.
fn narrow<C: Symbol>(kernel: Kernel, classes: &[u32], count: usize) -> Vec<C> {
    let mut narrow = vec![C::default(); classes.len().max(1 << 16)];
    let highest = kernel.run(
        #[inline(always)]
        || {
            narrow.iter_mut().zip(classes).fold(0, |highest, (narrow, &class)| {
                *narrow = C::truncate(class);
                class.max(highest)
            })
        },
    );
    assert!((highest as usize) < count);
    narrow
}

/// Runs `$body` with a [`Lookup`] for whichever type the table's classes have.
macro_rules! with_lookup {
    ($table:expr, $lookup:ident => $body:expr) => {
        match &$table.classes {
            Classes::Few(classes) => {
                let $lookup = Lookup { classes, steps: &$table.steps };
                $body
            }
            Classes::Many(classes) => {
                let $lookup = Lookup { classes, steps: &$table.steps };
                $body
            }
        }
    };
}

impl Table {
    /// Makes a table of `states` states from `effects`, which are `stride` entries apart. The
    /// entry after those of the states counts the phrase's newlines.
    pub fn new(
        kernel: Kernel,
        classes: &[u32],
        effects: &[u32],
        stride: usize,
        states: usize,
    ) -> Self {
        let row_len = effects.len() / stride;
        assert!(row_len <= 1 << 16 && states * row_len <= MAX_STEPS);
        let mut steps = vec![0; states * row_len];
        for (class, effect) in effects.chunks_exact(stride).enumerate() {
            let newlines = u64::from(effect[states] >> 16) << 39;
            for (state, &entry) in effect[..states].iter().enumerate() {
                let next = (entry & STATE) as usize;
                assert!(next < states);
                let counts =
                    u64::from(entry >> 16) << 19 | newlines | u64::from(entry & UNSURE != 0) << 59;
                steps[state * row_len + class] =
                    (counts + (next * row_len) as u64).wrapping_sub((state * row_len) as u64);
            }
        }
        let narrowed = match row_len {
            ..=256 => Classes::Few(narrow(kernel, classes, row_len)),
            _ => Classes::Many(narrow(kernel, classes, row_len)),
        };
        Self { kernel, classes: narrowed, steps, row_len }
    }

    /// The tally that stands in the automaton's `state`.
    pub fn start(&self, state: u32) -> Tally {
        Tally(u64::from(state) * self.row_len as u64)
    }

    /// A state that ignores the rest of its line, for text that starts in the middle of one.
    pub fn skip(&self) -> Tally {
        Tally((self.steps.len() - self.row_len) as u64)
    }

    /// The automaton's state that `tally` stands in.
    pub fn state_of(&self, tally: Tally) -> u32 {
        (tally.state().0 / self.row_len as u64) as u32
    }

    /// Reads one phrase.
    #[inline]
    pub fn step(&self, from: Tally, id: usize) -> Tally {
        let class = with_lookup!(self, lookup => lookup.classes[id].index());
        Tally(from.0.wrapping_add(self.steps[from.state().0 as usize + class]))
    }

    fn check(&self, from: Tally) {
        let row = from.0 as u32;
        let is_ours = (row as usize) < self.steps.len() && row.is_multiple_of(self.row_len as u32);
        assert!(is_ours, "a state of another table");
    }

    /// Reads [`BATCH`] groups side by side, each from the state at the start of its trace, and
    /// fills in the tally after each symbol.
    #[inline(always)]
    pub fn trace<S: Symbol>(
        &self,
        groups: &[[S; GROUP]; BATCH],
        traces: &mut [[Tally; GROUP + 1]; BATCH],
    ) {
        let mut lanes: [Tally; BATCH] = std::array::from_fn(|lane| traces[lane][0]);
        lanes.iter().for_each(|tally| self.check(tally.state()));
        with_lookup!(self, lookup => {
            for index in 0..GROUP {
                for (lane, tally) in lanes.iter_mut().enumerate() {
                    // SAFETY: the state was checked above, or comes from the table.
                    *tally = unsafe { lookup.step(*tally, groups[lane][index]) };
                    traces[lane][index + 1] = *tally;
                }
            }
        });
    }

    /// Reads `symbols` from the state of `from`, and returns the last state. `tallies` gets one for
    /// each [`GROUP`] of them, with the state after the group and what was counted in it.
    #[inline(never)]
    pub fn scan<S: Symbol>(&self, symbols: &[S], from: Tally, tallies: &mut Vec<Tally>) -> Tally {
        let from = from.state();
        self.check(from);
        tallies.resize(symbols.len().div_ceil(GROUP), from);
        // SAFETY: the state was just checked.
        with_lookup!(self, lookup => unsafe { lookup.scan(symbols, from, tallies) })
    }

    /// The selected lines and the newlines in `tallies`, and whether any has a count under `mask`.
    pub fn total(&self, tallies: &[Tally], mask: u64) -> (u64, u64, bool) {
        let (hits, newlines, any) = self.kernel.run(
            #[inline(always)]
            || {
                tallies.iter().fold((0, 0, 0), |(hits, newlines, any), tally| {
                    (
                        hits + u64::from(tally.hits()),
                        newlines + u64::from(tally.newlines()),
                        any | tally.0,
                    )
                })
            },
        );
        (hits, newlines, any & mask != 0)
    }
}

/// A table's parts, for steps without bounds checks.
///
/// The unsafe methods need a tally whose state is the start of one of the table's rows.
#[derive(Clone, Copy)]
struct Lookup<'a, C> {
    classes: &'a [C],
    steps: &'a [u64],
}

impl<C: Symbol> Lookup<'_, C> {
    #[inline(always)]
    unsafe fn step<S: Symbol>(self, from: Tally, symbol: S) -> Tally {
        let id = if size_of::<S>() <= 2 {
            symbol.index()
        } else {
            symbol.index().min(self.classes.len() - 1)
        };
        // SAFETY: there is a class for every `u16`, and wider ids were just clamped. The class is
        // less than a row's length, so the sum is in the state's row and carries into no count.
        unsafe {
            let index =
                from.0.wrapping_add(self.classes.get_unchecked(id).index() as u64) & Tally::ROW;
            Tally(from.0.wrapping_add(*self.steps.get_unchecked(index as usize)))
        }
    }

    #[inline(always)]
    unsafe fn group<S: Symbol>(self, symbols: &[S], from: Tally) -> Tally {
        // SAFETY: the state is the caller's, or comes from the table.
        symbols.iter().fold(from.state(), |tally, &symbol| unsafe { self.step(tally, symbol) })
    }

    /// Reads `LANES * GROUPS` groups, and returns how many that is.
    #[inline(never)]
    unsafe fn lanes<S: Symbol, const GROUPS: usize>(
        self,
        groups: &[[S; GROUP]],
        from: Tally,
        tallies: &mut [Tally],
    ) -> usize {
        let (groups, tallies) = (&groups[..LANES * GROUPS], &mut tallies[..LANES * GROUPS]);
        let mut lanes = [from; LANES];
        for group in 0..GROUPS {
            #[expect(clippy::needless_range_loop, reason = "it indexes all the lanes")]
            for index in 0..GROUP {
                for (lane, tally) in lanes.iter_mut().enumerate() {
                    // SAFETY: the state is the caller's, or comes from the table.
                    *tally = unsafe { self.step(*tally, groups[lane * GROUPS + group][index]) };
                }
            }
            for (lane, tally) in lanes.iter_mut().enumerate() {
                tallies[lane * GROUPS + group] = *tally;
                *tally = tally.state();
            }
        }
        for lane in 1..LANES {
            let (mut truth, mut guess) = (tallies[lane * GROUPS - 1].state(), from);
            for group in lane * GROUPS..(lane + 1) * GROUPS {
                if truth == guess {
                    break;
                }
                guess = tallies[group].state();
                // SAFETY: `truth` is a state that the loop above had from the table.
                tallies[group] = unsafe { self.group(&groups[group], truth) };
                truth = tallies[group].state();
            }
        }
        LANES * GROUPS
    }

    unsafe fn scan<S: Symbol>(
        self,
        symbols: &[S],
        mut state: Tally,
        tallies: &mut [Tally],
    ) -> Tally {
        // Odd numbers of groups keep the lanes in different sets of the cache.
        const LONG: usize = 33;
        const SHORT: usize = 3;
        let (groups, mut done) = (symbols.as_chunks::<GROUP>().0, 0);
        while done < tallies.len() {
            let (rest, out) = (&groups[done..], &mut tallies[done..]);
            // SAFETY: the state is the caller's, or comes from the table.
            done += unsafe {
                if rest.len() >= LANES * LONG {
                    self.lanes::<S, LONG>(rest, state, out)
                } else if rest.len() >= LANES * SHORT {
                    self.lanes::<S, SHORT>(rest, state, out)
                } else {
                    out[0] = self.group(
                        &symbols[done * GROUP..symbols.len().min((done + 1) * GROUP)],
                        state,
                    );
                    1
                }
            };
            state = tallies[done - 1].state();
        }
        state
    }
}
