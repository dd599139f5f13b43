//! Compressing input that arrives over time: flushing it, and writing it out when interrupted.

use std::io::{Read, Write};
use std::sync::atomic::{AtomicU8, Ordering};
use std::time::{Duration, Instant};

use memchr::memrchr;

use super::batch::{Batch, Stage};
use super::destination::{Destination, Place};
use super::error::{About, Cause, Error, Result};
use super::feed::BUFFER_LEN;
use super::input::Input;
use super::memory::fit_options;
use super::pack::place_of_archive;
use super::reader::Reader;
use super::shared_file::SharedFile;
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

/// Whether a call is running that can be interrupted, and whether it has been.
#[derive(Default)]
pub(super) struct Interruption(AtomicU8);

impl Interruption {
    const NO_CALL: u8 = 0;
    const LISTENING: u8 = 1;
    const ASKED: u8 = 2;

    /// Returns whether a call is there to be asked.
    pub fn ask(&self) -> bool {
        let order = Ordering::SeqCst;
        self.0.compare_exchange(Self::LISTENING, Self::ASKED, order, order) != Err(Self::NO_CALL)
    }

    fn is_asked(&self) -> bool {
        self.0.load(Ordering::SeqCst) == Self::ASKED
    }

    fn listen_during<T>(&self, call: impl FnOnce() -> T) -> T {
        self.0.store(Self::LISTENING, Ordering::SeqCst);
        let outcome = call();
        self.0.store(Self::NO_CALL, Ordering::SeqCst);
        outcome
    }
}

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
    /// After [`interrupt`](Self::interrupt), the archive is ended as if the input had ended. If
    /// another program truncates the file or appends to it, a new stream is begun at its end.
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
        let mut output = self.create_archive(&place, std::slice::from_ref(input))?;
        let mut arrivals = Arrivals::open(self, input)?;
        let options = fit_options(options);
        // Even before the first line, the file is an archive.
        let mut writer = Writer::new(SharedFile::new(&mut output), &options).about(input.name())?;
        writer.flush_text().about(input.name())?;
        writer.output().output.name_now()?;
        let max_held_len = MAX_HELD_LEN.min(options.max_run_len);
        let write = || {
            flush_lines(&mut arrivals, &mut writer, interval, max_held_len)?;
            let mut file = writer.finish()?;
            if file.take_dropped() {
                // The file may have been truncated, and no bytes at all would be no archive.
                Writer::new(file, &options)?.finish()?;
            }
            Ok::<_, Error>(())
        };
        self.interruption().listen_during(write).about(input.name())?;
        self.warn_if_resized(input);
        output.commit()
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
        let mut writer = Writer::new(&mut output, &fit_options(options)).about(input.name())?;
        let mut arrivals = Arrivals::open(self, input)?;
        let write = || {
            while let Some(text) = arrivals.next(MAX_WAIT)? {
                writer.write_all(text)?;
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
    writer: &mut Writer<SharedFile>,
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
    loop {
        let wait = match oldest {
            Some(oldest) => patience.saturating_sub(oldest.elapsed()),
            None if busy_since.is_some() => Duration::ZERO,
            None => MAX_WAIT,
        };
        let Some(text) = arrivals.next(wait)? else { return flush(writer, &held) };
        let arrived = busy_since.take().unwrap_or_else(Instant::now);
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
            flush(writer, &held[..ready_len])?;
            held.drain(..ready_len);
            ready_len = 0;
            oldest = None;
        }
    }
}

/// Puts `text` in the file: in a new stream, if the frames of the last one are gone or are no longer
/// the last in the file.
fn flush(writer: &mut Writer<SharedFile>, text: &[u8]) -> Result<()> {
    loop {
        writer.write_all(text)?;
        writer.flush_text()?;
        if !writer.output().take_dropped() {
            return Ok(());
        }
        writer.restart();
    }
}
