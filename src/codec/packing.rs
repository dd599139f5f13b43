//! Codewords in a block: codeword `i` sits at bit `i * width`.

use crate::bits::{field, window};
use crate::dictionary::Symbol;
use crate::kernel::Kernel;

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
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
    pub fn unpack<S: Symbol>(self, kernel: Kernel, out: &mut Vec<S>) {
        out.resize(self.count, S::default());
        // Eight codewords fill whole bytes, so from a multiple of eight on the shifts repeat.
        let lead = (self.first.next_multiple_of(8) - self.first).min(self.count);
        let width = self.width as usize;
        let bytes = self.bytes.get((self.first + lead) / 8 * width..).unwrap_or_default();
        let done = match () {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: the kernel says that the CPU has AVX2.
            () if kernel.has_avx2() => unsafe { avx2::unpack(bytes, width, &mut out[lead..]) },
            () => unpack_eights(bytes, width, &mut out[lead..]),
        };
        for index in (0..lead).chain(lead + done..self.count) {
            out[index] = S::truncate(self.get(index));
        }
    }
}

/// Unpacks whole groups of eight for as long as `bytes` lasts; returns how many codewords that was.
fn unpack_eights<S: Symbol>(bytes: &[u8], width: usize, out: &mut [S]) -> usize {
    let (mut done, mask) = (0, (1 << width) - 1);
    for (group, out) in out.as_chunks_mut::<8>().0.iter_mut().enumerate() {
        let Some(bytes) = bytes.get(group * width..).and_then(<[u8]>::first_chunk::<40>) else {
            break;
        };
        for (pair, out) in out.as_chunks_mut::<2>().0.iter_mut().enumerate() {
            let word = window(bytes, 2 * pair * width % 256);
            *out = [word, word >> width].map(|bits| S::truncate(bits as u32 & mask));
        }
        done += 8;
    }
    done
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;
    use std::array::from_fn;

    use bytemuck::{cast, cast_slice_mut, pod_read_unaligned};

    use crate::dictionary::Symbol;

    /// Unpacks whole groups of sixteen, as `unpack_eights` does groups of eight.
    #[target_feature(enable = "avx2")]
    pub fn unpack<S: Symbol>(bytes: &[u8], width: usize, out: &mut [S]) -> usize {
        // Each half of a vector is loaded from the byte in which its four codewords start.
        let bit = |index: usize| index * width - index / 4 * (width / 2 * 8);
        let shuffle: __m256i = cast::<[u8; 32], _>(from_fn(|at| (bit(at / 4) / 8 + at % 4) as u8));
        let shifts: __m256i = cast::<[u32; 8], _>(from_fn(|index| bit(index) as u32 % 8));
        let mask = _mm256_set1_epi32((1 << width) - 1);
        let mut done = 0;
        for (group, out) in out.as_chunks_mut::<16>().0.iter_mut().enumerate() {
            let Some(bytes) = bytes.get(2 * group * width..).and_then(<[u8]>::first_chunk::<48>)
            else {
                break;
            };
            // A closure made here needs AVX2, so one passed to `from_fn` might not be inlined.
            let half = |at: usize| pod_read_unaligned::<__m128i>(&bytes[at % 32..][..16]);
            let eight = |at: usize| {
                let packed = _mm256_set_m128i(half(at + width / 2), half(at));
                let aligned = _mm256_srlv_epi32(_mm256_shuffle_epi8(packed, shuffle), shifts);
                _mm256_and_si256(aligned, mask)
            };
            let (low, high) = (eight(0), eight(width));
            let out: &mut [u8] = cast_slice_mut(out);
            if size_of::<S>() == 2 {
                let narrow =
                    _mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_packus_epi32(low, high));
                out.copy_from_slice(&cast::<_, [u8; 32]>(narrow));
            } else {
                out.copy_from_slice(&cast::<_, [u8; 64]>([low, high]));
            }
            done += 16;
        }
        done
    }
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
            for _ in 0..50 {
                let first = rng.usize(..=200);
                let count = if rng.bool() { 200 - first } else { rng.usize(..=200 - first) };
                let codewords = Codewords { bytes: &bytes, width, first, count };
                for kernel in Kernel::available() {
                    let (mut narrow, mut wide) = (Vec::<u16>::new(), Vec::<u32>::new());
                    codewords.unpack(kernel, &mut wide);
                    assert_eq!(wide, values[first..first + count]);
                    codewords.unpack(kernel, &mut narrow);
                    assert!(width > 16 || narrow.into_iter().map(u32::from).eq(wide));
                }
            }
        }
    }
}
