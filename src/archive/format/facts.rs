//! What is recorded of a piece of text, so that a search need not decode it to find out.

use std::ops::{BitAnd, BitOr};

use memchr::{memchr, memchr_iter, memmem};

/// The byte-order mark of UTF-8.
pub(crate) const UTF8_BOM: &[u8] = b"\xef\xbb\xbf";
/// How much of a member [`Flags::of_member`] looks at.
pub(crate) const SIGNATURE_LEN: usize = 262;

/// A set of facts about a piece.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Flags(pub u16);

impl Flags {
    pub const NONE: Self = Self(0);
    /// It is the first piece of its member.
    pub const STARTS: Self = Self(1);
    /// It is the last piece of its member.
    pub const ENDS: Self = Self(1 << 1);
    pub const NAMED: Self = Self(1 << 2);
    /// It starts its member, or follows a newline.
    pub const STARTS_LINE: Self = Self(1 << 3);
    /// Its last byte is a newline.
    pub const ENDS_LINE: Self = Self(1 << 4);
    pub const CRLF: Self = Self(1 << 5);
    pub const INVALID_UTF8: Self = Self(1 << 6);
    pub const NUL: Self = Self(1 << 7);
    /// Its member starts with the byte-order mark of UTF-8.
    pub const BOM: Self = Self(1 << 8);
    /// Its member starts as UTF-16, compressed data or tar does, and may need unwrapping.
    pub const WRAPPED: Self = Self(1 << 9);
    /// Its text is stored as a deflate stream, or its codewords are if its block has a dictionary.
    /// This flag and those below are of format 2.
    pub const DEFLATED: Self = Self(1 << 10);
    /// It has columns of fields.
    pub const COLUMNS: Self = Self(1 << 11);
    /// The range of its lines' times is on record.
    pub const TIMED: Self = Self(1 << 12);
    /// Its writer flushed here, so its stream may stop after this block and still be whole. Only
    /// unnamed text has this flag.
    pub const FLUSHED: Self = Self(1 << 13);
    /// Its deflate stream may copy from the flushed blocks before it, which are its chain.
    pub const CHAINED: Self = Self(1 << 14);

    /// The flags that follow from a piece's own text.
    pub const OF_TEXT: Self =
        Self(Self::ENDS_LINE.0 | Self::CRLF.0 | Self::INVALID_UTF8.0 | Self::NUL.0);
    /// The flags that follow from the start of a piece's member.
    pub const OF_MEMBER: Self = Self(Self::BOM.0 | Self::WRAPPED.0);

    /// All the flags that this `version` of the format has.
    pub fn all(version: u8) -> Self {
        Self((1 << if version == 1 { 10 } else { 15 }) - 1)
    }

    /// Whether any of `flags` is set.
    pub fn has(self, flags: Self) -> bool {
        self.0 & flags.0 != 0
    }

    /// These flags if `condition` holds, else none.
    pub fn when(self, condition: bool) -> Self {
        if condition { self } else { Self::NONE }
    }

    pub fn without(self, flags: Self) -> Self {
        Self(self.0 & !flags.0)
    }

    /// The flags for every piece of a member whose text begins with `start`.
    pub fn of_member(start: &[u8]) -> Self {
        let wrapped = matches!(
            start,
            [0xff, 0xfe, ..]
                | [0xfe, 0xff, ..]
                | [0x1f, 0x8b | 0x9d, ..]
                | [0x28, 0xb5, 0x2f, 0xfd, ..]
                | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..]
                | [0xfd, b'7', b'z', b'X', b'Z', 0, ..]
                | [b'B', b'Z', b'h', b'1'..=b'9', ..]
                | [0x04, 0x22, 0x4d, 0x18, ..]
                | [0x02, 0x21, 0x4c, 0x18, ..]
                | [0x89, b'V', b'F', 0, ..]
        ) || start.get(257..SIGNATURE_LEN) == Some(b"ustar");
        Self::WRAPPED.when(wrapped) | Self::BOM.when(start.starts_with(UTF8_BOM))
    }
}

impl BitOr for Flags {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for Flags {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

/// The counts and flags of one piece.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Facts {
    pub len: u32,
    pub newlines: u32,
    pub flags: Flags,
    /// Where the first NUL is; 0 without [`Flags::NUL`].
    pub first_nul: u32,
}

impl Facts {
    /// The facts of `text`, with the flags in [`Flags::OF_TEXT`] only.
    pub fn of(text: &[u8]) -> Self {
        let first_nul = memchr(0, text);
        Self {
            len: text.len() as u32,
            newlines: memchr_iter(b'\n', text).count() as u32,
            flags: Flags::ENDS_LINE.when(text.ends_with(b"\n"))
                | Flags::CRLF.when(memmem::find(text, b"\r\n").is_some())
                | Flags::INVALID_UTF8.when(simdutf8::basic::from_utf8(text).is_err())
                | Flags::NUL.when(first_nul.is_some()),
            first_nul: first_nul.unwrap_or(0) as u32,
        }
    }

    pub fn nul(&self) -> Option<u32> {
        self.flags.has(Flags::NUL).then_some(self.first_nul)
    }

    pub fn extent(&self) -> Position {
        Position { bytes: self.len.into(), lines: self.newlines.into() }
    }
}

/// A place in text, as the bytes and the newlines before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Position {
    pub bytes: u64,
    pub lines: u64,
}

impl Position {
    /// Stored positions are at most this, which leaves room to count on from them.
    pub const MAX: u64 = 1 << 62;
}

impl std::ops::Add for Position {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            bytes: (self.bytes + other.bytes).min(Self::MAX),
            lines: (self.lines + other.lines).min(Self::MAX),
        }
    }
}
