//! Finding the first timestamp quickly.
//!
//! Every known form holds an *anchor*: a clock (`dd:dd`) or a long run of digits. Most text has
//! few, so this module scans for anchors, and tries only the forms that could hold each one. The
//! scan is written for the compiler to vectorise. memchr does not serve here, as the only single
//! byte that clocks share is the colon, which is common in JSON, XML and source code.

use super::forms;
use super::stamp::Stamp;

/// How many places are tested for an anchor at once.
const STEP: usize = 16;
/// The bytes that such a test looks at.
const WINDOW: usize = STEP + 9;

/// The first timestamp in `text`, found by trying every form at every byte.
pub(super) fn reference(text: &[u8]) -> Option<Stamp> {
    (0..text.len()).find_map(|start| forms::any(text, start))
}

/// The first timestamp in `text` from the line that starts at `from`, and a place inside it.
#[inline(always)]
pub(super) fn first(text: &[u8], mut from: usize) -> Option<(Stamp, usize)> {
    loop {
        let anchor = next_anchor(text, from)?;
        if let Some(stamp) = around(text, anchor) {
            return Some((stamp, anchor));
        }
        // The rest of a run of digits holds no other timestamp's first anchor, but for the year
        // of the web form, which is found again by its clock.
        from = anchor + text[anchor..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    }
}

/// The timestamp that holds the anchor at `anchor`.
#[inline(always)]
fn around(text: &[u8], anchor: usize) -> Option<Stamp> {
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
fn ctime_or_syslog(text: &[u8], month: usize) -> Option<Stamp> {
    match text.get(..month)? {
        [.., _, _, _, b' '] => forms::ctime(text, month - 4),
        _ => forms::syslog(text, month),
    }
}

/// Where the first anchor at or after `from` starts.
#[inline(always)]
fn next_anchor(text: &[u8], from: usize) -> Option<usize> {
    let mut rest = &text[from..];
    while let Some(window) = rest.first_chunk() {
        if let Some(place) = anchor_in(window) {
            return Some(text.len() - rest.len() + place);
        }
        rest = &rest[STEP..];
    }
    anchor_near_end(rest).map(|place| text.len() - rest.len() + place)
}

/// The first anchor in `rest`, which is shorter than a window.
#[inline(never)]
fn anchor_near_end(rest: &[u8]) -> Option<usize> {
    let mut padded = [0; STEP + WINDOW];
    padded[..rest.len()].copy_from_slice(rest);
    let from = |start: usize| Some(start + anchor_in(padded[start..].first_chunk()?)?);
    from(0).or_else(|| from(STEP))
}

/// The first of the window's first [`STEP`] places where an anchor starts.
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
