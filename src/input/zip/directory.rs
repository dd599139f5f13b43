//! Finding the directory of a zip file from the records at the file's end.

use std::ops::Range;

use memchr::memmem;

use super::entry::{CENTRAL, END, END_64, END_LEN, LOCATOR_64, LOCATOR_64_LEN};
use super::{ZIP, field};
use crate::archive::{Source, read_exact_at};
use crate::error::{Error, Result};

/// The length of the end record for 64-bit sizes, as writers make it.
const END_64_LEN: usize = 56;
/// How much of the file's end holds these records, whatever comment and padding follow them.
const TAIL_LEN: u64 = 80 << 10;
/// The same, where a program's signature may follow them.
const SIGNED_TAIL_LEN: u64 = 1 << 20;

pub(super) struct Directory {
    /// The bytes of its records.
    pub range: Range<u64>,
    /// How many bytes precede the place from which its offsets count.
    pub base: u64,
    /// Whether other data follows the zip file.
    pub is_followed: bool,
    count: u64,
    /// The number of this part of a split zip file, from 0.
    part: u64,
}

impl Directory {
    /// The directory of the zip file that `source` ends with, if it does. If it `may_be_signed`,
    /// other data may follow that.
    pub fn find(source: Source, may_be_signed: bool) -> Option<Self> {
        let tail_len = if may_be_signed { SIGNED_TAIL_LEN } else { TAIL_LEN };
        let tail_start = source.len.saturating_sub(tail_len);
        let mut tail = vec![0; (source.len - tail_start) as usize];
        read_exact_at(source.bytes, &mut tail, tail_start).ok()?;
        let unpadded_len = tail.iter().rposition(|&byte| byte != 0)? + 1;
        // A comment may hold the signature, so each one is tried.
        let find = |is_followed: bool| {
            memmem::rfind_iter(&tail, END).find_map(|at| {
                let end = at + END_LEN + field::<2>(&tail, at + 20) as usize;
                let fits = end <= tail.len() && is_followed == (end < unpadded_len);
                let directory = fits.then(|| Self::described(&tail, at, tail_start))??;
                let mut first = [0; CENTRAL.len()];
                read_exact_at(source.bytes, &mut first, directory.range.start).ok()?;
                // Four bytes in the middle of a program prove nothing without a record to go with them.
                let needs_no_record = directory.range.is_empty() || directory.part > 0;
                (first == CENTRAL && !directory.range.is_empty() || needs_no_record && !is_followed)
                    .then_some(Self { is_followed, ..directory })
            })
        };
        find(false).or_else(|| may_be_signed.then(|| find(true))?)
    }

    /// The directory that the end record `at` bytes into `tail` describes.
    fn described(tail: &[u8], at: usize, tail_start: u64) -> Option<Self> {
        let wide = at.checked_sub(END_64_LEN + LOCATOR_64_LEN).filter(|&start| {
            tail[start..].starts_with(END_64) && tail[start + END_64_LEN..].starts_with(LOCATOR_64)
        });
        let record = &tail[wide.unwrap_or(at)..];
        let [part, count, len, offset] = match wide {
            Some(_) => [
                field::<4>(record, 16),
                field::<8>(record, 32),
                field::<8>(record, 40),
                field::<8>(record, 48),
            ],
            None => [
                field::<2>(record, 4),
                field::<2>(record, 10),
                field::<4>(record, 12),
                field::<4>(record, 16),
            ],
        };
        let end = tail_start + wide.unwrap_or(at) as u64;
        let start = end.checked_sub(len)?;
        let base = if part > 0 { 0 } else { start.checked_sub(offset)? };
        Some(Self { range: start..end, base, is_followed: false, count, part })
    }

    /// Fails if the members are not all in this file.
    pub fn check(&self) -> Result<()> {
        if self.part == 0 { Ok(()) } else { Err(split()) }
    }

    /// Whether it says that it has `count` records. Old writers let that number wrap around.
    pub fn has_count(&self, count: u64) -> bool {
        self.count == count || self.count == count & 0xffff || self.count == 0xffff
    }
}

pub(super) fn split() -> Error {
    Error::needs(ZIP, "the other parts of the split file; `zip -s 0` joins them")
}
