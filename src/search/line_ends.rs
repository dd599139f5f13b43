//! Finding newlines by their ordinal, where most are passed over.

/// The newlines of a text in order, found 64 bytes at a time.
pub(super) struct LineEnds<'a> {
    text: &'a [u8],
    /// Where the current 64 bytes start, and a bit for each of their newlines not yet passed.
    at: usize,
    bits: u64,
}

#[inline(always)]
fn newline_bits(text: &[u8]) -> u64 {
    #[cfg(target_arch = "x86_64")]
    if let Some(text) = text.first_chunk::<64>() {
        use std::arch::x86_64::{__m128i, _mm_cmpeq_epi8, _mm_movemask_epi8, _mm_set1_epi8};
        return bytemuck::cast::<_, [__m128i; 4]>(*text).into_iter().rev().fold(
            0,
            |bits, bytes| {
                // SAFETY: every x86-64 CPU has SSE2.
                bits << 16
                    | unsafe {
                        _mm_movemask_epi8(_mm_cmpeq_epi8(bytes, _mm_set1_epi8(b'\n' as i8)))
                    } as u64
            },
        );
    }
    text.iter().take(64).rev().fold(0, |bits, &byte| bits << 1 | u64::from(byte == b'\n'))
}

impl<'a> LineEnds<'a> {
    /// Starts at byte `at`.
    #[inline(always)]
    pub fn new(text: &'a [u8], at: usize) -> Self {
        Self { text, at, bits: newline_bits(&text[at..]) }
    }

    /// Passes over `skip` newlines, and returns the place of the next.
    #[inline(always)]
    pub fn after(&mut self, mut skip: u32) -> Option<usize> {
        while let Some(rest) = skip.checked_sub(self.bits.count_ones()) {
            (skip, self.at) = (rest, self.at + 64);
            self.bits = newline_bits(self.text.get(self.at..)?);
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
        for spacing in [1, 2, 30, 200] {
            let text: Vec<u8> = (0..3000)
                .map(|_| if rng.u8(..spacing) == 0 { b'\n' } else { rng.u8(11..) })
                .collect();
            let (mut ends, mut expected) =
                (LineEnds::new(&text, 5), (5..text.len()).filter(|&at| text[at] == b'\n'));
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
