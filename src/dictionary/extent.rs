//! How long each phrase is, and how many newlines it holds. Working that out checks the rules.

use bytemuck::{Pod, Zeroable, cast, cast_slice};

use super::{BYTES, Rule};
use crate::bits::look_up;
use crate::error::Corruption;
use crate::kernel::Kernel;

/// Rules are measured this many at a time, if none of them uses another.
const BATCH: usize = 64;

/// How long a phrase is and how many newlines it holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, align(4))]
pub(crate) struct Extent {
    pub len: u16,
    pub newlines: u16,
}

// SAFETY: it is two integers with no padding, so any four bytes are a value of it.
unsafe impl Zeroable for Extent {}
// SAFETY: as above.
unsafe impl Pod for Extent {}

/// Appends the extents of `rules` to those of the bytes, and returns the sum of their lengths.
pub(super) fn measure(
    kernel: Kernel,
    rules: &[Rule],
    extents: &mut Vec<Extent>,
) -> Result<u64, Corruption> {
    debug_assert_eq!(extents.len(), BYTES as usize);
    extents.reserve_exact(rules.len());
    kernel.run(
        #[inline(always)]
        || {
            let (batches, rest) = rules.as_chunks::<BATCH>();
            let mut total = 0;
            for batch in batches {
                let highest = batch.as_flattened().iter().copied().fold(0, u32::max);
                total += match (highest as usize) < extents.len() {
                    true => measure_batch(batch, extents)?,
                    false => measure_singly(batch, extents)?,
                };
            }
            Ok(total + measure_singly(rest, extents)?)
        },
    )
}

fn measure_singly(rules: &[Rule], extents: &mut Vec<Extent>) -> Result<u64, Corruption> {
    let mut total = 0;
    for rule in rules {
        let [Some(&left), Some(&right)] = rule.map(|part| extents.get(part as usize)) else {
            return Err(Corruption::ForwardRule);
        };
        let len = left.len.checked_add(right.len).ok_or(Corruption::PhraseTooLong)?;
        total += u64::from(len);
        extents.push(Extent { len, newlines: left.newlines + right.newlines });
    }
    Ok(total)
}

/// For `rules` whose parts all have their extents already.
#[inline(always)]
fn measure_batch(rules: &[Rule; BATCH], extents: &mut Vec<Extent>) -> Result<u64, Corruption> {
    let mut parts = [[0; 2]; BATCH];
    look_up(cast_slice(extents), rules.as_flattened(), parts.as_flattened_mut());
    let mut sums = [0; BATCH];
    let mut total = 0;
    let mut all_bits = 0;
    for (sum, &[left, right]) in sums.iter_mut().zip(&parts) {
        let len_of = |extent: u32| u32::from(cast::<_, Extent>(extent).len);
        let len = len_of(left) + len_of(right);
        total += len;
        all_bits |= len;
        // If the length fits, so do the newlines, and one addition serves both.
        *sum = left.wrapping_add(right);
    }
    extents.extend_from_slice(cast_slice(&sums));
    if all_bits <= u16::MAX.into() { Ok(total.into()) } else { Err(Corruption::PhraseTooLong) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dictionary::canonical;
    use crate::dictionary::tests::random_rules;

    #[test]
    fn measuring_in_batches_equals_measuring_singly() {
        let rules = canonical(&random_rules(&mut fastrand::Rng::with_seed(6), 3000)).0;
        // The longer the bytes are taken to be, the sooner a phrase is too long.
        for (len, fits) in [(1, true), (300, true), (400, false), (20_000, false)] {
            let bytes = || (0..256).map(|byte| Extent { len, newlines: (byte == 10).into() });
            let mut expected: Vec<_> = bytes().collect();
            let total = measure_singly(&rules, &mut expected);
            assert_eq!(total.is_ok(), fits);
            for kernel in Kernel::available() {
                let mut extents = bytes().collect();
                assert_eq!(measure(kernel, &rules, &mut extents), total);
                assert!(!fits || extents == expected);
            }
        }
    }
}
