//! Reading what other tools wrote, to print it, extract it or store it as an archive.
//!
//! The format is told from the content: `.vf`, gzip, zlib, zstd, xz, lzma, lzip, bzip2, lz4, snappy,
//! compress (`.Z`), tar or zip, in any order and up to four inside one another. Only brotli is told
//! by name. What a member or an archive holds is passed on as it is.

mod receiver;

use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use crate::MemberFilter;
use crate::archive::{Decoded, ReadAt, Source, Writer};
use crate::error::{Error, Result};
use crate::input::{Place, Rules, Walker};
use receiver::Receiver;

/// The suffixes of other tools' files that [`strip_suffixes`] removes, but for `tar`.
const SUFFIXES: &str = "gz gzip bgz z zz zlib zst zstd xz lzma lz bz2 bz lz4 sz snappy br brotli zip \
                        tgz taz tzst txz tlz tbz tbz2 tlz4 tbr";

/// How a conversion went.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Converted {
    /// The names of the devices and pipes in a tar file, which an archive cannot hold.
    pub left_out: Vec<Vec<u8>>,
    /// Why the input may hold more than was handed over, though its own tool would see no error.
    /// It should be kept if there are any.
    pub warnings: Vec<String>,
}

/// Decodes input in any format. Start from `default()` and set what differs.
///
/// ```
/// use vfgrep::{Decoded, convert::Decoder};
///
/// let mut decoder = Decoder::default();
/// decoder.name = "hi.br".into();
/// let mut text = Vec::new();
/// decoder.reader(&b"\x0f\x01\x80hi\n\x03"[..], |step| match step {
///     Decoded::Text { bytes, .. } => Ok(text.extend_from_slice(bytes)),
///     Decoded::Damage(error) => Err(error),
///     _ => Ok(()),
/// })?;
/// assert_eq!(text, b"hi\n");
/// # Ok::<(), vfgrep::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Decoder {
    /// The input's name, if it has one. Its suffix is what tells brotli.
    pub name: PathBuf,
    /// The members to hand over. The others are not decoded, where the format allows.
    pub members: MemberFilter,
    /// Pass plain text on, as `zcat -f` does, and so too text that follows gzip. Without this, plain
    /// text is an I/O error of the kind `InvalidData`.
    pub plain: bool,
    /// Remove one compression only, and take a tar file for text, as `zcat` does. A zip file or an
    /// archive still gives its members.
    pub shallow: bool,
    /// How many threads decode an archive; 0, the default, means one for each core.
    pub threads: usize,
}

impl Decoder {
    /// Hands every member in `source` and its text to `receive`, as
    /// [`Archive::decode`](crate::Archive::decode) does for an archive.
    pub fn source<E: From<Error>>(
        &self,
        source: &dyn ReadAt,
        receive: impl FnMut(Decoded) -> Result<(), E>,
    ) -> Result<Converted, E> {
        let source = Source { bytes: source, len: source.size().map_err(Error::from)? };
        let mut receiver = Receiver::new(self, receive);
        Walker::new(&mut receiver, self.rules(), Some(source))
            .source(source, &self.place(source.len))?;
        Ok(receiver.converted)
    }

    /// As [`source`](Self::source), for input that can be read only once. Text is handed over as it
    /// arrives, but a zip file is copied first: to memory, or if it is long to a temporary file.
    pub fn reader<E: From<Error>>(
        &self,
        mut reader: impl Read,
        receive: impl FnMut(Decoded) -> Result<(), E>,
    ) -> Result<Converted, E> {
        let mut receiver = Receiver::new(self, receive);
        Walker::new(&mut receiver, self.rules(), None).pipe(&mut reader, &self.place(0))?;
        Ok(receiver.converted)
    }

    fn rules(&self) -> Rules<'_> {
        Rules {
            members: &self.members,
            extracts: true,
            shallow: self.shallow,
            text_may_trail: self.plain,
        }
    }

    fn place(&self, len: u64) -> Place {
        Place::root(self.name.as_os_str().as_encoded_bytes(), len)
    }
}

/// `path` without the suffixes that name its format: `a.log` for `a.log.gz`, `src` for
/// `src.tar.xz` or `src.zip`. An archive's text is not unwrapped, so `x.tar.vf` gives `x.tar`.
pub fn strip_suffixes(path: &Path) -> PathBuf {
    if path.extension().is_some_and(|suffix| suffix == "vf") {
        return path.with_extension("");
    }
    let mut path = path.to_path_buf();
    for suffixes in [SUFFIXES, "tar"] {
        let found = path.extension().unwrap_or_default();
        if suffixes.split(' ').any(|suffix| found.eq_ignore_ascii_case(suffix)) {
            path.set_extension("");
        }
    }
    path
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
    mut reader: impl Read,
    mut receive: impl FnMut(Decoded) -> Result<(), E>,
) -> Result<Converted, E> {
    let decoder = Decoder::default();
    let mut receiver = Receiver::new(&decoder, |step: Decoded| match step {
        Decoded::Damage(error) => Err(error.into()),
        step => receive(step),
    });
    receiver.refuses_trailing_data = true;
    Walker::new(&mut receiver, decoder.rules(), None).pipe(&mut reader, &decoder.place(0))?;
    Ok(receiver.converted)
}
