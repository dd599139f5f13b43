//! The blocks of an archive in order, each tied to its dictionary and its place in its member.
//!
//! Searching, decoding, listing and salvage all read through this, from files and from pipes.

use std::io::Read;
use std::sync::Arc;

use super::block::{Block, Frame, LazyModel};
use super::directory::Bookmark;
use super::facts::{Flags, Position};
use super::frame::{Kind, looks_like_archive};
use super::frames::{Found, Frames};
use super::head::Head;
use super::page::{End, Entry, MAX_ENTRIES, load_page};
use super::source::{Source, Window};
use crate::error::{Corruption, Error, Result};

/// How the last piece left off.
#[derive(Clone, Copy)]
struct Last {
    stream: u64,
    member: u64,
    /// Counted within its stream.
    end: Position,
    flags: Flags,
}

/// Gives blocks, and errors where blocks or other frames are lost.
///
/// The walk goes on after [`Error::Corrupt`], and ends after any other error. The bodies of a
/// positional source's blocks and dictionaries are not read, so they may yet prove damaged.
pub(crate) struct Walk<'a> {
    frames: Frames<'a>,
    /// The stream that the fields below are about.
    stream: u64,
    model: Option<Arc<LazyModel<'a>>>,
    /// The frames since the last page; `None` if some were missed.
    entries: Option<Vec<Entry>>,
    /// The stream's text so far; `None` if some was missed.
    extent: Option<Position>,
    /// The text that earlier streams gave to the current unnamed member.
    base: Position,
    /// The unnamed text of this stream, as far as is known.
    unnamed: Position,
    last: Option<Last>,
    /// Whether the next block starts a line, if it starts an unnamed stream.
    starts_line: bool,
    /// Whether frames may have been missed since the last block.
    gap: bool,
}

impl<'a> Walk<'a> {
    /// Walks whatever frames there are, even if the input does not begin as an archive.
    pub fn unchecked(window: Window<'a>) -> Self {
        Self {
            frames: Frames::new(window),
            stream: 0,
            model: None,
            entries: None,
            extent: None,
            base: Position::default(),
            unnamed: Position::default(),
            last: None,
            starts_line: true,
            gap: false,
        }
    }

    pub fn new(mut window: Window<'a>) -> Result<Self> {
        match window.peek(0, 8)? {
            [] => Err(Corruption::Truncated.at(0)),
            start if looks_like_archive(start) => Ok(Self::unchecked(window)),
            _ => Err(Error::NotAnArchive),
        }
    }

    pub fn stream(reader: &'a mut dyn Read) -> Result<Self> {
        Self::new(Window::stream(reader))
    }

    /// Walks from the block of `bookmark` up to the frame at `end`, or to the end of the archive.
    pub fn between(source: Source<'a>, bookmark: Bookmark, end: Option<u64>) -> Result<Self> {
        let mut walk = Self::unchecked(Window::positional(source));
        walk.jump(bookmark, end)?;
        Ok(walk)
    }

    /// Goes on from the block of `bookmark`, keeping the dictionary if it is the same one.
    pub fn jump(&mut self, bookmark: Bookmark, end: Option<u64>) -> Result<()> {
        if self.model.as_ref().map(|model| model.frame.offset) != bookmark.dictionary {
            self.model = None;
            if let Some(offset) = bookmark.dictionary {
                self.frames.seek(offset, None);
                self.model = match self.frames.next() {
                    Some(Ok(found)) if found.frame.header.kind == Kind::DICTIONARY => {
                        LazyModel::new(found.frame, &found.head).ok().map(Arc::new)
                    }
                    Some(Err(error @ Error::Io(_))) => return Err(error),
                    // The blocks that need it will report it.
                    _ => None,
                };
            }
        }
        self.frames.seek(bookmark.offset, end);
        (self.stream, self.entries, self.extent) = (u64::MAX, None, None);
        (self.base, self.unnamed) = (bookmark.base, Position::default());
        (self.starts_line, self.gap) = (bookmark.starts_line, true);
        Ok(())
    }

