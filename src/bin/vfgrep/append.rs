//! The quick way to append the commonest kind of line: `[NAME:][NUMBER:]TEXT`, in no colour.

use std::mem::MaybeUninit;

use vfgrep::Lines;

/// Line numbers up to this fit the eight digits of [`decimal`].
pub const MAX_NUMBER: u64 = 99_999_999;
/// How many bytes of text are copied at a time.
const STRIDE: usize = 32;

/// The digits of `number`, which is from 1 to [`MAX_NUMBER`], and how many there are.
#[inline(always)]
fn decimal(number: u64) -> ([u8; 8], usize) {
    // Each step halves all the groups of digits at once, dividing by multiplying.
    let fours = (number / 10_000) | (number % 10_000) << 32;
    let high = ((fours * 10_486) >> 20) & 0x0000_007f_0000_007f;
    let twos = high | (fours - 100 * high) << 16;
    let high = ((twos * 103) >> 10) & 0x000f_000f_000f_000f;
    let ones = high | (twos - 10 * high) << 8;
    let zeros = ones.trailing_zeros() / 8;
    (((ones | 0x3030_3030_3030_3030) >> (8 * zeros)).to_le_bytes(), 8 - zeros as usize)
}

/// Fills `room`, which is as long as `text`, and returns whether the text is all ASCII.
#[inline(always)]
fn copy(room: &mut [MaybeUninit<u8>], text: &[u8]) -> bool {
    let Some(last) = text.last_chunk::<STRIDE>() else {
        room.write_copy_of_slice(text);
        return text.is_ascii();
    };
    let bits = |chunk: &[u8; STRIDE]| {
        chunk.as_chunks().0.iter().fold(0, |bits, &word| bits | u64::from_ne_bytes(word))
    };
    let mut seen = bits(last);
    for (to, from) in room.as_chunks_mut::<STRIDE>().0.iter_mut().zip(text.as_chunks().0) {
        seen |= bits(from);
        to.write_copy_of_slice(from);
    }
    room[text.len() - STRIDE..].write_copy_of_slice(last);
    seen & 0x8080_8080_8080_8080 == 0
}

/// Appends `prefix`, any number with the byte that follows it, `text` and `terminator`.
/// Returns whether `text` is all ASCII, which is found out in passing.
#[inline(always)]
pub fn line(
    out: &mut Vec<u8>,
    prefix: &[u8],
    number: Option<(u64, u8)>,
    text: &[u8],
    terminator: u8,
) -> bool {
    out.reserve(prefix.len() + 9 + text.len() + 1);
    let start = out.len();
    let room = out.spare_capacity_mut();
    let mut len = prefix.len();
    if len > 0 {
        room[..len].write_copy_of_slice(prefix);
    }
    if let Some((number, separator)) = number {
        let (digits, count) = decimal(number);
        room[len..len + 8].write_copy_of_slice(&digits);
        room[len + count].write(separator);
        len += count + 1;
    }
    let ascii = copy(&mut room[len..len + text.len()], text);
    len += text.len();
    room[len].write(terminator);
    // SAFETY: the bytes of `room` up to and including `len` have just been written, with no gap.
    unsafe { out.set_len(start + len + 1) };
    ascii
}

/// Appends selected lines of `batch` as [`line`] does, until `out` is `enough` bytes long. It stops
/// early before a line that has a large number or is near the end of the batch's buffer.
#[inline(never)]
pub fn lines(
    out: &mut Vec<u8>,
    prefix: &[u8],
    numbered: bool,
    batch: &mut Lines,
    terminator: u8,
    enough: usize,
) {
    /// Most lines are no longer than this, and are copied with no branch on their length.
    const FIRST: usize = 2 * STRIDE;
    let buffer = batch.buffer();
    let mut len = out.len();
    let all = buffer.len() + batch.len() * (prefix.len() + 10);
    out.reserve(all.min(enough) + prefix.len() + FIRST);
    let room = out.capacity() - prefix.len() - FIRST;
    let target = out.as_mut_ptr();
    let mut rest = batch.clone();
    while len < enough {
        let mut after = rest.clone();
        let Some(line) = after.next() else { break };
        let start = line.text.as_ptr().addr().wrapping_sub(buffer.as_ptr().addr());
        let source = buffer.get(start..).unwrap_or_default();
        let text_len = line.text.len();
        if len + 9 + text_len > room || source.len() < text_len + FIRST || line.number > MAX_NUMBER
        {
            break;
        }
        rest = after;
        // SAFETY: there was just seen to be room after `len` for a prefix, a number, the text and
        // `FIRST` bytes more, and the source to have as many to spare.
        unsafe {
            if !prefix.is_empty() {
                target.add(len).copy_from_nonoverlapping(prefix.as_ptr(), prefix.len());
                len += prefix.len();
            }
            if numbered {
                let (digits, count) = decimal(line.number);
                target.add(len).cast::<[u8; 8]>().write(digits);
                target.add(len + count).write(b':');
                len += count + 1;
            }
            let mut done = 0;
            while done <= text_len {
                target.add(len + done).copy_from_nonoverlapping(source.as_ptr().add(done), FIRST);
                done += FIRST;
            }
            target.add(len + text_len).write(terminator);
        }
        len += text_len + 1;
    }
    // SAFETY: the lines were written end to end, up to here.
    unsafe { out.set_len(len) };
    *batch = rest;
}
