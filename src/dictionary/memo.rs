//! Phrases written out as they are needed.
//!
//! The phrases of a log are long, so writing all of them out costs more than most searches. But
//! they share most of their parts, so after a few lines nearly every part is here already.

use super::expansion::copy_at_least;
use super::{BYTES, Dictionary};
use crate::bits::Symbol;
use crate::error::Corruption;
use crate::kernel::{Kernel, prefetch};
use crate::parallel::prefer_huge_pages;

/// A memo with more text than this starts again, so that each thread's stays small.
const MAX_POOL_LEN: usize = 8 << 20;
/// Phrases are copied in steps of this many bytes.
const STEP: usize = 64;
/// A pool that outgrows this gets all the room that it may need, in huge pages.
const SMALL_POOL_LEN: usize = 2 << 20;
/// While a phrase is copied, the one that comes this much later is fetched into the cache.
const AHEAD: usize = 12;

/// One thread's phrases of one dictionary.
#[derive(Default)]
pub(crate) struct Memo {
    /// The [`Dictionary::serial`] of that dictionary; 0 at first.
    serial: u64,
    /// Where each phrase is in the pool; 0 if it is not.
    starts: Vec<u32>,
    /// The phrases, with [`STEP`] bytes of padding after the last.
    pool: Vec<u8>,
    stack: Vec<u32>,
    /// The start and the length of each phrase to be copied.
    spans: Vec<[u32; 2]>,
}

impl Memo {
    /// Appends the text of `symbols`, which must be at most `max_len` bytes long. They must all be
    /// phrases of `dictionary`.
    #[inline(never)]
    pub fn decode<S: Symbol>(
        &mut self,
        kernel: Kernel,
        dictionary: &Dictionary,
        symbols: &[S],
        max_len: usize,
        out: &mut Vec<u8>,
    ) -> Result<(), Corruption> {
        if self.serial != dictionary.serial || self.pool.len() > MAX_POOL_LEN {
            self.serial = dictionary.serial;
            self.starts.clear();
            self.starts.resize(dictionary.len(), 0);
            self.pool.clear();
            self.pool.push(0);
            for byte in 0..=u8::MAX {
                self.starts[usize::from(byte)] = self.pool.len() as u32;
                dictionary.spell_byte(byte, &mut self.pool);
            }
            self.pool.extend([0; STEP]);
        }
        // The cache misses of these loads overlap, since nothing waits for them.
        let mut total = 0;
        let (starts, extents) = (&self.starts[..], dictionary.extents());
        let mut spans = std::mem::take(&mut self.spans);
        spans.clear();
        spans.extend(symbols.iter().map(|symbol| {
            let len = extents[symbol.index()].len;
            total += u64::from(len);
            [starts[symbol.index()], len.into()]
        }));
        if total > max_len as u64 {
            return Err(Corruption::Counts);
        }
        for ([start, _], symbol) in spans.iter_mut().zip(symbols).filter(|it| it.0[0] == 0) {
            *start = self.write_out(dictionary, symbol.index() as u32);
        }
        spans.extend([[0; 2]; AHEAD]);
        kernel.run(
            #[inline(always)]
            || copy(&self.pool, &spans, total as usize, out),
        );
        self.spans = spans;
        Ok(())
    }

    /// Where phrase `id` is in the pool, to which it is added if need be. Each of its parts that is
    /// new is noted where it lies in the phrase, so the pool grows by the phrase's length alone.
    #[inline(never)]
    fn write_out(&mut self, dictionary: &Dictionary, id: u32) -> u32 {
        let Self { starts, pool, stack, .. } = self;
        if starts[id as usize] != 0 {
            return starts[id as usize];
        }
        if pool.len() > SMALL_POOL_LEN && pool.capacity() < MAX_POOL_LEN {
            pool.reserve_exact(MAX_POOL_LEN);
            prefer_huge_pages(pool);
        }
        let len_of = |id: u32| usize::from(dictionary.extents[id as usize].len);
        let first = pool.len() - STEP;
        pool.resize(pool.len() + len_of(id), 0);
        let mut end = first;
        let mut next = Some(id);
        // A part that comes twice is whole by the time that it is met again.
        while let Some(id) = next {
            let start = starts[id as usize] as usize;
            if let (0, Some([left, right])) = (start, dictionary.parts(id)) {
                starts[id as usize] = end as u32;
                prefetch(starts, right);
                prefetch(dictionary.rules(), right.wrapping_sub(BYTES));
                stack.push(right);
                next = Some(left);
                continue;
            }
            let len = len_of(id);
            assert!(start + len <= end && end + len + STEP <= pool.len());
            let base = pool.as_mut_ptr();
            // SAFETY: both places were just seen to have a step to spare in the pool. What is
            // copied in excess lands on text that is yet to be written, or on the padding.
            unsafe { copy_at_least::<{ STEP / 2 }>(base.add(start), base.add(end), len) };
            end += len;
            next = stack.pop();
        }
        first as u32
    }
}

/// Appends the `spans` of `pool`, which have `total` bytes, less the last [`AHEAD`].
#[inline(always)]
fn copy(pool: &[u8], spans: &[[u32; 2]], total: usize, out: &mut Vec<u8>) {
    out.reserve(total + STEP);
    let mut room = &mut out.spare_capacity_mut()[..total + STEP];
    for (&[start, len], &[later, later_len]) in spans.iter().zip(&spans[AHEAD..]) {
        for offset in [0, STEP as u32, (later_len + STEP as u32) / 2, later_len] {
            prefetch(pool, later + offset);
        }
        let len = len as usize;
        let (from, to) = (&pool[start as usize..][..len + STEP], &mut room[..len + STEP]);
        // SAFETY: both were just sliced to a step more than the length.
        unsafe { copy_at_least::<STEP>(from.as_ptr(), to.as_mut_ptr().cast(), len) };
        room = &mut room[len..];
    }
    let written = total + STEP - room.len();
    // SAFETY: so many bytes were written end to end, at the start of the spare room.
    unsafe { out.set_len(out.len() + written) };
}
