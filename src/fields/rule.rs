//! The rules by which a writer tells, at one place in a text, whether a field starts there.

use super::ids::symbols_of;
use super::layout::Layout;
use super::shape::{MAX_SHAPE_LEN, Shape};
use crate::kernel::Kernel;

/// A run of letters and digits that is shorter than this is never taken for an id.
pub(super) const MIN_WORD_LEN: usize = 8;
/// The longest field that is read as a number.
pub(super) const MAX_NUMBER_LEN: usize = 32;

/// What tells apart the fields of one shape that follow the same byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Context {
    Nothing,
    /// The eight bytes before, with all digits alike, such as the end of a key.
    Text,
    /// How often the byte just before the field has occurred in its line, such as the third comma.
    Position,
}

impl Context {
    /// A position is counted over at most this many bytes, so that a long line takes linear time.
    const REACH: usize = 256;

    /// The context of the field that starts at byte `at` of `text`.
    #[inline(always)]
    pub fn of(self, text: &[u8], at: usize) -> u64 {
        match self {
            Self::Nothing => 0,
            Self::Text => {
                let alike = |&byte: &u8| if byte.is_ascii_digit() { b'0' } else { byte };
                u64::from_le_bytes(
                    text[..at].last_chunk().map_or([0; 8], |bytes| bytes.each_ref().map(alike)),
                )
            }
            Self::Position => {
                let near = &text[at.saturating_sub(Self::REACH)..at];
                let line = &near[memchr::memrchr(b'\n', near).map_or(0, |newline| newline + 1)..];
                line.last().map_or(0, |&before| memchr::memchr_iter(before, line).count() as u64)
            }
        }
    }
}

/// How a field starts: the byte before it, and the length of its first run of digits or letters.
/// The extractor looks rules up by this.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Trigger {
    /// Whether the field starts with a run of letters and digits, as opposed to digits alone.
    pub word: bool,
    pub before: u8,
    pub run_len: u8,
}

impl Trigger {
    pub const COUNT: usize = 2 * 256 * (MAX_SHAPE_LEN + 1);

    #[inline(always)]
    pub fn index(self) -> usize {
        (2 * usize::from(self.run_len) + usize::from(self.word)) * 256 + usize::from(self.before)
    }
}

/// Which column, if any, the fields of one shape go to.
#[derive(Clone, Debug)]
pub(super) struct Rule {
    pub trigger: Trigger,
    pub shape: Shape,
    pub context: Context,
    /// The column for each known context; `otherwise` serves the rest. `None` leaves the field in
    /// the text.
    pub choices: Vec<(u64, Option<u8>)>,
    pub otherwise: Option<u8>,
}

/// A rule with the tables that test a field against its shape.
pub(super) struct Matcher {
    pub rule: Rule,
    /// For each byte of a number, the least that it may be; `spread` is how far above that it may
    /// go.
    least: [u8; MAX_NUMBER_LEN],
    spread: [u8; MAX_NUMBER_LEN],
    /// The symbols of an id's alphabet.
    symbols: Box<[u16; 256]>,
}

impl Matcher {
    pub fn new(rule: Rule) -> Self {
        let shape = &rule.shape;
        let mut least = [0; MAX_NUMBER_LEN];
        let mut spread = [u8::MAX; MAX_NUMBER_LEN];
        for at in (0..shape.len()).filter(|_| shape.is_number()) {
            let choices = shape.choices(at);
            least[at] = choices[0];
            spread[at] = choices.len() as u8 - 1;
        }
        Self { least, spread, symbols: Box::new(symbols_of(shape.alphabet)), rule }
    }

    /// Whether `text`, which is no shorter than the shape, starts with a number of that shape.
    #[inline(always)]
    fn is_number(&self, kernel: Kernel, text: &[u8]) -> bool {
        match text.first_chunk() {
            Some(bytes) => kernel.all_within(bytes, &self.least, &self.spread),
            None => {
                (0..self.rule.shape.len()).all(|at| self.rule.shape.choices(at).contains(&text[at]))
            }
        }
    }

    fn is_id(&self, field: &[u8]) -> bool {
        let shape = &self.rule.shape;
        field.iter().enumerate().all(|(at, &byte)| match shape.fixed(at) {
            Some(fixed) => byte == fixed,
            None => self.symbols[usize::from(byte)] != u16::MAX,
        })
    }

    /// If this rule lifts a field at byte `at` of `text`: the index of its column, and its value.
    /// The value of an id is its place in the text.
    #[inline(always)]
    pub fn apply(
        &self,
        kernel: Kernel,
        layout: &Layout,
        text: &[u8],
        at: usize,
    ) -> Option<(usize, u64)> {
        let Rule { shape, context, choices, otherwise, .. } = &self.rule;
        let after = *text.get(at + shape.len())?;
        if shape.is_number() && !self.is_number(kernel, &text[at..]) {
            return None;
        }
        let key = context.of(text, at);
        let choice = choices.iter().find(|choice| choice.0 == key);
        let index = usize::from(choice.map_or(*otherwise, |choice| choice.1)?);
        if !layout.columns()[index].after.contains(after) {
            return None;
        }
        let field = &text[at..at + shape.len()];
        match shape.is_number() {
            true => Some((index, shape.number(field))),
            false => self.is_id(field).then_some((index, at as u64)),
        }
    }
}
