//! A temporary file for lines that have been found long before they are due.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use crate::search::batch::{Batch, FoundLine, Setting};

/// The file has no name, and is made when it is first needed.
#[derive(Default)]
pub(super) struct Spill {
    file: Option<File>,
    len: u64,
}

/// A batch in the file.
pub(super) struct Spilled {
    setting: Setting,
    /// The time of its first line.
    pub time: Option<SystemTime>,
    offset: u64,
    len: usize,
}

/// Times are stored as durations from this long before 1970, so that zero can mean no time.
const BEFORE_ALL: Duration = Duration::from_secs(1 << 36);

impl Spill {
    /// Stores `batch`, compressed: its counts, then eight numbers for each line, its spans and its
    /// text.
    pub fn put(&mut self, batch: &Batch) -> io::Result<Spilled> {
        let mut numbers = vec![batch.lines.len() as u64, batch.spans.len() as u64];
        for (at, line) in batch.lines.iter().enumerate() {
            let since = |time: SystemTime| (time + BEFORE_ALL).duration_since(UNIX_EPOCH).ok();
            let time = batch.line(at).time.and_then(since).unwrap_or_default();
            numbers.extend([line.ordinal, line.offset, line.start, line.spans_end].map(u64::from));
            numbers.extend([
                line.len as u64,
                u64::from(line.selected) | u64::from(line.continues) << 1,
            ]);
            numbers.extend([time.as_secs(), time.subsec_nanos().into()]);
        }
        numbers.extend(batch.spans.iter().flat_map(|span| [span.start as u64, span.end as u64]));
        let plain = [bytemuck::cast_slice(&numbers), &batch.text[..]].concat();
        if u32::try_from(plain.len()).is_err() {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        let bytes = lz4_flex::compress_prepend_size(&plain);
        let file = match &self.file {
            Some(file) => file,
            None => self.file.insert(tempfile::tempfile()?),
        };
        let offset = self.len;
        file.write_all_at(&bytes, offset)?;
        self.len += bytes.len() as u64;
        Ok(Spilled {
            setting: batch.setting.clone(),
            time: batch.line(0).time,
            offset,
            len: bytes.len(),
        })
    }

    pub fn get(&self, spilled: Spilled) -> io::Result<Batch> {
        let mut bytes = vec![0; spilled.len];
        self.file.iter().try_for_each(|file| file.read_exact_at(&mut bytes, spilled.offset))?;
        let mut text = lz4_flex::decompress_size_prepended(&bytes).map_err(io::Error::other)?;
        let mut words = text.as_chunks().0.iter();
        let mut next = || words.next().map_or(0, |&word| u64::from_ne_bytes(word));
        let mut batch = Batch { setting: spilled.setting, ..Batch::default() };
        let [lines, spans] = [next(), next()];
        for _ in 0..lines {
            let [ordinal, offset, start, spans_end] = [(); 4].map(|()| next() as u32);
            let len = next() as usize;
            let flags = next();
            let (selected, continues) = (flags & 1 != 0, flags & 2 != 0);
            batch.lines.push(FoundLine {
                ordinal,
                offset,
                start,
                len,
                spans_end,
                selected,
                continues,
                record: 0,
            });
            let time = Duration::new(next(), next() as u32);
            batch.times.push((!time.is_zero()).then(|| UNIX_EPOCH + time - BEFORE_ALL));
        }
        batch.spans = (0..spans).map(|_| next() as usize..next() as usize).collect();
        let numbers_len = 8 * (text.len() / 8 - words.len());
        batch.text = text.split_off(numbers_len);
        Ok(batch)
    }
}
