//! The kernel for x86-64 CPUs with AVX2. [`Kernel`](super::Kernel) says what each function does.

use std::arch::x86_64::*;
use std::array::from_fn;

use bytemuck::{cast, cast_slice_mut, pod_read_unaligned};

use super::entry::{HITS, STATE, UNSURE, VECTOR};
use super::{ByteSet, portable};
use crate::bits::Symbol;

/// Composing takes shuffles by the square of the states, which beyond this lose to plain loads.
const MAX_SHUFFLED_STATES: usize = 40;

pub(super) fn is_available() -> bool {
    is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("popcnt")
}

#[target_feature(enable = "avx2")]
pub(super) fn name() -> &'static str {
    "avx2"
}

#[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
pub(super) fn run<T>(work: impl FnOnce() -> T) -> T {
    work()
}

/// Looks eight states up at once, with one shuffle for each eight entries of `right`.
#[target_feature(enable = "avx2")]
#[inline]
pub(super) fn compose(left: &[u32], right: &[u32], out: &mut [u32]) {
    if right.len() > MAX_SHUFFLED_STATES {
        return portable::compose(left, right, out);
    }
    let mask = |vector, bits: u32| _mm256_and_si256(vector, _mm256_set1_epi32(bits as i32));
    for (out, &first) in
        out.as_chunks_mut::<VECTOR>().0.iter_mut().zip(left.as_chunks::<VECTOR>().0)
    {
        let first: __m256i = cast(first);
        let part_of_state = _mm256_srli_epi32::<3>(mask(first, STATE));
        let mut second = _mm256_setzero_si256();
        for (part, &entries) in (0..).zip(right.as_chunks::<VECTOR>().0) {
            let wanted = _mm256_cmpeq_epi32(part_of_state, _mm256_set1_epi32(part));
            let shuffled = _mm256_permutevar8x32_epi32(cast(entries), first);
            second = _mm256_or_si256(second, _mm256_and_si256(shuffled, wanted));
        }
        *out =
            cast(_mm256_or_si256(_mm256_add_epi32(second, mask(first, HITS)), mask(first, UNSURE)));
    }
}

/// Unpacks whole groups of sixteen.
#[target_feature(enable = "avx2")]
pub(super) fn unpack<S: Symbol>(bytes: &[u8], width: usize, out: &mut [S]) -> usize {
    // Each half of a vector is loaded from the byte in which its four codewords start.
    let bit = |index: usize| index * width - index / 4 * (width / 2 * 8);
    let shuffle: __m256i = cast::<[u8; 32], _>(from_fn(|at| (bit(at / 4) / 8 + at % 4) as u8));
    let shifts: __m256i = cast::<[u32; 8], _>(from_fn(|index| bit(index) as u32 % 8));
    let mask = _mm256_set1_epi32((1 << width) - 1);
    let mut done = 0;
    for (group, out) in out.as_chunks_mut::<16>().0.iter_mut().enumerate() {
        let Some(bytes) = bytes.get(2 * group * width..).and_then(<[u8]>::first_chunk::<56>) else {
            break;
        };
        // A closure made here needs AVX2, so one passed to `from_fn` might not be inlined.
        let half = |at: usize| pod_read_unaligned::<__m128i>(&bytes[at.min(40)..][..16]);
        let eight = |at: usize| {
            let packed = _mm256_set_m128i(half(at + width / 2), half(at));
            let aligned = _mm256_srlv_epi32(_mm256_shuffle_epi8(packed, shuffle), shifts);
            _mm256_and_si256(aligned, mask)
        };
        let (low, high) = (eight(0), eight(width));
        let out: &mut [u8] = cast_slice_mut(out);
        if size_of::<S>() == 2 {
            let narrow = _mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_packus_epi32(low, high));
            out.copy_from_slice(&cast::<_, [u8; 32]>(narrow));
        } else {
            out.copy_from_slice(&cast::<_, [u8; 64]>([low, high]));
        }
        done += 16;
    }
    done
}

#[target_feature(enable = "avx2")]
#[inline]
pub(super) fn newline_bits(bytes: &[u8; 64]) -> u64 {
    let [low, high]: [__m256i; 2] = cast(*bytes);
    let newline = _mm256_set1_epi8(b'\n' as i8);
    top_bits(_mm256_cmpeq_epi8(low, newline), _mm256_cmpeq_epi8(high, newline))
}

/// The top bit of each of 64 bytes.
#[target_feature(enable = "avx2")]
#[inline]
fn top_bits(low: __m256i, high: __m256i) -> u64 {
    u64::from(_mm256_movemask_epi8(low) as u32) | u64::from(_mm256_movemask_epi8(high) as u32) << 32
}

#[target_feature(enable = "avx2")]
#[inline]
pub(super) fn member_bits(set: &ByteSet, bytes: &[u8; 64]) -> u64 {
    let [ascii, others]: [__m128i; 2] = cast(set.0);
    let ascii = _mm256_broadcastsi128_si256(ascii);
    let others = _mm256_broadcastsi128_si256(others);
    let powers = _mm256_set1_epi64x(i64::from_le_bytes([1, 2, 4, 8, 16, 32, 64, 128]));
    let test = |bytes: __m256i| {
        // A shuffle gives zero for an index with its top bit set, so each byte finds one entry.
        let flipped = _mm256_xor_si256(bytes, _mm256_set1_epi8(i8::MIN));
        let entry = _mm256_or_si256(
            _mm256_shuffle_epi8(ascii, bytes),
            _mm256_shuffle_epi8(others, flipped),
        );
        let high = _mm256_and_si256(_mm256_srli_epi16::<4>(bytes), _mm256_set1_epi8(7));
        let bit = _mm256_shuffle_epi8(powers, high);
        _mm256_cmpeq_epi8(_mm256_and_si256(entry, bit), bit)
    };
    let [low, high]: [__m256i; 2] = cast(*bytes);
    top_bits(test(low), test(high))
}

#[target_feature(enable = "avx2")]
#[inline]
pub(super) fn members_of_three([a, b, c]: &[ByteSet; 3], bytes: &[u8; 64]) -> [u64; 3] {
    [member_bits(a, bytes), member_bits(b, bytes), member_bits(c, bytes)]
}

#[target_feature(enable = "avx2")]
#[inline]
pub(super) fn all_within(bytes: &[u8; 32], least: &[u8; 32], spread: &[u8; 32]) -> bool {
    let excess = _mm256_subs_epu8(_mm256_sub_epi8(cast(*bytes), cast(*least)), cast(*spread));
    _mm256_testz_si256(excess, excess) == 1
}
