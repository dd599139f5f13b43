//! Telling formats apart by their first bytes, or by name where they have no signature.
//!
//! An archive's flag `WRAPPED` stands for a list of signatures that can never change. Any format
//! that is not on that list must have a NUL in its first [`NUL_WITHIN`] bytes, be told by name, or
//! look as random as zlib does. Otherwise `wrapped.rs` will not find it inside an archive.

use std::io;

use super::buffer::Input;
use super::decoders;
use super::signature::{Compression, MAGIC_LEN, ZIP_MAGICS, looks_like_lzma};
use crate::archive::looks_like_archive;

/// How much of an input [`sniff`] looks at: one tar header.
pub(crate) const SNIFF_LEN: usize = 512;
/// A tar header has a NUL by the end of its checksum field, and other signatures have one sooner.
pub(super) const NUL_WITHIN: usize = 156;
/// The length of a zlib stream of no text.
const MIN_ZLIB_LEN: usize = 8;

/// Containers and compressions that are recognised only so as to say that they are not read.
const UNREADABLE: [(&[u8], &str); 19] = [
    (b"7z\xbc\xaf\x27\x1c", "7z"),
    (b"Rar!\x1a\x07", "rar"),
    (b"\x89LZO\0\r\n\x1a\n", "lzop"),
    (b"MSCF\0\0\0\0", "cab"),
    (b"xar!\0\x1c", "xar"),
    (b"hsqs", "squashfs"),
    (b"\xed\xab\xee\xdb", "rpm"),
    (b"!<arch>\ndebian-binary", "deb"),
    (b"LRZI\0", "lrzip"),
    (b"7kSt\xa0\x31\x83\xd3", "zpaq"),
    (b"BZ3v1", "bzip3"),
    (b"bvx2", "lzfse"),
    (b"\x82SNAPPY\0", "snappy-java"),
    (b"LZ4Block", "lz4-java"),
    (b"mozLz40\0", "Mozilla lz4"),
    (b"\x1f\x1e\0", "pack"),
    (b"\x25\xb5\x2f\xfd", "zstd 0.5"),
    (b"\x26\xb5\x2f\xfd", "zstd 0.6"),
    (b"\x27\xb5\x2f\xfd", "zstd 0.7"),
];

/// What an input holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Plain,
    Archive,
    Tar,
    Zip,
    Compressed(Compression),
}

impl Format {
    pub fn name(self) -> &'static str {
        match self {
            Self::Plain => "plain",
            Self::Archive => ".vf",
            Self::Tar => "tar",
            Self::Zip => "zip",
            Self::Compressed(compression) => compression.name(),
        }
    }
}

/// The format of an input that begins with `prefix`: its first [`SNIFF_LEN`] bytes, or all it has.
pub(crate) fn sniff(prefix: &[u8]) -> Format {
    if looks_like_archive(prefix) {
        return Format::Archive;
    }
    // A compressed stream can hold a tar header as it is, but then the checksum fails.
    if prefix.first_chunk().is_some_and(is_tar_header) {
        return Format::Tar;
    }
    match Compression::of(prefix) {
        Some(compression) => Format::Compressed(compression),
        None if ZIP_MAGICS.iter().any(|magic| prefix.starts_with(magic)) => Format::Zip,
        None if is_zlib(prefix) => Format::Compressed(Compression::Zlib),
        // Cut short inside its first header, which the tar reader will say.
        None if prefix.len() < SNIFF_LEN && has_ustar_mark(prefix) => Format::Tar,
        None => Format::Plain,
    }
}

/// zlib has only two bytes of header, and some of them are text, such as `x^` and `HK`. So what
/// follows has to decode, and must not be text unless its checksum holds too.
fn is_zlib(prefix: &[u8]) -> bool {
    const HAS_DICTIONARY: u8 = 0x20;

    let &[method @ ..0x80, flags, ..] = prefix else { return false };
    let is_header = method & 0x0f == 8 && u16::from_be_bytes([method, flags]).is_multiple_of(31);
    if !is_header || flags & HAS_DICTIONARY != 0 {
        return false;
    }
    let prefix = &prefix[..prefix.len().min(SNIFF_LEN)];
    match decoders::try_out(Compression::Zlib, prefix).ended {
        Ok(Some(_)) => true,
        // Few bytes prove little, unless the header is a usual one that is no text.
        Ok(None) if prefix.len() < SNIFF_LEN => method == 0x78 && flags != b'^',
        Ok(None) => !is_text(prefix),
        Err(_) => false,
    }
}

/// As [`sniff`], for an input called `name`.
pub(crate) fn sniff_named(prefix: &[u8], name: &[u8]) -> Format {
    let format = sniff(prefix);
    if has_suffix(name, BROTLI_SUFFIXES) && is_brotli(prefix, format) {
        Format::Compressed(Compression::Brotli)
    } else if format == Format::Plain
        && has_suffix(name, &["lzma", "tlz"])
        && looks_like_lzma(prefix, true)
    {
        Format::Compressed(Compression::Lzma)
    } else if prefix == [0; SNIFF_LEN] && has_suffix(name, &["tar"]) {
        // A tar file without entries is only its end mark.
        Format::Tar
    } else {
        format
    }
}

