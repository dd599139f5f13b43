//! Following the cells of a row, a byte at a time.

use super::value::{Blanks, Machine, Score, Value, Values};
use crate::keys::dialect::{Header, Style};
use crate::pattern::{LineAutomaton, Verdict};

/// The bytes that mean something in some table.
const MARKS: &[u8] = b",\t;| \r\"\\";

/// Where in a cell a byte comes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Place {
    Start,
    Bare,
    Quoted,
    /// After a quote that closes the cell, unless another follows.
    Closed,
    /// After the carriage return that has ended the row.
    End,
}

impl Place {
    /// The next place. It is [`Self::Start`] just when `byte` has ended the cell and begun another.
    fn step(self, style: Style, byte: u8) -> Self {
        match (self, byte) {
            (Self::End, _) => Self::End,
            (Self::Quoted, b'"') => Self::Closed,
            (Self::Quoted, _) => Self::Quoted,
            (Self::Start | Self::Closed, b'"') if style != Style::Zeek => Self::Quoted,
            (_, b'\r') => Self::End,
            _ if style.separates(byte) => Self::Start,
            _ => Self::Bare,
        }
    }
}

pub(super) struct Cells<'a> {
    pub header: &'a Header,
    /// Those of the cells that hold the key.
    pub indexes: &'a [usize],
    pub values: &'a Values,
}

/// The index of a cell, the place in it, and its value if it is the key's.
type At = (usize, Place, Option<Value>);

impl Cells<'_> {
    /// Ends `value`, and begins the cell with this `index`.
    fn enter(&self, score: Score, value: Option<Value>, index: usize) -> (Score, At) {
        let score = self.values.add(score, value.and_then(|value| self.values.end(value)));
        let blanks = match self.header.style {
            Style::Plain(_) => Blanks::Empty,
            Style::Zeek => Blanks::DashOrEmptySet,
            Style::W3c => Blanks::Dash,
        };
        match self.indexes.last() {
            Some(&last) if index <= last && matches!(score, Score::Open(_)) => (
                score,
                (
                    index,
                    Place::Start,
                    self.indexes.contains(&index).then(|| self.values.start(blanks)),
                ),
            ),
            _ => (Score::Final(score.verdict()), (0, Place::End, None)),
        }
    }
}

impl Machine for Cells<'_> {
    type At = At;

    fn start(&self) -> (Score, At) {
        self.enter(Score::START, None, 0)
    }

    fn kind(&self, byte: u8) -> impl Eq + std::hash::Hash {
        self.values.kind(byte, MARKS)
    }

    fn step(&self, score: Score, (index, place, value): At, byte: u8) -> (Score, At) {
        let style = self.header.style;
        let read = |value| match (place, byte) {
            (Place::Start | Place::Quoted, b'"') if style != Style::Zeek => value,
            (_, b'\\') if style == Style::Zeek => self.values.escape(value),
            _ => self.values.step(value, byte),
        };
        match place.step(style, byte) {
            Place::Start => self.enter(score, value, index + 1),
            Place::End => self.enter(score, value, usize::MAX),
            _ if byte == b',' && self.header.lists.get(index) == Some(&true) => {
                self.enter(score, value, index)
            }
            next => (score, (index, next, value.map(read))),
        }
    }

    fn verdict(&self, score: Score, (_, place, value): At) -> Verdict {
        self.enter(score, value.filter(|_| place != Place::Quoted), usize::MAX).0.verdict()
    }

    fn value((_, _, value): At) -> Option<Value> {
        value
    }
}

/// It is unsure of the lines that start as a header does, and of those that end in a quoted cell.
pub(super) fn watch(header: &Header) -> Option<LineAutomaton> {
    const BOM_START: u8 = 0xef;
    /// So much of a header is enough to tell it from nearly all rows.
    const START_LEN: usize = 6;

    let start = match header.style {
        Style::Plain(_) => &header.line[..header.line.len().min(START_LEN)],
        _ => b"#",
    };
    // The first part of a state is how much of `start` the line has agreed with, until it differs.
    let step = |(agreed, place): (Option<usize>, Place), byte| match agreed {
        Some(len) if len == start.len() || (len == 0 && byte == BOM_START) => {
            (Some(start.len()), Place::End)
        }
        _ => (
            agreed.filter(|&len| start[len] == byte).map(|len| len + 1),
            place.step(header.style, byte),
        ),
    };
    LineAutomaton::explore(
        (Some(0), Place::Start),
        |byte| {
            (start.contains(&byte) || MARKS.contains(&byte) || byte == BOM_START).then_some(byte)
        },
        step,
        |(agreed, place)| match agreed == Some(start.len()) || place == Place::Quoted {
            true => Verdict::Unsure,
            false => Verdict::Match,
        },
    )
}
