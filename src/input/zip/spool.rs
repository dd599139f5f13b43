//! A copy of a zip file that came through a pipe, kept so that its directory can be read first.

use std::fs::File;
use std::io::{self, Read, Write};

use crate::archive::{ReadAt, Source};

/// A longer copy is kept in a temporary file, which has no name and which only its owner may read.
const MAX_IN_MEMORY: usize = 8 << 20;

#[derive(Default)]
pub(super) struct Spool {
    /// All of the copy, until there is a file.
    bytes: Vec<u8>,
    file: Option<File>,
    len: u64,
}

impl Spool {
    pub fn source(&self) -> Source<'_> {
        Source { bytes: self, len: self.len }
    }

    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.file.is_none() && self.bytes.len() + bytes.len() > MAX_IN_MEMORY {
            let mut file = tempfile::tempfile()?;
            file.write_all(&self.bytes)?;
            self.file = Some(file);
            self.bytes = Vec::new();
        }
        match &mut self.file {
            Some(file) => file.write_all(bytes),
            None => self.bytes.write_all(bytes),
        }
    }
}

impl Write for Spool {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.append(bytes).map_err(|error| {
            let message = format!("the zip data cannot be copied to a temporary file: {error}");
            io::Error::new(error.kind(), message)
        })?;
        self.len += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl ReadAt for Spool {
    fn size(&self) -> io::Result<u64> {
        Ok(self.len)
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        match &self.file {
            Some(file) => file.read_at(buffer, offset),
            None => self.bytes.get(offset as usize..).unwrap_or_default().read(buffer),
        }
    }
}
