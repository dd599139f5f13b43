//! Standard output.

use std::fs::{File, Metadata};
use std::io::{self, ErrorKind, Write};
use std::mem::ManuallyDrop;
use std::os::fd::FromRawFd;
use std::{mem, process};

use crate::message;
use crate::shared::streams;

/// How much output is gathered for one write.
const BUFFER_LEN: usize = 256 << 10;
/// Text of this length is written as it is, and not copied to the buffer first.
pub const LONG_LEN: usize = 32 << 10;

/// What standard output is, unless it is closed.
pub fn metadata() -> Option<Metadata> {
    // SAFETY: the `File` never closes descriptor 1. If that is not open, the call on it fails.
    ManuallyDrop::new(unsafe { File::from_raw_fd(libc::STDOUT_FILENO) }).metadata().ok()
}

/// Writes to standard output, or ends the process.
pub fn write(text: &[u8]) {
    streams::stdout().write_all(text).unwrap_or_else(|error| fail(&error));
}

/// Closes standard output, or ends the process. Some file systems report a failed write only here.
pub fn close() {
    streams::close_stdout().unwrap_or_else(|error| fail(&error));
}

/// Ends the process as a write would, if nobody reads the output any more.
pub fn end_if_unread() {
    if streams::has_lost_reader() {
        // SAFETY: the call takes only a number.
        unsafe { libc::raise(libc::SIGPIPE) };
        fail(&ErrorKind::BrokenPipe.into());
    }
}

fn fail(error: &io::Error) -> ! {
    // A closed pipe is seen here only if SIGPIPE is ignored. The reader has had enough.
    if error.kind() != ErrorKind::BrokenPipe {
        message::print(&message::line(&[b"write error", message::cause(error).as_bytes()]));
    }
    process::exit(2);
}

/// Output that has yet to be written.
pub struct Output {
    text: Vec<u8>,
    /// The length at which the text is written; `None` if it is to stay in memory.
    due: Option<usize>,
    /// The line that goes between groups.
    separator: &'static [u8],
    /// Whether a line has been selected, so that the next group needs a separator.
    has_group: bool,
}

impl Output {
    pub fn standard(separator: &'static [u8], line_buffered: bool) -> Self {
        let due = Some(if line_buffered { 1 } else { BUFFER_LEN });
        Self { text: Vec::new(), due, separator, has_group: false }
    }

    /// Output that follows some group, and may come to about `len` bytes.
    pub fn in_memory(separator: &'static [u8], len: usize) -> Self {
        Self { text: Vec::with_capacity(len + len / 8), due: None, separator, has_group: true }
    }

    /// The buffer to append to. Call [`end_record`](Self::end_record) after each line.
    #[inline]
    pub fn text(&mut self) -> &mut Vec<u8> {
        &mut self.text
    }

    /// Appends `text`, without copying it if it is long.
    #[inline]
    pub fn put(&mut self, text: &[u8]) {
        if text.len() < LONG_LEN || self.due.is_none() {
            self.text.extend_from_slice(text);
        } else {
            self.flush();
            write(text);
        }
    }

    /// Call between the parts of a record that may be of any length, so that it is not held whole.
    #[inline]
    pub fn continue_record(&mut self) {
        if self.text.len() >= BUFFER_LEN {
            self.end_record();
        }
    }

    /// Writes the text if enough has gathered.
    #[inline]
    pub fn end_record(&mut self) {
        if self.due.is_some_and(|due| self.text.len() >= due) {
            self.flush();
        }
    }

    pub fn flush(&mut self) {
        write(&self.text);
        self.text.clear();
    }

    /// Starts a group of lines, with a separator if any line was selected before it.
    pub fn start_group(&mut self) {
        if mem::replace(&mut self.has_group, true) {
            self.text.extend_from_slice(self.separator);
        }
    }

    /// Notes that lines were selected, though they may not have been printed.
    pub fn note_group(&mut self) {
        self.has_group = true;
    }
}