    fn take(&mut self, Found { frame, head }: Found<'a>) -> Result<Option<Block<'a>>> {
        let (offset, header) = (frame.offset, frame.header);
        let jumped = self.stream == u64::MAX;
        if std::mem::replace(&mut self.stream, self.frames.streams) != self.stream && !jumped {
            self.model = None;
            self.base = self.base + std::mem::take(&mut self.unnamed);
        }
        if header.sequence == 0 {
            (self.entries, self.extent) = (Some(Vec::new()), Some(Position::default()));
        }
        let damage = |cause: Corruption| cause.at(offset);
        if header.kind == Kind::PAGE || header.kind == Kind::END {
            return self.check_page(&frame, &head).map(|()| None);
        }
        let block =
            (header.kind == Kind::BLOCK).then(|| Head::load(&head)).transpose().map_err(damage)?;
        if let Some(entries) = &mut self.entries {
            entries.push(Entry::new(&header, block.as_ref()));
            if entries.len() > MAX_ENTRIES {
                return Err(damage(Corruption::Directory));
            }
        }
        match block {
            Some(head) => return self.place(frame, head).map(Some).map_err(damage),
            None if header.kind == Kind::DICTIONARY => {
                self.model = Some(Arc::new(LazyModel::new(frame, &head).map_err(damage)?));
            }
            None => {}
        }
        Ok(None)
    }

    fn check_page(&mut self, frame: &Frame, head: &[u8]) -> Result<()> {
        let damage = |cause: Corruption| cause.at(frame.offset);
        let mut agrees = true;
        if frame.header.kind == Kind::END {
            let end = End::load(head).map_err(damage)?;
            let last = self.last.filter(|last| last.stream == self.stream);
            agrees = self.extent.is_none_or(|extent| extent == end.extent)
                && (self.gap || last.is_none_or(|last| last.flags.has(Flags::ENDS)))
                && last.is_none_or(|last| last.flags.has(Flags::NAMED) == end.named);
            if end.named {
                self.base = Position::default();
            } else {
                // Lost text may have ended in the middle of a line.
                self.starts_line &= self.unnamed == end.extent;
                self.unnamed = end.extent;
            }
        }
        let entries = load_page(&frame.header, frame.body(&mut Vec::new())?).map_err(damage)?;
        agrees &= self.entries.replace(Vec::new()).is_none_or(|seen| seen == entries);
        if agrees { Ok(()) } else { Err(damage(Corruption::Directory)) }
    }

    fn place(&mut self, frame: Frame<'a>, head: Head) -> Result<Block<'a>, Corruption> {
        let serves = |model: &&Arc<LazyModel>| Some(model.frame.header.sequence) == head.dictionary;
        let model = self.model.as_ref().filter(serves).cloned();
        if head.dictionary.is_some() && model.is_none() {
            return Err(Corruption::MissingDictionary);
        }
        let width = model.as_ref().map_or(8, |model| model.width as usize);
        if (head.codewords() * width).div_ceil(8) != frame.header.body_len as usize {
            return Err(Corruption::Counts);
        }
        self.extent = self.extent.map(|extent| extent + head.extent());
        let Head { first_member, mut pieces, .. } = head;
        let (first, named) = (&pieces[0], pieces[0].has(Flags::NAMED));
        let in_stream = self.last.filter(|last| last.stream == self.stream);
        let expected = match in_stream {
            None => (0, Position::default()),
            Some(last) if last.flags.has(Flags::ENDS) => (last.member + 1, Position::default()),
            Some(last) => (last.member, last.end),
        };
        let in_place = (first_member, first.start) == expected
            && in_stream.is_none_or(|last| {
                last.flags.has(Flags::NAMED) == named
                    && last.flags.has(Flags::ENDS | Flags::ENDS_LINE)
                        == first.has(Flags::STARTS_LINE)
            });
        if !(in_place || self.gap) || (!named && first_member != 0) {
            return Err(Corruption::Counts);
        }
        let continued = match named {
            true => in_stream.filter(|last| last.member == first_member),
            false => self.last.filter(|last| !last.flags.has(Flags::NAMED)),
        };
        let end = pieces[pieces.len() - 1].end();
        if named {
            (self.base, self.unnamed) = Default::default();
        } else {
            self.unnamed = end;
            let piece = &mut pieces[0];
            let mut flags = piece.facts.flags;
            if flags.has(Flags::STARTS) && self.base.bytes > 0 {
                flags = flags.without(Flags::STARTS | Flags::STARTS_LINE)
                    | Flags::STARTS_LINE.when(self.starts_line);
            }
            if self.base.bytes > 0 {
                let inherited = continued.map_or(Flags::NONE, |last| last.flags & Flags::OF_MEMBER);
                flags = flags.without(Flags::OF_MEMBER) | inherited;
            }
            (piece.facts.flags, piece.start) = (flags, self.base + piece.start);
        }
        let flags = pieces[pieces.len() - 1].facts.flags;
        let member = first_member + pieces.len() as u64 - 1;
        self.last = Some(Last { stream: self.stream, member, end, flags });
        (self.starts_line, self.gap) = (flags.has(Flags::ENDS_LINE | Flags::NAMED), false);
        Ok(Block { frame, model, pieces, continues: continued.is_some() })
    }
}

impl<'a> Iterator for Walk<'a> {
    type Item = Result<Block<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            match self.frames.next()?.and_then(|found| self.take(found)) {
                Ok(None) => {}
                Ok(Some(block)) => return Some(Ok(block)),
                Err(error) => {
                    (self.entries, self.extent, self.gap) = (None, None, true);
                    return Some(Err(error));
                }
            }
        }
    }
}
