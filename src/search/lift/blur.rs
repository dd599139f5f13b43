//! The line automaton of a skeleton, which knows each field only by its shape.
//!
//! Its states are the sets of states that the true automaton may be in. It is sure of a line if all
//! of those agree, whatever the values are, and otherwise unsure. So for `err = 10` it needs no
//! column, and leaves to be checked only the lines in which a number follows `err = `.
//!
//! If that is most lines, their column is kept *sharp*: its fields are read as one specimen, as in
//! any other table, and its values have to be sorted. All the other columns can still stay unread.

use std::ops::BitOr;

use rustc_hash::{FxHashMap, FxHashSet};

use super::outcomes::Outcomes;
use super::table::{Table, Tally};
use crate::fields::{Alphabet, Layout, MAX_COLUMNS, ones};
use crate::pattern::{LineAutomaton, Verdict};

/// Many more sets than this would take longer to lift than columns take to read.
const MAX_SETS: usize = 256;
/// Checking a line costs about as much as reading and sorting this many fields.
pub(in crate::search) const FIELDS_PER_CHECK: usize = 32;

/// A set of states. The empty one stands for a line that is given up, and so is unsure.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct States([u64; 4]);

impl States {
    const MOST: usize = 256;

    fn of(state: u16) -> Self {
        Self(std::array::from_fn(|at| u64::from(at == usize::from(state / 64)) << (state % 64)))
    }

    /// The union of what `each` makes of its members.
    #[inline(always)]
    fn image(self, mut each: impl FnMut(u16) -> Self) -> Self {
        let mut image = Self::default();
        for (index, &word) in self.0.iter().enumerate() {
            for at in ones(word) {
                image = image | each((64 * index + at) as u16);
            }
        }
        image
    }

    fn members(self) -> impl Iterator<Item = u16> {
        (0..)
            .step_by(64)
            .zip(self.0)
            .flat_map(|(first, word)| ones(word).map(move |at| first + at as u16))
    }
}

impl BitOr for States {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(std::array::from_fn(|at| self.0[at] | other.0[at]))
    }
}

/// For each column that a scan can be steered over, the automaton's input class for a field with
/// outcome 0. Outcome `n` has that class plus `n`.
type Steerable = [Option<u8>; MAX_COLUMNS];

/// A table that is right for all the values of a column, unless that is sharp.
pub(in crate::search) struct Blurred {
    pub table: Table,
    pub sharp: u64,
    /// The outcome that it takes the fields of each sharp column to have.
    pub assumed: [u8; MAX_COLUMNS],
    pub(super) automaton: LineAutomaton,
    pub(super) steerable: Steerable,
}

impl Blurred {
    /// The columns that [`Self::after_field`] serves.
    pub fn steerable(&self) -> impl Iterator<Item = usize> {
        ones(self.sharp).filter(|&index| self.steerable[index].is_some())
    }

    /// Reads a field of `column` that has this `outcome`.
    #[inline]
    pub fn after_field(&self, from: Tally, column: usize, outcome: u8) -> Tally {
        let class = usize::from(self.steerable[column].unwrap_or(0)) + usize::from(outcome);
        let row = self.table.state_of(from) as usize * self.automaton.stride;
        // The state that skips a line is the table's own.
        self.automaton.next.get(row + class).map_or(from, |&to| self.table.start(to.into()))
    }
}

/// An automaton, and where the fields of a layout may lead it.
pub(super) struct Blur<'a> {
    automaton: &'a LineAutomaton,
    layout: &'a Layout,
    outcomes: &'a Outcomes,
    /// For each column and state, where any field may lead, once that has been asked for.
    reached: Vec<Option<States>>,
}

