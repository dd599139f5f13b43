//! Compressing input that arrives over time: flushing it, and writing it out when interrupted.

use std::io::{Read, Write};
use std::time::{Duration, Instant};

use memchr::{memchr, memrchr};

use super::batch::{Batch, Stage};
use super::destination::{Destination, Place};
use super::error::{About, Cause, Error, Result};
use super::feed::BUFFER_LEN;
use super::input::Input;
use super::live_writer::LiveWriter;
use super::memory::fit_options;
use super::pack::place_of_archive;
use super::reader::Reader;
use crate::{CompressOptions, Writer};

/// A signal ends a wait for input, unless it comes just before the wait. So no wait is longer.
const MAX_WAIT: Duration = Duration::from_secs(1);
/// How long a pipe is still read after an interruption. Its writer may have had the same signal,
/// and be writing its last lines.
const GRACE: Duration = Duration::from_millis(200);
/// So much text is flushed at once, since more would take too long to compress.
const MAX_HELD_LEN: usize = 4 << 20;
/// The start of a line is kept out of a flush only up to this length.
const MAX_PARTIAL_LEN: usize = 256 << 10;

/// An input that is read until it ends or the batch is interrupted.
struct Arrivals<'a> {
    batch: &'a Batch,
    input: &'a Input,
    reader: Reader,
    buffer: Vec<u8>,
    /// When reading stops, once an interruption has been noticed.
    stop_at: Option<Instant>,
}

impl<'a> Arrivals<'a> {
    fn open(batch: &'a Batch, input: &'a Input) -> Result<Self> {
        batch.observer().stage(Stage::Compressing, input.name(), input.len());
        let reader = batch.open(input)?;
        Ok(Self { batch, input, reader, buffer: vec![0; BUFFER_LEN], stop_at: None })
    }

    /// The next text, which is empty if none has come within `wait`; `None` at the end.
    fn next(&mut self, wait: Duration) -> Result<Option<&[u8]>> {
        let mut wait = wait.min(MAX_WAIT);
        if self.batch.interruption().is_asked() {
            let now = Instant::now();
            let left = self.stop_at.get_or_insert(now + GRACE).saturating_duration_since(now);
            // What is not read of a file is not lost.
            if left.is_zero() || self.input.metadata().is_file() {
                return Ok(None);
            }
            wait = wait.min(left);
        }
        if !self.reader.is_ready_within(wait) {
            self.batch.temporaries().check_not_cancelled()?;
            return Ok(Some(&[]));
        }
        let len = self.reader.read(&mut self.buffer).about(self.input.name())?;
        Ok((len > 0).then(|| &self.buffer[..len]))
    }
}

impl Batch {
    /// As [`compress`](Self::compress), but every line is in the archive within `interval` of
    /// arriving, and the archive reads as whole in the meantime. A file has its name from the start.
    ///
    /// After [`interrupt`](Self::interrupt), the archive is ended as if the input had ended. Other
    /// programs may truncate the file or append to it, as with a [`LiveWriter`].
    /// `options` must allow [`Writer::flush_text`], and the batch must not remove its inputs.
    pub fn compress_live(
        &self,
        input: &Input,
        destination: Destination,
        options: &CompressOptions,
        interval: Duration,
    ) -> Result<(), Error> {
        if self.options().remove_inputs {
            return Err(Error::refused("cannot be both flushed and removed").about(input.name()));
        }
        let place = place_of_archive(input, destination, std::path::Path::to_path_buf)?;
        let mut arrivals = Arrivals::open(self, input)?;
        let sources = std::slice::from_ref(input);
        let mut writer = self.live_writer_at(&place, sources, options).about(input.name())?;
        let max_held_len = MAX_HELD_LEN.min(fit_options(options).max_run_len);
        let write = || {
            flush_lines(&mut arrivals, &mut writer, interval, max_held_len)?;
            self.warn_if_resized(input);
            writer.finish()
        };
        self.interruption().listen_during(write).about(input.name())
    }

    /// Compresses `input` to a stream. If the batch is interrupted, all the text that was read is
    /// written, and the archive is left without its end.
    pub(super) fn filter(
        &self,
        input: &Input,
        place: &Place,
        options: &CompressOptions,
    ) -> Result<()> {
        let mut output = self.create_archive(place, std::slice::from_ref(input))?;
        let options = fit_options(options);
        let mut writer = Writer::new(&mut output, &options).about(input.name())?;
        let mut arrivals = Arrivals::open(self, input)?;
        let write = || {
            // Text with a NUL may be compressed data or UTF-16, in which a newline ends nothing.
            let mut has_lines = true;
            while let Some(mut text) = arrivals.next(MAX_WAIT)? {
                has_lines &= memchr(0, text).is_none();
                while !text.is_empty() {
                    let len = writer.write(text)?;
                    let ends_line = text[len - 1] == b'\n';
                    text = &text[len..];
                    if !(has_lines && writer.output().holds_up_others()) {
                        continue;
                    }
                    // The input may be endless, so the stream is ended where a line ends.
                    let newline = memchr(b'\n', text).map(|newline| newline + 1);
                    let Some(len) = ends_line.then_some(0).or(newline) else { continue };
                    writer.write_all(&text[..len])?;
                    text = &text[len..];
                    let output = writer.finish()?;
                    if !output.end_turn()? {
                        return Err(output.removed());
                    }
                    writer = Writer::new(output, &options)?;
                }
            }
            if !self.interruption().is_asked() {
                return Ok(writer.finish().map(drop)?);
            }
            writer.break_off()?;
            Err(Error::from(Cause::Cancelled))
        };
        self.interruption().listen_during(write).about(input.name())?;
        self.warn_if_resized(input);
        output.commit()
    }
}

/// Writes all that arrives, and flushes whole lines in time.
fn flush_lines(
    arrivals: &mut Arrivals,
    writer: &mut LiveWriter,
    interval: Duration,
    max_held_len: usize,
) -> Result<()> {
    // The rest of the interval is left for compressing and writing.
    let patience = interval / 4 * 3;
    let mut held = Vec::new();
    // How much of that is ready to be flushed. The start of a line is kept back, so that a writer
    // that is killed leaves whole lines.
    let mut ready_len = 0;
    // When the oldest line that is held arrived, at the earliest.
    let mut oldest: Option<Instant> = None;
    // When the last flush began, if nothing has been read since.
    let mut busy_since = None;
    let mut looked = Instant::now();
    loop {
        let wait = match oldest {
            Some(oldest) => patience.saturating_sub(oldest.elapsed()),
            None if busy_since.is_some() => Duration::ZERO,
            None => MAX_WAIT,
        };
        let Some(text) = arrivals.next(wait)? else { return writer.put(&held) };
        let arrived = busy_since.take().unwrap_or_else(Instant::now);
        if text.is_empty() || looked.elapsed() >= MAX_WAIT {
            // The file may have been truncated or rotated meanwhile.
            writer.put(&[])?;
            looked = Instant::now();
        }
        if let Some(newline) = memrchr(b'\n', text) {
            ready_len = held.len() + newline + 1;
        }
        held.extend_from_slice(text);
        if held.len() - ready_len > MAX_PARTIAL_LEN {
            ready_len = held.len();
        }
        if ready_len == 0 {
            continue;
        }
        if oldest.get_or_insert(arrived).elapsed() >= patience || ready_len >= max_held_len {
            busy_since = Some(Instant::now());
            writer.put(&held[..ready_len])?;
            held.drain(..ready_len);
            ready_len = 0;
            oldest = None;
        }
    }
}
