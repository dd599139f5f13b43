//! Reading an input.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek};
use std::os::unix::fs::OpenOptionsExt;

use super::batch::Batch;
use super::blocking::Blocking;
use super::descriptor::Descriptor;
use super::error::{About, Error, Result};
use super::input::Input;
use super::ledger::Identity;
use crate::{Archive, ReadAt};

/// An open [`Input`]. A read is retried if a signal interrupts it, waits even on a non-blocking
/// descriptor, and is reported to the batch's observer.
#[derive(Debug)]
pub struct Reader {
    file: Descriptor,
    batch: Batch,
}

impl Batch {
    /// Opens `input`. It is an error if another file has taken its place since it was seen.
    pub fn open(&self, input: &Input) -> Result<Reader, Error> {
        Ok(Reader { file: open(input).about(input.name())?, batch: self.clone() })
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
        read().inspect(|&len| self.batch.observer().progress(len as u64))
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