impl<'a> Blur<'a> {
    /// `None` if the automaton is too large.
    pub fn new(
        automaton: &'a LineAutomaton,
        layout: &'a Layout,
        outcomes: &'a Outcomes,
    ) -> Option<Self> {
        let fits =
            automaton.states() <= States::MOST && automaton.stride + layout.columns().len() <= 256;
        fits.then(|| Self {
            automaton,
            layout,
            outcomes,
            reached: vec![None; automaton.states() * layout.columns().len()],
        })
    }

    /// Where any field of the column with this `index` may lead from the states in `set`.
    fn after_any(&mut self, index: usize, set: States) -> States {
        let (automaton, shape) = (self.automaton, &self.layout.columns()[index].shape);
        // Such fields are rare, and would lead to many sets.
        if shape.alphabet == Alphabet::Byte {
            return States::default();
        }
        let is_alike = self.outcomes.alike >> index & 1 == 1;
        let reach = |state| {
            // If all fields have one outcome, the first will do for them all.
            if is_alike {
                return States::of(shape.first().fold(state, |to, byte| automaton.step(to, byte)));
            }
            let mut set = States::of(state);
            let mut before = (set, &[][..]);
            for choices in self.outcomes.choices[index].iter().map(Vec::as_slice) {
                // If the last place had these choices and left the set as it was, so will this one.
                if std::mem::replace(&mut before, (set, choices)) != (set, choices) {
                    let step = |state| {
                        let targets = choices.iter().map(|&(byte, _)| automaton.step(state, byte));
                        targets.fold(States::default(), |all, to| all | States::of(to))
                    };
                    set = set.image(step);
                }
            }
            set
        };
        let known = &mut self.reached[index * automaton.states()..];
        set.image(|state| *known[usize::from(state)].get_or_insert_with(|| reach(state)))
    }

    fn after(&self, bytes: &[u8], set: States) -> States {
        set.image(|state| {
            States::of(bytes.iter().fold(state, |state, &byte| self.automaton.step(state, byte)))
        })
    }

    fn verdict(&self, set: States) -> Verdict {
        let verdicts = set.members().map(|state| self.automaton.verdict(state));
        verdicts.reduce(|a, b| if a == b { a } else { Verdict::Unsure }).unwrap_or(Verdict::Unsure)
    }

    /// The sets that a `line` of skeleton leads through. Fields outside the set of `blurred`
    /// columns are read as their `specimens`.
    fn path(
        &mut self,
        line: &[u8],
        blurred: u64,
        specimens: &[(u8, Vec<u8>)],
    ) -> impl Iterator<Item = States> {
        line.iter().scan(States::of(0), move |set, &byte| {
            *set = match self.layout.find(byte) {
                Some(index) if blurred >> index & 1 == 1 => self.after_any(index, *set),
                Some(index) => self.after(&specimens[index].1, *set),
                None => self.after(&[byte], *set),
            };
            Some(*set)
        })
    }

    /// The set of columns that are worth keeping sharp, going by the lines in a `sample` of
    /// skeleton: those whose values alone decide many lines, and those that are too rare to cost
    /// much.
    pub fn sharp_columns(&mut self, sample: &[u8], specimens: &[(u8, Vec<u8>)]) -> u64 {
        let (layout, outcomes) = (self.layout, self.outcomes);
        let (mut fields, mut decided) = ([0; MAX_COLUMNS], [0; MAX_COLUMNS]);
        let mut is_unsure = |line: &[u8], blurred: u64| {
            let last = self.path(line, blurred, specimens).last();
            last.is_some_and(|last| self.verdict(last) == Verdict::Unsure)
        };
        for line in sample.split(|&byte| byte == b'\n') {
            let own = line.iter().filter_map(|&byte| layout.find(byte));
            let own =
                own.inspect(|&index| fields[index] += 1).fold(0, |set, index| set | 1 << index);
            if is_unsure(line, own) && !is_unsure(line, 0) {
                let sortable = ones(own).filter(|&index| outcomes.sorter(index).is_some());
                sortable
                    .filter(|index| is_unsure(line, 1 << index))
                    .for_each(|index| decided[index] += 1);
            }
        }
        let is_sharp = |&index: &usize| {
            let is_rare = fields[index] == 0 && outcomes.sorter(index).is_some();
            is_rare || decided[index] * FIELDS_PER_CHECK > fields[index]
        };
        (0..specimens.len()).filter(is_sharp).fold(0, |set, index| set | 1 << index)
    }

