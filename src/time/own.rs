//! Which timestamp in a line is the line's own, and how sure that is.
//!
//! One that leads the line, or that a record gives under its own key, is firm. Any other may be
//! part of a message, so it is loose, and counts only in a log that has shown no firm one.

use memchr::memchr;

use super::parts::Parts;
use super::stamp::{Rank, Stamp};
use super::{forms, keys};

const UTF8_BOM: &[u8] = b"\xef\xbb\xbf";
/// So many words may come before a timestamp that leads its line.
const MAX_HEAD_WORDS: usize = 6;
/// No form has more bytes than this before its first `:` or `T`.
const MAX_LEAD: usize = 24;
/// So many bytes are looked at together.
const WINDOW: usize = 32;

/// The timestamp of `line`, which has no terminator, unless its rank is below `least`.
#[inline]
pub(super) fn stamp(line: &[u8], least: Rank) -> Option<Stamp> {
    with_search(line, least, first_loose)
}

/// As [`stamp`], with `search` to find the first loose timestamp.
#[inline(always)]
pub(super) fn with_search(
    line: &[u8],
    least: Rank,
    search: impl Fn(&[u8]) -> Option<Stamp>,
) -> Option<Stamp> {
    // Files that were joined have byte-order marks on lines other than the first.
    let mut line = line.strip_prefix(UTF8_BOM).unwrap_or(line);
    if matches!(line, [b' ' | b'\t', ..]) {
        let Some(unpadded) = at_padded_level(line) else {
            let record = || Some(line.trim_ascii_start()).filter(|text| text.starts_with(b"{"));
            let find = || record().and_then(keys::in_json).or_else(|| search(line));
            return Some(Stamp { rank: Rank::Indented, ..(least == Rank::Indented).then(find)?? });
        };
        line = unpadded;
    }
    let found = leading(line).or_else(|| bracketed(line)).or_else(|| {
        let stamp = (least < Rank::Firm).then(|| search(line))??;
        Some(Stamp { rank: Rank::Loose, ..stamp })
    });
    found.filter(|stamp| stamp.rank >= least)
}

/// `line` without its first spaces, if they only align a level, as in ` INFO` above `ERROR`.
#[inline(always)]
fn at_padded_level(line: &[u8]) -> Option<&[u8]> {
    let rest = &line[line.iter().take(4).take_while(|&&byte| byte == b' ').count()..];
    let len = rest.iter().take_while(|byte| byte.is_ascii_uppercase()).count();
    (len > 0 && is_among(&rest[..len], LEVELS)).then_some(rest)
}

fn is_among(word: &[u8], words: &str) -> bool {
    words.split(' ').any(|known| word.eq_ignore_ascii_case(known.as_bytes()))
}

/// The timestamp at the head of `line`, or that of the record which the head leads to.
#[inline(always)]
fn leading(line: &[u8]) -> Option<Stamp> {
    let mut parts = Parts(line);
    // Whether a number here may be a Unix time, and whether a plain word has gone before.
    let mut is_start = true;
    let mut has_word = false;
    for _ in 0..=MAX_HEAD_WORDS {
        skip_colours(&mut parts);
        if parts.peek() == b'{' {
            return keys::in_json(parts.0);
        }
        let mut inside = parts;
        if matches!(inside.peek(), b'[' | b'(' | b'<' | b'"' | b'\'' | b'*') {
            inside.take::<1>();
            skip_colours(&mut inside);
        }
        let found = forms::any(&mut inside)
            .or_else(|| is_start.then(|| forms::unix(&mut inside, false))?);
        if found.is_some() {
            return found;
        }
        let key_len = parts.0.iter().take(64).take_while(|byte| keys::is_in_key(byte)).count();
        if key_len > 0 && parts.0.get(key_len) == Some(&b'=') {
            return (!has_word).then(|| keys::in_logfmt(parts.0))?;
        }
        match head_word(&mut parts)? {
            Word::Mark => is_start = true,
            Word::Label => is_start = false,
            Word::Plain if has_word => return None,
            Word::Plain => (is_start, has_word) = (false, true),
        }
        parts.0 = parts.0.trim_ascii_start();
    }
    None
}

