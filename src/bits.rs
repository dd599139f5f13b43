//! Integers in bytes: variable-length numbers and fixed-width fields, least significant bit first.

use crate::corruption::Corruption;

/// A phrase id as it is held in a sequence: `u16` where that is enough, else `u32`.
pub(crate) trait Symbol: bytemuck::Pod + Ord + Default + Send + Sync {
    fn index(self) -> usize;
    fn truncate(id: u32) -> Self;
}

macro_rules! symbol {
    ($($int:ty),*) => {$(
        impl Symbol for $int {
            #[inline(always)]
            fn index(self) -> usize {
                self as usize
            }
            #[inline(always)]
            fn truncate(id: u32) -> Self {
                id as Self
            }
        }
    )*};
}
symbol!(u8, u16, u32);

/// Two bytes of plain text, read as one symbol.
impl Symbol for [u8; 2] {
    #[inline(always)]
    fn index(self) -> usize {
        u16::from_le_bytes(self).into()
    }

    fn truncate(id: u32) -> Self {
        (id as u16).to_le_bytes()
    }
}

/// Appends `value` as an unsigned LEB128 number.
pub(crate) fn put_varint(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Reads fields from untrusted bytes; running out of them is [`Corruption::Malformed`].
#[derive(Clone, Debug)]
pub(crate) struct Fields<'a>(pub &'a [u8]);

impl<'a> Fields<'a> {
    pub fn bytes(&mut self, len: usize) -> Result<&'a [u8], Corruption> {
        self.0.split_off(..len).ok_or(Corruption::Malformed)
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N], Corruption> {
        let (array, rest) = self.0.split_first_chunk().ok_or(Corruption::Malformed)?;
        self.0 = rest;
        Ok(*array)
    }

    pub fn byte(&mut self) -> Result<u8, Corruption> {
        self.array().map(|[byte]| byte)
    }

    pub fn varint(&mut self) -> Result<u64, Corruption> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            if shift == 63 && byte > 1 {
                break;
            }
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(Corruption::Malformed)
    }

    /// A number that may not exceed `max`.
    pub fn bounded(&mut self, max: usize) -> Result<usize, Corruption> {
        let value = usize::try_from(self.varint()?).ok();
        value.filter(|&value| value <= max).ok_or(Corruption::TooLarge)
    }

    /// Succeeds if every byte has been read.
    pub fn finish(self) -> Result<(), Corruption> {
        if self.0.is_empty() { Ok(()) } else { Err(Corruption::Malformed) }
    }
}

/// Writes fields of up to 32 bits, with no gaps between them.
#[derive(Debug, Default)]
pub(crate) struct BitWriter {
    bytes: Vec<u8>,
    pending: u64,
    pending_bits: u32,
}

impl BitWriter {
    /// Appends `value`, which must fit in `width` bits.
    #[inline]
    pub fn put(&mut self, value: u32, width: u32) {
        debug_assert!(u64::from(value) >> width == 0);
        self.pending |= u64::from(value) << self.pending_bits;
        self.pending_bits += width;
        if self.pending_bits >= 32 {
            self.bytes.extend_from_slice(&(self.pending as u32).to_le_bytes());
            self.pending >>= 32;
            self.pending_bits -= 32;
        }
    }

    /// As [`Self::put`], for a `width` of up to 64.
    #[inline]
    pub fn put_wide(&mut self, value: u64, width: u32) {
        self.put(value as u32, width.min(32));
        if width > 32 {
            self.put((value >> 32) as u32, width - 32);
        }
    }

    /// The bytes, the last of them filled with zero bits.
    pub fn finish(mut self) -> Vec<u8> {
        let len = self.pending_bits.div_ceil(8) as usize;
        self.bytes.extend_from_slice(&self.pending.to_le_bytes()[..len]);
        self.bytes
    }
}

