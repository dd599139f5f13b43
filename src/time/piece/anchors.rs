//! Finding the timestamps of a piece's lines without parsing the lines that cannot have one.
//!
//! Every timestamp has an *anchor*: a digit that a `:` or a `T` and another digit follow, the first
//! digit of a Unix time, or an escape that may stand for one of those bytes. The anchors of a piece
//! are found 64 bytes at a time. A line with none is passed over, and a loose timestamp is sought
//! only just before one.

use std::ops::Range;

use crate::kernel::{ByteSet, Kernel};
use crate::time::parts::Parts;
use crate::time::stamp::{Rank, Stamp};
use crate::time::{forms, own};

/// A Unix time without an exponent starts with this many digits.
const UNIX_LEN: usize = 10;
/// No timestamp has more bytes than this before its first anchor.
const MAX_LEAD: usize = 24;

/// Gives the timestamps of the lines of a text, which must be asked for in order.
pub(super) struct Anchored<'a> {
    text: &'a [u8],
    kernel: Kernel,
    /// The digits, the capitals, and the bytes that may follow an anchor and are not digits. The
    /// last two sets also have the backslash, which saves a fourth set.
    sets: [ByteSet; 3],
    /// The last anchor that was found, or the length of the text if there are no more.
    anchor: Option<usize>,
    /// Whether the last line had a firm timestamp.
    was_firm: bool,
}

impl<'a> Anchored<'a> {
    pub fn new(text: &'a [u8], kernel: Kernel) -> Self {
        let sets = [
            (b'0'..=b'9').collect(),
            (b'A'..=b'Z').chain(*b"\\").collect(),
            ByteSet::from_iter(*b":T.\\"),
        ];
        Self { text, kernel, sets, anchor: None, was_firm: false }
    }

    /// What [`own::stamp`] gives for the `line` at this place in the text.
    #[inline(always)]
    pub fn stamp(&mut self, line: Range<usize>, least: Rank) -> Option<Stamp> {
        let text = &self.text[line.clone()];
        // After a firm timestamp another is likely, and parsing finds that sooner.
        let stamp = if self.was_firm || (least > Rank::Indented && text.starts_with(b"\t")) {
            own::stamp(text, least)
        } else {
            let known = self.anchor.filter(|&anchor| anchor >= line.start);
            let anchor = known.unwrap_or_else(|| self.next_anchor(line.start));
            self.anchor = Some(anchor);
            if anchor >= line.end {
                return None;
            }
            own::with_search(text, least, |rest| {
                self.loose(line.end - rest.len()..line.end, anchor)
            })
        };
        self.was_firm = stamp.is_some_and(|stamp| stamp.is_firm());
        stamp
    }

    /// For each of the sets, a bit for each of the 64 bytes from `at` on that is in it.
    #[inline(always)]
    fn members(&self, at: usize) -> [u64; 3] {
        let mut padded;
        let bytes = match self.text[at..].first_chunk() {
            Some(bytes) => bytes,
            None => {
                padded = [0; 64];
                padded[..self.text.len() - at].copy_from_slice(&self.text[at..]);
                &padded
            }
        };
        self.kernel.members_of_three(&self.sets, bytes)
    }

    /// The first anchor at or after `from`, or the length of the text.
    fn next_anchor(&self, from: usize) -> usize {
        const STEP: usize = 64 - UNIX_LEN;
        self.kernel.run(
            #[inline(always)]
            || {
                for first in (from..self.text.len()).step_by(STEP) {
                    let [digits, capitals, marks] = self.members(first);
                    let long = (1..UNIX_LEN).fold(digits, |long, shift| long & digits >> shift);
                    let clocks = digits & marks >> 1 & digits >> 2;
                    let mut places = (long | clocks | capitals & marks) % (1 << STEP);
                    while places != 0 {
                        let at = first + places.trailing_zeros() as usize;
                        if self.is_anchor(at) {
                            return at;
                        }
                        places &= places - 1;
                    }
                }
                self.text.len()
            },
        )
    }

    /// Whether the byte at `at`, which the sets have not ruled out, is an anchor.
    #[inline(always)]
    fn is_anchor(&self, at: usize) -> bool {
        match self.text.split_at(at) {
            (_, [b'\\', b'u' | b'x', ..]) => true,
            (_, [b'\\' | b'T', ..]) => false,
            (_, [_, b':' | b'T', ..]) => true,
            ([.., b'0'..=b'9'], _) => false,
            // A Unix time may follow a mark, a key or the one letter that ends a colour, but no
            // word.
            ([.., b'a'..=b'z', b'a'..=b'z', b' '], _) => false,
            (_, rest) => forms::unix(&mut Parts(rest), true).is_some(),
        }
    }

    /// The first loose timestamp in `line`, whose first anchor is `anchor`.
    fn loose(&self, line: Range<usize>, mut anchor: usize) -> Option<Stamp> {
        let mut tried = line.start;
        while anchor < line.end {
            let first = tried.max(anchor.saturating_sub(MAX_LEAD));
            tried = anchor + 1;
            let [digits, capitals, _] = self.kernel.run(
                #[inline(always)]
                || self.members(first),
            );
            // A timestamp starts with a number, or with a name whose second letter is small.
            let mut starts = digits & !(digits << 1) | capitals & !(capitals >> 1);
            starts %= 1 << (tried - first);
            while starts != 0 {
                let start = first + starts.trailing_zeros() as usize - line.start;
                if let Some(stamp) = own::loose_at(&self.text[line.clone()], start) {
                    return Some(stamp);
                }
                starts &= starts - 1;
            }
            anchor = self.next_anchor(tried);
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_line_has_the_timestamp_that_parsing_it_alone_gives() {
        const PARTS: &str = "2026-03-01 10:00:00~20260301T080507Z~Sun, 01 Mar 2026 10:00:00 +0100~\
            Sun Mar  1 10:00:00 2026~Mar  1 10:00:00~[01/Mar/2026:10:00:00~I0301 10:00:00.1~\
            1772359200~1772359200500123~1.7723592e+09~1.77235920000000000000000000000001E12~\
            ts=2026-03-01T10\\u003a00~ts=2026-03-01T10\\x3a00~\x1b[0m 1772359200~\
            ts=~ts: ~{\"time\":~'ts': '~msg=audit(~<13>~<13>1 ~| ~- ~[~(~\x1b[0m~\x1b[~\u{feff}~\
            INFO~word~node-1~ ~ ~ ~\t~,~7~1.25~9:1~T~some words that make a line longer";
        let parts: Vec<&str> = PARTS.split('~').collect();
        let mut rng = fastrand::Rng::with_seed(1);
        let mut stamps = [0; 3];
        for _ in 0..1000 {
            let mut line =
                |_| (0..rng.usize(..6)).map(|_| parts[rng.usize(..parts.len())]).collect();
            let lines: Vec<String> = (0..20).map(&mut line).collect();
            let text = lines.join("\n");
            let least = Rank::ALL[rng.usize(..3)];
            for kernel in Kernel::available() {
                let mut anchored = Anchored::new(text.as_bytes(), kernel);
                let mut start = 0;
                for line in &lines {
                    let stamp = anchored.stamp(start..start + line.len(), least);
                    assert_eq!(stamp, own::stamp(line.as_bytes(), least), "{line:?}");
                    stamp.iter().for_each(|stamp| stamps[stamp.rank as usize] += 1);
                    start += line.len() + 1;
                }
            }
        }
        assert!(stamps.iter().all(|&count| count > 50), "{stamps:?}");
    }
}
