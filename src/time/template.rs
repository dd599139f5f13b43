//! Reading a timestamp by its likeness to the one before, which spares the writer most parsing.
//!
//! In a log, one line's timestamp differs from the last one's in little but its minutes, seconds
//! and fraction. A template holds the range of values that each byte in and before a timestamp may
//! have for that to be so. One vector comparison and four digits then give the whole seconds.

use super::find;
use super::forms::{self, Found};
use super::stamp::Kind;

/// How many bytes a template covers, and how many of them come before the anchor.
const LEN: usize = 64;
const BEFORE: usize = 32;

/// The bytes around the anchors of timestamps that are alike.
pub(super) struct Template {
    /// Each byte may be from its `least` value to `slack` more.
    least: [u8; LEN],
    slack: [u8; LEN],
    /// How far after the anchor the timestamp ends. Zero if there is no template.
    end: usize,
    kind: Kind,
    /// The seconds of a timestamp whose four varying digits are zeros.
    base: i64,
    /// Where each varying digit is in the template, and how many seconds it is worth.
    digits: [(usize, i64); 4],
}

impl Template {
    /// A template that nothing fits.
    pub const NONE: Self = Self {
        least: [0; LEN],
        slack: [0; LEN],
        end: 0,
        kind: Kind::Instant,
        base: 0,
        digits: [(0, 0); 4],
    };

    /// The kind and whole seconds of the timestamp at `anchor`, if it fits the template.
    #[inline(always)]
    pub fn read(&self, text: &[u8], anchor: usize) -> Option<(Kind, i64)> {
        let window = window(text, anchor).filter(|_| self.end > 0)?;
        let excess =
            |at: usize| window[at].wrapping_sub(self.least[at]).saturating_sub(self.slack[at]);
        let excess: [u8; 16] = std::array::from_fn(|lane| {
            (0..LEN / 16).fold(0, |all, row| all | excess(row * 16 + lane))
        });
        let fits = u128::from_ne_bytes(excess) == 0;
        (fits && forms::is_harmless_sequel(&text[anchor + self.end..]))
            .then(|| (self.kind, self.base + self.varying_seconds(window)))
    }

    /// Parses the timestamp at `anchor` for its kind and whole seconds, and makes it the template.
    #[inline]
    pub fn learn(&mut self, text: &[u8], anchor: usize) -> Option<(Kind, i64)> {
        let found = find::around(text, anchor)?;
        if self.imitate(text, anchor, found).is_none() {
            self.end = 0;
        }
        Some((found.stamp.kind, found.stamp.seconds))
    }

    /// Fills in the template from a timestamp, or fails part of the way if it cannot serve as one.
    #[inline(never)]
    fn imitate(&mut self, text: &[u8], anchor: usize, found: Found) -> Option<()> {
        let window = window(text, anchor)?;
        let start = BEFORE - (anchor - found.start);
        let end = Some(BEFORE + (found.end - anchor)).filter(|&end| end <= LEN)?;
        let is_unix = window[BEFORE + 2] != b':';

        // Every form depends on the byte before it, and some on their key or their line's start.
        let before = &window[..start];
        let line_start = || before.iter().rposition(|&byte| byte == b'\n');
        let context = match found.stamp.kind {
            Kind::Yearless => line_start()?,
            _ if is_unix => match forms::key_start(before) {
                Some(key) => key.checked_sub(1)?,
                None => line_start()?,
            },
            _ => start - 1,
        };
        self.least = *window;
        self.slack = [u8::MAX; LEN];
        self.slack[context..end].fill(0);

        // The first anchor of the web form is three bytes before its clock.
        let clock = if window[BEFORE - 1].is_ascii_digit() { BEFORE + 3 } else { BEFORE };
        self.digits = match is_unix {
            true => [(start + 6, 1000), (start + 7, 100), (start + 8, 10), (start + 9, 1)],
            false => [(clock + 3, 600), (clock + 4, 60), (clock + 6, 10), (clock + 7, 1)],
        };
        let fraction = self.digits[3].0 + 1;
        if fraction > end || (!is_unix && (window[clock + 5] != b':' || window[clock + 6] > b'5')) {
            // The timestamp has no seconds, or is a leap second.
            return None;
        }
        for (at, worth) in self.digits {
            self.allow_digit(at, if !is_unix && matches!(worth, 600 | 10) { 5 } else { 9 });
        }
        for (at, byte) in window.iter().enumerate().take(end).skip(fraction) {
            match byte {
                b'0'..=b'9' => self.allow_digit(at, 9),
                b'.' | b',' => {}
                _ => break,
            }
        }
        self.end = end - BEFORE;
        self.kind = found.stamp.kind;
        self.base = found.stamp.seconds - self.varying_seconds(window);
        Some(())
    }

    fn allow_digit(&mut self, at: usize, greatest: u8) {
        self.least[at] = b'0';
        self.slack[at] = greatest;
    }

    #[inline(always)]
    fn varying_seconds(&self, window: &[u8; LEN]) -> i64 {
        self.digits.iter().map(|&(at, worth)| i64::from(window[at % LEN] & 15) * worth).sum()
    }
}

/// The bytes around an anchor, unless it is too near an end of the text.
#[inline(always)]
fn window(text: &[u8], anchor: usize) -> Option<&[u8; LEN]> {
    text[anchor.checked_sub(BEFORE)?..].first_chunk()
}
