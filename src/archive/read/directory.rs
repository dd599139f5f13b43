//! The whole directory, read from the end of a file: where every block is and what it holds.

use std::ops::Range;

use twox_hash::XxHash3_128;

use super::frames::Place;
use super::source::{Source, Window};
use crate::archive::format::facts::{Flags, Position};
use crate::archive::format::header::{HEADER_LEN, Header, Kind, MAX_BODY_LEN, MAX_HEAD_LEN};
use crate::archive::format::page::{End, Entry, load_page};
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
    /// For each stream, where its closing frame starts and its identity. Never empty.
    pub ends: Vec<(u64, u128)>,
}

struct Page {
    /// Where the first frame that it lists starts.
    start: u64,
    header: Header,
    entries: Vec<Entry>,
    end: Option<End>,
}

/// Reads the page that ends at byte `end`.
fn read_page(window: &mut Window, end: u64) -> Result<Page> {
    let missing = || Corruption::Truncated.at(end);
    let last = window.peek(end.checked_sub(4).ok_or_else(missing)?, 4)?;
    let len = u32::from_le_bytes(*last.first_chunk().ok_or_else(missing)?) as usize;
    let plausible = (HEADER_LEN..=HEADER_LEN + MAX_HEAD_LEN + MAX_BODY_LEN).contains(&len);
    let offset = end.checked_sub(len as u64).filter(|_| plausible).ok_or_else(missing)?;
    let frame = window.peek(offset, len)?;
    if !frame.starts_with(&crate::archive::format::header::MAGIC) {
        return Err(missing());
    }
    let header = Header::parse(frame, offset)?;
    let parse = || {
        if header.frame_len() != len || ![Kind::PAGE, Kind::END].contains(&header.kind) {
            return Err(Corruption::Directory);
        }
        let (head, body) = (header.head(frame)?, &frame[header.body_start()..]);
        header.check_body(body)?;
        let entries = load_page(&header, body)?;
        let listed: u64 = entries.iter().map(|entry| u64::from(entry.frame_len)).sum();
        let start = offset.checked_sub(listed).ok_or(Corruption::Directory)?;
        let end = (header.kind == Kind::END).then(|| End::load(head)).transpose()?;
        Ok(Page { start, header, entries, end })
    };
    parse().map_err(|cause| cause.at(offset))
}

impl Directory {
    pub fn read(source: Source) -> Result<Self> {
        let mut window = Window::positional(source);
        let mut pages = vec![read_page(&mut window, source.len)?];
        while let Some(start) = pages.last().map(|page| page.start).filter(|&start| start > 0) {
            pages.push(read_page(&mut window, start)?);
        }
        if pages[0].end.is_none() {
            return Err(Corruption::Truncated.at(source.len));
        }
        let mut directory =
            Self { blocks: Vec::new(), extent: Position::default(), identity: 0, ends: Vec::new() };
        let mut identities = Vec::new();
        let mut next = Bookmark { starts_line: true, ..Bookmark::default() };
        next.place.stream = 1;
        let (mut sequence, mut stream, mut stream_extent) = (0u64, None, Position::default());
        let mut in_unnamed = false;
        for page in pages.iter().rev() {
            next.place.stream_id = page.header.stream;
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
            let in_place = u64::from(page.header.sequence) == sequence
                && *stream.get_or_insert(page.header.stream) == page.header.stream;
            if !in_place || page.end.is_some_and(|end| end.extent != stream_extent) {
                return Err(Corruption::Directory.at(next.offset));
            }
            sequence += 1;
            directory.ends.extend(page.end.map(|end| (next.offset, end.identity)));
            next.offset += page.header.frame_len() as u64;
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
