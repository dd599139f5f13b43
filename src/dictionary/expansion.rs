//! Every phrase written out, for decoding with one copy per codeword.

use super::Dictionary;
use crate::bits::Symbol;
use crate::error::Corruption;
use crate::kernel::Kernel;

/// Phrases are copied in steps of this many bytes, so that most need no branch on their length.
pub(super) const STEP: usize = 32;
/// Spans are fetched this many at a time. Where a copy goes depends on the span before it, and
/// some CPUs begin no load until every earlier store knows its address.
const BATCH: usize = 8;

/// Where a phrase is in the pool.
#[derive(Clone, Copy, Debug, Default)]
struct Span {
    start: u32,
    len: u32,
}

#[derive(Debug)]
pub(super) struct Expansion {
    spans: Vec<Span>,
    /// All the phrases, then `STEP` bytes of padding.
    pool: Vec<u8>,
}

/// Copies `len` bytes, and up to `STEP` more.
///
/// # Safety
///
/// `len + STEP` bytes can be read at `from` and written at `to`.
#[inline(always)]
pub(super) unsafe fn copy_at_least(from: *const u8, to: *mut u8, len: usize) {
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
        let mut spans = vec![Span::default(); dictionary.len()];
        let total = spans.iter_mut().zip(dictionary.extents()).fold(0, |start, (span, extent)| {
            *span = Span { start, len: extent.len.into() };
            start + span.len
        });
        let mut pool = vec![0; total as usize + STEP];
        let mut bytes = Vec::new();
        (0..=u8::MAX).for_each(|byte| dictionary.spell_byte(byte, &mut bytes));
        pool[..bytes.len()].copy_from_slice(&bytes);
        let base = pool.as_mut_ptr();
        for (rule, span) in dictionary.rules().iter().zip(&spans[256..]) {
            let (left, right) = (spans[rule[0] as usize], spans[rule[1] as usize]);
            for (part, to) in [(left, span.start), (right, span.start + left.len)] {
                // SAFETY: the part is a phrase, and lands inside one, since a rule's extent is the
                // sum of its parts'. The pool has `STEP` bytes after every phrase. What is copied
                // in excess lands on text that is yet to be written.
                unsafe {
                    copy_at_least(
                        base.add(part.start as usize),
                        base.add(to as usize),
                        part.len as usize,
                    )
                };
            }
        }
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
        out.reserve(max_len + STEP);
        let target = out.spare_capacity_mut().as_mut_ptr().cast::<u8>();
        let (spans, pool) = (self.spans.as_slice(), self.pool.as_ptr());
        let written = kernel.run(
            #[inline(always)]
            move || {
                let mut written = 0;
                let span_of = |symbol: S| spans.get(symbol.index()).copied().ok_or(Corruption::Codeword);
                macro_rules! put {
                    ($span:expr) => {
                        let Span { start, len } = $span;
                        if written + len as usize > max_len {
                            return Err(Corruption::Counts);
                        }
                        // SAFETY: the phrase lies in the pool, and was just seen to fit in `max_len`.
                        // Both buffers have `STEP` bytes beyond that.
                        unsafe { copy_at_least(pool.add(start as usize), target.add(written), len as usize) };
                        written += len as usize;
                    };
                }
                let (batches, rest) = symbols.as_chunks::<BATCH>();
                for batch in batches {
                    let mut fetched = [Span::default(); BATCH];
                    for (span, &symbol) in fetched.iter_mut().zip(batch) {
                        *span = span_of(symbol)?;
                    }
                    for span in fetched {
                        put!(span);
                    }
                }
                for &symbol in rest {
                    put!(span_of(symbol)?);
                }
                Ok(written)
            },
        )?;
        // SAFETY: the phrases were written end to end, and together fill `written` reserved bytes.
        unsafe { out.set_len(out.len() + written) };
        Ok(())
    }
}
