//! A frame that has been found, and whose body is read when it is needed.

use std::sync::Arc;

use super::source::{Source, read_exact_at, room};
use crate::archive::format::header::Header;
use crate::error::Result;

/// Where a frame's body is.
#[derive(Clone)]
pub(crate) enum Bulk<'a> {
    /// Still in the source, and not checked.
    Deferred(Source<'a>),
    Checked(Arc<Vec<u8>>),
}

/// A frame whose header and head are sound.
#[derive(Clone)]
pub(crate) struct Frame<'a> {
    pub offset: u64,
    pub header: Header,
    pub(crate) body: Bulk<'a>,
}

impl Frame<'_> {
    /// The body, checked against its checksum. `buffer` is used if it has to be read.
    pub fn body<'b>(&'b self, buffer: &'b mut Vec<u8>) -> Result<&'b [u8]> {
        match &self.body {
            Bulk::Checked(bytes) => Ok(bytes),
            Bulk::Deferred(source) => {
                let body = room(buffer, self.header.body_len as usize);
                read_exact_at(source.bytes, body, self.offset + self.header.body_start() as u64)?;
                self.header.check_body(body).map_err(|cause| cause.at(self.offset))?;
                Ok(body)
            }
        }
    }

    /// Reads the body now and keeps it, for a frame that will be used many times.
    pub fn keep_body(&mut self) -> Result<()> {
        if matches!(self.body, Bulk::Deferred(_)) {
            let mut buffer = Vec::new();
            let len = self.body(&mut buffer)?.len();
            buffer.truncate(len);
            self.body = Bulk::Checked(Arc::new(buffer));
        }
        Ok(())
    }
}
