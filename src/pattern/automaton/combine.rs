//! Making line automata from state machines that are written as code, and from other automata.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::{LineAutomaton, Verdict};

impl Verdict {
    pub fn of(matches: bool) -> Self {
        if matches { Self::Match } else { Self::Miss }
    }

    pub fn negated(self) -> Self {
        if self == Self::Unsure { self } else { Self::of(self == Self::Miss) }
    }

    pub fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Miss, _) | (_, Self::Miss) => Self::Miss,
            (Self::Match, Self::Match) => Self::Match,
            _ => Self::Unsure,
        }
    }

    pub fn or(self, other: Self) -> Self {
        self.negated().and(other.negated()).negated()
    }
}

impl LineAutomaton {
    /// The automaton that gives every line one verdict.
    pub fn constant(verdict: Verdict) -> Self {
        Self { classes: [0; 256], stride: 1, next: vec![0], verdicts: vec![verdict] }
    }

    /// The smallest automaton that does what a machine does; `None` if that has too many states.
    /// `step` must treat bytes alike that are of one `kind`.
    pub fn explore<S: Copy + Eq + Hash, K: Eq + Hash>(
        start: S,
        kind: impl Fn(u8) -> K,
        step: impl Fn(S, u8) -> S,
        verdict: impl Fn(S) -> Verdict,
    ) -> Option<Self> {
        Self::explore_all(start, kind, step, verdict).map(|(automaton, _)| automaton.minimised())
    }

    /// As [`Self::explore`], but it has a state for each of the machine's, and those come with it.
    pub fn explore_all<S: Copy + Eq + Hash, K: Eq + Hash>(
        start: S,
        kind: impl Fn(u8) -> K,
        step: impl Fn(S, u8) -> S,
        verdict: impl Fn(S) -> Verdict,
    ) -> Option<(Self, Vec<S>)> {
        let mut kinds = FxHashMap::default();
        let mut samples = Vec::new();
        let classes = std::array::from_fn(|byte| {
            *kinds.entry(kind(byte as u8)).or_insert_with(|| {
                samples.push(byte as u8);
                (samples.len() - 1) as u8
            })
        });
        let mut states = vec![start];
        let mut numbers = FxHashMap::from_iter([(start, 0)]);
        let mut next = Vec::new();
        while let Some(&state) = states.get(next.len() / samples.len()) {
            // Most bytes lead where the one before them does, which spares the lookup.
            let mut last = (start, 0);
            for &byte in &samples {
                let target = step(state, byte);
                if target != last.0 {
                    let number = *numbers.entry(target).or_insert_with(|| {
                        states.push(target);
                        (states.len() - 1) as u16
                    });
                    last = (target, number);
                }
                next.push(last.1);
            }
            if states.len() > Self::MAX_STATES {
                return None;
            }
        }
        let verdicts = states.iter().copied().map(verdict).collect();
        Some((Self { classes, stride: samples.len(), next, verdicts }, states))
    }

    /// The automaton that runs this and `other` side by side, and has `combine` give the verdict.
    pub fn product(
        &self,
        other: &Self,
        combine: impl Fn(Verdict, Verdict) -> Verdict,
    ) -> Option<Self> {
        Self::explore(
            (0, 0),
            |byte| (self.class(byte), other.class(byte)),
            |(own, others), byte| (self.step(own, byte), other.step(others, byte)),
            |(own, others)| combine(self.verdict(own), other.verdict(others)),
        )
    }

    pub fn class(&self, byte: u8) -> u8 {
        self.classes[usize::from(byte)]
    }

    pub fn verdict(&self, state: u16) -> Verdict {
        self.verdicts[usize::from(state)]
    }

    /// Whether no byte leads away from `state`.
    pub fn is_settled(&self, state: u16) -> bool {
        self.next[usize::from(state) * self.stride..][..self.stride].iter().all(|&to| to == state)
    }
}
