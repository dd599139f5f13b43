//! An automaton that picks the bytes of a key's values out of a line.

use std::sync::atomic::{AtomicU64, Ordering};

use rustc_hash::FxHashMap;

use super::value::{Machine, Score, Value, Values};
use super::{table, words};
use crate::keys::key::Key;
use crate::pattern::{LineAutomaton, Verdict};

static SERIALS: AtomicU64 = AtomicU64::new(0);

/// What to do with the value under way on reading one byte, in this order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Pick {
    /// It is whole.
    pub ends: bool,
    /// Another begins, and any that has not ended is dropped.
    pub starts: bool,
    /// The byte is part of it.
    pub takes: bool,
}

/// At the end of a line, `Match` means that the value under way is whole, and `Unsure` that the
/// line's values have to be read from its text.
#[derive(Debug)]
pub(crate) struct Picker {
    /// It is not minimal, since each state also tells what the byte before it does.
    pub automaton: LineAutomaton,
    pub picks: Vec<Pick>,
    /// For each state, whether bytes may have been taken of a value that has not ended.
    pub may_hold: Vec<bool>,
    /// For each state, the first that does the same with all the bytes that may follow.
    pub alike: Vec<u16>,
    /// No other picker has the same.
    pub serial: u64,
}

impl Picker {
    pub fn new(key: &Key) -> Option<Self> {
        // The machine is run for a negated test that no value passes, so its score tells when a value
        // has ended. The test's state flips with each byte, and so tells when one is taken.
        let test = LineAutomaton {
            classes: [0; 256],
            stride: 1,
            next: vec![1, 0],
            verdicts: vec![Verdict::Miss; 2],
        };
        let values = &Values::new(test, false, true);
        match key {
            Key::Extracted(_) => None,
            Key::Cells(header, indexes) => Self::of(&table::Cells { header, indexes, values }),
            Key::Named(name, format) => {
                Self::of(&words::Words::new(name, *format, values)?.for_picking())
            }
        }
    }

    fn of<M: Machine>(machine: &M) -> Option<Self> {
        let step = |((score, at), _): ((Score, M::At), Pick), byte| {
            let (score, next) = machine.step(score, at, byte);
            let ends = score.verdict() == Verdict::Match;
            let (old, new) = (M::value(at), M::value(next));
            let starts = new.is_some_and(|new| old.is_none() || ends || new.is_fresh());
            let before = old.filter(|_| !starts).map_or(0, Value::state);
            let pick = Pick { ends, starts, takes: new.is_some_and(|new| new.state() != before) };
            let score = match score {
                Score::Open(_) => Score::START,
                Score::UNSURE => score,
                Score::Final(_) => Score::Final(Verdict::Miss),
            };
            ((score, next), pick)
        };
        let start = (machine.start(), Pick::default());
        let verdict = |((score, at), _)| machine.verdict(score, at);
        let (automaton, states) =
            LineAutomaton::explore_all(start, |byte| machine.kind(byte), step, verdict)?;
        let picks: Vec<Pick> = states.into_iter().map(|(_, pick)| pick).collect();
        let mut may_hold: Vec<bool> = picks.iter().map(|pick| pick.takes).collect();
        let mut pending: Vec<usize> = (0..picks.len()).filter(|&state| may_hold[state]).collect();
        while let Some(state) = pending.pop() {
            for to in automaton.next[state * automaton.stride..][..automaton.stride]
                .iter()
                .map(|&to| usize::from(to))
            {
                if picks[to] == Pick::default() && !std::mem::replace(&mut may_hold[to], true) {
                    pending.push(to);
                }
            }
        }
        let alike = alike(&automaton, &picks, &may_hold);
        Some(Self {
            automaton,
            picks,
            may_hold,
            alike,
            serial: SERIALS.fetch_add(1, Ordering::Relaxed),
        })
    }
}

/// See [`Picker::alike`]. States are told apart, round after round, until no more can be.
fn alike(automaton: &LineAutomaton, picks: &[Pick], may_hold: &[bool]) -> Vec<u16> {
    let mut alike = vec![0; picks.len()];
    loop {
        let mut firsts = FxHashMap::default();
        let rows = (0..).zip(automaton.next.chunks(automaton.stride));
        let finer: Vec<u16> = rows
            .map(|(state, row)| {
                let moves: Vec<_> = row
                    .iter()
                    .map(|&to| (alike[usize::from(to)], picks[usize::from(to)]))
                    .collect();
                *firsts
                    .entry((automaton.verdict(state), may_hold[usize::from(state)], moves))
                    .or_insert(state)
            })
            .collect();
        if finer == alike {
            return alike;
        }
        alike = finer;
    }
}
