//! Parting a piece of text into its skeleton and its columns.
//!
//! A field starts where a run of digits does, or a long run of letters and digits. The byte before
//! the run and the run's length pick the few rules that could apply, so most runs cost one lookup.

use super::ids::{self, symbols_of};
use super::layout::Layout;
use super::numbers::Encoder;
use super::ones;
use super::shape::{Alphabet, MAX_SHAPE_LEN, Shape};
use crate::bits::put_varint;
use crate::kernel::{ByteSet, Kernel};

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
    /// How often the line has had the byte before, as in records with separators.
    Position,
}

impl Context {
    /// Lines are looked back along only this far, so that a long one takes linear time.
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

/// What a rule is looked up by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Trigger {
    /// Whether the field starts with a run of letters and digits, as opposed to digits alone.
    pub word: bool,
    pub before: u8,
    pub run_len: u8,
}

impl Trigger {
    const COUNT: usize = 2 * 256 * (MAX_SHAPE_LEN + 1);

    #[inline(always)]
    fn index(self) -> usize {
        (2 * usize::from(self.run_len) + usize::from(self.word)) * 256 + usize::from(self.before)
    }
}

/// Which column, if any, the fields of one shape go to.
#[derive(Clone, Debug)]
pub(super) struct Rule {
    pub trigger: Trigger,
    pub shape: Shape,
    pub context: Context,
    /// The column for each context that was seen, and for any other.
    pub choices: Vec<(u64, Option<u8>)>,
    pub otherwise: Option<u8>,
}

/// A rule with the tables that test a field against its shape.
struct Matcher {
    rule: Rule,
    /// For each byte of a number: the least that it may be, and how much more.
    least: [u8; MAX_NUMBER_LEN],
    spread: [u8; MAX_NUMBER_LEN],
    /// The symbols of an id's alphabet.
    symbols: Box<[u16; 256]>,
}

