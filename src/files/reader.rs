//! Reading an input.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek};
use std::os::unix::fs::OpenOptionsExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::batch::Batch;
use super::descriptor::Descriptor;
use super::error::{About, Error, Result};
use super::identity::Identity;
use super::input::Input;
use crate::blocking::Blocking;
use crate::convert::{Converted, Decoder};
use crate::{Archive, Corruption, Decoded, ReadAt};

/// An open [`Input`]. A read is retried if a signal interrupts it, waits even on a non-blocking
/// descriptor, and is reported to the batch's observer.
#[derive(Debug)]
pub struct Reader {
    file: Descriptor,
    batch: Batch,
    /// Whether any read has given a byte.
    has_bytes: Arc<AtomicBool>,
}

impl Batch {
    /// Opens `input`. It is an error if another file has taken its place since it was seen.
    pub fn open(&self, input: &Input) -> Result<Reader, Error> {
        let file = open(input).about(input.name())?;
        Ok(Reader { file, batch: self.clone(), has_bytes: Arc::default() })
    }
}

fn open(input: &Input) -> Result<Descriptor> {
    let Some(path) = input.path() else { return Ok(Descriptor::stdin()) };
    let was_file = input.metadata().is_file();
    // A pipe that has taken a file's place must not make us wait.
    let flags = if was_file { libc::O_NONBLOCK } else { 0 };
    let file = File::options().read(true).custom_flags(flags).open(path)?;
    if was_file && Identity::from(&file.metadata()?) != input.metadata().into() {
        return Err(Error::refused("was replaced while it was being read"));
    }
    Ok(Descriptor::Owned(file))
}

impl Reader {
    /// Opens it as an archive if it can be read at any position, and otherwise hands it back to be
    /// read in order. A terminal is an error, since nobody types compressed bytes.
    pub fn into_archive(self) -> crate::Result<Result<Archive, Self>> {
        self.refuse_terminal()?;
        match self.is_positional()? {
            true => Archive::from_source(Positional(self)).map(Ok),
            false => Ok(Err(self)),
        }
    }

    /// Has `decoder` decode it: by position if that is possible, and otherwise in order. A terminal
    /// is an error. Plain text that the decoder refuses gets the errors of [`Archive`]: it is not
    /// an archive, or if it is empty it is one that is cut short.
    pub fn decode<E: From<crate::Error>>(
        self,
        decoder: &Decoder,
        mut receive: impl FnMut(Decoded) -> Result<(), E>,
    ) -> Result<Converted, E> {
        let has_bytes = self.has_bytes.clone();
        let decoded = self.decode_foreign(decoder, |step| receive(step).map_err(Stop::Receiver));
        decoded.map_err(|stop| match stop {
            Stop::Receiver(error) => error,
            Stop::Decoder(crate::Error::Io(error))
                if error.kind() == io::ErrorKind::InvalidData =>
            {
                match has_bytes.load(Ordering::Relaxed) {
                    true => crate::Error::NotAnArchive.into(),
                    false => Corruption::Truncated.at(0).into(),
                }
            }
            Stop::Decoder(error) => error.into(),
        })
    }

    /// As [`decode`](Self::decode), but plain text gets the decoder's own error, which lists the
    /// formats.
    pub(super) fn decode_foreign<E: From<crate::Error>>(
        self,
        decoder: &Decoder,
        receive: impl FnMut(Decoded) -> Result<(), E>,
    ) -> Result<Converted, E> {
        let is_positional = self.refuse_terminal().and_then(|()| self.is_positional());
        match is_positional.map_err(crate::Error::from)? {
            true => decoder.source(&Positional(self), receive),
            false => decoder.reader(self, receive),
        }
    }

    /// Waits until a read would not, for at most `wait` or until a signal comes.
    pub(super) fn is_ready_within(&self, wait: Duration) -> bool {
        crate::blocking::is_readable_within(&self.file, wait)
    }

    pub(super) fn refuse_terminal(&self) -> io::Result<()> {
        if !self.file.is_terminal() {
            return Ok(());
        }
        let message = "is a terminal, and compressed data is not read from one";
        Err(io::Error::new(io::ErrorKind::InvalidInput, message))
    }

    /// Whether it is a regular file, of which nothing has been read.
    fn is_positional(&self) -> io::Result<bool> {
        Ok(self.file.metadata()?.is_file() && (&*self.file).stream_position()? == 0)
    }

    fn observed(&self, read: impl FnOnce() -> io::Result<usize>) -> io::Result<usize> {
        self.batch.temporaries().check_not_cancelled()?;
        let len = read()?;
        self.has_bytes.fetch_or(len > 0, Ordering::Relaxed);
        self.batch.observer().progress(len as u64);
        Ok(len)
    }
}

/// Who stopped a decoder.
enum Stop<E> {
    Receiver(E),
    Decoder(crate::Error),
}

impl<E> From<crate::Error> for Stop<E> {
    fn from(error: crate::Error) -> Self {
        Self::Decoder(error)
    }
}

impl Read for Reader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.observed(|| Blocking(&self.file).read(buffer))
    }
}

struct Positional(Reader);

impl ReadAt for Positional {
    fn size(&self) -> io::Result<u64> {
        self.0.file.size()
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        loop {
            match self.0.observed(|| self.0.file.read_at(buffer, offset)) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                outcome => return outcome,
            }
        }
    }
}
