//! Spelling out many fields of one column, end to end.
//!
//! What all the fields share is copied. The rest is written a few bytes at a time for a whole batch
//! of fields, so that no loop branches on the shape.

use std::ops::RangeInclusive;

use super::ids::Ids;
use super::shape::{DigitGroup, Shape};

/// This many fields stay in the first-level cache while their parts are written.
const BATCH: usize = 256;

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

/// Appends `count` copies of `field`, and returns them.
#[inline(always)]
pub(super) fn repeat<'o>(field: &[u8], count: usize, out: &'o mut Vec<u8>) -> &'o mut [u8] {
    let start = out.len();
    let len = count * field.len();
    out.reserve(len);
    out.extend_from_slice(&field[..field.len().min(len)]);
    while out.len() < start + len {
        let done = out.len() - start;
        out.extend_from_within(start..start + done.min(len - done));
    }
    &mut out[start..]
}

/// Appends the fields for `numbers`, which are in `range`.
#[inline(always)]
pub(crate) fn spell_numbers(
    shape: &Shape,
    range: RangeInclusive<u64>,
    numbers: &[u64],
    out: &mut Vec<u8>,
) {
    let (least, greatest) = range.into_inner();
    let len = shape.len();
    let fields = repeat(&shape.spell(least)[..len], numbers.len(), out);
    let varies = |group: &&DigitGroup| least / group.weight != greatest / group.weight;
    let groups = &shape.groups[..shape.groups.iter().take_while(varies).count()];
    let Some((top, lower)) = groups.split_last() else { return };
    let span = top.radix * top.weight;
    let base = least - least % span;
    let mut rests = [0; BATCH];
    for (numbers, fields) in numbers.chunks(BATCH).zip(fields.chunks_mut(BATCH * len)) {
        let rests = &mut rests[..numbers.len()];
        rests.iter_mut().zip(numbers).for_each(|(rest, number)| *rest = number - base);
        for group in lower {
            let radix = group.radix;
            // Below this bound, multiplying by the reciprocal of a radix up to 1,000 is exact.
            if span <= group.weight.saturating_mul(1 << 54) {
                let reciprocal = u128::from(u64::MAX / radix + 1);
                let divide = |rest| ((u128::from(rest) * reciprocal) >> 64) as u64;
                write_group(group, divide, rests, fields, len);
            } else {
                write_group(group, |rest| rest / radix, rests, fields, len);
            }
        }
        write_group(top, |_| 0, rests, fields, len);
    }
}

/// Takes the lowest `group` off each of `rests`, and writes it into the `fields` of `len` bytes.
/// `divide` divides by the group's radix.
#[inline(always)]
fn write_group(
    group: &DigitGroup,
    divide: impl Fn(u64) -> u64,
    rests: &mut [u64],
    fields: &mut [u8],
    len: usize,
) {
    match group.len {
        1 => write_digits::<1>(group, divide, rests, fields, len),
        2 => write_digits::<2>(group, divide, rests, fields, len),
        _ => write_digits::<3>(group, divide, rests, fields, len),
    }
}

/// As [`write_group`], for a group of `N` digits.
#[inline(always)]
fn write_digits<const N: usize>(
    &DigitGroup { at, radix, .. }: &DigitGroup,
    divide: impl Fn(u64) -> u64,
    rests: &mut [u64],
    fields: &mut [u8],
    len: usize,
) {
    let mut place = at;
    for rest in rests {
        let higher = divide(*rest);
        let digits = &DIGITS[(*rest - higher * radix) as usize % DIGITS.len()];
        fields[place..place + N].copy_from_slice(&digits[3 - N..3]);
        *rest = higher;
        place += len;
    }
}

/// Appends the fields for these `entries` of `ids`.
#[inline(always)]
pub(crate) fn spell_ids(ids: &Ids, entries: &[u64], out: &mut Vec<u8>) {
    let shape = ids.shape;
    let len = shape.len();
    let fields = repeat(&shape.first().collect::<Vec<_>>(), entries.len(), out);
    let bytes = ids.bytes();
    for (entries, fields) in entries.chunks(BATCH).zip(fields.chunks_mut(BATCH * len)) {
        let mut slot = 0;
        for side_by_side in shape.slots.chunk_by(|a, b| a + 1 == *b) {
            let end = slot + side_by_side.len();
            while slot < end {
                slot += match end - slot {
                    6.. => write_symbols::<6>(ids, &bytes, slot, entries, fields),
                    4.. => write_symbols::<4>(ids, &bytes, slot, entries, fields),
                    _ => write_symbols::<1>(ids, &bytes, slot, entries, fields),
                };
            }
        }
    }
}

/// Writes `N` symbols of each of `entries` into its field, from `slot` on, and returns `N`.
#[inline(always)]
fn write_symbols<const N: usize>(
    ids: &Ids,
    bytes: &[u8; 256],
    slot: usize,
    entries: &[u64],
    fields: &mut [u8],
) -> usize {
    let (ids, len) = (*ids, ids.shape.len());
    let mut place = usize::from(ids.shape.slots[slot]);
    for &entry in entries {
        let mut symbols = ids.symbols(entry as usize, slot);
        for byte in &mut fields[place..place + N] {
            *byte = bytes[usize::from(symbols as u8)];
            symbols >>= ids.bits;
        }
        place += len;
    }
    N
}
