//! Buffered input that can be looked into, handed from each stream to the next.

use std::io::{self, BufRead, Read};

use crate::error::{Error, is_pause};

/// The length of the first read. Most members are short, so reads lengthen only as they fill.
const FIRST_READ_LEN: usize = 8 << 10;
/// The length that reads grow to. It is more than a pipe holds, so a read that empties one is short.
pub(crate) const READ_LEN: usize = 128 << 10;

/// A reader with a buffer of any length.
///
/// A pause passes through and loses nothing, so the call can be made again. Any other error lasts:
/// it comes after the bytes that were read before it, and no later read can pass for the end.
pub(crate) struct Input<'r> {
    reader: &'r mut dyn Read,
    buffer: Vec<u8>,
    /// The part of the buffer that is unread.
    start: usize,
    end: usize,
    /// How many bytes of the reader come before the buffer.
    origin: u64,
    read_len: usize,
    /// How many of the bytes already read are kept for [`Self::rewind`].
    history_len: usize,
    ended: bool,
    failure: Option<Error>,
}

impl<'r> Input<'r> {
    pub fn new(reader: &'r mut dyn Read) -> Self {
        Self {
            reader,
            buffer: Vec::new(),
            start: 0,
            end: 0,
            origin: 0,
            read_len: FIRST_READ_LEN,
            history_len: 0,
            ended: false,
            failure: None,
        }
    }

    /// Input that is likely to have `len` bytes, so that its reads need not start short.
    pub fn expecting(reader: &'r mut dyn Read, len: u64) -> Self {
        let read_len = len.saturating_add(1).clamp(FIRST_READ_LEN as u64, READ_LEN as u64) as usize;
        Self { read_len, ..Self::new(reader) }
    }

    /// The next `len` bytes, or all that are left. They stay unread.
    pub fn peek(&mut self, len: usize) -> io::Result<&[u8]> {
        while self.end - self.start < len && !self.ended {
            self.make_room()?;
            let mut buffer = std::mem::take(&mut self.buffer);
            let read = self.read_once(&mut buffer[self.end..self.end + self.read_len]);
            self.buffer = buffer;
            let read = read?;
            self.end += read;
            if read == self.read_len {
                self.read_len = READ_LEN.min(4 * read);
            }
        }
        Ok(&self.buffer[self.start..self.end.min(self.start.saturating_add(len))])
    }

    fn make_room(&mut self) -> io::Result<()> {
        let spent = self.start.saturating_sub(self.history_len);
        // Moving the rest only when it is the smaller part keeps the cost linear.
        if spent >= self.end - spent {
            self.buffer.copy_within(spent..self.end, 0);
            self.origin += spent as u64;
            self.start -= spent;
            self.end -= spent;
        }
        if self.buffer.len() < self.end + self.read_len {
            resize(&mut self.buffer, self.end + self.read_len)?;
        }
        Ok(())
    }

    fn read_once(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if let Some(failure) = &mut self.failure {
            let copy = failure.duplicate();
            return Err(std::mem::replace(failure, copy).into());
        }
        match self.reader.read(out) {
            Ok(len) => {
                self.ended = len == 0;
                Ok(len)
            }
            Err(error) if is_pause(&error) => Err(error),
            Err(error) => {
                // The caller gets the error itself, since a copy loses its source.
                let error = Error::from(error);
                self.failure = Some(error.duplicate());
                Err(error.into())
            }
        }
    }

    /// As [`Self::peek`], but a failure is left for a later read, so the only error is a pause.
    pub fn look(&mut self, len: usize) -> io::Result<&[u8]> {
        match self.peek(len) {
            Ok(_) => {}
            Err(error) if is_pause(&error) => return Err(error),
            Err(error) => self.failure = Some(error.into()),
        }
        Ok(&self.buffered()[..len.min(self.end - self.start)])
    }

    /// Reads past zeros, and adds their number to `count`.
    pub fn skip_zeros(&mut self, count: &mut u64) -> io::Result<()> {
        loop {
            let zeros = self.fill_buf()?.iter().take_while(|&&byte| byte == 0).count();
            if zeros == 0 {
                return Ok(());
            }
            self.consume(zeros);
            *count += zeros as u64;
        }
    }