impl Matcher {
    fn new(rule: Rule) -> Self {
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

    /// The column of the field at byte `at` of `text`, if there is one, and what to keep of it:
    /// its number, or for an id `at`.
    #[inline(always)]
    fn apply(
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

/// A layout, and the rules that find its fields.
pub(crate) struct Extractor {
    /// Its last column takes the bytes of the text that are stand-ins.
    layout: Layout,
    /// In order of their triggers, and then the longest first.
    matchers: Vec<Matcher>,
    /// By trigger, one more than the index of its first matcher; 0 if it has none.
    first: Vec<u8>,
    has_words: bool,
    /// The bytes that come before a field under some rule.
    leads: ByteSet,
}

/// A thread's memory for extracting, kept from one piece to the next.
#[derive(Default)]
pub(crate) struct Extracted {
    /// For each column, what is kept of its fields.
    values: Vec<Vec<u64>>,
    /// A bit for each byte of the text that is a digit, a letter or digit, a stand-in, or a lead.
    digits: Vec<u64>,
    words: Vec<u64>,
    stand_ins: Vec<u64>,
    leads: Vec<u64>,
    encoder: Encoder,
    data: Vec<u8>,
}

/// How many of the `bits` from `at` on are set, up to 64.
#[inline(always)]
fn run_len(bits: &[u64], at: usize) -> u8 {
    let two = u128::from(bits[at / 64]) | u128::from(bits[at / 64 + 1]) << 64;
    ((two >> (at % 64)) as u64).trailing_ones() as u8
}

/// The bits in word `index` that start a run.
#[inline(always)]
fn run_starts(bits: &[u64], index: usize) -> u64 {
    let carried = index.checked_sub(1).map_or(0, |before| bits[before] >> 63);
    bits[index] & !(bits[index] << 1 | carried)
}

/// The bits in word `index` that start a run of [`MIN_WORD_LEN`] or more.
#[inline(always)]
fn long_run_starts(bits: &[u64], index: usize) -> u64 {
    let mut long = u128::from(bits[index]) | u128::from(bits[index + 1]) << 64;
    for doubling in 0..MIN_WORD_LEN.ilog2() {
        long &= long >> (1 << doubling);
    }
    run_starts(bits, index) & long as u64
}

impl Extractor {
    /// There are fewer than 255 `rules`, and the last column of `layout` is of single bytes.
    pub(super) fn new(layout: Layout, mut rules: Vec<Rule>) -> Self {
        debug_assert!(
            layout.columns().last().is_some_and(|last| last.shape.alphabet == Alphabet::Byte)
        );
        rules.sort_by_key(|rule| (rule.trigger, usize::MAX - rule.shape.len()));
        let mut first = vec![0; Trigger::COUNT];
        for (index, rule) in rules.iter().enumerate().rev() {
            first[rule.trigger.index()] = index as u8 + 1;
        }
        let has_words = rules.iter().any(|rule| rule.trigger.word);
        let leads = rules.iter().map(|rule| rule.trigger.before).collect();
        Self {
            leads,
            layout,
            matchers: rules.into_iter().map(Matcher::new).collect(),
            first,
            has_words,
        }
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The column of the field at byte `at` of `text`, where `trigger` holds, and what to keep of it.
    #[inline(always)]
    pub(super) fn find(
        &self,
        kernel: Kernel,
        trigger: Trigger,
        text: &[u8],
        at: usize,
    ) -> Option<(usize, u64)> {
        let first = usize::from(self.first[trigger.index()]).checked_sub(1)?;
        for matcher in
            self.matchers[first..].iter().take_while(|matcher| matcher.rule.trigger == trigger)
        {
            if let Some(found) = matcher.apply(kernel, &self.layout, text, at) {
                return Some(found);
            }
        }
        None
    }

    /// Writes the skeleton of the piece `text` to the start of `skeleton`, which is at least as
    /// long, and returns its length. Appends the piece's columns to `columns`.
    pub fn extract(
        &self,
        kernel: Kernel,
        text: &[u8],
        scratch: &mut Extracted,
        skeleton: &mut [u8],
        columns: &mut Vec<u8>,
    ) -> usize {
        scratch.values.resize_with(self.layout.columns().len(), Vec::new);
        scratch.values.iter_mut().for_each(Vec::clear);
        kernel.find_members(&(b'0'..=b'9').collect(), text, &mut scratch.digits);
        kernel.find_members(self.layout.stand_ins(), text, &mut scratch.stand_ins);
        kernel.find_members(&self.leads, text, &mut scratch.leads);
        if self.has_words {
            let alphanumeric: ByteSet = (b'0'..=b'z').filter(u8::is_ascii_alphanumeric).collect();
            kernel.find_members(&alphanumeric, text, &mut scratch.words);
        }
        let len = kernel.run(
            #[inline(always)]
            || self.part(kernel, text, scratch, skeleton),
        );
        self.store(text, scratch, columns);
        len
    }

    #[inline(always)]
    fn part(
        &self,
        kernel: Kernel,
        text: &[u8],
        scratch: &mut Extracted,
        skeleton: &mut [u8],
    ) -> usize {
        let Extracted { values, digits, words, stand_ins, leads, .. } = scratch;
        let columns = self.layout.columns();
        // The text before `done` has become the skeleton before `len`.
        let mut done = 0;
        let mut len = 0;
        // The start of a piece counts as a newline.
        let mut led_in = 1;
        for index in 0..text.len().div_ceil(64) {
            let led = leads[index] << 1 | led_in;
            led_in = leads[index] >> 63;
            let numbers = run_starts(digits, index) & led;
            let ids = if self.has_words { long_run_starts(words, index) & led } else { 0 };
            let from = |at: usize| u64::MAX.unbounded_shl(at.saturating_sub(64 * index) as u32);
            let mut starts = (numbers | ids | stand_ins[index]) & from(done);
            while starts != 0 {
                let bit = starts.trailing_zeros();
                starts &= starts - 1;
                let at = 64 * index + bit as usize;
                let before = at.checked_sub(1).map_or(b'\n', |before| text[before]);
                let mut found = None;
                if numbers >> bit & 1 == 1 {
                    found = self.find(
                        kernel,
                        Trigger { word: false, before, run_len: run_len(digits, at) },
                        text,
                        at,
                    );
                }
                if found.is_none() && ids >> bit & 1 == 1 {
                    found = self.find(
                        kernel,
                        Trigger { word: true, before, run_len: run_len(words, at) },
                        text,
                        at,
                    );
                }
                if stand_ins[index] >> bit & 1 == 1 {
                    found = Some((columns.len() - 1, at as u64));
                }
                let Some((column, value)) = found else { continue };
                values[column].push(value);
                skeleton[len..len + at - done].copy_from_slice(&text[done..at]);
                len += at - done + 1;
                skeleton[len - 1] = columns[column].stand_in;
                done = at + columns[column].shape.len();
                starts &= from(done);
            }
        }
        skeleton[len..len + text.len() - done].copy_from_slice(&text[done..]);
        len + text.len() - done
    }

    /// Appends the list of the piece's columns, and then the columns. Without fields, nothing.
    fn store(&self, text: &[u8], scratch: &mut Extracted, out: &mut Vec<u8>) {
        let Extracted { values, encoder, data, .. } = scratch;
        let present =
            values.iter().rev().fold(0, |set, values| set << 1 | u64::from(!values.is_empty()));
        if present != 0 {
            put_varint(out, present);
        }
        data.clear();
        for index in ones(present) {
            let start = data.len();
            match &self.layout.columns()[index].shape {
                shape if shape.is_number() => encoder.encode(&values[index], data),
                shape => ids::encode(shape, text, &values[index], encoder, data),
            }
            put_varint(out, values[index].len() as u64);
            put_varint(out, (data.len() - start) as u64);
        }
        out.extend_from_slice(data);
    }
}