    /// The automaton with a class for each stand-in. The fields of the `sharp` columns are read as
    /// their `specimens`. If there is no room for all the sets, those that the `sample` needs are
    /// kept, and with no sample there is no automaton.
    pub fn automaton(
        mut self,
        sharp: u64,
        specimens: &[(u8, Vec<u8>)],
        sample: &[u8],
    ) -> Option<(LineAutomaton, Steerable)> {
        let mut needed = FxHashSet::default();
        for line in sample.split(|&byte| byte == b'\n') {
            needed.extend(
                self.path(line, !sharp, specimens).filter(|set| set.members().nth(1).is_some()),
            );
        }
        let automaton = self.automaton;
        let row = |state: u16| {
            &automaton.next[usize::from(state) * automaton.stride..][..automaton.stride]
        };
        // Past the class of each stand-in, there is one for each outcome of a sharp column.
        let mut fields: Vec<&[u8]> = specimens.iter().map(|(_, field)| &field[..]).collect();
        let mut steerable = [None; MAX_COLUMNS];
        for (index, sorter) in ones(sharp).filter_map(|it| Some((it, self.outcomes.sorter(it)?))) {
            let first = automaton.stride + fields.len();
            if first + sorter.specimens.len() <= 256 {
                steerable[index] = Some(first as u8);
                fields.extend(sorter.specimens.iter().map(Vec::as_slice));
            }
        }
        let stride = automaton.stride + fields.len();
        let mut classes = automaton.classes;
        for (class, (stand_in, _)) in (automaton.stride..).zip(specimens) {
            classes[usize::from(*stand_in)] = class as u8;
        }
        let is_final = |state: u16| {
            automaton.verdict(state) == Verdict::Match && row(state).iter().all(|&to| to == state)
        };
        let finals: Vec<bool> = (0..automaton.states() as u16).map(is_final).collect();
        let mut sets = vec![States::of(0)];
        let mut numbers = FxHashMap::from_iter([(sets[0], 0)]);
        let mut next = Vec::new();
        while let Some(&set) = sets.get(next.len() / stride) {
            for class in 0..stride {
                let to = match class.checked_sub(automaton.stride) {
                    None => set.image(|state| States::of(row(state)[class])),
                    Some(index) if index >= specimens.len() || sharp >> index & 1 == 1 => {
                        self.after(fields[index], set)
                    }
                    Some(index) => self.after_any(index, set),
                };
                let number = numbers.get(&to).copied().unwrap_or_else(|| {
                    // A set that mixes final matches with other states will seldom become sure
                    // again, so its line is given up.
                    let has =
                        |wanted| to.members().any(|state| finals[usize::from(state)] == wanted);
                    let has_room =
                        sample.is_empty() || sets.len() + 2 * automaton.states() < MAX_SETS;
                    let is_kept = to.members().nth(1).is_none()
                        || ((has_room || needed.contains(&to)) && !(has(true) && has(false)));
                    let kept = if is_kept { to } else { States::default() };
                    let number = *numbers.entry(kept).or_insert_with(|| {
                        sets.push(kept);
                        sets.len() as u16 - 1
                    });
                    *numbers.entry(to).or_insert(number)
                });
                next.push(number);
            }
            if sample.is_empty() && sets.len() > MAX_SETS {
                return None;
            }
        }
        let verdicts = sets.iter().map(|&set| self.verdict(set)).collect();
        let blurred = LineAutomaton { classes, stride, next, verdicts };
        // Minimising would give the classes other numbers.
        Some((if sharp == 0 { blurred.minimised() } else { blurred }, steerable))
    }
}