    /// What can be had without waiting.
    pub fn buffered(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// Whether the reader has come to its end, so that the buffer holds all that is left.
    pub fn has_ended(&self) -> bool {
        self.ended
    }

    /// Whether the reader has failed.
    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    /// How many bytes have been read.
    pub fn position(&self) -> u64 {
        self.origin + self.start as u64
    }

    /// From now on, keeps at least this many of the latest bytes for [`Self::rewind`].
    pub fn keep_history(&mut self, len: usize) {
        self.history_len = len;
    }

    /// Goes back to `position`, or as near to it as the history allows.
    pub fn rewind(&mut self, position: u64) {
        let back = self.position().saturating_sub(position).min(self.history_len as u64);
        self.start = self.start.saturating_sub(back as usize);
    }

    /// Puts back `bytes`, which are the latest that were read.
    pub fn unread(&mut self, bytes: &[u8]) {
        let missing = bytes.len().saturating_sub(self.start);
        self.buffer.splice(..0, bytes[..missing].iter().copied());
        self.origin -= missing as u64;
        self.end += missing;
        self.start = self.start + missing - bytes.len();
    }

    /// Appends what one read gives, up to a length of `limit` in all, and returns how much that is.
    pub fn append_to(&mut self, text: &mut Vec<u8>, limit: usize) -> io::Result<usize> {
        let start = text.len();
        if !self.can_bypass(limit - start) {
            let bytes = self.fill_buf()?;
            let len = bytes.len().min(limit - start);
            text.extend_from_slice(&bytes[..len]);
            self.consume(len);
            return Ok(len);
        }
        text.resize(limit, 0);
        let read = self.read(&mut text[start..]);
        text.truncate(start + read.as_ref().map_or(0, |&len| len));
        read
    }

    /// Whether a read of `len` bytes may go straight to the reader, saving a copy.
    fn can_bypass(&self, len: usize) -> bool {
        let is_long = len >= READ_LEN && self.read_len == READ_LEN;
        is_long && self.start == self.end && self.history_len == 0 && !self.ended
    }
}

impl BufRead for Input<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.peek(1)?;
        Ok(self.buffered())
    }

    fn consume(&mut self, len: usize) {
        self.start += len;
    }
}

impl Read for Input<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.can_bypass(out.len()) {
            let len = self.read_once(out)?;
            self.origin = self.position() + len as u64;
            self.start = 0;
            self.end = 0;
            return Ok(len);
        }
        let len = self.fill_buf()?.read(out)?;
        self.consume(len);
        Ok(len)
    }
}

/// The next bytes of an input, which must have them.
pub(super) struct Exactly<'i, 'r> {
    pub input: &'i mut Input<'r>,
    pub left: u64,
    /// The name of the format that is cut short if they are missing.
    pub format: &'static str,
}

impl Exactly<'_, '_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        match self.input.fill_buf()? {
            [] => Err(Error::cut_short(self.format).into()),
            bytes => Ok(&bytes[..self.left.min(bytes.len() as u64) as usize]),
        }
    }

    /// Passes over all that is left.
    pub fn skip(&mut self) -> io::Result<()> {
        while self.left > 0 {
            let len = self.fill_buf()?.len();
            self.input.consume(len);
            self.left -= len as u64;
        }
        Ok(())
    }
}

impl Read for Exactly<'_, '_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.left == 0 || out.is_empty() {
            return Ok(0);
        }
        let len = self.input.take(self.left).read(out)?;
        self.left -= len as u64;
        if len == 0 { Err(Error::cut_short(self.format).into()) } else { Ok(len) }
    }
}

/// Whether `len` bytes of memory can be had just now.
pub(crate) fn can_allocate(len: usize) -> bool {
    let mut probe = Vec::<u8>::new();
    let reserved = probe.try_reserve_exact(len).is_ok();
    // The compiler would take a request for memory that is never used to have succeeded.
    std::hint::black_box(&probe);
    reserved
}

/// Sets the length of a buffer whose length the input dictates. Want of memory is an error.
pub(super) fn resize(buffer: &mut Vec<u8>, len: usize) -> io::Result<()> {
    let more = len.saturating_sub(buffer.len());
    buffer.try_reserve(more).map_err(|_| Error::out_of_memory("a block of the input"))?;
    buffer.resize(len, 0);
    Ok(())
}