/// Moves past any sequences that colour a terminal's text, and the spaces after them.
#[inline(always)]
fn skip_colours(parts: &mut Parts) {
    while let [0x1b, b'[', rest @ ..] = parts.0 {
        let len = rest.iter().take_while(|byte| byte.is_ascii_digit() || **byte == b';').count();
        parts.0 = rest.get(len + 1..).unwrap_or_default().trim_ascii_start();
    }
}

/// What may come before a leading timestamp.
enum Word {
    /// A priority, or a bar or dash, after which the line may be said to start anew.
    Mark,
    /// Something in brackets, a level, or the name of a host or a container.
    Label,
    /// A word of letters. Two of those are prose.
    Plain,
}

/// Takes the next word, unless it shows that the message has begun.
fn head_word(parts: &mut Parts) -> Option<Word> {
    if parts.skip(b"# Time: ") {
        return Some(Word::Label);
    }
    if let open @ (b'[' | b'(' | b'<') = parts.peek() {
        let close = if open == b'(' { b')' } else { open + 2 };
        let word = parts.0.split_off(..=memchr(close, &parts.0[..parts.0.len().min(256)])?)?;
        let is_priority = open == b'<' && word[1..word.len() - 1].iter().all(u8::is_ascii_digit);
        let _ = (is_priority && parts.skip(b"1 ")) || parts.skip(b":");
        return Some(if is_priority { Word::Mark } else { Word::Label });
    }
    // A row of cells by commas is soon told from a word.
    if parts.peek().is_ascii_digit()
        && parts.0.iter().find(|byte| !byte.is_ascii_alphanumeric()) == Some(&b',')
    {
        return None;
    }
    let is_end = |byte: &u8| matches!(byte, b' ' | b'\t' | b'[' | b'|' | 0x1b);
    let word = parts.0.split_off(..parts.0.iter().take(256).position(is_end)?.max(1))?;
    let is_in_name = |byte: &u8| byte.is_ascii_alphanumeric() || b"._-/:@".contains(byte);
    let (letters, rest) =
        word.split_at(word.iter().take_while(|byte| byte.is_ascii_alphabetic()).count());
    match (letters, rest) {
        ([], b"|" | b"-") => Some(Word::Mark),
        ([b'A'..=b'Z'], b"" | b",") => Some(Word::Label),
        (_, b"" | b":" | b",") if is_among(letters, LEVELS) => Some(Word::Label),
        (_, b"") => (!is_among(letters, PREPOSITIONS)).then_some(Word::Plain),
        _ if word.ends_with(b":") || !word.iter().any(u8::is_ascii_alphabetic) => None,
        _ => word.iter().all(is_in_name).then_some(Word::Label),
    }
}

const LEVELS: &str = "info error warn warning debug trace fatal notice critical crit alert severe \
                      fine finer finest verbose err inf wrn dbg";
/// A date after one of these is what a sentence speaks of.
const PREPOSITIONS: &str = "at on in to by of from since until till before after between and";

/// The timestamp of a web server's log, which stands in the first square brackets that start with
/// a digit.
#[inline(always)]
fn bracketed(line: &[u8]) -> Option<Stamp> {
    let is_web = |at: &usize| matches!(line[*at..], [b'[', b'0'..=b'3', _, b'/', b'A'..=b'Z', ..]);
    forms::dated(&mut Parts(&line[memchr::memchr_iter(b'[', line).find(is_web)? + 1..]))
}

