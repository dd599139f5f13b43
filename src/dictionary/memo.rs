//! Phrases written out as they are needed.
//!
//! The phrases of a skeleton are long, so writing all of them out costs more than most searches.
//! But they share most of their parts, so after a few lines nearly every part is here already.

use super::Dictionary;
use super::expansion::{STEP, copy_at_least};

/// A memo with more text than this starts again, so that each thread's stays small.
const MAX_POOL_LEN: usize = 8 << 20;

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
    /// Readies the memo for `dictionary`.
    pub fn of<'m>(&'m mut self, dictionary: &'m Dictionary) -> Speller<'m> {
        if self.serial != dictionary.serial || self.pool.len() > MAX_POOL_LEN {
            self.serial = dictionary.serial;
            self.starts.clear();
            self.starts.resize(dictionary.len(), 0);
            self.pool.clear();
            self.pool.resize(1 + STEP, 0);
        }
        Speller { dictionary, memo: self }
    }
}

/// A memo together with its dictionary.
pub(crate) struct Speller<'m> {
    dictionary: &'m Dictionary,
    memo: &'m mut Memo,
}

impl Speller<'_> {
    /// Appends the text of phrase `id`.
    #[inline(always)]
    pub fn append(&mut self, id: u32, out: &mut Vec<u8>) {
        if self.memo.starts[id as usize] == 0 {
            self.write_out(id);
        }
        let len = usize::from(self.dictionary.extents[id as usize].len);
        let phrase = &self.memo.pool[self.memo.starts[id as usize] as usize..][..len + STEP];
        out.reserve(len + STEP);
        // SAFETY: `len + STEP` bytes were just sliced from the pool, and as many reserved. The copy
        // fills at least the first `len` of them.
        unsafe {
            copy_at_least(phrase.as_ptr(), out.as_mut_ptr().add(out.len()), len);
            out.set_len(out.len() + len);
        }
    }

    /// Adds phrase `id` to the pool. Each of its parts that is new is noted where it lies in the
    /// phrase, so the pool grows by the phrase's length alone.
    #[inline(never)]
    fn write_out(&mut self, id: u32) {
        let Memo { starts, pool, stack, .. } = &mut *self.memo;
        pool.truncate(pool.len() - STEP);
        stack.push(id);
        // A part that comes twice is whole by the time that it is met again.
        while let Some(id) = stack.pop() {
            let start = starts[id as usize] as usize;
            if start != 0 {
                pool.extend_from_within(
                    start..start + usize::from(self.dictionary.extents[id as usize].len),
                );
                continue;
            }
            starts[id as usize] = pool.len() as u32;
            match self.dictionary.parts(id) {
                Some([left, right]) => stack.extend([right, left]),
                None => self.dictionary.spell_byte(id as u8, pool),
            }
        }
        pool.resize(pool.len() + STEP, 0);
    }
}
