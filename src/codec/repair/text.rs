//! The text that one dictionary is trained on, and samples of it.

use std::ops::Range;

use super::grammar::Parse;
use crate::codec::parse::{MAX_STRETCH_LEN, Trie, stretches};

/// A sample is taken from about this many places, so that what repeats in one alone counts little.
const SAMPLE_STRETCHES: usize = 2048;
const MIN_STRETCH_LEN: usize = 512;

/// Some of the pieces of a run.
pub(super) struct Text<'a> {
    pub bytes: &'a [u8],
    pub pieces: Vec<Range<usize>>,
    /// The bytes in all the pieces.
    pub len: usize,
}

/// Stretches spread over a [`Text`].
pub(super) struct Sample {
    pub stretches: Vec<Range<usize>>,
    pub len: usize,
}

impl Sample {
    /// What a `count` in the sample comes to in the whole `text`.
    pub fn scale(&self, count: usize, text: &Text) -> usize {
        (count as u64 * text.len as u64 / self.len as u64) as usize
    }
}

/// How many stretches `pieces` have in the parse of a [`Text`].
pub(super) fn stretch_count(pieces: &[Range<usize>]) -> usize {
    pieces.iter().map(|piece| piece.len().div_ceil(MAX_STRETCH_LEN)).sum()
}

impl<'a> Text<'a> {
    pub fn new(bytes: &'a [u8], blocks: &[&[Range<usize>]]) -> Self {
        let pieces = blocks.concat();
        Self { bytes, len: pieces.iter().map(Range::len).sum(), pieces }
    }

    fn stretches(&self, max_len: usize) -> impl Iterator<Item = Range<usize>> {
        self.pieces.iter().flat_map(move |piece| stretches(piece.clone(), max_len))
    }

    /// The parse of all of the text.
    pub fn parse(&self, trie: &Trie, beam: u32) -> Parse {
        trie.parse(self.bytes, &self.whole().stretches, beam)
    }

    fn whole(&self) -> Sample {
        Sample { stretches: self.stretches(MAX_STRETCH_LEN).collect(), len: self.len }
    }

    /// About `len` bytes, or the whole text if that is little more. Each `turn` takes others.
    pub fn sample(&self, len: usize, turn: usize) -> Sample {
        if len >= self.len / 4 * 3 {
            return self.whole();
        }
        let stretch_len = (len / SAMPLE_STRETCHES).clamp(MIN_STRETCH_LEN, MAX_STRETCH_LEN);
        let mut sample = Sample { stretches: Vec::new(), len: 0 };
        // A stretch is taken when its place, in turns of the golden ratio, falls in an arc. That
        // spreads them evenly, and keeps step with no period of the text.
        let arc = ((len as u64) << 32) / self.len as u64;
        let mut angle = (arc as u32).wrapping_mul(turn as u32);
        for stretch in self.stretches(stretch_len) {
            angle = angle.wrapping_add(0x9e37_79b9);
            if u64::from(angle) < arc {
                sample.len += stretch.len();
                sample.stretches.push(stretch);
            }
        }
        if sample.len == 0 { self.whole() } else { sample }
    }

    /// Which bytes occur.
    pub fn alphabet(&self) -> [bool; 256] {
        let mut present = [false; 256];
        for piece in &self.pieces {
            self.bytes[piece.clone()].iter().for_each(|&byte| present[usize::from(byte)] = true);
        }
        present
    }
}
