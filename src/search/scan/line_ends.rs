//! Finding newlines by their ordinal, where most are passed over.

use crate::kernel::Kernel;

/// The newlines of a text in order, found 64 bytes at a time.
pub(super) struct LineEnds<'a> {
    kernel: Kernel,
    text: &'a [u8],
    /// Where the current 64 bytes start, and a bit for each of their newlines not yet passed.
    at: usize,
    bits: u64,
}

/// A bit for each newline among the first 64 bytes of `text`.
#[inline(always)]
pub(super) fn newline_bits(kernel: Kernel, text: &[u8]) -> u64 {
    match text.first_chunk() {
        Some(bytes) => kernel.newline_bits(bytes),
        None => text.iter().rev().fold(0, |bits, &byte| bits << 1 | u64::from(byte == b'\n')),
    }
}

impl<'a> LineEnds<'a> {
    /// Starts at byte `at`.
    #[inline(always)]
    pub fn new(kernel: Kernel, text: &'a [u8], at: usize) -> Self {
        Self { kernel, text, at, bits: newline_bits(kernel, &text[at..]) }
    }

    /// Passes over `skip` newlines, and returns the place of the next.
    #[inline(always)]
    pub fn after(&mut self, mut skip: u32) -> Option<usize> {
        while let Some(rest) = skip.checked_sub(self.bits.count_ones()) {
            skip = rest;
            self.at += 64;
            self.bits = newline_bits(self.kernel, self.text.get(self.at..)?);
        }
        (0..skip).for_each(|_| self.bits &= self.bits - 1);
        let found = self.at + self.bits.trailing_zeros() as usize;
        self.bits &= self.bits - 1;
        Some(found)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn newlines_are_found_as_by_looking_at_each_byte() {
        let mut rng = fastrand::Rng::with_seed(30);
        let with_spacings = |kernel| [1, 2, 30, 200].map(|spacing| (kernel, spacing));
        for (kernel, spacing) in Kernel::available().flat_map(with_spacings) {
            let text: Vec<u8> = (0..3000)
                .map(|_| if rng.u8(..spacing) == 0 { b'\n' } else { rng.u8(11..) })
                .collect();
            let (mut ends, mut expected) =
                (LineEnds::new(kernel, &text, 5), (5..text.len()).filter(|&at| text[at] == b'\n'));
            loop {
                let skip = rng.u32(..4);
                let found = ends.after(skip);
                assert_eq!(found, expected.nth(skip as usize));
                if found.is_none() {
                    break;
                }
            }
        }
    }
}
