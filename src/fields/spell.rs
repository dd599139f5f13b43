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
    let DigitGroup { at, radix, .. } = *group;
    let mut write = |width: usize| {
        assert!(at < len && width <= len - at);
        for (rest, field) in rests.iter_mut().zip(fields.chunks_exact_mut(len)) {
            let higher = divide(*rest);
            let digits = &DIGITS[(*rest - higher * radix) as usize % DIGITS.len()];
            field[at..at + width].copy_from_slice(&digits[3 - width..3]);
            *rest = higher;
        }
    };
    // Each call is compiled for its own width.
    match group.len {
        1 => write(1),
        2 => write(2),
        _ => write(3),
    }
}

/// Appends the fields for these `entries` of `ids`.
#[inline(always)]
pub(crate) fn spell_ids(ids: &Ids, entries: &[u64], out: &mut Vec<u8>) {
    let shape = ids.shape;
    let len = shape.len();
    let fields = repeat(&shape.first().collect::<Vec<_>>(), entries.len(), out);
    let mut bytes = [0; 256];
    let alphabet = shape.alphabet.bytes();
    bytes.chunks_mut(alphabet.len()).for_each(|part| part.copy_from_slice(alphabet));
    for (entries, fields) in entries.chunks(BATCH).zip(fields.chunks_mut(BATCH * len)) {
        let mut write = |slot: usize, count: usize| {
            let at = usize::from(shape.slots[slot]);
            for (&entry, field) in entries.iter().zip(fields.chunks_exact_mut(len)) {
                let mut symbols = ids.symbols(entry as usize, slot);
                for byte in &mut field[at..at + count] {
                    *byte = bytes[usize::from(symbols as u8)];
                    symbols >>= ids.bits;
                }
            }
            count
        };
        let mut slot = 0;
        for mut side_by_side in shape.slots.chunk_by(|a, b| a + 1 == *b).map(<[u8]>::len) {
            while side_by_side > 0 {
                // Each call is compiled for its own count.
                let written = match side_by_side {
                    6.. => write(slot, 6),
                    4.. => write(slot, 4),
                    _ => write(slot, 1),
                };
                slot += written;
                side_by_side -= written;
            }
        }
    }
}
