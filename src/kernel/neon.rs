//! The kernel for 64-bit ARM. [`Kernel`](super::Kernel) says what each function does.

use std::arch::aarch64::*;
use std::array::from_fn;

use bytemuck::{cast, cast_slice_mut, pod_read_unaligned};

use super::entry::{HITS, STATE, UNSURE, VECTOR};
use super::{ByteSet, portable};
use crate::bits::Symbol;

/// Composing takes lookups by the square of the states, which beyond this outnumber plain loads.
const MAX_LOOKED_UP_STATES: usize = 32;

/// For each byte of a vector, the bit that stands for it among eight.
const POWERS: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128];

pub(super) fn is_available() -> bool {
    std::arch::is_aarch64_feature_detected!("neon")
}

#[target_feature(enable = "neon")]
pub(super) fn name() -> &'static str {
    "neon"
}

#[target_feature(enable = "neon")]
#[inline]
pub(super) fn run<T>(work: impl FnOnce() -> T) -> T {
    work()
}

/// Looks four states up at once, with one table lookup for each eight entries of `right`.
#[target_feature(enable = "neon")]
#[inline]
pub(super) fn compose(left: &[u32], right: &[u32], out: &mut [u32]) {
    if right.len() > MAX_LOOKED_UP_STATES {
        return portable::compose(left, right, out);
    }
    let mask = |vector, bits| vandq_u32(vector, vdupq_n_u32(bits));
    for (out, &first) in out.as_chunks_mut::<4>().0.iter_mut().zip(left.as_chunks::<4>().0) {
        let first: uint32x4_t = cast(first);
        // Lookups go by bytes, so each state becomes the offsets of the four bytes of its entry.
        let offsets = vmlaq_n_u32(vdupq_n_u32(0x0302_0100), mask(first, STATE), 0x0404_0404);
        let mut offsets: uint8x16_t = cast(offsets);
        let mut second = vdupq_n_u8(0);
        for &entries in right.as_chunks::<VECTOR>().0 {
            // An offset outside these entries, as one that has wrapped is, leaves its byte alone.
            second = vqtbx2q_u8(second, cast(entries), offsets);
            offsets = vsubq_u8(offsets, vdupq_n_u8(size_of_val(&entries) as u8));
        }
        *out = cast(vorrq_u32(vaddq_u32(cast(second), mask(first, HITS)), mask(first, UNSURE)));
    }
}

/// Unpacks whole groups of eight, which fill whole bytes.
#[target_feature(enable = "neon")]
pub(super) fn unpack<S: Symbol>(bytes: &[u8], width: usize, out: &mut [S]) -> usize {
    // Each of two vectors is loaded from the byte in which its four numbers start.
    let bit = |index: usize| index * width - index / 4 * (width / 2 * 8);
    let offsets: [uint8x16_t; 2] =
        cast::<[u8; 32], _>(from_fn(|at| (bit(at / 4) / 8 + at % 4) as u8));
    // A shift to the left by a negative count is one to the right.
    let shifts: [int32x4_t; 2] = cast::<[i32; 8], _>(from_fn(|index| -(bit(index) as i32 % 8)));
    let mask = vdupq_n_u32((1 << width) - 1);
    let mut done = 0;
    for (group, out) in out.as_chunks_mut::<8>().0.iter_mut().enumerate() {
        let Some(bytes) = bytes.get(group * width..).and_then(<[u8]>::first_chunk::<32>) else {
            break;
        };
        let four = |half: usize| {
            let packed = pod_read_unaligned(&bytes[(half * width / 2).min(16)..][..16]);
            vandq_u32(vshlq_u32(cast(vqtbl1q_u8(packed, offsets[half])), shifts[half]), mask)
        };
        let low = four(0);
        let high = four(1);
        let out: &mut [u8] = cast_slice_mut(out);
        if size_of::<S>() == 2 {
            out.copy_from_slice(&cast::<_, [u8; 16]>(vuzp1q_u16(cast(low), cast(high))));
        } else {
            out.copy_from_slice(&cast::<_, [u8; 32]>([low, high]));
        }
        done += 8;
    }
    done
}

/// A bit for each of `bytes` that `test` turns into all ones. It turns the others into zero.
#[target_feature(enable = "neon")]
#[inline]
fn bits_where(bytes: &[u8; 64], test: impl Fn(uint8x16_t) -> uint8x16_t) -> u64 {
    // NEON cannot gather a bit from each byte. Three rounds of adding neighbours do that.
    let [a, b, c, d]: [uint8x16_t; 4] = cast(*bytes);
    let bits = |vector| vandq_u8(test(vector), cast(POWERS));
    let fours = vpaddq_u8(vpaddq_u8(bits(a), bits(b)), vpaddq_u8(bits(c), bits(d)));
    vgetq_lane_u64::<0>(cast(vpaddq_u8(fours, fours)))
}

#[target_feature(enable = "neon")]
#[inline]
pub(super) fn newline_bits(bytes: &[u8; 64]) -> u64 {
    bits_where(bytes, |bytes| vceqq_u8(bytes, vdupq_n_u8(b'\n')))
}

#[target_feature(enable = "neon")]
#[inline]
pub(super) fn member_bits(set: &ByteSet, bytes: &[u8; 64]) -> u64 {
    bits_where(bytes, |bytes| {
        // A byte's entry is numbered by its top bit and its lowest four.
        let index = vbslq_u8(vdupq_n_u8(15), bytes, vshrq_n_u8::<3>(bytes));
        let bit = vqtbl1q_u8(cast(POWERS), vshrq_n_u8::<4>(bytes));
        vtstq_u8(vqtbl2q_u8(cast(set.0), index), bit)
    })
}

#[target_feature(enable = "neon")]
#[inline]
pub(super) fn members_of_three([a, b, c]: &[ByteSet; 3], bytes: &[u8; 64]) -> [u64; 3] {
    [member_bits(a, bytes), member_bits(b, bytes), member_bits(c, bytes)]
}

#[target_feature(enable = "neon")]
#[inline]
pub(super) fn all_within(bytes: &[u8; 32], least: &[u8; 32], spread: &[u8; 32]) -> bool {
    let [bytes, least, spread]: [[uint8x16_t; 2]; 3] = cast([*bytes, *least, *spread]);
    let excess = |half: usize| vqsubq_u8(vsubq_u8(bytes[half], least[half]), spread[half]);
    vmaxvq_u32(cast(vorrq_u8(excess(0), excess(1)))) == 0
}
