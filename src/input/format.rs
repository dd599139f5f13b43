//! Telling formats apart by their first bytes.
//!
//! Whatever is recognised here must be in `Flags::of_member` too, or a search would not look
//! inside a member that has the format.

use std::io::{self, Read};

use crate::archive::looks_like_archive;

/// How much of an input [`sniff`] looks at: one tar header.
pub(crate) const SNIFF_LEN: usize = 512;
/// How much of an input [`Compression::of`] looks at.
pub(super) const MAGIC_LEN: usize = 10;

/// What an input holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Plain,
    Archive,
    Tar,
    Compressed(Compression),
}

/// Another tool's compression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Compression {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
    Lz4,
    /// The `.Z` files of `compress`.
    Compress,
}

impl Compression {
    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Xz => "xz",
            Self::Bzip2 => "bzip2",
            Self::Lz4 => "lz4",
            Self::Compress => "compress (.Z)",
        }
    }

    /// The compression of a stream that begins with `start`.
    pub(super) fn of(start: &[u8]) -> Option<Self> {
        Some(match start {
            [0x1f, 0x8b, ..] => Self::Gzip,
            [0x1f, 0x9d, ..] => Self::Compress,
            // lz4 has the same skippable frames; the frame after them decides.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Self::Zstd,
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Self::Xz,
            [0x04, 0x22, 0x4d, 0x18, ..] | [0x02, 0x21, 0x4c, 0x18, ..] => Self::Lz4,
            // Text can begin like this, so the mark of a block or of the end must follow.
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..]
                if [b"1AY&SY", b"\x17rE8P\x90"]
                    .iter()
                    .any(|mark| mark.starts_with(&rest[..rest.len().min(mark.len())])) =>
            {
                Self::Bzip2
            }
            _ => return None,
        })
    }
}

/// The format of an input that begins with `prefix`, as [`read_prefix`] returns it.
pub(crate) fn sniff(prefix: &[u8]) -> Format {
    if looks_like_archive(prefix) {
        return Format::Archive;
    }
    let ustar =
        prefix.get(257..265).is_some_and(|mark| mark.starts_with(b"ustar") && mark.contains(&0));
    // A compressed stream can hold a tar header as it is, but then the checksum fails.
    if ustar && prefix.first_chunk().is_some_and(tar_checksum_holds) {
        return Format::Tar;
    }
    match Compression::of(prefix) {
        Some(compression) => Format::Compressed(compression),
        // Cut short inside its first header, which the tar reader will say.
        None if ustar && prefix.len() < SNIFF_LEN => Format::Tar,
        None => Format::Plain,
    }
}

/// Whether a tar header adds up to its checksum, as unsigned bytes or, from old writers, signed.
pub(super) fn tar_checksum_holds(header: &[u8; SNIFF_LEN]) -> bool {
    let field = String::from_utf8_lossy(&header[148..156]);
    let digits = field.trim_start().split(['\0', ' ']).next().unwrap_or_default();
    let bytes = || header[..148].iter().chain(&[b' '; 8]).chain(&header[156..]);
    i32::from_str_radix(digits, 8).is_ok_and(|sum| {
        sum == bytes().map(|&byte| i32::from(byte)).sum::<i32>()
            || sum == bytes().map(|&byte| i32::from(byte as i8)).sum::<i32>()
    })
}

/// Reads until the format and any byte-order mark can be told, and so never waits for more than
/// the first line of a text that is still being written.
pub(crate) fn read_prefix(reader: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut prefix = vec![0; SNIFF_LEN];
    let mut len = 0;
    while len < SNIFF_LEN && !is_enough(&prefix[..len]) {
        match reader.read(&mut prefix[len..]) {
            Ok(0) => break,
            Ok(read) => len += read,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    prefix.truncate(len);
    Ok(prefix)
}

fn is_enough(prefix: &[u8]) -> bool {
    // No signature holds a newline, and a tar header begins with a name that a NUL ends.
    let has_line = prefix.iter().take_while(|&&byte| byte != 0).any(|&byte| byte == b'\n');
    let is_utf16 = matches!(prefix, [0xff, 0xfe, ..] | [0xfe, 0xff, ..]);
    let has_magic = prefix.len() >= MAGIC_LEN
        && matches!(sniff(prefix), Format::Archive | Format::Compressed(_));
    has_line || is_utf16 || has_magic
}
