//! The kernel for any CPU. [`Kernel`](super::Kernel) says what each function does.

use super::ByteSet;
use super::entry::{HITS, STATE, UNSURE};
use crate::bits::{Symbol, window};

pub(super) fn name() -> &'static str {
    "portable"
}

#[inline(always)]
pub(super) fn run<T>(work: impl FnOnce() -> T) -> T {
    work()
}

#[inline(always)]
pub(super) fn compose(left: &[u32], right: &[u32], out: &mut [u32]) {
    for (out, &first) in out.iter_mut().zip(left) {
        *out = (right[(first & STATE) as usize] + (first & HITS)) | first & UNSURE;
    }
}

/// Eight numbers fill whole bytes, so the same shifts serve every group of eight.
pub(super) fn unpack<S: Symbol>(bytes: &[u8], width: usize, out: &mut [S]) -> usize {
    let mask = (1 << width) - 1;
    let mut done = 0;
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

/// Looks at eight bytes at a time, as one word.
#[inline(always)]
pub(super) fn newline_bits(bytes: &[u8; 64]) -> u64 {
    const LOW_SEVEN: u64 = u64::from_le_bytes([0x7f; 8]);
    bytes.as_chunks::<8>().0.iter().rev().fold(0, |bits, &word| {
        let others = u64::from_le_bytes(word) ^ u64::from_le_bytes([b'\n'; 8]);
        // The top bit of each byte that is now zero. The product gathers them in the top byte.
        let tops = !(((others & LOW_SEVEN) + LOW_SEVEN) | others | LOW_SEVEN);
        bits << 8 | (tops >> 7).wrapping_mul(0x0102_0408_1020_4080) >> 56
    })
}

#[inline(always)]
pub(super) fn member_bits(set: &ByteSet, bytes: &[u8; 64]) -> u64 {
    bytes.iter().rev().fold(0, |bits, &byte| bits << 1 | u64::from(set.contains(byte)))
}

#[inline(always)]
pub(super) fn members_of_three([a, b, c]: &[ByteSet; 3], bytes: &[u8; 64]) -> [u64; 3] {
    [member_bits(a, bytes), member_bits(b, bytes), member_bits(c, bytes)]
}

#[inline(always)]
pub(super) fn all_within(bytes: &[u8; 32], least: &[u8; 32], spread: &[u8; 32]) -> bool {
    (0..32).fold(true, |all, at| all & (bytes[at].wrapping_sub(least[at]) <= spread[at]))
}