/// The bits from `position` to the end of the eighth byte: at least 57. Bits past the end of `bytes` are zero.
#[inline(always)]
pub(crate) fn window(bytes: &[u8], position: usize) -> u64 {
    let start = position / 8;
    let word = match bytes.get(start..start + 8) {
        Some(word) => u64::from_le_bytes(word.try_into().unwrap_or_default()),
        None => last_word(bytes, start),
    };
    word >> (position % 8)
}

#[cold]
fn last_word(bytes: &[u8], start: usize) -> u64 {
    let rest = bytes.get(start..).unwrap_or_default();
    rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
}

/// The field of `width` bits, at most 32, that starts at bit `position`.
#[inline(always)]
pub(crate) fn field(bytes: &[u8], position: usize, width: u32) -> u32 {
    (window(bytes, position) & ((1 << width) - 1)) as u32
}

/// As [`field`], for a `width` of up to 63.
#[inline(always)]
pub(crate) fn wide_field(bytes: &[u8], position: usize, width: usize) -> u64 {
    let low = window(bytes, position);
    let bits = if width <= 56 { low } else { low | window(bytes, position + 32) << 32 };
    bits & ((1 << width) - 1)
}

/// How many bits it takes to write every number up to and including `max`.
pub(crate) fn width_of(max: u32) -> u32 {
    u32::BITS - max.leading_zeros()
}

/// Writes the entries of `table` at `indexes` to the start of `out`. An index beyond the table
/// gives its last entry. No load waits for another, so their cache misses overlap.
#[inline(always)]
pub(crate) fn look_up<S: Symbol>(table: &[u32], indexes: &[S], out: &mut [u32]) {
    let Some(last) = table.last() else { return };
    for (out, index) in out[..indexes.len()].iter_mut().zip(indexes) {
        *out = *table.get(index.index()).unwrap_or(last);
    }
}

/// The indexes of the bits that are set in `words`, listed in `room`.
#[inline(always)]
pub(crate) fn list_ones<'r>(words: &[u64], room: &'r mut Vec<u32>) -> &'r [u32] {
    // Four are written at a time, set or not, so that most words take no branch on their count.
    const AT_ONCE: usize = 4;
    let total: usize = words.iter().map(|word| word.count_ones() as usize).sum();
    if room.len() < total + AT_ONCE {
        room.resize(total + AT_ONCE, 0);
    }
    let mut len = 0;
    for (base, &word) in (0..).step_by(64).zip(words) {
        let mut bits = word;
        let mut at = len;
        len += word.count_ones() as usize;
        loop {
            for slot in &mut room[at..at + AT_ONCE] {
                *slot = base + bits.trailing_zeros();
                bits &= bits.wrapping_sub(1);
            }
            at += AT_ONCE;
            if bits == 0 {
                break;
            }
        }
    }
    &room[..total]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn varints_round_trip_and_overlong_ones_are_refused() {
        for value in [0, 1, 127, 128, 300, 1 << 32, u64::MAX] {
            let mut bytes = Vec::new();
            put_varint(&mut bytes, value);
            assert_eq!(Fields(&bytes).varint(), Ok(value));
            assert_eq!(Fields(&bytes[..bytes.len() - 1]).varint(), Err(Corruption::Malformed));
        }
        assert_eq!(Fields(&[0xff; 10]).varint(), Err(Corruption::Malformed));
        assert_eq!(Fields(&[5]).bounded(4), Err(Corruption::TooLarge));
    }

    #[test]
    fn fields_of_every_width_round_trip() {
        let mut rng = fastrand::Rng::with_seed(1);
        let fields: Vec<(u32, u32)> = (0..500)
            .map(|index| index * 7 % 33)
            .map(|width| ((rng.u64(..) & ((1 << width) - 1)) as u32, width))
            .collect();
        let mut writer = BitWriter::default();
        fields.iter().for_each(|&(value, width)| writer.put(value, width));
        let bytes = writer.finish();
        let mut position = 0;
        for (value, width) in fields {
            assert_eq!(field(&bytes, position, width), value);
            position += width as usize;
        }
        assert_eq!(bytes.len(), position.div_ceil(8));
    }
}
