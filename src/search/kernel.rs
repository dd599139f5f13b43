//! The code that depends on the CPU, and the choice of it at run time.

use super::table::{HITS, STATE, UNSURE};

/// A set of instructions that this CPU is known to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Kernel(Instructions);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Instructions {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
}

/// Columns are padded to a multiple of this many entries.
pub(super) const VECTOR: usize = 8;

impl Kernel {
    /// The kernels that this CPU can run, slowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        #[cfg(target_arch = "x86_64")]
        let vector = (is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2"))
        .then_some(Instructions::Avx2);
        #[cfg(not(target_arch = "x86_64"))]
        let vector = None;
        [Some(Instructions::Portable), vector].into_iter().flatten().map(Self)
    }

    pub fn best() -> Self {
        Self::available().last().unwrap_or(Self(Instructions::Portable))
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            Instructions::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => "avx2",
        }
    }

    /// Runs `work`, and whatever is inlined into it, compiled for this kernel's instructions.
    #[inline(always)]
    pub(super) fn run<T>(self, work: impl FnOnce() -> T) -> T {
        match self.0 {
            Instructions::Portable => work(),
            #[cfg(target_arch = "x86_64")]
            // SAFETY: only `available` makes this kernel, having detected the features.
            Instructions::Avx2 => unsafe { avx2::run(work) },
        }
    }

    /// Writes the column of a phrase, given those of its two parts.
    #[inline(always)]
    pub(super) fn compose(self, left: &[u32], right: &[u32], out: &mut [u32]) {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: only `available` makes this kernel, having detected the features.
            Instructions::Avx2 if right.len() <= avx2::MAX_STATES => unsafe {
                avx2::compose(left, right, out)
            },
            _ => {
                for (out, &first) in out.iter_mut().zip(left) {
                    *out = (right[(first & STATE) as usize] + (first & HITS)) | first & UNSURE;
                }
            }
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    use super::{HITS, STATE, UNSURE, VECTOR};

    /// The shuffles grow with the square of the states, and beyond this lose to plain loads.
    pub const MAX_STATES: usize = 40;

    #[target_feature(enable = "avx2,bmi1,bmi2")]
    pub fn run<T>(work: impl FnOnce() -> T) -> T {
        work()
    }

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
