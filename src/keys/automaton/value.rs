//! Running a test's automaton on the values in a line, and adding their verdicts up.

use std::hash::Hash;

use crate::pattern::{LineAutomaton, Verdict};

/// The texts that stand for no value in some format, each with a NUL after it.
const BLANKS: &[u8] = b"null\0-\0(empty)\0";

/// Which texts stand for no value.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Blanks {
    Nothing,
    Empty,
    Null,
    /// An empty text too, in this and the next.
    Dash,
    DashOrEmptySet,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Spelled {
    /// No byte has been read.
    Nothing(Blanks),
    /// The bytes so far are those before this place in [`BLANKS`].
    Blank(u8),
    Other,
    /// An escape has been met while the verdict was open.
    Escaped,
}

/// A value, as far as it has been read.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Value(u16, Spelled);

impl Value {
    /// The state of the test's automaton.
    pub fn state(self) -> u16 {
        self.0
    }

    pub fn is_fresh(self) -> bool {
        matches!(self.1, Spelled::Nothing(_))
    }
}

/// Follows the structure of a line a byte at a time, and keeps the score of the key's values.
pub(super) trait Machine {
    /// A place in that structure.
    type At: Copy + Eq + Hash;

    fn start(&self) -> (Score, Self::At);
    /// Bytes of one kind lead to the same place.
    fn kind(&self, byte: u8) -> impl Eq + Hash;
    fn step(&self, score: Score, at: Self::At, byte: u8) -> (Score, Self::At);
    /// What is known of a line that ends here.
    fn verdict(&self, score: Score, at: Self::At) -> Verdict;
    /// The value of the key that is being read, if one is.
    fn value(at: Self::At) -> Option<Value>;

    fn automaton(&self) -> Option<LineAutomaton> {
        LineAutomaton::explore(
            self.start(),
            |byte| self.kind(byte),
            |(score, at), byte| self.step(score, at, byte),
            |(score, at)| self.verdict(score, at),
        )
    }
}

/// What the values of a line so far make of the condition.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Score {
    /// Later values may change the verdict. Until they do, it is this.
    Open(bool),
    Final(Verdict),
}

impl Score {
    pub const START: Self = Self::Open(false);
    pub const UNSURE: Self = Self::Final(Verdict::Unsure);

    pub fn verdict(self) -> Verdict {
        match self {
            Self::Open(holds) => Verdict::of(holds),
            Self::Final(verdict) => verdict,
        }
    }
}

pub(super) struct Values {
    test: LineAutomaton,
    /// For each state, whether its verdict stands whatever follows.
    stands: Vec<bool>,
    is_negated: bool,
}

impl Values {
    /// A test that goes `by_line` starts anew after a newline, which an escape may be.
    pub fn new(test: LineAutomaton, by_line: bool, is_negated: bool) -> Self {
        let stands =
            |state| test.is_settled(state) && (!by_line || test.verdict(state) != Verdict::Miss);
        let stands = (0..test.states() as u16).map(stands).collect();
        Self { test, stands, is_negated }
    }

    /// Bytes of one kind are alike in any value, unless one of them is among the `marks`.
    pub fn kind(&self, byte: u8, marks: &[u8]) -> (u8, Option<u8>) {
        let is_special = marks.contains(&byte) || BLANKS.contains(&byte);
        (self.test.class(byte), is_special.then_some(byte))
    }

    pub fn start(&self, blanks: Blanks) -> Value {
        Value(0, Spelled::Nothing(blanks))
    }

    pub fn step(&self, Value(state, spelled): Value, byte: u8) -> Value {
        let spelled = match (spelled, byte) {
            (Spelled::Escaped, _) => return Value(0, spelled),
            (Spelled::Nothing(Blanks::Null), b'n') => Spelled::Blank(1),
            (Spelled::Nothing(Blanks::Dash | Blanks::DashOrEmptySet), b'-') => Spelled::Blank(6),
            (Spelled::Nothing(Blanks::DashOrEmptySet), b'(') => Spelled::Blank(8),
            (Spelled::Blank(at), 1..) if BLANKS[usize::from(at)] == byte => Spelled::Blank(at + 1),
            _ => Spelled::Other,
        };
        Value(self.test.step(state, byte), spelled)
    }

    /// Reads an escape, whose meaning is not worked out.
    pub fn escape(&self, Value(state, spelled): Value) -> Value {
        match spelled != Spelled::Escaped && self.stands[usize::from(state)] {
            true => Value(state, Spelled::Other),
            false => Value(0, Spelled::Escaped),
        }
    }

    /// Whether a value has passed the test; `None` if it is no value.
    pub fn end(&self, Value(state, spelled): Value) -> Option<Verdict> {
        match spelled {
            Spelled::Nothing(Blanks::Empty | Blanks::Dash | Blanks::DashOrEmptySet) => None,
            Spelled::Blank(at) if BLANKS[usize::from(at)] == 0 => None,
            Spelled::Escaped => Some(Verdict::Unsure),
            _ => Some(self.test.verdict(state)),
        }
    }

    /// The score after a value has `ended` so.
    pub fn add(&self, score: Score, ended: Option<Verdict>) -> Score {
        match (score, ended) {
            (Score::Final(_), _) | (_, None) => score,
            (_, Some(Verdict::Miss)) => Score::Open(self.is_negated),
            (_, Some(Verdict::Match)) => Score::Final(Verdict::of(!self.is_negated)),
            (_, Some(Verdict::Unsure)) => Score::UNSURE,
        }
    }
}
