//! The bytes with which other tools' compressed streams begin.

/// How much of an input [`Compression::of`] looks at.
pub(super) const MAGIC_LEN: usize = 14;

pub(super) const SNAPPY_MAGIC: &[u8] = b"\xff\x06\0\0sNaPpY";
/// The signatures of an entry, of a zip file without entries, and two that may precede an entry.
pub(super) const ZIP_MAGICS: [&[u8]; 4] =
    [b"PK\x03\x04", b"PK\x05\x06", b"PK\x07\x08PK\x03\x04", b"PK00PK\x03\x04"];

/// Another tool's compression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Compression {
    Gzip,
    Zlib,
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

impl Compression {
    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zlib => "zlib",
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

    /// The compression of a stream that begins with `start`, if its signature tells.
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
pub(super) fn looks_like_lzma(start: &[u8], named: bool) -> bool {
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

/// Whether `bytes` begin with a signature that damaged or compressed data would not hold by chance.
pub(super) fn has_firm_signature(bytes: &[u8]) -> bool {
    match *bytes {
        // The method, no reserved flags, a time, a level, and a known operating system.
        [0x1f, 0x8b, 8, 0..0x20, _, _, _, _, 0 | 2 | 4, 0..=19 | 255, ..] => true,
        [0x1f, 0x9d, 0x89..=0x90, ..] => true,
        [0x1f, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => false,
        [0x89, b'V', b'F', 0, _, _, 0, 0, ..] => true,
        _ => match Compression::of(bytes) {
            Some(Compression::Lzma | Compression::Bzip2 | Compression::Snappy) => {
                bytes.len() >= MAGIC_LEN
            }
            found => found.is_some(),
        },
    }
}
