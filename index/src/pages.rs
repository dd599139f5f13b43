//! Bytes stored in small pages with a checksum each, so that a search checks only what it reads.

use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;

use crate::error::{Error, MALFORMED, Result};

const PAGE_LEN: usize = 1024;
const CONTENT_LEN: usize = PAGE_LEN - 4;

/// It also shows a page that is out of place, or of another file.
fn checksum(content: &[u8], identity: u128, page: u64) -> [u8; 4] {
    (crc_fast::crc32_iscsi(content) ^ identity as u32 ^ page as u32).to_le_bytes()
}

pub(crate) struct PageWriter<W> {
    out: W,
    identity: u128,
    /// The content of the page under way.
    pending: Vec<u8>,
    pages: u64,
}

impl<W: Write> PageWriter<W> {
    pub fn new(out: W, identity: u128) -> Self {
        Self { out, identity, pending: Vec::new(), pages: 0 }
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.pending.extend_from_slice(bytes);
        self.emit(self.pending.len() / CONTENT_LEN * CONTENT_LEN)
    }

    pub fn finish(mut self) -> io::Result<W> {
        self.emit(self.pending.len())?;
        Ok(self.out)
    }

    fn emit(&mut self, len: usize) -> io::Result<()> {
        let mut pages = Vec::with_capacity(len.div_ceil(CONTENT_LEN) * PAGE_LEN);
        for content in self.pending[..len].chunks(CONTENT_LEN) {
            pages.extend_from_slice(content);
            pages.extend(checksum(content, self.identity, self.pages));
            self.pages += 1;
        }
        self.pending.drain(..len);
        self.out.write_all(&pages)
    }
}

/// A file of pages. It is read, not mapped: a mapped file that shrinks kills the process.
#[derive(Debug)]
pub(crate) struct Pages {
    pub file: File,
    pub file_len: u64,
    pub identity: u128,
}

impl Pages {
    /// The length of the content.
    pub fn len(&self) -> u64 {
        self.file_len.saturating_sub(self.file_len.div_ceil(PAGE_LEN as u64) * 4)
    }

    /// A range of the content.
    pub fn read(&self, range: Range<u64>) -> Result<Vec<u8>> {
        if range.start > range.end || range.end > self.len() {
            return Err(MALFORMED);
        }
        let pages = range.start / CONTENT_LEN as u64..range.end.div_ceil(CONTENT_LEN as u64);
        let start = pages.start * PAGE_LEN as u64;
        let end = self.file_len.min(pages.end * PAGE_LEN as u64);
        let mut bytes = vec![0; (end - start) as usize];
        read_exact_at(&self.file, &mut bytes, start)?;
        let (mut skip, mut len) = ((range.start % CONTENT_LEN as u64) as usize, 0);
        for (page, at) in pages.zip((0..).step_by(PAGE_LEN)) {
            let stored = bytes[at..bytes.len().min(at + PAGE_LEN)].split_last_chunk();
            let (content, _) = stored
                .filter(|&(content, sum)| *sum == checksum(content, self.identity, page))
                .ok_or(Error::Damaged("wrong checksum"))?;
            let wanted = at + std::mem::take(&mut skip)..at + content.len();
            bytes.copy_within(wanted.clone(), len);
            len += wanted.len();
        }
        bytes.truncate((range.end - range.start) as usize);
        Ok(bytes)
    }
}

#[cfg(unix)]
fn read_exact_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, buffer, offset)
}

#[cfg(windows)]
fn read_exact_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    let len = std::os::windows::fs::FileExt::seek_read(file, buffer, offset)?;
    if len == buffer.len() { Ok(()) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
}

/// Fields of fixed length, to be read in order.
pub(crate) struct Fields<'a>(pub &'a [u8]);

impl Fields<'_> {
    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (array, rest) = self.0.split_first_chunk().ok_or(MALFORMED)?;
        self.0 = rest;
        Ok(*array)
    }

    pub fn numbers<const N: usize>(&mut self) -> Result<[u32; N]> {
        let mut numbers = [0; N];
        for number in &mut numbers {
            *number = u32::from_le_bytes(self.array()?);
        }
        Ok(numbers)
    }
}
