//! Columns, and how that of a rule follows from those of its parts.
//!
//! A phrase's *column* has an entry for each state: where reading the phrase leads from there,
//! and how many of the lines that end inside the phrase are selected.

use crate::kernel::Kernel;

/// The bits of an entry that hold the next state.
pub(super) const STATE: u32 = 0x7fff;
/// Set if the automaton is unsure of a line that ends in the phrase.
pub(super) const UNSURE: u32 = 0x8000;
/// The bits above those count the selected lines.
pub(super) const ONE_HIT: u32 = 1 << 16;
const HITS: u32 = !(ONE_HIT - 1);

/// Columns are padded to a multiple of this many entries.
pub(super) const VECTOR: usize = 8;

/// Writes the column of a phrase, given those of its two parts.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
pub(super) fn compose(kernel: Kernel, left: &[u32], right: &[u32], out: &mut [u32]) {
    #[cfg(target_arch = "x86_64")]
    if kernel.has_avx2() && right.len() <= avx2::MAX_STATES {
        // SAFETY: the kernel says that the CPU has AVX2.
        return unsafe { avx2::compose(left, right, out) };
    }
    for (out, &first) in out.iter_mut().zip(left) {
        *out = (right[(first & STATE) as usize] + (first & HITS)) | first & UNSURE;
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    use super::{HITS, STATE, UNSURE, VECTOR};

    /// The shuffles grow with the square of the states, and beyond this lose to plain loads.
    pub const MAX_STATES: usize = 40;

    /// Looks eight states up at once, with one shuffle for each eight entries of `right`.
    #[target_feature(enable = "avx2")]
    #[inline]
    pub fn compose(left: &[u32], right: &[u32], out: &mut [u32]) {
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
            *out = cast(_mm256_or_si256(
                _mm256_add_epi32(second, mask(first, HITS)),
                mask(first, UNSURE),
            ));
        }
    }
}
