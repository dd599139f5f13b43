//! Cutting the writer's pending text into blocks, and those into pieces.

use std::ops::Range;

use memchr::memrchr;

use crate::archive::format::facts::SIGNATURE_LEN;
use crate::archive::format::head::{MAX_NAMES_LEN, MAX_PIECES};

/// A member that has not been written out in full.
#[derive(Clone, Copy, Debug)]
pub(super) struct Span {
    /// Where its text ends in the pending text; it starts where the one before ends.
    pub end: usize,
    pub names_len: usize,
}

/// The pieces of each block. Within a block each is of the member after the one before.
///
/// Unless `all` is set, text near the end is left over: what follows it may move the cut.
pub(super) fn cut(
    text: &[u8],
    spans: &[Span],
    block_len: usize,
    all: bool,
) -> Vec<Vec<Range<usize>>> {
    let (mut blocks, mut at, mut member) = (Vec::new(), 0, 0);
    while member < spans.len() && (all || at + block_len + SIGNATURE_LEN <= text.len()) {
        let (start, limit) = (at, at + block_len);
        let (mut pieces, mut names_len) = (Vec::new(), 0);
        while let Some(span) = spans.get(member) {
            names_len += span.names_len;
            if pieces.len() == MAX_PIECES || names_len > MAX_NAMES_LEN {
                break;
            }
            if span.end <= limit {
                pieces.push(at..span.end);
                (at, member) = (span.end, member + 1);
                continue;
            }
            let end = cut_point(text, start + block_len.div_ceil(2), at, limit);
            if end > at {
                pieces.push(at..end);
                at = end;
            }
            break;
        }
        blocks.push(pieces);
    }
    blocks
}

/// Where to end a block between `earliest` and `limit`, in a member that goes on from `at`: at a
/// line start if there is one, else between characters.
fn cut_point(text: &[u8], earliest: usize, at: usize, limit: usize) -> usize {
    let from = at.max(earliest - 1);
    match memrchr(b'\n', &text[from..limit]) {
        Some(newline) => from + newline + 1,
        None if at >= earliest => at,
        None => {
            (earliest..=limit).rev().take(4).find(|&end| text[end] & 0xc0 != 0x80).unwrap_or(limit)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn blocks(text: &str, ends: &[usize], block_len: usize) -> Vec<String> {
        let spans: Vec<_> = ends.iter().map(|&end| Span { end, names_len: 1 }).collect();
        let join = |pieces: Vec<Range<usize>>| {
            pieces.into_iter().map(|piece| &text[piece]).collect::<Vec<_>>().join("|")
        };
        cut(text.as_bytes(), &spans, block_len, true).into_iter().map(join).collect()
    }

    #[test]
    fn blocks_end_at_a_near_line_start_or_between_characters() {
        assert_eq!(blocks("abcde\nfghij\nk", &[13], 8), ["abcde\n", "fghij\nk"]);
        assert_eq!(blocks("a\nbcdefghijk", &[12], 8), ["a\nbcdefg", "hijk"]);
        assert_eq!(blocks("私は私は", &[12], 8), ["私は", "私は"]);
        assert_eq!(blocks("abcdefghijk", &[2, 2, 6, 11], 8), ["ab||cdef", "ghijk"]);
    }
}
