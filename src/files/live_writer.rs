//! An archive that is read, rotated and added to by others while it is being written.

use std::fmt;
use std::io::{self, Write};

use memchr::memrchr;

use super::batch::Batch;
use super::destination::{Destination, Place};
use super::error::{About, Error, Result};
use super::input::Input;
use super::memory::fit_options;
use super::output::Output;
use crate::archive::begins_stream;
use crate::{CompressOptions, Writer};

/// Whole lines are written without waiting for a flush, once there is this much text.
const MAX_UNFLUSHED_LEN: usize = 32 << 20;

/// Compresses unnamed text into a file that reads as a whole archive after each flush.
///
/// Any number of these, and of `vf` commands, may add to one file at once. The text of one flush
/// stays together. Text that is not flushed is lost if this is dropped without
/// [`finish`](Self::finish).
///
/// ```
/// use std::io::Write;
/// use vfgrep::files::{Batch, Destination, Options};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("app.vf");
/// let mut options = Options::default();
/// options.append = true;
/// let mut log = Batch::new(options).live_writer(Destination::Path(&path), &Default::default())?;
/// log.write_all(b"started\n")?;
/// log.flush()?;
/// assert_eq!(vfgrep::Archive::open(&path)?.text()?.to_vec()?, b"started\n");
/// log.finish()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct LiveWriter {
    output: Output,
    /// Its frames are of use only if they can follow what the file ends with by then.
    coder: Writer<Vec<u8>>,
    /// An archive of no text, for a file that would otherwise have no bytes.
    empty_archive: Vec<u8>,
    unflushed: Vec<u8>,
}

impl Batch {
    /// Starts a live archive at a [`Destination::Path`] or [`Destination::Stdout`]. A file has its
    /// name from the start. `options` must allow [`Writer::flush_text`].
    pub fn live_writer(
        &self,
        destination: Destination,
        options: &CompressOptions,
    ) -> Result<LiveWriter, Error> {
        self.live_writer_at(&destination.named_place()?, &[], options)
    }

    pub(super) fn live_writer_at(
        &self,
        place: &Place,
        sources: &[Input],
        options: &CompressOptions,
    ) -> Result<LiveWriter> {
        let mut coder = Writer::new(Vec::new(), &fit_options(options))?;
        coder.flush_text()?;
        let empty_archive = std::mem::take(coder.output());
        let mut output = self.create_archive(place, sources)?;
        output.write_all(&empty_archive)?;
        output.end_turn()?;
        output.name_now()?;
        Ok(LiveWriter { output, coder, empty_archive, unflushed: Vec::new() })
    }
}

impl LiveWriter {
    /// Flushes, ends the stream, and syncs a file that was opened by name.
    pub fn finish(mut self) -> Result<(), Error> {
        self.flush()?;
        if !self.end_stream()? && self.output.is_inherited() {
            return Err(self.output.removed());
        }
        self.output.commit()
    }

    /// Puts `text` in the file, and leaves a whole archive there even if there is no text.
    pub(super) fn put(&mut self, text: &[u8]) -> Result<()> {
        if self.output.has_moved() {
            self.end_stream()?;
        } else if text.is_empty() && !self.output.is_empty() {
            return Ok(());
        }
        while !self.try_to_put(text).about(self.output.name())? {
            self.coder.restart();
        }
        Ok(())
    }

    /// Returns `false` if `text` has to be coded again, as the start of a new stream.
    fn try_to_put(&mut self, text: &[u8]) -> Result<bool> {
        self.coder.write_all(text)?;
        self.coder.flush_text()?;
        let frames = std::mem::take(self.coder.output());
        let written = self.write_in_turn(&frames);
        let is_kept = self.output.end_turn()?;
        let fits = written?;
        if text.is_empty() {
            self.coder.restart();
            return Ok(true);
        }
        if !is_kept && !self.output.has_moved() {
            return Err(self.output.removed());
        }
        Ok(fits && is_kept)
    }

    /// Writes `frames`, unless they cannot follow what the file ends with. Returns whether they can.
    fn write_in_turn(&mut self, frames: &[u8]) -> Result<bool> {
        let fits = self.output.begin_turn()? || begins_stream(frames) == Some(true);
        if frames.is_empty() && self.output.is_empty() {
            self.output.write_all(&self.empty_archive)?;
        } else if fits {
            self.output.write_all(frames)?;
        }
        Ok(fits)
    }

    /// Writes the stream's end, if it is still the last in its file. It is whole either way.
    /// Returns `false` if the file has been removed.
    fn end_stream(&mut self) -> Result<bool> {
        self.coder.end_stream()?;
        let end = std::mem::take(self.coder.output());
        if self.output.begin_turn_here()? {
            self.output.write_all(&end)?;
        }
        self.output.end_turn()
    }

    fn flush_first(&mut self, len: usize) -> io::Result<()> {
        let mut unflushed = std::mem::take(&mut self.unflushed);
        let outcome = self.put(&unflushed[..len]);
        match outcome {
            Ok(()) => drop(unflushed.drain(..len)),
            // The text is kept for another try, which cannot build on what may be half written.
            Err(_) => self.coder.restart(),
        }
        self.unflushed = unflushed;
        Ok(outcome?)
    }
}

/// An error holds an [`Error`] that names the output, which `Error::from` recovers.
impl Write for LiveWriter {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        if self.unflushed.len() >= MAX_UNFLUSHED_LEN {
            let lines_len = memrchr(b'\n', &self.unflushed).map(|newline| newline + 1);
            self.flush_first(lines_len.unwrap_or(self.unflushed.len()))?;
        }
        let len = text.len().min(MAX_UNFLUSHED_LEN);
        self.unflushed.extend_from_slice(&text[..len]);
        Ok(len)
    }

    /// Writes all the text so far. The file then reads as a whole archive.
    fn flush(&mut self) -> io::Result<()> {
        self.flush_first(self.unflushed.len())
    }
}

impl fmt::Debug for LiveWriter {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("LiveWriter").field("output", &self.output).finish_non_exhaustive()
    }
}
