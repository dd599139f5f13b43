//! Reading what other tools wrote, to store it as an archive.
//!
//! The format is told from the content: gzip, zstd, xz, bzip2, lz4, compress (`.Z`), tar or `.vf`,
//! up to four inside one another. What a tar file or an archive holds is passed on as it is.

use std::io::{self, Read, Write};
use std::ops::ControlFlow;

use crate::archive::{Decoded, Writer};
use crate::error::{Error, Result};
use crate::input::{self, Format, MAX_NESTING, TarEntry};

const BUFFER_LEN: usize = 128 << 10;

/// How a conversion went.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Converted {
    /// The names of the devices and pipes in a tar file, which an archive cannot hold.
    pub left_out: Vec<Vec<u8>>,
}

/// Writes the text in `reader` to `writer`: as members if it has them, else as more of the
/// writer's current text. After an error the writer lacks text, and should not be finished.
///
/// ```
/// use vfgrep::{Archive, CompressOptions, Writer, convert};
///
/// let gzip = b"\x1f\x8b\x08\0\0\0\0\0\0\x03\xcb\xc8\xe4\x02\0\x7a\x7a\x6f\xed\x03\0\0\0";
/// let mut writer = Writer::new(Vec::new(), &CompressOptions::default())?;
/// convert::copy(&gzip[..], &mut writer)?;
///
/// let mut text = Vec::new();
/// Archive::from_bytes(writer.finish()?)?.decompress(&mut text)?;
/// assert_eq!(text, b"hi\n");
/// # Ok::<(), vfgrep::Error>(())
/// ```
pub fn copy<W: Write>(reader: impl Read, writer: &mut Writer<W>) -> Result<Converted> {
    let mut named = false;
    decode(reader, |step| match step {
        Decoded::Member(Some(member)) => {
            named = true;
            writer.start_member(member.clone())
        }
        Decoded::Member(None) if named => {
            Err(Error::InvalidOption("unnamed text cannot follow a member".into()))
        }
        Decoded::Member(None) => Ok(()),
        Decoded::Text { bytes, .. } => Ok(writer.write_all(bytes)?),
        Decoded::Damage(error) => Err(error),
    })
}

/// Hands every member in `reader` and its text to `receive`, as [`decode`](crate::decode) does for
/// an archive. Damage is always an error, and so are plain text and data after the last stream.
pub fn decode<E: From<Error>>(
    reader: impl Read,
    mut receive: impl FnMut(Decoded) -> Result<(), E>,
) -> Result<Converted, E> {
    let mut reader: Box<dyn Read> = Box::new(reader);
    for depth in 0..=MAX_NESTING {
        let prefix = input::read_prefix(&mut reader).map_err(Error::from)?;
        let format = input::sniff(&prefix);
        reader = Box::new(io::Cursor::new(prefix).chain(reader));
        match format {
            Format::Plain if depth == 0 => {
                let message = "not in gzip, zstd, xz, bzip2, lz4, compress, tar or .vf format";
                return Err(Error::Io(io::Error::new(io::ErrorKind::InvalidData, message)).into());
            }
            Format::Plain => {
                receive(Decoded::Member(None))?;
                pass_text(&mut reader, &mut vec![0; BUFFER_LEN], &mut receive)?;
                return Ok(Converted::default());
            }
            _ if depth == MAX_NESTING => {}
            Format::Compressed(compression) => {
                reader = input::decompress_strictly(compression, reader);
            }
            Format::Tar => return decode_tar(&mut reader, receive),
            Format::Archive => {
                crate::archive::decode(reader, 0, |step| match step {
                    Decoded::Damage(error) => Err(error.into()),
                    step => receive(step),
                })?;
                return Ok(Converted::default());
            }
        }
    }
    Err(Error::Limit { what: "the nesting of containers", limit: MAX_NESTING as u64 }.into())
}

fn decode_tar<E: From<Error>>(
    reader: &mut dyn Read,
    mut receive: impl FnMut(Decoded) -> Result<(), E>,
) -> Result<Converted, E> {
    let (mut converted, mut outcome) = (Converted::default(), Ok(()));
    let mut buffer = vec![0; BUFFER_LEN];
    input::tar_members(reader, &mut |entry, text| {
        match entry {
            TarEntry::Special(name) => converted.left_out.push(name),
            TarEntry::Member(member) => {
                outcome = receive(Decoded::Member(Some(&member)))
                    .and_then(|()| pass_text(text, &mut buffer, &mut receive));
            }
        }
        Ok(if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
    })?;
    outcome.map(|()| converted)
}

fn pass_text<E: From<Error>>(
    reader: &mut dyn Read,
    buffer: &mut [u8],
    receive: &mut impl FnMut(Decoded) -> Result<(), E>,
) -> Result<(), E> {
    let mut offset = 0;
    loop {
        match reader.read(buffer) {
            Ok(0) => return Ok(()),
            Ok(len) => {
                receive(Decoded::Text { offset, bytes: &buffer[..len] })?;
                offset += len as u64;
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(Error::from(error).into()),
        }
    }
}