/// The timestamp that starts at byte `start`, if one that is read anywhere does.
#[inline(always)]
pub(super) fn loose_at(line: &[u8], start: usize) -> Option<Stamp> {
    let (before, rest) = line.split_at(start);
    let continues = match rest.first()? {
        b'0'..=b'9' => before.last().is_some_and(u8::is_ascii_digit),
        b'A'..=b'Z' => before.last().is_some_and(u8::is_ascii_alphabetic),
        _ => true,
    };
    if continues {
        return None;
    }
    let mut parts = Parts(rest);
    forms::dated(&mut parts)
        .or_else(|| ends_with_key(before).then(|| forms::unix(&mut parts, true))?)
}

/// Whether `before` ends with a firm key and what parts it from its value, as `'ts': '` does.
#[inline(always)]
fn ends_with_key(before: &[u8]) -> bool {
    fn without<'a>(text: &'a [u8], marks: &[u8]) -> &'a [u8] {
        text.split_last().filter(|(last, _)| marks.contains(last)).map_or(text, |(_, rest)| rest)
    }
    let [before @ .., b':' | b'='] = without(without(before, b"\"'"), b" ") else { return false };
    let before = without(without(before, b" "), b"\"'");
    let len = before.iter().rev().take(64).take_while(|byte| keys::is_in_key(byte)).count();
    keys::rank_of(&before[before.len() - len..]) == Some(Rank::Firm)
}

/// The first loose timestamp in `line`.
///
/// Each has an *anchor*: a `:` or `T` between two digits, or the `:` or `=` just before a Unix time.
/// Only the starts near an anchor are tried.
fn first_loose(line: &[u8]) -> Option<Stamp> {
    let is_digit = |at: usize| line.get(at).is_some_and(u8::is_ascii_digit);
    let may_anchor = |before: u8, byte: u8, _| {
        (byte == b':') | (byte == b'=') | ((byte == b'T') & before.is_ascii_digit())
    };
    let may_start = |before: u8, byte: u8, after: u8| {
        (byte.is_ascii_digit() & !before.is_ascii_digit())
            | (byte.is_ascii_uppercase() & after.is_ascii_lowercase())
    };
    let mut tried = 0;
    for first in (0..line.len()).step_by(WINDOW) {
        for anchor in places(line, first, may_anchor) {
            let is_clock = is_digit(anchor.wrapping_sub(1)) && is_digit(anchor + 1);
            let is_unix = |gap| {
                forms::unix(&mut Parts(line.get(anchor + gap..).unwrap_or_default()), true)
                    .is_some()
            };
            if is_clock || (1..4).any(is_unix) {
                let from =
                    std::mem::replace(&mut tried, anchor + 4).max(anchor.saturating_sub(MAX_LEAD));
                for start in
                    places(line, from.min(line.len()), may_start).take_while(|&start| start < tried)
                {
                    if let Some(stamp) = loose_at(line, start) {
                        return Some(stamp);
                    }
                }
            }
        }
    }
    None
}

/// The places among the [`WINDOW`] from `first` on whose byte `is_wanted`, between those beside it.
/// Bytes outside the line are zeros. It is written for the compiler to vectorise.
#[inline(always)]
fn places(
    line: &[u8],
    first: usize,
    is_wanted: impl Fn(u8, u8, u8) -> bool,
) -> impl Iterator<Item = usize> {
    let mut padded = [0; WINDOW + 2];
    let window: &[u8; WINDOW + 2] =
        match line.get(first.wrapping_sub(1)..).and_then(<[u8]>::first_chunk) {
            Some(whole) => whole,
            None => {
                let part = &line[first.saturating_sub(1)..line.len().min(first + WINDOW + 1)];
                padded[usize::from(first == 0)..][..part.len()].copy_from_slice(part);
                &padded
            }
        };
    let mut flags = [0; WINDOW];
    for at in 0..WINDOW {
        flags[at] = u8::from(is_wanted(window[at], window[at + 1], window[at + 2]));
    }
    // The product gathers the lowest bits of eight bytes in the highest byte.
    let gather =
        |eight: &[u8; 8]| u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    let mut bits =
        flags.as_chunks().0.iter().rev().fold(0, |bits, eight| bits << 8 | gather(eight));
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then_some(first + bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}
