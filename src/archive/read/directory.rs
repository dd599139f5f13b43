//! The whole directory, put together from its pages: where every block is and what it holds.

use std::ops::Range;

use twox_hash::XxHash3_128;

use super::frames::Place;
use super::pages::pages;
use super::source::Source;
use crate::archive::format::facts::{Flags, Position};
use crate::archive::format::header::Kind;
use crate::archive::format::page::Entry;
use crate::error::{Corruption, Result};
use crate::time::PieceTimes;

/// All that a walk needs in order to start at some block instead of at the first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Bookmark {
    /// Where the block's frame starts.
    pub offset: u64,
    pub place: Place,
    /// Where the frame of the stream's latest dictionary starts.
    pub dictionary: Option<u64>,
    /// Where the first block of its chain starts, if it is a later one.
    pub chain: Option<u64>,
    /// The text that earlier streams gave to the same unnamed member.
    pub base: Position,
    /// Whether the block starts a line, allowing for those streams.
    pub starts_line: bool,
    /// The number of the stream in which the block's first member begins.
    pub member_stream: u64,
    /// What an unnamed member's flags are, by its first block.
    pub member_flags: Flags,
}

/// One block, as the directory has it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Listed {
    pub bookmark: Bookmark,
    pub frame_len: u32,
    /// Where its text starts in that of all members, laid end to end.
    pub start: Position,
    pub extent: Position,
    /// As [`Head::flags`](crate::archive::format::head::Head::flags), but allowing for earlier streams.
    pub flags: Flags,
    /// The times of its lines; unknown if it shares a line with a block of another stream.
    pub times: PieceTimes,
}

impl Listed {
    /// Where its text ends in that of all members.
    pub fn end(&self) -> Position {
        self.start + self.extent
    }

    /// The newlines before its last byte, if the flags tell: they do not after an empty member.
    pub fn last_line(&self) -> Option<u64> {
        if self.flags.has(Flags::ENDS_LINE) {
            self.end().lines.checked_sub(1)
        } else {
            (!self.flags.has(Flags::NAMED)).then_some(self.end().lines)
        }
    }

    /// The bytes of the archive that its frame takes.
    pub fn frame(&self) -> Range<u64> {
        self.bookmark.offset..self.bookmark.offset + u64::from(self.frame_len)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Directory {
    pub blocks: Vec<Listed>,
    /// All the text.
    pub extent: Position,
    /// A hash of the identities of the streams, and so of the whole archive.
    pub identity: u128,
    /// For each stream that is closed, where its closing frame starts and its identity.
    pub ends: Vec<(u64, u128)>,
}

impl Directory {
    pub fn read(source: Source) -> Result<Self> {
        let mut directory =
            Self { blocks: Vec::new(), extent: Position::default(), identity: 0, ends: Vec::new() };
        let mut identities = Vec::new();
        let mut next = Bookmark { starts_line: true, ..Bookmark::default() };
        next.place.stream = 1;
        let (mut sequence, mut stream, mut stream_extent) = (0u64, None, Position::default());
        let mut in_unnamed = false;
        for page in pages(source)? {
            next.place.stream_id = page.stream;
            for entry in &page.entries {
                next.place.sequence = sequence as u32;
                sequence += 1;
                if entry.kind == Kind::DICTIONARY {
                    next.dictionary = Some(next.offset);
                } else if entry.kind == Kind::BLOCK {
                    directory.add(entry, &mut next, &mut in_unnamed);
                    stream_extent = stream_extent + entry.extent;
                }
                next.offset += u64::from(entry.frame_len);
            }
            let in_place =
                page.sequence == sequence && *stream.get_or_insert(page.stream) == page.stream;
            if !in_place || page.end.is_some_and(|end| end.extent != stream_extent) {
                return Err(Corruption::Directory.at(next.offset));
            }
            sequence += 1;
            if page.frame_len > 0 {
                directory.ends.extend(page.end.map(|end| (next.offset, end.identity)));
            }
            next.offset += page.frame_len as u64;
            if let Some(end) = page.end {
                identities.extend(end.identity.to_le_bytes());
                next.base = if in_unnamed { next.base + end.extent } else { Position::default() };
                next.dictionary = None;
                next.place.stream += 1;
                (sequence, stream, stream_extent) = (0, None, Position::default());
            }
        }
        directory.identity = XxHash3_128::oneshot(&identities);
        Ok(directory)
    }

    /// Lists a block. `in_unnamed` is whether an unnamed member is under way.
    fn add(&mut self, entry: &Entry, next: &mut Bookmark, in_unnamed: &mut bool) {
        let mut flags = entry.flags;
        let chain_start = |last: &Listed| last.bookmark.chain.unwrap_or(last.bookmark.offset);
        next.chain = self.blocks.last().filter(|_| flags.has(Flags::CHAINED)).map(chain_start);
        let named = flags.has(Flags::NAMED);
        let begins = !std::mem::replace(in_unnamed, !named);
        if named || begins {
            (next.member_stream, next.member_flags) = (next.place.stream, flags & Flags::OF_MEMBER);
        }
        if named {
            (next.base, next.starts_line) = (Position::default(), flags.has(Flags::STARTS_LINE));
        } else {
            let inherited = Flags::OF_MEMBER | Flags::STARTS | Flags::STARTS_LINE;
            flags = flags.without(inherited)
                | Flags::STARTS.when(begins)
                | Flags::STARTS_LINE.when(next.starts_line)
                | next.member_flags;
        }
        let Entry { frame_len, extent, mut times, .. } = *entry;
        if entry.flags.has(Flags::STARTS) && !next.starts_line {
            // The writer of each stream took its own part of the line for a whole line.
            times = PieceTimes::UNKNOWN;
            if let Some(before) = self.blocks.last_mut() {
                before.times = PieceTimes::UNKNOWN;
            }
        }
        let start = self.extent;
        self.blocks.push(Listed { bookmark: *next, frame_len, start, extent, flags, times });
        self.extent = self.extent + extent;
        next.starts_line = flags.has(Flags::ENDS_LINE | Flags::NAMED);
    }
}
