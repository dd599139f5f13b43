//! Choosing, from a sample of some text, which of its fields to lift into which columns.
//!
//! The sample's `tokens` fall into families by their form. Each family is given the shape that
//! `fit`s it, and is divided by context where that helps. A part of a family becomes a column if
//! its `price` there is clearly below its price in the grammar.

mod fit;
mod price;
mod tokens;

use std::ops::Range;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::extract::Extractor;
use super::layout::{Column, Layout, MAX_COLUMNS};
use super::numbers::Encoder;
use super::rule::{Context, Rule};
use super::shape::{Alphabet, SYMBOL, Shape};
use crate::deflate;
use crate::kernel::{ByteSet, Kernel};
use price::Prices;
use tokens::Family;

/// A sample is chunks of this many bytes, which is enough lines to show how a field moves.
const CHUNK_LEN: usize = 8 << 10;
const MIN_CHUNKS: usize = 16;
/// A column needs at least this many tokens in the sample.
const MIN_TOKENS: usize = 16;
/// A family is divided into at most this many parts by context, besides the rest.
const MAX_CONTEXTS: usize = 24;
/// Columns make printing slower, so all together must save this share of what deflate takes.
const MIN_SAVING: f64 = 0.15;
/// Text counts as regular if some column has a field for every this many lines. It then has to save
/// less, since its lines repeat once the fields are out, and the prices do not show that gain.
const RECORD_LINES: usize = 4;
const MIN_SAVING_IN_RECORDS: f64 = 0.03;
/// A shorter line that repeats is more likely markup than a part of a stack trace.
const MIN_REPEAT_LEN: usize = 32;
/// A new layout needs a new dictionary. So the old layout stays if it gains this share of what the
/// new one would.
const ENOUGH_TO_KEEP: f64 = 0.9;

/// How hard to look for columns, and how readily to make them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    /// The sample is at most this many chunks, and at most one in `thinning` of them.
    pub max_chunks: usize,
    pub thinning: usize,
    /// The bits that lifting a field has to save, for the time that it adds to a search.
    pub field_price: f64,
    /// The usual length of a piece.
    pub piece_len: usize,
    /// Lets tests lift every field, in text too short to repay any.
    pub lift_all: bool,
    pub kernel: Kernel,
}

/// Tokens of one family that would make a column.
struct Part {
    /// The contexts whose tokens belong here, and whether those of all rare contexts do too.
    contexts: Vec<u64>,
    takes_rest: bool,
    /// Their indexes in the family.
    tokens: Vec<usize>,
    gain: f64,
}

/// The best way to lift a family.
struct Division<'f> {
    family: &'f Family,
    shape: Shape,
    context: Context,
    /// All the contexts that were told apart, whether or not they are lifted.
    known: Vec<u64>,
    parts: Vec<Part>,
}

fn gain(parts: &[Part]) -> f64 {
    parts.iter().map(|part| part.gain).sum()
}

/// The extractor for the `pieces` of `text`, or `None` if columns would not pay. The `current` one
/// is given back, with `true`, if it serves nearly as well as a new one.
pub(crate) fn learn(
    text: &[u8],
    pieces: &[Range<usize>],
    effort: Effort,
    current: Option<Extractor>,
) -> Option<(Extractor, bool)> {
    let chunks = sample(text, pieces, effort);
    let sample_len: usize = chunks.iter().map(Range::len).sum();
    let share = sample_len as f64 / pieces.iter().map(Range::len).sum::<usize>().max(1) as f64;
    let families = tokens::families(text, &chunks);
    let divide =
        |family| divide(text, family, effort, sample_len as f64 / effort.piece_len as f64, share);
    let mut divisions: Vec<Division> = families.par_iter().filter_map(divide).collect();

    let mut occurs = [false; 256];
    chunks
        .iter()
        .flat_map(|chunk| &text[chunk.clone()])
        .for_each(|&byte| occurs[usize::from(byte)] = true);
    let stand_ins: Vec<u8> =
        spare_bytes().filter(|&byte| !occurs[usize::from(byte)]).take(MAX_COLUMNS).collect();
    keep_best(&mut divisions, stand_ins.len().checked_sub(1)?);
    let total: f64 = divisions.iter().map(|division| gain(&division.parts)).sum();
    let fullest = divisions
        .iter()
        .flat_map(|division| &division.parts)
        .map(|part| part.tokens.len())
        .max()?;
    let (fresh, lines) = without_repeats(text, &chunks);
    let min_saving =
        if RECORD_LINES * fullest >= lines { MIN_SAVING_IN_RECORDS } else { MIN_SAVING };
    if !effort.lift_all && total < min_saving * deflated_bits(&fresh) {
        return None;
    }
    let serves = |current: &Extractor| {
        let is_clear = current.layout().stand_ins().iter().all(|byte| !occurs[usize::from(byte)]);
        is_clear && gain_with(current, effort.kernel, text, &divisions) >= ENOUGH_TO_KEEP * total
    };
    match current.filter(serves) {
        Some(current) => Some((current, true)),
        None => Some((assemble(text, divisions, &stand_ins)?, false)),
    }
}

