//! The smallest automaton that gives the same verdicts.

use rustc_hash::FxHashMap;

use super::{LineAutomaton, Verdict};

impl LineAutomaton {
    /// Drops the states that cannot be reached, and merges equal states and equal classes.
    pub fn minimised(&self) -> Self {
        let groups = self.equivalent_states();
        // One state from each group, in the order in which they are reached from the start.
        let mut kept = vec![0];
        let mut numbers = vec![None; self.states()];
        numbers[groups[0]] = Some(0);
        let mut columns = vec![Vec::with_capacity(self.states()); self.stride];
        let mut done = 0;
        while let Some(&state) = kept.get(done) {
            for (column, &next) in columns.iter_mut().zip(&self.next[state * self.stride..]) {
                column.push(*numbers[groups[usize::from(next)]].get_or_insert_with(|| {
                    kept.push(next.into());
                    kept.len() as u16 - 1
                }));
            }
            done += 1;
        }

        let (mut distinct, mut known) = (Vec::new(), FxHashMap::default());
        let merged = columns.iter().map(|column| {
            *known.entry(column).or_insert_with(|| {
                distinct.push(column);
                (distinct.len() - 1) as u8
            })
        });
        let merged: Vec<_> = merged.collect();
        Self {
            classes: self.classes.map(|class| merged[usize::from(class)]),
            stride: distinct.len(),
            next: (0..kept.len())
                .flat_map(|state| distinct.iter().map(move |column| column[state]))
                .collect(),
            verdicts: kept.iter().map(|&state| self.verdicts[state]).collect(),
        }
    }

    /// Hopcroft's algorithm: the group of each state, shared by those that no text tells apart.
    fn equivalent_states(&self) -> Vec<usize> {
        // The transitions into each state on each class, as lists linked through `earlier`.
        const NONE: u32 = u32::MAX;
        let mut latest = vec![NONE; self.next.len()];
        let mut earlier = vec![NONE; self.next.len()];
        for (state, row) in self.next.chunks(self.stride).enumerate() {
            for (class, &next) in row.iter().enumerate() {
                let list = &mut latest[usize::from(next) * self.stride + class];
                earlier[state * self.stride + class] = std::mem::replace(list, state as u32);
            }
        }

        let mut partition = Partition::new(self.states());
        for verdict in [Verdict::Match, Verdict::Unsure] {
            let states = (0..self.states()).filter(|&state| self.verdicts[state] == verdict);
            states.for_each(|state| partition.mark(state));
            partition.split();
        }
        // Each new group is the smaller half of an old one, and is used once to split others.
        let (mut group, mut targets) = (1, Vec::new());
        while let Some(&Group { start, end, .. }) = partition.groups.get(group) {
            targets.clear();
            targets.extend_from_slice(&partition.states[start..end]);
            for class in 0..self.stride {
                for &target in &targets {
                    let mut source = latest[target * self.stride + class];
                    while source != NONE {
                        partition.mark(source as usize);
                        source = earlier[source as usize * self.stride + class];
                    }
                }
                partition.split();
            }
            group += 1;
        }
        partition.group_of
    }
}

/// A range of [`Partition::states`], of which those before `unmarked` are marked.
#[derive(Clone, Copy)]
struct Group {
    start: usize,
    unmarked: usize,
    end: usize,
}

struct Partition {
    states: Vec<usize>,
    place_of: Vec<usize>,
    group_of: Vec<usize>,
    groups: Vec<Group>,
    /// The groups that have a marked state.
    touched: Vec<usize>,
}

impl Partition {
    fn new(len: usize) -> Self {
        Self {
            states: (0..len).collect(),
            place_of: (0..len).collect(),
            group_of: vec![0; len],
            groups: vec![Group { start: 0, unmarked: 0, end: len }],
            touched: Vec::new(),
        }
    }

    /// Marks a state that is not marked yet.
    fn mark(&mut self, state: usize) {
        let group = &mut self.groups[self.group_of[state]];
        if group.unmarked == group.start {
            self.touched.push(self.group_of[state]);
        }
        let other = self.states[group.unmarked];
        self.states.swap(group.unmarked, self.place_of[state]);
        self.place_of.swap(other, state);
        group.unmarked += 1;
    }

    /// Parts the marked states from the others in every group, and clears the marks.
    fn split(&mut self) {
        while let Some(index) = self.touched.pop() {
            let Group { start, unmarked: cut, end } = self.groups[index];
            let mut halves = [(start, cut), (cut, end)];
            if cut - start > end - cut {
                halves.reverse();
            }
            let [smaller, larger] =
                halves.map(|(start, end)| Group { start, unmarked: start, end });
            self.groups[index] = larger;
            if smaller.start < smaller.end {
                for &state in &self.states[smaller.start..smaller.end] {
                    self.group_of[state] = self.groups.len();
                }
                self.groups.push(smaller);
            }
        }
    }
}
