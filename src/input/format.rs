//! Telling formats apart by their first bytes, or by name where they have no signature.
//!
//! An archive's flag `WRAPPED` stands for a list of signatures that can never change. Any format
//! that is not on that list must have a NUL in its first [`NUL_WITHIN`] bytes, or be told by name,
//! or `wrapped.rs` will not find it inside an archive.

use std::io;

use super::buffer::Input;
use super::decoders;
use crate::archive::looks_like_archive;

/// How much of an input [`sniff`] looks at: one tar header.
pub(crate) const SNIFF_LEN: usize = 512;
/// How much of an input [`Compression::of`] looks at.
pub(super) const MAGIC_LEN: usize = 14;
/// A tar header has a NUL by the end of its checksum field, and other signatures have one sooner.
pub(super) const NUL_WITHIN: usize = 156;

pub(super) const SNAPPY_MAGIC: &[u8] = b"\xff\x06\0\0sNaPpY";
/// The signatures of an entry, of a zip file without entries, and two that may precede an entry.
const ZIP_MAGICS: [&[u8]; 4] =
    [b"PK\x03\x04", b"PK\x05\x06", b"PK\x07\x08PK\x03\x04", b"PK00PK\x03\x04"];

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

/// Another tool's compression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Compression {
    Gzip,
    Zstd,
    Xz,
    Lzma,
    Lzip,
    Bzip2,
    Lz4,
    Snappy,
    Brotli,
    /// The `.Z` files of `compress`.
    Compress,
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

impl Compression {
    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Xz => "xz",
            Self::Lzma => "lzma",
            Self::Lzip => "lzip",
            Self::Bzip2 => "bzip2",
            Self::Lz4 => "lz4",
            Self::Snappy => "snappy",
            Self::Brotli => "brotli",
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
            [b'L', b'Z', b'I', b'P', 0..=8, ..] => Self::Lzip,
            // Text can begin like this, so the mark of a block or of the end must follow.
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..]
                if agrees(rest, b"1AY&SY") || agrees(rest, b"\x17rE8P\x90") =>
            {
                Self::Bzip2
            }
            _ if start.len() >= 4 && agrees(start, SNAPPY_MAGIC) => Self::Snappy,
            _ if looks_like_lzma(start, false) => Self::Lzma,
            _ => return None,
        })
    }
}

/// Whether `bytes` begin with `signature`, or are themselves its beginning.
fn agrees(bytes: &[u8], signature: &[u8]) -> bool {
    bytes.iter().zip(signature).all(|(found, expected)| found == expected)
}

/// Whether `bytes` are too few to tell, but more of them could make a signature.
pub(super) fn is_partial_signature(bytes: &[u8]) -> bool {
    let others: [&[u8]; 10] = [
        b"\x1f\x8b",
        b"\x28\xb5\x2f\xfd",
        b"\xfd7zXZ\0",
        b"\x04\x22\x4d\x18",
        b"\x02\x21\x4c\x18",
        b"LZIP\x01",
        b"BZh9",
        b"\x5d\0\0\x80\0",
        b"\x89VF\0",
        SNAPPY_MAGIC,
    ];
    let is_begun = |magic: &&[u8]| bytes.len() < magic.len() && magic.starts_with(bytes);
    !bytes.is_empty() && others.iter().chain(&ZIP_MAGICS).any(is_begun)
}

/// A `.lzma` file has no signature, only a header with few likely values: the coder's settings,
/// the window's size, the text's length or all ones, and a zero. Unless the file is `named` so, it
/// takes the usual settings or a length of all ones to set it apart from other binary data.
fn looks_like_lzma(start: &[u8], named: bool) -> bool {
    const USUAL_SETTINGS: u8 = 0x5d;

    let Some((&[settings, a, b, c, d], rest)) = start.split_first_chunk() else { return false };
    let window = u32::from_le_bytes([a, b, c, d]);
    let length = rest.first_chunk().map(|&bytes| u64::from_le_bytes(bytes));
    let is_round = window != 0 && window % 2048 == 0;
    let is_likely = is_round && (settings == USUAL_SETTINGS || length == Some(u64::MAX));
    (is_likely || (named && start.contains(&0)))
        && settings < 225
        && length.is_none_or(|length| length == u64::MAX || length < 1 << 48)
        && rest.get(8).is_none_or(|&first| first == 0)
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
        // Cut short inside its first header, which the tar reader will say.
        None if prefix.len() < SNIFF_LEN && has_ustar_mark(prefix) => Format::Tar,
        None => Format::Plain,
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
        _ => prefix.len() >= MAGIC_LEN,
    };
    has_line || is_utf16 || has_magic
}
