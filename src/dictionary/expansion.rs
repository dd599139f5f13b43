//! Every phrase written out, for decoding with one copy per codeword.

use super::{Dictionary, MAX_EXPANDED_LEN};
use crate::bits::{Symbol, look_up};
use crate::error::Corruption;
use crate::kernel::Kernel;

/// Phrases are copied in steps of this many bytes, so that most need no branch on their length.
const STEP: usize = 32;
/// Spans are fetched this many at a time, so that no copy waits for its span.
const BATCH: usize = 64;
/// The room that decoding needs beyond the end of its text.
pub(super) const SLACK: usize = (BATCH + 1) * STEP;

/// A *span* says where a phrase starts in the pool. Its lowest bits hold its length, or the most
/// that they can.
const LEN_BITS: u32 = 6;
const LEN: u32 = (1 << LEN_BITS) - 1;
const _: () = assert!(MAX_EXPANDED_LEN <= 1 << (32 - LEN_BITS) && LEN as usize > STEP);

#[derive(Debug)]
pub(super) struct Expansion {
    spans: Vec<u32>,
    /// All the phrases, then `STEP` bytes of padding.
    pool: Vec<u8>,
}

/// Copies `len` bytes, and up to `STEP` more.
///
/// # Safety
///
/// `len + STEP` bytes can be read at `from` and written at `to`.
#[inline(always)]
pub(super) unsafe fn copy_at_least<const STEP: usize>(from: *const u8, to: *mut u8, len: usize) {
    let mut done = 0;
    loop {
        // SAFETY: `done` is at most `len`, and the step is read whole before it is written.
        unsafe {
            to.add(done).cast::<[u8; STEP]>().write(from.add(done).cast::<[u8; STEP]>().read())
        };
        done += STEP;
        if done >= len {
            return;
        }
    }
}

impl Expansion {
    pub fn new(dictionary: &Dictionary) -> Self {
        let extents = dictionary.extents();
        let mut spans = vec![0; extents.len()];
        let total = spans.iter_mut().zip(extents).fold(0, |start, (span, extent)| {
            *span = start << LEN_BITS | LEN.min(extent.len.into());
            start + u32::from(extent.len)
        });
        let mut pool = vec![0; total as usize + STEP];
        let mut bytes = Vec::new();
        (0..=u8::MAX).for_each(|byte| dictionary.spell_byte(byte, &mut bytes));
        pool[..bytes.len()].copy_from_slice(&bytes);
        let base = pool.as_mut_ptr();
        let mut to = bytes.len();
        let kernel = Kernel::default();
        kernel.run(
            #[inline(always)]
            || {
                let mut fetched = [0; BATCH];
                for parts in dictionary.rules().as_flattened().chunks(BATCH) {
                    look_up(&spans, parts, &mut fetched);
                    for (&part, &span) in parts.iter().zip(&fetched) {
                        let len = match span & LEN {
                            LEN => usize::from(extents[part as usize].len),
                            len => len as usize,
                        };
                        // SAFETY: the part is a phrase, and lands inside one, since a rule's extent
                        // is the sum of its parts'. The pool has `STEP` bytes after every phrase.
                        // What is copied in excess lands on text that is yet to be written.
                        unsafe {
                            copy_at_least::<STEP>(base.add(start_of(span)), base.add(to), len)
                        };
                        to += len;
                    }
                }
            },
        );
        Self { spans, pool }
    }

    /// Appends the text of `symbols`, which must be at most `max_len` bytes long.
    pub fn decode<S: Symbol>(
        &self,
        kernel: Kernel,
        symbols: &[S],
        max_len: usize,
        out: &mut Vec<u8>,
    ) -> Result<(), Corruption> {
        let start = out.len();
        let decoded = kernel.run(
            #[inline(always)]
            || self.append(symbols, start + max_len, out),
        );
        decoded.inspect_err(|_| out.truncate(start))
    }

    /// Appends to `out` until it is longer than `limit`, which is an error.
    #[inline(always)]
    fn append<S: Symbol>(
        &self,
        symbols: &[S],
        limit: usize,
        out: &mut Vec<u8>,
    ) -> Result<(), Corruption> {
        if symbols.iter().copied().fold(S::default(), S::max).index() >= self.spans.len() {
            return Err(Corruption::Codeword);
        }
        let pool = self.pool.as_ptr();
        let mut fetched = [0; BATCH];
        for batch in symbols.chunks(BATCH) {
            look_up(&self.spans, batch, &mut fetched);
            out.reserve(SLACK);
            let mut target = out.as_mut_ptr();
            let mut end = out.len();
            for (symbol, &span) in batch.iter().zip(&fetched) {
                let mut len = (span & LEN) as usize;
                // SAFETY: the phrase lies in the pool, which has `STEP` bytes after it. `out` has
                // room for a step for each phrase of the batch, and gets more for a longer phrase.
                // Its length is set only over the phrases that have been written end to end.
                unsafe {
                    let from = pool.add(start_of(span));
                    if len <= STEP {
                        copy_at_least::<STEP>(from, target.add(end), 0);
                    } else {
                        len = self.len_of(symbol.index());
                        if end + len > limit {
                            return Err(Corruption::Counts);
                        }
                        out.set_len(end);
                        out.reserve(len + SLACK);
                        target = out.as_mut_ptr();
                        copy_at_least::<STEP>(from, target.add(end), len);
                    }
                }
                end += len;
            }
            // SAFETY: the phrases were written end to end, up to here.
            unsafe { out.set_len(end) };
            if end > limit {
                return Err(Corruption::Counts);
            }
        }
        Ok(())
    }

    /// The length of phrase `id`. Phrases lie end to end in the pool, so it ends where the next starts.
    #[inline(always)]
    fn len_of(&self, id: usize) -> usize {
        let end = self.spans.get(id + 1).map_or(self.pool.len() - STEP, |&next| start_of(next));
        end - start_of(self.spans[id])
    }
}

#[inline(always)]
fn start_of(span: u32) -> usize {
    (span >> LEN_BITS) as usize
}
