//! Reading one open file as it grows, and noticing when it has been truncated.

use std::fs::File;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::time::{Duration, Instant};

use super::rotated::{Identity, Opened};
use super::text::Text;
use crate::archive::read_up_to;
use crate::error::Result;

/// So many of the last bytes that were read are kept. A file that no longer has them in their place
/// has been truncated, even if it has grown to its old length again.
pub(super) const MARK_LEN: usize = 1 << 10;
const READ_LEN: usize = 256 << 10;
/// A file that has lost its name and has not grown for this long is taken to have ended its line.
const QUIET: Duration = Duration::from_secs(1);

/// Whether `file` has these `bytes` at `offset`.
pub(super) fn holds(file: &File, offset: u64, bytes: &[u8]) -> bool {
    let mut found = vec![0; bytes.len()];
    read_up_to(file, &mut found, offset).is_ok_and(|len| found[..len] == *bytes)
}

#[derive(PartialEq, Eq)]
pub(super) enum Filled {
    /// It has a whole line, or has read all that there is.
    Done,
    Truncated,
}

pub(super) struct Tail {
    opened: Opened,
    /// How many bytes have been read.
    offset: u64,
    /// The last of them.
    mark: Vec<u8>,
    grown_at: Instant,
    /// Nothing more is read: the file has failed, or has been truncated and has no copy.
    stopped: bool,
    text: Text,
}

impl Tail {
    pub fn new(opened: Opened, terminator: u8) -> Self {
        let text = Text::new(terminator);
        Self { opened, offset: 0, mark: Vec::new(), grown_at: Instant::now(), stopped: false, text }
    }

    pub fn opened(&self) -> &Opened {
        &self.opened
    }

    pub fn identity(&self) -> Identity {
        self.opened.identity
    }

    pub fn is_at_start(&self) -> bool {
        self.offset == 0
    }

    fn mark_offset(&self) -> u64 {
        self.offset - self.mark.len() as u64
    }

    /// Whether `file` holds what was last read, in the same place.
    pub fn agrees_with(&self, file: &File) -> bool {
        holds(file, self.mark_offset(), &self.mark)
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
        let len = std::os::unix::fs::FileExt::read_at(file, &mut bytes, self.mark_offset())?;
        bytes.truncate(len);
        Ok(bytes)
    }

    /// After a truncation, goes on in the `copy` or stops. Returns the file that was truncated.
    pub fn move_to(&mut self, copy: Option<Opened>) -> io::Result<Opened> {
        if let Some(copy) = copy {
            return Ok(std::mem::replace(&mut self.opened, copy));
        }
        self.stopped = true;
        self.end_line();
        Ok(Opened { file: self.opened.file.try_clone()?, identity: self.identity() })
    }

    pub fn has_lines(&self) -> bool {
        self.text.has_lines()
    }

    pub fn take_lines(&mut self) -> Option<Vec<u8>> {
        self.text.take_lines()
    }

    /// Makes a whole line of the last one, if it lacks its terminator.
    pub fn end_line(&mut self) {
        self.text.end_line();
    }

    pub fn end_line_if_quiet(&mut self) {
        if self.grown_at.elapsed() >= QUIET {
            self.end_line();
        }
    }

    /// Whether no more is expected: it has stopped, or its file is deleted and no longer grows.
    pub fn is_finished(&self) -> bool {
        let is_deleted = || self.opened.file.metadata().is_ok_and(|found| found.nlink() == 0);
        self.stopped || self.grown_at.elapsed() >= QUIET && is_deleted()
    }
}