/// Chunks spread evenly over `pieces`. Each starts a line, if one starts early in it.
fn sample(text: &[u8], pieces: &[Range<usize>], effort: Effort) -> Vec<Range<usize>> {
    let chunks_of = |piece: &Range<usize>| {
        let (first, end) = (piece.start, piece.end);
        piece
            .clone()
            .step_by(CHUNK_LEN)
            .map(move |start| (start == first, start..end.min(start + CHUNK_LEN)))
    };
    let len: usize = pieces.iter().map(Range::len).sum();
    let wanted =
        (len / CHUNK_LEN / effort.thinning).clamp(MIN_CHUNKS, effort.max_chunks) * CHUNK_LEN;
    let mut chunks = Vec::new();
    // Every chunk earns credit, and one is taken whenever the credit covers it.
    let mut credit = len / 2;
    for (starts_piece, mut chunk) in pieces.iter().flat_map(chunks_of) {
        credit += wanted * chunk.len() / CHUNK_LEN;
        let price = len * chunk.len() / CHUNK_LEN;
        if credit >= price {
            credit -= price;
            let newline = memchr::memchr(b'\n', &text[chunk.start..][..chunk.len() / 2]);
            chunk.start += newline.filter(|_| !starts_piece).map_or(0, |newline| newline + 1);
            chunks.push(chunk);
        }
    }
    chunks
}

/// The text of the `chunks` without the long lines that occur in them more than once, and the
/// number of lines that are left. The lines of stack traces and dumps may be most of a log, but
/// cost a dictionary next to nothing, so what columns save is measured against the rest.
fn without_repeats(text: &[u8], chunks: &[Range<usize>]) -> (Vec<u8>, usize) {
    let mut lines = Vec::new();
    for chunk in chunks {
        let mut rest = &text[chunk.clone()];
        while !rest.is_empty() {
            let len = memchr::memchr(b'\n', rest).map_or(rest.len(), |newline| newline + 1);
            lines.extend(rest.split_off(..len));
        }
    }
    let mut repeats: FxHashMap<&[u8], bool> = FxHashMap::default();
    for line in lines.iter().filter(|line| line.len() >= MIN_REPEAT_LEN) {
        repeats.entry(line).and_modify(|repeats| *repeats = true).or_default();
    }
    lines.retain(|line| repeats.get(line) != Some(&true));
    (lines.concat(), lines.len())
}

/// About how many bits `sample` takes when deflated, going by some of it.
fn deflated_bits(sample: &[u8]) -> f64 {
    let some = sample.chunks(CHUNK_LEN).step_by(sample.len().div_ceil(8 * CHUNK_LEN).max(1));
    let some = some.collect::<Vec<_>>().concat();
    8.0 * deflate::compress(&some, 2).len() as f64 * sample.len() as f64 / some.len().max(1) as f64
}

/// The bytes that may be stand-ins, the least likely to turn up in text first.
fn spare_bytes() -> impl Iterator<Item = u8> {
    let not_in_utf8 = [0xc0, 0xc1].into_iter().chain(0xf5..=0xff);
    let controls = (1..=0x1f).chain([0x7f]).filter(|byte| !b"\t\n\r\x1b".contains(byte));
    controls.chain(not_in_utf8).chain((0xc2..=0xf4).rev())
}

/// Works out which parts of `family` gain by a column, under the context that makes the most of it.
fn divide<'f>(
    text: &[u8],
    family: &'f Family,
    effort: Effort,
    pieces: f64,
    share: f64,
) -> Option<Division<'f>> {
    let min_tokens = if effort.lift_all { 1 } else { MIN_TOKENS };
    let shape = (family.tokens.len() >= min_tokens).then(|| fit::shape(text, family))??;
    let prices = Prices::new(text, &shape, &family.tokens, pieces, share);
    let mut encoder = Encoder::default();
    let mut part = |contexts: Vec<u64>, takes_rest: bool, tokens: Vec<usize>| {
        let budget = prices.in_grammar(&tokens) - effort.field_price * tokens.len() as f64;
        let gain = match effort.lift_all {
            true => tokens.len() as f64,
            false if tokens.len() < MIN_TOKENS || budget <= 0.0 => 0.0,
            false => budget - prices.in_column(&tokens, &mut encoder),
        };
        (gain > 0.0).then_some(Part { contexts, takes_rest, tokens, gain })
    };
    let whole = part(Vec::new(), true, (0..family.tokens.len()).collect());
    let mut best = (Context::Nothing, Vec::new(), Vec::from_iter(whole));
    for context in [Context::Text, Context::Position] {
        let (common, rest) = group_by(context, text, family);
        if common.len() + usize::from(!rest.is_empty()) < 2 {
            continue;
        }
        let known = common.iter().map(|group| group.0).collect();
        let mut parts: Vec<Part> =
            common.into_iter().filter_map(|(key, tokens)| part(vec![key], false, tokens)).collect();
        parts.extend(part(Vec::new(), true, rest));
        if parts.len() > 1 {
            // The parts that gain may be one sequence, as when one clock follows several words.
            let mut tokens: Vec<usize> =
                parts.iter().flat_map(|part| &part.tokens).copied().collect();
            tokens.sort_unstable();
            let contexts = parts.iter().flat_map(|part| &part.contexts).copied().collect();
            let joined = part(contexts, parts.iter().any(|part| part.takes_rest), tokens);
            if let Some(joined) = joined.filter(|joined| 1.02 * joined.gain > gain(&parts)) {
                parts = vec![joined];
            }
        }
        if gain(&parts) > 1.03 * gain(&best.2) {
            best = (context, known, parts);
        }
    }
    let (context, known, parts) = best;
    (!parts.is_empty()).then_some(Division { family, shape, context, known, parts })
}

