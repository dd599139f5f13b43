//! The whole directory, read from the end of a file: where every block is and what it holds.

use std::ops::Range;

use twox_hash::XxHash3_128;

use super::facts::{Flags, Position};
use super::frame::{HEADER_LEN, Header, Kind, MAX_BODY_LEN, MAX_HEAD_LEN};
use super::page::{End, Entry, load_page};
use super::source::{Source, Window};
use crate::error::{Corruption, Result};

/// All that a walk needs in order to start at some block instead of at the first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Bookmark {
    /// Where the block's frame starts.
    pub offset: u64,
    /// Where the frame of the stream's latest dictionary starts.
    pub dictionary: Option<u64>,
    /// The text that earlier streams gave to the same unnamed member.
    pub base: Position,
    /// Whether the block starts a line, allowing for those streams.
    pub starts_line: bool,
}

/// One block, as the directory has it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Listed {
    pub bookmark: Bookmark,
    pub frame_len: u32,
    /// Where its text starts in that of all members, laid end to end.
    pub start: Position,
    pub extent: Position,
    /// As [`Head::flags`](super::head::Head::flags), but allowing for earlier streams.
    pub flags: Flags,
}

impl Listed {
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
    if !frame.starts_with(&super::frame::MAGIC) {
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
        let mut directory = Self { blocks: Vec::new(), extent: Position::default(), identity: 0 };
        let mut identities = Vec::new();
        let mut next = Bookmark { starts_line: true, ..Bookmark::default() };
        let (mut sequence, mut stream, mut stream_extent) = (0, None, Position::default());
        let mut member_flags = None;
        for page in pages.iter().rev() {
            for entry in &page.entries {
                if entry.kind == Kind::DICTIONARY {
                    next.dictionary = Some(next.offset);
                } else if entry.kind == Kind::BLOCK {
                    directory.add(entry, &mut next, &mut member_flags);
                    stream_extent = stream_extent + entry.extent;
                }
                next.offset += u64::from(entry.frame_len);
            }
            sequence += page.entries.len() as u64;
            let in_place = u64::from(page.header.sequence) == sequence
                && *stream.get_or_insert(page.header.stream) == page.header.stream;
            if !in_place || page.end.is_some_and(|end| end.extent != stream_extent) {
                return Err(Corruption::Directory.at(next.offset));
            }
            sequence += 1;
            next.offset += page.header.frame_len() as u64;
            if let Some(end) = page.end {
                identities.extend(end.identity.to_le_bytes());
                next.base = if end.named { Position::default() } else { next.base + end.extent };
                next.dictionary = None;
                (sequence, stream, stream_extent) = (0, None, Position::default());
            }
        }
        directory.identity = XxHash3_128::oneshot(&identities);
        Ok(directory)
    }

    /// Lists a block. `member_flags` are those of the unnamed member under way, if there is one.
    fn add(&mut self, entry: &Entry, next: &mut Bookmark, member_flags: &mut Option<Flags>) {
        let mut flags = entry.flags;
        if flags.has(Flags::NAMED) {
            (next.base, *member_flags) = (Position::default(), None);
            next.starts_line = flags.has(Flags::STARTS_LINE);
        } else {
            let inherited = Flags::OF_MEMBER | Flags::STARTS | Flags::STARTS_LINE;
            flags = flags.without(inherited)
                | Flags::STARTS.when(member_flags.is_none())
                | Flags::STARTS_LINE.when(next.starts_line)
                | *member_flags.get_or_insert(flags & Flags::OF_MEMBER);
        }
        let Entry { frame_len, extent, .. } = *entry;
        self.blocks.push(Listed { bookmark: *next, frame_len, start: self.extent, extent, flags });
        self.extent = self.extent + extent;
        next.starts_line = flags.has(Flags::ENDS_LINE | Flags::NAMED);
    }
}
