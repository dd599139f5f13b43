//! Every phrase written out, for decoding at the speed of memory.

use super::{Dictionary, Symbol};
use crate::error::Corruption;

/// The longest phrase that fits in its slot.
const INLINE: usize = 15;
/// Long phrases are copied in steps of this many bytes, so up to this many are written in excess.
const STEP: usize = 32;

/// Sixteen bytes per phrase, so that most cost one cache miss and one copy.
///
/// A short phrase is held in the low bytes, with its length in the last. A long one has zero
/// there, and its start in the pool and its length in the first two 32-bit words.
#[derive(Clone, Copy, Debug)]
struct Slot(u128);

impl Slot {
    const TEXT: u128 = u128::MAX >> 8;

    fn inline_len(self) -> usize {
        (self.0 >> 120) as usize
    }

    fn span(self) -> (usize, usize) {
        (self.0 as u32 as usize, (self.0 >> 32) as u32 as usize)
    }
}

#[derive(Debug)]
pub(super) struct Expansion {
    slots: Vec<Slot>,
    /// The long phrases, then `STEP` bytes of padding.
    pool: Vec<u8>,
}

impl Expansion {
    pub fn new(dictionary: &Dictionary) -> Self {
        let lengths = dictionary.extents().iter().map(|extent| usize::from(extent.len));
        let pool_len: usize = lengths.clone().filter(|&len| len > INLINE).sum();
        let mut pool = Vec::with_capacity(pool_len + STEP);
        let mut slots = Vec::with_capacity(dictionary.len());
        slots.extend((0..256).map(|byte| Slot(1 << 120 | byte)));
        for (rule, len) in dictionary.rules().iter().zip(lengths.skip(256)) {
            let [left, right] = rule.map(|id| slots[id as usize]);
            if len <= INLINE {
                let text = left.0 | (right.0 & Slot::TEXT) << (8 * left.inline_len());
                slots.push(Slot(text & Slot::TEXT | (len as u128) << 120));
                continue;
            }
            slots.push(Slot(pool.len() as u128 | (len as u128) << 32));
            for part in [left, right] {
                if part.inline_len() == 0 {
                    let (start, len) = part.span();
                    pool.extend_from_within(start..start + len);
                } else {
                    let end = pool.len() + part.inline_len();
                    pool.extend_from_slice(&part.0.to_le_bytes());
                    pool.truncate(end);
                }
            }
        }
        pool.extend_from_slice(&[0; STEP]);
        Self { slots, pool }
    }

    /// Appends the text of `symbols`, which must be at most `len` bytes long.
    #[inline]
    pub fn decode<S: Symbol>(
        &self,
        symbols: &[S],
        len: usize,
        out: &mut Vec<u8>,
    ) -> Result<(), Corruption> {
        out.reserve(len + STEP);
        let target = out.spare_capacity_mut().as_mut_ptr().cast::<u8>();
        let mut written = 0;
        for symbol in symbols {
            let slot = self.slots.get(symbol.index()).ok_or(Corruption::Codeword)?;
            if written >= len {
                return Err(Corruption::Counts);
            }
            if slot.inline_len() != 0 {
                // SAFETY: `written < len` and `len + STEP` bytes are reserved, so 16 more fit.
                unsafe { target.add(written).cast::<[u8; 16]>().write(slot.0.to_le_bytes()) };
                written += slot.inline_len();
                continue;
            }
            let (start, phrase_len) = slot.span();
            if written + phrase_len > len {
                return Err(Corruption::Counts);
            }
            let mut done = 0;
            while done < phrase_len {
                // SAFETY: each step starts inside the phrase, which `new` put inside the pool and
                // which was just seen to fit in `len`. Both buffers have `STEP` bytes beyond that.
                unsafe {
                    let step = self.pool.as_ptr().add(start + done).cast::<[u8; STEP]>().read();
                    target.add(written + done).cast::<[u8; STEP]>().write(step);
                }
                done += STEP;
            }
            written += phrase_len;
        }
        if written > len {
            return Err(Corruption::Counts);
        }
        // SAFETY: the phrases were written end to end, and together fill `written` reserved bytes.
        unsafe { out.set_len(out.len() + written) };
        Ok(())
    }
}
