//! Parting a piece of text into its skeleton and its columns.
//!
//! A field starts where a run of digits does, or a long run of letters and digits. The byte before
//! the run and the run's length pick the few rules that could apply, so most runs cost one lookup.

use super::ids;
use super::layout::Layout;
use super::numbers::Encoder;
use super::ones;
use super::rule::{MIN_WORD_LEN, Matcher, Rule, Trigger};
use super::shape::{Alphabet, MAX_SHAPE_LEN};
use crate::bits::put_varint;
use crate::kernel::{ByteSet, Kernel};

/// Text between fields that is no longer than this is copied with no branch on its length.
const SHORT_COPY_LEN: usize = 64;

/// A layout, and the rules that find its fields.
pub(crate) struct Extractor {
    /// If the text itself has a byte that serves as a stand-in, that goes to the last column.
    layout: Layout,
    /// In order of their triggers, and then the longest first.
    matchers: Vec<Matcher>,
    /// By trigger, where its matchers start and end.
    by_trigger: Vec<[u8; 2]>,
    has_words: bool,
    /// The *leads*: the bytes that come just before a field under some rule.
    leads: ByteSet,
}

/// A thread's memory for extracting, kept from one piece to the next.
#[derive(Default)]
pub(crate) struct Extracted {
    /// For each column, the value of each number, or the place in the text of each id.
    values: Vec<Vec<u64>>,
    /// Four bitmaps of the text: its digits, its letters and digits, its stand-ins, and its leads.
    digits: Vec<u64>,
    words: Vec<u64>,
    stand_ins: Vec<u64>,
    leads: Vec<u64>,
    skeleton: Vec<u8>,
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
        let mut by_trigger = vec![[0; 2]; Trigger::COUNT];
        let mut start = 0;
        for alike in rules.chunk_by(|a, b| a.trigger == b.trigger) {
            by_trigger[alike[0].trigger.index()] = [start, start + alike.len() as u8];
            start += alike.len() as u8;
        }
        let has_words = rules.iter().any(|rule| rule.trigger.word);
        let leads = rules.iter().map(|rule| rule.trigger.before).collect();
        Self {
            leads,
            layout,
            matchers: rules.into_iter().map(Matcher::new).collect(),
            by_trigger,
            has_words,
        }
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Tries the rules for `trigger` at byte `at` of `text`, as [`Matcher::apply`] does for one.
    #[inline(always)]
    pub(super) fn find(
        &self,
        kernel: Kernel,
        trigger: Trigger,
        text: &[u8],
        at: usize,
    ) -> Option<(usize, u64)> {
        let [start, end] = self.by_trigger[trigger.index()].map(usize::from);
        let mut padded;
        let bytes = match text[at..].first_chunk() {
            Some(bytes) => bytes,
            None => {
                padded = [0; MAX_SHAPE_LEN];
                padded[..text.len() - at].copy_from_slice(&text[at..]);
                &padded
            }
        };
        for matcher in &self.matchers[start..end] {
            if matcher.fits(kernel, bytes)
                && let Some(found) = matcher.apply(kernel, &self.layout, text, at, bytes)
            {
                return Some(found);
            }
        }
        None
    }

    /// Returns the skeleton of the piece `text`, and appends its columns to `columns`.
    pub fn extract<'s>(
        &self,
        kernel: Kernel,
        text: &[u8],
        scratch: &'s mut Extracted,
        columns: &mut Vec<u8>,
    ) -> &'s [u8] {
        scratch.skeleton.resize(text.len(), 0);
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
            || self.part(kernel, text, scratch),
        );
        self.store(text, scratch, columns);
        &scratch.skeleton[..len]
    }

    /// Writes the skeleton and gathers the columns' values, going by the bitmaps in `scratch`.
    /// Returns the skeleton's length.
    #[inline(always)]
    fn part(&self, kernel: Kernel, text: &[u8], scratch: &mut Extracted) -> usize {
        let Extracted { values, digits, words, stand_ins, leads, skeleton, .. } = scratch;
        let skeleton = &mut skeleton[..];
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
                // A byte of the text that looks like a stand-in is escaped into the last column.
                if stand_ins[index] >> bit & 1 == 1 {
                    found = Some((columns.len() - 1, at as u64));
                }
                let Some((column, value)) = found else { continue };
                values[column].push(value);
                match text[done..].first_chunk::<SHORT_COPY_LEN>() {
                    Some(bytes) if at - done <= SHORT_COPY_LEN => {
                        skeleton[len..][..SHORT_COPY_LEN].copy_from_slice(bytes);
                    }
                    _ => skeleton[len..len + at - done].copy_from_slice(&text[done..at]),
                }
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
