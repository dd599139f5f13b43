//! What a build without the `formats` feature says to other tools' formats.

use std::io::{self, Read};

use super::EachEntry;
use super::format::Compression;
use crate::error::{Error, Result};

fn refuse(format: &str) -> Error {
    let message = format!("reading {format} data needs a build with the `formats` feature");
    Error::Io(io::Error::new(io::ErrorKind::Unsupported, message))
}

pub(crate) fn decompress<'a>(
    compression: Compression,
    _reader: Box<dyn Read + 'a>,
) -> Result<Box<dyn Read + 'a>> {
    Err(refuse(compression.name()))
}

pub(crate) fn tar_members(_reader: &mut dyn Read, _each: &mut EachEntry) -> Result<()> {
    Err(refuse("tar"))
}
