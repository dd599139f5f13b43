//! The header that every frame starts with. `docs/internals/format.md` has the layout.

use crate::error::{Corruption, Error, Result};

pub(crate) const MAGIC: [u8; 4] = *b"\x89VF\0";
/// The versions of the format that this release reads and writes.
pub(crate) const VERSIONS: std::ops::RangeInclusive<u8> = 1..=2;
pub(crate) const HEADER_LEN: usize = 36;
pub(crate) const MAX_HEAD_LEN: usize = 1 << 20;
pub(crate) const MAX_BODY_LEN: usize = 32 << 20;

/// What a frame holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Kind(pub u8);

impl Kind {
    pub const DICTIONARY: Self = Self(1);
    pub const BLOCK: Self = Self(2);
    /// A page of the directory, listing the frames since the last one.
    pub const PAGE: Self = Self(3);
    /// The last page, which closes a stream.
    pub const END: Self = Self(4);

    /// Whether a reader that does not know this kind may skip it.
    pub fn is_optional(self) -> bool {
        self.0 >= 0x80
    }
}

pub(crate) fn checksum(bytes: &[u8]) -> u32 {
    crc_fast::crc32_iscsi(bytes)
}

/// Whether a file that starts with `prefix` (eight bytes, or all it has) is an archive.
///
/// One wrong byte is forgiven, so that damage there is reported instead of searched as text.
pub(crate) fn looks_like_archive(prefix: &[u8]) -> bool {
    let fixed = (0..).zip(MAGIC).chain([(6, 0), (7, 0)]);
    let wrong = fixed.filter(|&(at, byte)| prefix.get(at).is_some_and(|&found| found != byte));
    // A writer may have stopped within these bytes, and another archive been appended.
    let begins_again = |at: usize| {
        let (cut, rest) = prefix.split_at(at);
        cut.iter().zip(MAGIC).chain(rest.iter().zip(MAGIC)).all(|(&found, byte)| found == byte)
    };
    !prefix.is_empty() && wrong.count() <= usize::from(prefix.len() >= 8)
        || prefix.len() >= 8 && (1..8).any(begins_again)
}

/// A frame is this header, a head that describes it, and a body that holds its bulk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Header {
    pub version: u8,
    pub kind: Kind,
    /// The same in all the frames of a stream.
    pub stream: u32,
    /// The frame's place in its stream, from 0.
    pub sequence: u32,
    pub head_len: u32,
    pub body_len: u32,
    pub head_checksum: u32,
    pub body_checksum: u32,
}

impl Header {
    pub fn new(
        version: u8,
        kind: Kind,
        stream: u32,
        sequence: u32,
        head: &[u8],
        body: &[u8],
    ) -> Self {
        Self {
            version,
            kind,
            stream,
            sequence,
            head_len: head.len() as u32,
            body_len: body.len() as u32,
            head_checksum: checksum(head),
            body_checksum: checksum(body),
        }
    }

    pub fn to_bytes(self) -> [u8; HEADER_LEN] {
        let words = [
            u32::from_le_bytes(MAGIC),
            u32::from_le_bytes([self.version, self.kind.0, 0, 0]),
            self.stream,
            self.sequence,
            self.head_len,
            self.body_len,
            self.head_checksum,
            self.body_checksum,
            0,
        ];
        let mut bytes = [0; HEADER_LEN];
        bytes.copy_from_slice(words.map(u32::to_le_bytes).as_flattened());
        let sum = checksum(&bytes[..HEADER_LEN - 4]);
        bytes[HEADER_LEN - 4..].copy_from_slice(&sum.to_le_bytes());
        bytes
    }

    /// Reads the header at the front of `bytes`, which lie at `offset` in the archive.
    pub fn parse(bytes: &[u8], offset: u64) -> Result<Self> {
        if bytes.iter().zip(MAGIC).any(|(&found, expected)| found != expected) {
            return Err(Corruption::Magic.at(offset));
        }
        let bytes: &[u8; HEADER_LEN] =
            bytes.first_chunk().ok_or(Corruption::Truncated.at(offset))?;
        let [_, _, stream, sequence, head_len, body_len, head_checksum, body_checksum, sum] =
            std::array::from_fn(|word| u32::from_le_bytes(bytes.as_chunks().0[word]));
        if sum != checksum(&bytes[..HEADER_LEN - 4]) {
            return Err(Corruption::HeaderChecksum.at(offset));
        }
        let (version, kind) = (bytes[4], Kind(bytes[5]));
        if !VERSIONS.contains(&version) {
            return Err(Error::Unsupported {
                offset,
                what: "format version",
                value: version.into(),
            });
        }
        if !(Kind::DICTIONARY.0..=Kind::END.0).contains(&kind.0) && !kind.is_optional() {
            return Err(Error::Unsupported { offset, what: "frame kind", value: kind.0.into() });
        }
        if bytes[6..8] != [0, 0] {
            return Err(Corruption::Malformed.at(offset));
        }
        if head_len as usize > MAX_HEAD_LEN || body_len as usize > MAX_BODY_LEN {
            return Err(Corruption::TooLarge.at(offset));
        }
        Ok(Self {
            version,
            kind,
            stream,
            sequence,
            head_len,
            body_len,
            head_checksum,
            body_checksum,
        })
    }

    /// Where the body starts, counted from the start of the frame.
    pub fn body_start(&self) -> usize {
        HEADER_LEN + self.head_len as usize
    }

    pub fn frame_len(&self) -> usize {
        self.body_start() + self.body_len as usize
    }

    /// The checked head, given the bytes of the frame from its start.
    pub fn head<'a>(&self, frame: &'a [u8]) -> Result<&'a [u8], Corruption> {
        let head = frame.get(HEADER_LEN..self.body_start()).ok_or(Corruption::Truncated)?;
        if checksum(head) == self.head_checksum {
            Ok(head)
        } else {
            Err(Corruption::HeaderChecksum)
        }
    }

    pub fn check_body(&self, body: &[u8]) -> Result<(), Corruption> {
        if body.len() != self.body_len as usize {
            Err(Corruption::Truncated)
        } else if checksum(body) != self.body_checksum {
            Err(Corruption::BodyChecksum)
        } else {
            Ok(())
        }
    }
}