/// The indexes of the tokens with each common value of `context`, and those of all the others.
fn group_by(
    context: Context,
    text: &[u8],
    family: &Family,
) -> (Vec<(u64, Vec<usize>)>, Vec<usize>) {
    let mut groups: FxHashMap<u64, Vec<usize>> = FxHashMap::default();
    for (index, token) in family.tokens.iter().enumerate() {
        groups.entry(context.of(text, token.at)).or_default().push(index);
    }
    let mut groups: Vec<_> = groups.into_iter().collect();
    groups.sort_unstable_by_key(|(key, tokens)| (usize::MAX - tokens.len(), *key));
    let common =
        groups.iter().take(MAX_CONTEXTS).take_while(|group| group.1.len() >= MIN_TOKENS).count();
    let mut rest: Vec<usize> = groups.drain(common..).flat_map(|group| group.1).collect();
    rest.sort_unstable();
    (groups, rest)
}

/// Drops all but the `limit` parts that gain most.
fn keep_best(divisions: &mut Vec<Division>, limit: usize) {
    let mut gains: Vec<f64> =
        divisions.iter().flat_map(|division| &division.parts).map(|part| part.gain).collect();
    gains.sort_by(|a, b| b.total_cmp(a));
    let best_dropped = gains.get(limit).copied().unwrap_or(0.0);
    divisions
        .iter_mut()
        .for_each(|division| division.parts.retain(|part| part.gain > best_dropped));
    divisions.retain(|division| !division.parts.is_empty());
}

/// How much of the gain of `divisions` is in tokens that `extractor` lifts.
fn gain_with(extractor: &Extractor, kernel: Kernel, text: &[u8], divisions: &[Division]) -> f64 {
    let mut gain = 0.0;
    for Division { family, parts, .. } in divisions {
        for part in parts {
            let is_lifted = |&&index: &&usize| {
                extractor.find(kernel, family.trigger, text, family.tokens[index].at).is_some()
            };
            gain += part.gain * part.tokens.iter().filter(is_lifted).count() as f64
                / part.tokens.len() as f64;
        }
    }
    gain
}

/// Makes a column of each part. Those with the most fields come first, so that a search that
/// counts the fields of a few columns at a time seldom needs the later ones.
fn assemble(text: &[u8], divisions: Vec<Division>, stand_ins: &[u8]) -> Option<Extractor> {
    let mut rules: Vec<Rule> = Vec::new();
    let mut parts = Vec::new();
    for Division { family, shape, context, known, parts: own } in divisions {
        parts.extend(own.into_iter().map(|part| (rules.len(), family, part)));
        let choices = known.into_iter().map(|key| (key, None)).collect();
        rules.push(Rule { trigger: family.trigger, shape, context, choices, otherwise: None });
    }
    parts.sort_by_key(|(.., part)| usize::MAX - part.tokens.len());
    let mut columns = Vec::new();
    for (rule, family, part) in parts {
        let Rule { shape, choices, otherwise, .. } = &mut rules[rule];
        let column = Some(columns.len() as u8);
        choices
            .iter_mut()
            .filter(|choice| part.contexts.contains(&choice.0))
            .for_each(|choice| choice.1 = column);
        if part.takes_rest {
            *otherwise = column;
        }
        // A token at the end of a chunk may have been cut, or be followed by a byte not sampled.
        let ends_field = |byte: &u8| {
            let goes_on = if family.trigger.word {
                byte.is_ascii_alphanumeric()
            } else {
                byte.is_ascii_digit()
            };
            !goes_on && !stand_ins.contains(byte)
        };
        let following =
            part.tokens.iter().filter_map(|&index| text.get(family.tokens[index].at + shape.len()));
        let mut after: ByteSet =
            following.copied().collect::<ByteSet>().iter().filter(ends_field).collect();
        if after == ByteSet::default() {
            after.insert(b'\n');
        }
        let before = ByteSet::from_iter([family.trigger.before]);
        columns.push(Column {
            stand_in: stand_ins[columns.len()],
            shape: shape.clone(),
            before,
            after,
        });
    }
    let shape = Shape::new(Alphabet::Byte, vec![SYMBOL])?;
    columns.push(Column {
        stand_in: stand_ins[columns.len()],
        shape,
        before: ByteSet::ALL,
        after: ByteSet::ALL,
    });
    Some(Extractor::new(Layout::new(columns)?, rules))
}
