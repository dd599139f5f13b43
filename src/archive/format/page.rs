//! The pages of the directory, as they are written.
//!
//! A page lists the frames since the page before it, and ends with its own length. So a reader
//! can go from the end of a file to its start, through any number of joined streams.

use super::facts::{Flags, Position};
use super::head::{Head, MAX_BLOCK_LEN, put_position, read_position};
use super::header::{HEADER_LEN, Header, Kind, MAX_BODY_LEN, MAX_HEAD_LEN};
use crate::bits::{Fields, put_varint};
use crate::error::Corruption;
use crate::time::PieceTimes;

/// The most frames that one page lists.
pub(crate) const MAX_ENTRIES: usize = 4096;

/// What a page says of one frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Entry {
    pub kind: Kind,
    pub frame_len: u32,
    /// The text of a block; nothing for other frames.
    pub extent: Position,
    /// See [`Head::flags`].
    pub flags: Flags,
    /// See [`Head::times`].
    pub times: PieceTimes,
}

impl Entry {
    pub fn new(header: &Header, block: Option<&Head>) -> Self {
        Self {
            kind: header.kind,
            frame_len: header.frame_len() as u32,
            extent: block.map(Head::extent).unwrap_or_default(),
            flags: block.map(Head::flags).unwrap_or_default(),
            times: block.map(Head::times).unwrap_or_default(),
        }
    }
}

/// The body of a page whose head has `head_len` bytes.
pub(crate) fn store_page(entries: &[Entry], head_len: usize) -> Vec<u8> {
    let mut body = Vec::new();
    for entry in entries {
        body.push(entry.kind.0);
        put_varint(&mut body, entry.frame_len.into());
        if entry.kind == Kind::BLOCK {
            put_position(&mut body, entry.extent);
            put_varint(&mut body, entry.flags.0.into());
            if entry.flags.has(Flags::TIMED) {
                entry.times.store(&mut body);
            }
        }
    }
    let frame_len = HEADER_LEN + head_len + body.len() + 4;
    body.extend((frame_len as u32).to_le_bytes());
    body
}

pub(crate) fn load_page(header: &Header, body: &[u8]) -> Result<Vec<Entry>, Corruption> {
    let (listed, frame_len) = body.split_last_chunk().ok_or(Corruption::Malformed)?;
    if u32::from_le_bytes(*frame_len) as usize != header.frame_len()
        || (header.kind == Kind::PAGE && header.head_len != 0)
    {
        return Err(Corruption::Malformed);
    }
    let (mut fields, mut entries) = (Fields(listed), Vec::new());
    while !fields.0.is_empty() {
        let kind = Kind(fields.byte()?);
        let frame_len = fields.bounded(HEADER_LEN + MAX_HEAD_LEN + MAX_BODY_LEN)? as u32;
        let mut entry = Entry {
            kind,
            frame_len,
            extent: Position::default(),
            flags: Flags::NONE,
            times: PieceTimes::UNKNOWN,
        };
        if kind == Kind::BLOCK {
            entry.extent = read_position(&mut fields)?;
            entry.flags = Flags(fields.bounded(Flags::all(header.version).0.into())? as u16);
            if entry.flags.has(Flags::TIMED) {
                entry.times = PieceTimes::load(&mut fields)?;
            }
        } else if kind != Kind::DICTIONARY && !kind.is_optional() {
            return Err(Corruption::Malformed);
        }
        if entry.extent.bytes > MAX_BLOCK_LEN as u64 || entries.len() == MAX_ENTRIES {
            return Err(Corruption::TooLarge);
        }
        if (frame_len as usize) < HEADER_LEN {
            return Err(Corruption::Malformed);
        }
        entries.push(entry);
    }
    Ok(entries)
}

/// The head of the frame that closes a stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct End {
    /// XXH3-128 of every byte of the stream before this frame.
    pub identity: u128,
    /// How many named members the stream has; 0 if its text is unnamed.
    pub members: u64,
    /// All the stream's text.
    pub extent: Position,
}

impl End {
    pub fn is_named(&self) -> bool {
        self.members > 0
    }

    pub fn store(&self) -> Vec<u8> {
        let mut head = self.identity.to_le_bytes().to_vec();
        put_varint(&mut head, self.members);
        put_position(&mut head, self.extent);
        head
    }

    pub fn load(head: &[u8]) -> Result<Self, Corruption> {
        let mut fields = Fields(head);
        let identity = u128::from_le_bytes(fields.array()?);
        let end = Self { identity, members: fields.varint()?, extent: read_position(&mut fields)? };
        fields.finish().map(|()| end)
    }
}
