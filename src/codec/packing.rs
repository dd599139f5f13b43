//! Codewords in a block: codeword `i` sits at bit `i * width`.

use crate::bits::field;
use crate::dictionary::Symbol;

/// A run of packed codewords. `bytes` is the whole block's, and must hold them all.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Codewords<'a> {
    pub bytes: &'a [u8],
    pub width: u32,
    pub first: usize,
    pub count: usize,
}

/// Room for unpacked codewords, kept from block to block.
#[derive(Debug, Default)]
pub(crate) struct Unpacked {
    pub narrow: Vec<u16>,
    pub wide: Vec<u32>,
}

impl<'a> Codewords<'a> {
    /// The codewords in place, if they are 8 bits wide.
    pub fn as_bytes(self) -> Option<&'a [u8]> {
        self.bytes.get(self.first..self.first + self.count).filter(|_| self.width == 8)
    }

    /// The codewords in place, if they are laid out as this machine's `u16`.
    pub fn as_u16(self) -> Option<&'a [u16]> {
        if self.width != 16 || cfg!(target_endian = "big") {
            return None;
        }
        bytemuck::try_cast_slice(self.bytes.get(2 * self.first..2 * (self.first + self.count))?)
            .ok()
    }

    fn get(self, index: usize) -> u32 {
        field(self.bytes, (self.first + index) * self.width as usize, self.width)
    }

    /// Replaces the contents of `out` with the codewords.
    pub fn unpack<S: Symbol>(self, out: &mut Vec<S>) {
        out.resize(self.count, S::default());
        // Eight codewords fill whole bytes, so from a multiple of eight on the shifts repeat.
        let lead = (self.first.next_multiple_of(8) - self.first).min(self.count);
        let bytes =
            self.bytes.get((self.first + lead) / 8 * self.width as usize..).unwrap_or_default();
        macro_rules! by_width {
            ($($width:literal)*) => {
                match self.width {
                    $($width => unpack_eights::<S, $width>(bytes, &mut out[lead..]),)*
                    _ => 0,
                }
            };
        }
        let done = by_width!(8 9 10 11 12 13 14 15 16 17 18 19 20);
        for index in (0..lead).chain(lead + done..self.count) {
            out[index] = S::truncate(self.get(index));
        }
    }
}

/// Unpacks whole groups of eight for as long as `bytes` lasts; returns how many codewords that was.
fn unpack_eights<S: Symbol, const WIDTH: usize>(bytes: &[u8], out: &mut [S]) -> usize {
    let mut done = 0;
    for (group, out) in out.as_chunks_mut::<8>().0.iter_mut().enumerate() {
        let Some(bytes) = bytes.get(group * WIDTH..group * WIDTH + WIDTH + 8) else { break };
        for (pair, out) in out.as_chunks_mut::<2>().0.iter_mut().enumerate() {
            let position = 2 * pair * WIDTH;
            let word =
                bytes[position / 8..].first_chunk().map_or(0, |word| u64::from_le_bytes(*word));
            let word = word >> (position % 8);
            *out = [word, word >> WIDTH].map(|bits| S::truncate(bits as u32 & ((1 << WIDTH) - 1)));
        }
        done += 8;
    }
    done
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bits::BitWriter;

    #[test]
    fn any_run_of_any_width_unpacks() {
        let mut rng = fastrand::Rng::with_seed(5);
        for width in 8..=20 {
            let values: Vec<u32> = (0..200).map(|_| rng.u32(..1 << width)).collect();
            let mut writer = BitWriter::default();
            values.iter().for_each(|&value| writer.put(value, width));
            let bytes = writer.finish();
            let mut out = Vec::<u32>::new();
            for _ in 0..50 {
                let first = rng.usize(..=200);
                let count = if rng.bool() { 200 - first } else { rng.usize(..=200 - first) };
                Codewords { bytes: &bytes, width, first, count }.unpack(&mut out);
                assert_eq!(out, values[first..first + count]);
            }
        }
    }
}
