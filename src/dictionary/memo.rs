//! Phrases written out as they are needed.
//!
//! The phrases of a log are long, so writing all of them out costs more than most searches. But
//! they share most of their parts, so after a few lines nearly every part is here already.

use bytemuck::{cast, cast_slice};

use super::expansion::copy_at_least;
use super::{Dictionary, Extent};
use crate::bits::{Symbol, look_up};
use crate::error::Corruption;
use crate::kernel::prefetch;

/// A memo with more text than this starts again, so that each thread's stays small.
const MAX_POOL_LEN: usize = 8 << 20;
/// Phrases are copied in steps of this many bytes.
const STEP: usize = 64;
/// Phrases are looked up this many at a time, so that their cache misses overlap.
const BATCH: usize = 32;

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
}

impl Memo {
    /// Appends the text of `symbols`, which must be at most `max_len` bytes long. They must all be
    /// phrases of `dictionary`.
    #[inline(always)]
    pub fn decode<S: Symbol>(
        &mut self,
        dictionary: &Dictionary,
        symbols: &[S],
        mut max_len: usize,
        out: &mut Vec<u8>,
    ) -> Result<(), Corruption> {
        if self.serial != dictionary.serial || self.pool.len() > MAX_POOL_LEN {
            self.serial = dictionary.serial;
            self.starts.clear();
            self.starts.resize(dictionary.len(), 0);
            self.pool.clear();
            self.pool.resize(1 + STEP, 0);
        }
        let len_of = |&extent: &u32| usize::from(cast::<_, Extent>(extent).len);
        let mut starts = [0; BATCH];
        let mut extents = [0; BATCH];
        for batch in symbols.chunks(BATCH) {
            look_up(&self.starts, batch, &mut starts);
            look_up(cast_slice(dictionary.extents()), batch, &mut extents);
            let lens = || extents[..batch.len()].iter().map(len_of);
            let total: usize = lens().sum();
            max_len = max_len.checked_sub(total).ok_or(Corruption::Counts)?;
            for (start, symbol) in starts.iter_mut().zip(batch) {
                if *start == 0 {
                    *start = self.write_out(dictionary, symbol.index() as u32);
                }
                prefetch(&self.pool, *start);
                prefetch(&self.pool, *start + STEP as u32);
            }
            out.reserve(total + STEP);
            let mut end = out.len();
            for (&start, len) in starts.iter().zip(lens()) {
                let phrase = &self.pool[start as usize..][..len + STEP];
                // SAFETY: `len + STEP` bytes were just sliced from the pool. `out` has room for all
                // the phrases of the batch, and a step more.
                unsafe { copy_at_least::<STEP>(phrase.as_ptr(), out.as_mut_ptr().add(end), len) };
                end += len;
            }
            // SAFETY: the phrases were written end to end, up to here.
            unsafe { out.set_len(end) };
        }
        Ok(())
    }

    /// Where phrase `id` is in the pool, to which it is added if need be. Each of its parts that is
    /// new is noted where it lies in the phrase, so the pool grows by the phrase's length alone.
    #[inline(never)]
    fn write_out(&mut self, dictionary: &Dictionary, id: u32) -> u32 {
        let Self { starts, pool, stack, .. } = self;
        stack.extend((starts[id as usize] == 0).then_some(id));
        pool.truncate(pool.len() - STEP);
        // A part that comes twice is whole by the time that it is met again.
        while let Some(id) = stack.pop() {
            let start = starts[id as usize] as usize;
            if start != 0 {
                let len = usize::from(dictionary.extents[id as usize].len);
                pool.extend_from_within(start..start + len);
                continue;
            }
            starts[id as usize] = pool.len() as u32;
            match dictionary.parts(id) {
                Some([left, right]) => stack.extend([right, left]),
                None => dictionary.spell_byte(id as u8, pool),
            }
        }
        pool.resize(pool.len() + STEP, 0);
        starts[id as usize]
    }
}
