//! Finding the first timestamp quickly.
//!
//! Every known form holds an *anchor*: a clock (`dd:dd`) or a long run of digits. Most text has
//! few, so this module scans for anchors, and tries only the forms that could hold each one. The
//! scan is written for the compiler to vectorise. memchr does not serve here, as the only single
//! byte that clocks share is the colon, which is common in JSON, XML and source code.

use super::forms::{self, Found};
use super::stamp::Stamp;

/// How many places are tested for an anchor at once.
const STEP: usize = 16;
/// The bytes that such a test looks at.
const WINDOW: usize = STEP + 9;
/// How many places the coarse test rules out at once.
const STRIDE: usize = 64;

/// The first timestamp in `text`.
pub(super) fn first(text: &[u8]) -> Option<Stamp> {
    let mut from = 0;
    loop {
        let anchor = next_anchor(text, from)?;
        match around(text, anchor) {
            Some(found) => return Some(found.stamp),
            None => from = past(text, anchor),
        }
    }
}

/// Where to go on from after an anchor that is in no timestamp.
#[inline]
pub(super) fn past(text: &[u8], anchor: usize) -> usize {
    anchor + text[anchor..].iter().take_while(|byte| byte.is_ascii_digit()).count()
}

/// The timestamp that holds the anchor at `anchor`.
#[inline(never)]
pub(super) fn around(text: &[u8], anchor: usize) -> Option<Found> {
    if text[anchor + 2] != b':' {
        return forms::unix(text, anchor);
    }
    // Each form starts a fixed way before its clock, or one byte later if its day is not padded.
    let back = |len| anchor.checked_sub(len).unwrap_or(usize::MAX);
    match text[..anchor] {
        [.., b'-' | b'/', _, _, b' ' | b'T' | b't'] => forms::iso(text, back(11)),
        // In `2026:10:00:00`, the first anchor is `26:10`.
        [.., b'/', _, _] => forms::web(text, back(9)),
        [.., b'/', _, _, _, _, b' ' | b':'] => forms::web(text, back(12)),
        [.., b' ', _, _, b' '] => ctime_or_syslog(text, back(7)),
        [.., b' ', _, b' '] => ctime_or_syslog(text, back(6)),
        _ => None,
    }
}

#[inline(always)]
fn ctime_or_syslog(text: &[u8], month: usize) -> Option<Found> {
    match text.get(..month)? {
        [.., _, _, _, b' '] => forms::ctime(text, month - 4),
        _ => forms::syslog(text, month),
    }
}

/// Where the first anchor at or after `from` starts.
#[inline(always)]
pub(super) fn next_anchor(text: &[u8], from: usize) -> Option<usize> {
    let mut rest = &text[from..];
    loop {
        // Timestamps tend to be near the start of a line, so the exact test goes first.
        for _ in 0..STRIDE / STEP {
            let start = text.len() - rest.len();
            let Some(window) = rest.first_chunk() else {
                return anchor_near_end(rest).map(|place| start + place);
            };
            if let Some(place) = anchor_in(window) {
                return Some(start + place);
            }
            rest = &rest[STEP..];
        }
        while rest.first_chunk().is_some_and(|window| !may_hold_anchor(window)) {
            rest = &rest[STRIDE..];
        }
    }
}

/// The first anchor in `rest`, which is shorter than a window.
#[inline]
fn anchor_near_end(rest: &[u8]) -> Option<usize> {
    // An anchor starts with five digits or colons, so it covers the last byte of a group of five.
    let group = rest.as_chunks::<5>().0.iter().position(|group| matches!(group[4], b'0'..=b':'))?;
    (group * 5..rest.len()).find(|&place| is_anchor(&rest[place..]))
}

/// Whether `rest` starts with an anchor. Of a run of ten digits, seven are enough to look at.
#[inline(always)]
fn is_anchor(rest: &[u8]) -> bool {
    let digit = |ahead: usize| rest.get(ahead).is_some_and(u8::is_ascii_digit);
    [0, 1, 3, 4].into_iter().all(digit) && (rest[2] == b':' || [2, 5, 9].into_iter().all(digit))
}

/// False if no anchor starts in the window's first [`STRIDE`] places. The colon comes right after
/// the digits in ASCII, so the first five bytes of any anchor are in one short range.
#[inline(always)]
fn may_hold_anchor(window: &[u8; STRIDE + 4]) -> bool {
    let value = |place: usize| window[place].wrapping_sub(b'0');
    let greatest = |place| value(place).max(value(place + 2)).max(value(place + 4));
    (0..STRIDE).map(greatest).fold(u8::MAX, u8::min) <= b':' - b'0'
}

/// The first of the window's first [`STEP`] places for which [`is_anchor`] holds.
#[inline(always)]
fn anchor_in(window: &[u8; WINDOW]) -> Option<usize> {
    let mut marks = [0; STEP];
    for (place, mark) in marks.iter_mut().enumerate() {
        // A digit has a value of at most 9, and every other byte has a greater one.
        let value = |ahead: usize| window[place + ahead].wrapping_sub(b'0');
        let either = value(0).max(value(1)).max(value(3)).max(value(4));
        let run = value(2).max(value(5)).max(value(9));
        let anchor = (either <= 9) & ((window[place + 2] == b':') | (run <= 9));
        *mark = u8::from(anchor).wrapping_neg();
    }
    let marks = u128::from_le_bytes(marks);
    (marks != 0).then(|| marks.trailing_zeros() as usize / 8)
}
