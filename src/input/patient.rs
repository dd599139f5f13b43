//! Reading a pipe, a terminal or a device, whose next bytes may be long in coming.

use std::fs::File;
use std::io::{self, Read};
use std::time::{Duration, Instant};

/// How long one read waits for more. A writer that keeps up then fills whole buffers, which are
/// searched in parallel; the lines of one that does not are delayed by no more than this.
const PATIENCE: Duration = Duration::from_millis(5);

/// Reads a file so that a long wait always follows a read that was short or gave a pause.
pub(crate) struct Patient<'a> {
    file: &'a File,
    /// Whether the last read filled its buffer, so that the next may not wait without end.
    was_full: bool,
    /// A terminal can be read past its end, so the end is remembered.
    ended: bool,
    /// An error that came after some bytes of a read, and is kept for the next.
    error: Option<io::Error>,
}

impl<'a> Patient<'a> {
    pub fn new(file: &'a File) -> Self {
        Self { file, was_full: false, ended: false, error: None }
    }

    /// Whether a read would return at once, now or within `wait`.
    fn is_ready(&self, wait: Duration) -> bool {
        #[cfg(unix)]
        return crate::blocking::is_readable_within(self.file, wait);
        #[cfg(not(unix))]
        wait.is_zero()
    }

    fn read_once(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        #[cfg(unix)]
        let len = crate::blocking::Blocking(self.file).read(buffer)?;
        #[cfg(not(unix))]
        let len = self.file.read(buffer)?;
        self.ended = len == 0;
        Ok(len)
    }
}

impl Read for Patient<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.error.take().map_or(Ok(()), Err)?;
        if self.ended || buffer.is_empty() {
            return Ok(0);
        }
        if std::mem::take(&mut self.was_full) && !self.is_ready(PATIENCE) {
            return Err(io::ErrorKind::Interrupted.into());
        }
        let mut filled = self.read_once(buffer)?;
        let deadline = Instant::now() + PATIENCE;
        while !self.ended
            && self.error.is_none()
            && filled < buffer.len()
            && deadline
                .checked_duration_since(Instant::now())
                .is_some_and(|wait| self.is_ready(wait))
        {
            match self.read_once(&mut buffer[filled..]) {
                Ok(len) => filled += len,
                Err(error) => self.error = Some(error),
            }
        }
        self.was_full = filled == buffer.len();
        Ok(filled)
    }
}
