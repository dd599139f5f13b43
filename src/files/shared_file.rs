//! Writing a stream to a file that other programs may truncate or append to.
//!
//! A frame can be read only if it comes right after the earlier frames of its stream. So the frames
//! of a flush are gathered, and the file's length is checked just before they are written.

use std::io::{self, Write};

use super::output::Output;
use crate::archive::begins_stream;

/// An output that drops the frames of a flush, if they would not follow those of the last one.
pub(super) struct SharedFile<'a> {
    pub output: &'a mut Output,
    /// The frames since the last flush.
    frames: Vec<u8>,
    has_dropped: bool,
}

impl<'a> SharedFile<'a> {
    pub fn new(output: &'a mut Output) -> Self {
        Self { output, frames: Vec::new(), has_dropped: false }
    }

    /// Whether frames were dropped since the last call. Their text must then go in a new stream,
    /// whose first frames are never dropped.
    pub fn take_dropped(&mut self) -> bool {
        std::mem::take(&mut self.has_dropped)
    }
}

impl Write for SharedFile<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.frames.extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let frames = std::mem::take(&mut self.frames);
        if frames.is_empty() {
            return Ok(());
        }
        if self.output.has_been_disturbed()? && begins_stream(&frames) != Some(true) {
            self.has_dropped = true;
            return Ok(());
        }
        self.output.write_all(&frames)?;
        self.output.flush()
    }
}
