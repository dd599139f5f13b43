//! Writing many numbers of one shape into their blanks.
//!
//! The leading digits that all the numbers share are copied. The others are written a group at a
//! time for a whole batch of numbers, so that no loop branches on the shape.

use std::ops::RangeInclusive;

use super::shape::{DigitGroup, Shape};

/// The blanks of this many numbers stay in the first-level cache while their groups are written.
const BATCH: usize = 128;

/// The three digits of each number below 1,000, padded so that a masked index needs no check.
static DIGITS: [[u8; 4]; 1024] = {
    let mut digits = [[0; 4]; 1024];
    let mut n = 0;
    while n < 1000 {
        digits[n] = [b'0' + (n / 100) as u8, b'0' + (n / 10 % 10) as u8, b'0' + (n % 10) as u8, 0];
        n += 1;
    }
    digits
};

/// Writes each of `numbers`, which are in `range`, into the blank at the same index of `places`.
#[inline(always)]
pub(crate) fn spell_numbers(
    shape: &Shape,
    range: RangeInclusive<u64>,
    numbers: &[u64],
    places: &[u32],
    text: &mut [u8],
) {
    let (least, greatest) = range.into_inner();
    let varies = |group: &&DigitGroup| least / group.weight != greatest / group.weight;
    let groups = &shape.groups[..shape.groups.iter().take_while(varies).count()];
    let shared = shape.spell(least);
    let shared = &shared[..groups.last().map_or(shape.len(), |top| top.at)];
    let span = groups.last().map_or(1, |top| top.radix * top.weight);
    let base = least - least % span;
    let mut rests = [0; BATCH];
    for (numbers, places) in numbers.chunks(BATCH).zip(places.chunks(BATCH)) {
        match shared.len() {
            0 => {}
            1 => copy::<1>(shared, places, text),
            2..4 => copy::<2>(shared, places, text),
            4..8 => copy::<4>(shared, places, text),
            8..16 => copy::<8>(shared, places, text),
            16..32 => copy::<16>(shared, places, text),
            _ => copy::<32>(shared, places, text),
        }
        rests.iter_mut().zip(numbers).for_each(|(rest, number)| *rest = number - base);
        for group in groups {
            // Below this bound, multiplying by the reciprocal of a radix up to 1,000 is exact.
            let small = span / group.weight <= 1 << 54;
            match (group.len, small) {
                (_, false) => write_group::<0>(group, &mut rests, places, text),
                (1, _) => write_group::<1>(group, &mut rests, places, text),
                (2, _) => write_group::<2>(group, &mut rests, places, text),
                _ => write_group::<3>(group, &mut rests, places, text),
            }
        }
    }
}

/// Copies `bytes`, of which there are from `N` to twice as many, to each of `places`.
#[inline(always)]
fn copy<const N: usize>(bytes: &[u8], places: &[u32], text: &mut [u8]) {
    let (Some(&first), Some(&last)) = (bytes.first_chunk::<N>(), bytes.last_chunk::<N>()) else {
        return;
    };
    for &place in places {
        let field = &mut text[place as usize..][..bytes.len()];
        field[..N].copy_from_slice(&first);
        field[bytes.len() - N..].copy_from_slice(&last);
    }
}

/// Takes the lowest group off each of `rests`, and writes it. `LEN` is the group's length, or 0
/// for the slow way that serves any group and any number.
#[inline(always)]
fn write_group<const LEN: usize>(
    group: &DigitGroup,
    rests: &mut [u64],
    places: &[u32],
    text: &mut [u8],
) {
    let DigitGroup { at, radix, .. } = *group;
    let len = if LEN == 0 { group.len } else { LEN };
    let reciprocal = u128::from(u64::MAX / radix + 1);
    for (rest, &place) in rests.iter_mut().zip(places) {
        let higher =
            if LEN == 0 { *rest / radix } else { ((u128::from(*rest) * reciprocal) >> 64) as u64 };
        let digits = &DIGITS[(*rest - higher * radix) as usize % DIGITS.len()];
        let start = place as usize + at;
        text[start..start + len].copy_from_slice(&digits[3 - len..3]);
        *rest = higher;
    }
}
