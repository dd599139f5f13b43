//! The part of the writer that puts text out before the archive ends.

use std::io::Write;

use super::{Next, Writer, coding};
use crate::error::{Error, Result};

impl<W: Write> Writer<W> {
    /// Writes all the text so far, and flushes the output. What has been written then reads as a
    /// whole archive, even if [`finish`](Self::finish) is never called.
    ///
    /// A flush costs about 90 bytes, and no dictionary is trained for it. It needs unnamed text,
    /// and Re-Pair in format 2 with no fixed width, as are the defaults.
    ///
    /// ```
    /// use std::io::Write;
    /// use vfgrep::{Archive, Writer};
    ///
    /// let mut bytes = Vec::new();
    /// let mut writer = Writer::new(&mut bytes, &Default::default())?;
    /// writer.write_all(b"started\n")?;
    /// writer.flush_text()?;
    /// drop(writer);
    /// assert_eq!(Archive::from_bytes(bytes)?.text()?.to_vec()?, b"started\n");
    /// # Ok::<(), vfgrep::Error>(())
    /// ```
    pub fn flush_text(&mut self) -> Result<()> {
        if !coding::has_free_choice(&self.options) {
            let message = "flushing needs the method repair in format 2, with no fixed width";
            return Err(Error::InvalidOption(message.into()));
        }
        if self.named {
            return Err(Error::InvalidOption("named members cannot be flushed".into()));
        }
        self.live.get_or_insert_default();
        self.emitter.gather();
        self.write_run(Next::Flush)?;
        self.failed = true;
        if self.emitter.epoch == 0 && self.pending.is_empty() {
            // No bytes at all would be no archive.
            self.emitter.close(0)?;
            self.emitter.restart();
        }
        self.emitter.flush()?;
        self.failed = false;
        // Learning comes last, so that no line waits for it.
        match self.live.as_mut().filter(|live| live.is_due_to_learn()) {
            Some(live) => self.pool.install(|| live.learn(self.options.kernel))?,
            None => Ok(()),
        }
    }
}

#[cfg(all(feature = "files", unix))]
impl<W: Write> Writer<W> {
    pub(crate) fn output(&mut self) -> &mut W {
        &mut self.emitter.out
    }

    /// Puts the text that comes next in a new stream. Call it right after a flush.
    pub(crate) fn restart(&mut self) {
        self.emitter.restart();
        self.live.iter_mut().for_each(super::Live::break_chain);
        if self.pending.pop_front().is_some() {
            self.begin(None);
        }
    }

    /// Ends the stream, if it has begun, so that more text starts another. Call it right after a flush.
    pub(crate) fn end_stream(&mut self) -> Result<()> {
        if self.emitter.stream.is_some() {
            self.emitter.close(0)?;
            self.restart();
        }
        Ok(())
    }

    /// Writes all the unnamed text so far, and leaves the archive cut short.
    pub(crate) fn break_off(mut self) -> Result<()> {
        self.write_run(Next::Break)?;
        self.emitter.flush()
    }
}
