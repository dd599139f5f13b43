//! Reading one open file as it grows, and noticing when it has been truncated.

use std::io;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::time::{Duration, Instant};

use super::opened::{MARK_LEN, Opened};
use super::seen::Reading;
use super::text::{Reader, Text};
use crate::archive::Growing;
use crate::error::Result;

const READ_LEN: usize = 256 << 10;
/// A file that has lost its name and has not grown for this long is taken to have ended its line.
const QUIET: Duration = Duration::from_secs(1);

#[derive(PartialEq, Eq)]
pub(super) enum Filled {
    /// It has a whole line, or has read all that there is.
    Done,
    Truncated,
}

pub(super) struct Tail {
    pub opened: Opened,
    /// How many bytes have been read.
    pub offset: u64,
    /// The last of them.
    mark: Vec<u8>,
    grown_at: Instant,
    /// Nothing more is read: the file has failed, or has been truncated and has no copy.
    stopped: bool,
    pub text: Text,
    reading: Reading,
}

impl Tail {
    pub fn new(opened: Opened, reader: &Reader, reading: Reading) -> Self {
        let text = Text::new(reader);
        Self {
            opened,
            offset: 0,
            mark: Vec::new(),
            grown_at: Instant::now(),
            stopped: false,
            text,
            reading,
        }
    }

    /// Goes on at byte `offset` of the file, where a line starts after `text_len` bytes of text.
    pub fn skip_to(
        &mut self,
        reader: &Reader,
        offset: u64,
        text_len: u64,
        archive: Option<Growing>,
    ) -> io::Result<()> {
        let mark = self.opened.mark_at(offset)?;
        // The start of a text is what tells a copy of it.
        if self.fill().is_ok() {
            self.reading.advance(self.text.lines());
        }
        self.reading.skip_to(text_len);
        self.offset = offset;
        self.mark = mark;
        self.text = Text::resumed(reader, archive);
        Ok(())
    }

    /// Whether `other` holds what was last read, in the same place.
    pub fn agrees_with(&self, other: &Opened) -> bool {
        other.has_mark(self.offset, &self.mark)
    }

    /// Reads until there is a whole line.
    pub fn fill(&mut self) -> Result<Filled> {
        while !self.text.decode_lines()? && !self.stopped {
            let bytes = self.read().inspect_err(|_| self.stopped = true)?;
            match bytes.strip_prefix(&self.mark[..]) {
                None => return Ok(Filled::Truncated),
                Some([]) => break,
                Some(new) => {
                    self.offset += new.len() as u64;
                    self.mark = bytes[bytes.len().saturating_sub(MARK_LEN)..].to_vec();
                    self.grown_at = Instant::now();
                    self.text.push(new)?;
                }
            }
        }
        Ok(Filled::Done)
    }

    /// Reads the place of the mark and what follows it in one call, so that they are of one text.
    fn read(&self) -> io::Result<Vec<u8>> {
        let file = &self.opened.file;
        let unread = file.metadata()?.len().saturating_sub(self.offset).min(READ_LEN as u64);
        let mut bytes = vec![0; self.mark.len() + unread as usize];
        let len = file.read_at(&mut bytes, self.offset - self.mark.len() as u64)?;
        bytes.truncate(len);
        Ok(bytes)
    }

    /// After a truncation, goes on in the `copy` or stops.
    pub fn move_to(&mut self, copy: Option<Opened>) {
        let Some(copy) = copy else {
            self.stopped = true;
            return self.text.end_line();
        };
        self.reading.move_to(copy.identity);
        self.opened = copy;
    }

    /// Takes some whole lines, if it has any to give. If they were given under another name, they
    /// are dropped, and the result is empty.
    pub fn take_lines(&mut self, terminator: u8) -> Option<Vec<u8>> {
        let lines = Some(self.text.lines()).filter(|lines| !lines.is_empty())?;
        let repeated = self.reading.repeated_len(lines, terminator)?;
        let lines = self.text.take(if repeated > 0 { repeated } else { lines.len() });
        self.reading.advance(&lines);
        Some(if repeated > 0 { Vec::new() } else { lines })
    }

    pub fn is_quiet(&self) -> bool {
        self.grown_at.elapsed() >= QUIET
    }

    /// Whether no more is expected: it has stopped, or its file is deleted and no longer grows.
    pub fn is_finished(&self) -> bool {
        let is_deleted = || self.opened.file.metadata().is_ok_and(|found| found.nlink() == 0);
        self.stopped || self.is_quiet() && is_deleted()
    }
}