pub(super) const BROTLI_SUFFIXES: &[&str] = &["br", "brotli", "tbr"];

/// Whether `name` ends in a dot and one of `suffixes`, in either case.
pub(super) fn has_suffix(name: &[u8], suffixes: &[&str]) -> bool {
    let Some(dot) = memchr::memrchr(b'.', name) else { return false };
    suffixes.iter().any(|suffix| name[dot + 1..].eq_ignore_ascii_case(suffix.as_bytes()))
}

/// Whether an input that is named as brotli is that. Names such as `example.com.br` and
/// `README.br` are also given to text, and brotli data may begin with any signature by chance.
fn is_brotli(prefix: &[u8], format: Format) -> bool {
    let has_mark = matches!(prefix, [0xff, 0xfe, ..] | [0xfe, 0xff, ..]);
    match decoders::try_out(Compression::Brotli, prefix).ended {
        Ok(Some(len)) if len == prefix.len() => true,
        Err(_) if format != Format::Plain || has_mark => false,
        _ => !is_text(prefix),
    }
}

/// Whether `bytes` are free of the control characters that text does not use.
pub(super) fn is_text(bytes: &[u8]) -> bool {
    bytes.iter().all(|byte| matches!(byte, 7..=13 | 0x1b | b' '..))
}

/// The name of the format of an input that is known and cannot be read.
pub(crate) fn unreadable_format(prefix: &[u8]) -> Option<&'static str> {
    let (_, name) = UNREADABLE.iter().find(|(magic, _)| prefix.starts_with(magic))?;
    // Some signatures are only letters, with which text could begin.
    (*name == "deb" || !is_text(prefix)).then_some(name)
}

fn has_ustar_mark(header: &[u8]) -> bool {
    header.get(257..265).is_some_and(|mark| mark.starts_with(b"ustar") && mark.contains(&0))
}

/// Whether `bytes`, which are less than a tar header, are a name, its padding, and then numbers.
pub(super) fn may_begin_tar(bytes: &[u8]) -> bool {
    let (name, rest) = bytes.split_at(bytes.len().min(100));
    let padding = name.iter().skip_while(|&&byte| byte != 0 && byte != b'\n');
    name.first().is_some_and(|&first| first != 0)
        && padding.copied().all(|byte| byte == 0)
        && rest.iter().take(48).all(is_in_tar_number)
}

fn is_in_tar_number(byte: &u8) -> bool {
    matches!(byte, b'0'..=b'7' | b' ' | 0)
}

/// Labels, and the headers of old writers, have no mark. They have a name, a time and NULs.
pub(super) fn is_tar_header(header: &[u8; SNIFF_LEN]) -> bool {
    let is_old = || {
        header[0] != 0
            && header[..NUL_WITHIN].contains(&0)
            && header[124..148].iter().all(is_in_tar_number)
    };
    (has_ustar_mark(header) || is_old()) && tar_checksum_holds(header)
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

/// Enough of what `input` has next to tell its format and any byte-order mark by. It never waits
/// for more than the first line of a text that is still being written. If the input fails, what
/// came before is returned, so the only error is a pause.
pub(super) fn peek_prefix<'i>(input: &'i mut Input, name: &[u8]) -> io::Result<&'i [u8]> {
    loop {
        let len = input.buffered().len().min(SNIFF_LEN);
        let is_all = input.has_ended() || input.has_failed();
        if is_all || len == SNIFF_LEN || is_enough(input.buffered(), name) {
            return Ok(&input.buffered()[..len]);
        }
        input.look(len + 1)?;
    }
}

/// Whether `prefix` tells the format of an input called `name`, though more may follow.
pub(crate) fn is_enough(prefix: &[u8], name: &[u8]) -> bool {
    if has_suffix(name, BROTLI_SUFFIXES) {
        return prefix.len() >= MAGIC_LEN && !is_text(prefix);
    }
    // A tar header begins with a name that a NUL ends.
    let has_line = prefix.iter().take_while(|&&byte| byte != 0).any(|&byte| byte == b'\n');
    let is_utf16 = matches!(prefix, [0xff, 0xfe, ..] | [0xfe, 0xff, ..]);
    let has_magic = match sniff(prefix) {
        Format::Plain | Format::Tar => false,
        // Its whole stream may be shorter than the longest signature.
        Format::Compressed(Compression::Compress) => true,
        Format::Compressed(Compression::Zlib) => prefix.len() >= MIN_ZLIB_LEN,
        _ => prefix.len() >= MAGIC_LEN,
    };
    has_line || is_utf16 || has_magic
}
