//! The blocks of an archive in order, each tied to its dictionary and its place in its member.
//!
//! Searching, decoding, listing and salvage all read through this, from files and from pipes.

use std::io::Read;
use std::ops::Range;
use std::sync::Arc;

use twox_hash::XxHash3_128;

use super::block::Block;
use super::chain::Chain;
use super::directory::Bookmark;
use super::frame::Frame;
use super::frames::{Frames, Headed};
use super::model::LazyModel;
use super::source::{Source, Window};
use crate::archive::format::facts::{Flags, Position};
use crate::archive::format::head::Head;
use crate::archive::format::header::{Kind, looks_like_archive};
use crate::archive::format::member::Member;
use crate::archive::format::page::{End, Entry, MAX_ENTRIES, load_page};
use crate::archive::format::piece::Piece;
use crate::error::{Corruption, Error, Result};

/// How the last piece left off.
#[derive(Clone, Copy)]
struct Last {
    stream: u64,
    member: u64,
    /// Counted within its stream.
    end: Position,
    /// As recorded.
    flags: Flags,
}

/// What a walk comes upon.
pub(crate) enum Visit<'a> {
    Dictionary(Arc<LazyModel<'a>>),
    Block(Block<'a>),
    /// A frame of a kind that a reader may skip.
    Optional(Frame<'a>),
    Close(Close),
}

/// The end of a stream.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Close {
    /// The stream's number in the archive.
    pub stream: u64,
    /// How many named members it has.
    pub members: u64,
    /// How long the unnamed member is so far, if the stream is not named.
    pub unnamed_len: u64,
    /// Where the stream ends in the archive.
    pub end: u64,
    pub identity: u128,
    /// The version of the format that it has.
    pub version: u8,
}

/// Gives blocks, and errors where blocks or other frames are lost.
///
/// The walk goes on after [`Error::Corrupt`], and ends after any other error. The bodies of a
/// positional source's blocks and dictionaries are not read, so they may yet prove damaged. A
/// block whose dictionary is lost is given too, and fails when its dictionary is asked for.
pub(crate) struct Walk<'a> {
    frames: Frames<'a>,
    /// The stream that the fields below are about.
    stream: u64,
    model: Option<Arc<LazyModel<'a>>>,
    chain: Chain<'a>,
    /// The frames since the last page; `None` if some were missed.
    entries: Option<Vec<Entry>>,
    /// The stream's text so far; `None` if some was missed.
    extent: Option<Position>,
    /// The text that earlier streams gave to the current unnamed member.
    base: Position,
    /// The unnamed text of this stream, as far as is known.
    unnamed: Position,
    last: Option<Last>,
    /// The record of the last piece's member, which its next piece must repeat.
    last_member: Option<Member>,
    /// The flags that the current unnamed member has by its start.
    member_flags: Flags,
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
            chain: Chain::default(),
            entries: None,
            extent: None,
            base: Position::default(),
            unnamed: Position::default(),
            last: None,
            last_member: None,
            member_flags: Flags::NONE,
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

    /// As [`Self::stream`], but also checks the identity of every stream.
    pub(crate) fn verifying(reader: &'a mut dyn Read) -> Result<Self> {
        let mut walk = Self::stream(reader)?;
        walk.frames.identity = Some(XxHash3_128::new());
        Ok(walk)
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
                self.frames.seek(offset, None, None);
                self.model = match self.frames.next() {
                    Some(Ok(found)) if found.frame.header.kind == Kind::DICTIONARY => {
                        LazyModel::new(found.frame, &found.head).ok().map(Arc::new)
                    }
                    Some(Err(error)) if !matches!(error, Error::Corrupt { .. }) => {
                        return Err(error);
                    }
                    // The blocks that need it will report it.
                    _ => None,
                };
            }
        }
        if let Some(start) = bookmark.chain {
            self.gather_chain(start..bookmark.offset)?;
        }
        self.frames.seek(bookmark.offset, Some(bookmark.place), end);
        (self.stream, self.entries, self.extent) = (bookmark.place.stream, None, None);
        self.last = self.last.filter(|last| last.stream >= bookmark.member_stream);
        self.member_flags = bookmark.member_flags;
        (self.base, self.unnamed) = (bookmark.base, Position::default());
        (self.starts_line, self.gap) = (bookmark.starts_line, true);
        Ok(())
    }

    /// Makes the blocks in these bytes of the archive the current chain.
    fn gather_chain(&mut self, frames: Range<u64>) -> Result<()> {
        let known = self
            .chain
            .frames()
            .filter(|known| known.start == frames.start && known.end <= frames.end);
        self.frames.seek(known.map_or(frames.start, |known| known.end), None, Some(frames.end));
        while let Some(found) = self.frames.next() {
            match found {
                Ok(Headed { frame, head }) if frame.header.kind == Kind::BLOCK => {
                    let Ok(head) = Head::load(frame.header.version, &head) else { break };
                    self.chain.add(&frame, &head, &mut None);
                }
                Ok(_) => {}
                // The blocks that need the chain will report it.
                Err(Error::Corrupt { .. }) => break,
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// The frames that it is reading.
    pub(crate) fn frames(&mut self) -> &mut Frames<'a> {
        &mut self.frames
    }

    /// After damage: whether any frame is left.
    pub(crate) fn recover(&mut self) -> Result<bool> {
        self.frames.recover()
    }

    /// The next frame that matters, or damage.
    pub(crate) fn visit(&mut self) -> Option<Result<Visit<'a>>> {
        loop {
            match self.frames.next()?.and_then(|found| self.take(found)) {
                Ok(None) => {}
                Ok(Some(visit)) => return Some(Ok(visit)),
                Err(error) if error.is_pause() => return Some(Err(error)),
                Err(error) => {
                    (self.entries, self.extent, self.gap) = (None, None, true);
                    return Some(Err(error));
                }
            }
        }
    }

    fn take(&mut self, Headed { frame, head }: Headed<'a>) -> Result<Option<Visit<'a>>> {
        let (offset, header) = (frame.offset, frame.header);
        if std::mem::replace(&mut self.stream, self.frames.streams) != self.stream {
            self.model = None;
            self.chain = Chain::default();
            self.base = self.base + std::mem::take(&mut self.unnamed);
        }
        if header.sequence == 0 {
            (self.entries, self.extent) = (Some(Vec::new()), Some(Position::default()));
            self.gap = false;
        }
        let damage = |cause: Corruption| cause.at(offset);
        match header.kind {
            Kind::PAGE => self.check_page(&frame).map(|()| None),
            Kind::END => self.close(&frame, &head).map(|close| Some(Visit::Close(close))),
            Kind::BLOCK => {
                let head = Head::load(header.version, &head).map_err(damage)?;
                let entry = Entry::new(&header, Some(&head));
                if entry.flags.has(Flags::FLUSHED) {
                    self.frames.allow_end();
                }
                self.note(entry).map_err(damage)?;
                self.place(frame, head).map(|block| Some(Visit::Block(block))).map_err(damage)
            }
            Kind::DICTIONARY => {
                self.note(Entry::new(&header, None)).map_err(damage)?;
                let model = Arc::new(LazyModel::new(frame, &head).map_err(damage)?);
                Ok(Some(Visit::Dictionary(self.model.insert(model).clone())))
            }
            _ => self
                .note(Entry::new(&header, None))
                .map(|()| Some(Visit::Optional(frame)))
                .map_err(damage),
        }
    }

    /// Keeps what the next page must say of a frame.
    fn note(&mut self, entry: Entry) -> Result<(), Corruption> {
        match &mut self.entries {
            Some(entries) if entries.len() == MAX_ENTRIES => return Err(Corruption::Directory),
            Some(entries) => entries.push(entry),
            None => {}
        }
        Ok(())
    }

    fn check_page(&mut self, frame: &Frame) -> Result<()> {
        let damage = |cause: Corruption| cause.at(frame.offset);
        let entries = load_page(&frame.header, frame.body(&mut Vec::new())?).map_err(damage)?;
        self.frames.trust_body();
        let agrees = self.entries.replace(Vec::new()).is_none_or(|seen| seen == entries);
        if agrees { Ok(()) } else { Err(damage(Corruption::Directory)) }
    }

    fn close(&mut self, frame: &Frame, head: &[u8]) -> Result<Close> {
        let damage = |cause: Corruption| cause.at(frame.offset);
        let end = End::load(head).map_err(damage)?;
        let last = self.last.filter(|last| last.stream == self.stream);
        let members = last.filter(|last| last.flags.has(Flags::NAMED)).map(|last| last.member + 1);
        let whole = last.is_none_or(|last| last.flags.has(Flags::ENDS | Flags::FLUSHED))
            && members.unwrap_or(0) == end.members;
        let agrees = self.extent.is_none_or(|extent| extent == end.extent) && (whole || self.gap);
        if end.is_named() {
            (self.base, self.unnamed, self.last) = Default::default();
        } else {
            // Lost text may have ended in the middle of a line.
            self.starts_line &= self.unnamed == end.extent;
            self.unnamed = end.extent;
        }
        self.check_page(frame)?;
        if !agrees {
            return Err(damage(Corruption::Directory));
        }
        if self.frames.identity.as_ref().is_some_and(|hash| hash.finish_128() != end.identity) {
            return Err(damage(Corruption::Identity));
        }
        Ok(Close {
            stream: self.stream,
            members: end.members,
            unnamed_len: (self.base + self.unnamed).bytes,
            end: frame.offset + frame.header.frame_len() as u64,
            identity: end.identity,
            version: frame.header.version,
        })
    }

    /// The dictionary with this sequence number, for the block in `frame`.
    fn model_for(&self, frame: &Frame<'a>, sequence: u32) -> Option<Arc<LazyModel<'a>>> {
        self.model.clone().filter(|model| model.serves(&frame.header, sequence))
    }

    /// Whether a block with this head takes up where the last one of its stream left off.
    fn follows(&self, last: Option<Last>, head: &Head) -> bool {
        let first = &head.pieces[0];
        let Some(last) = last else { return head.first_member == 0 && first.has(Flags::STARTS) };
        if last.flags.has(Flags::ENDS) {
            return head.first_member == last.member + 1
                && first.has(Flags::STARTS)
                && (last.flags & first.facts.flags).has(Flags::NAMED);
        }
        (head.first_member, first.start) == (last.member, last.end)
            && first.member == self.last_member
            && first.has(Flags::STARTS_LINE) == last.flags.has(Flags::ENDS_LINE)
            && first.facts.flags & Flags::OF_MEMBER == last.flags & Flags::OF_MEMBER
    }

    fn place(&mut self, frame: Frame<'a>, head: Head) -> Result<Block<'a>, Corruption> {
        let model = head.dictionary.map(|sequence| self.model_for(&frame, sequence));
        let width = match &model {
            Some(model) => model.as_ref().map(|model| model.width as usize),
            None => Some(8),
        };
        let body_len = frame.header.body_len as usize;
        if width.is_some_and(|width| !head.fits(width, body_len)) {
            return Err(Corruption::Counts);
        }
        let missing = || Arc::new(LazyModel::missing(frame.clone()));
        let mut model = model.map(|model| model.unwrap_or_else(missing));
        self.extent = self.extent.map(|extent| extent + head.extent());

        let recorded = head.pieces[0].facts.flags;
        let named = recorded.has(Flags::NAMED);
        let in_stream = self.last.filter(|last| last.stream == self.stream);
        if !(self.gap || self.follows(in_stream, &head)) || (!named && head.first_member != 0) {
            return Err(Corruption::Counts);
        }
        let link = self.chain.add(&frame, &head, &mut model);
        let Head { first_member, mut pieces, .. } = head;
        let continues = match named {
            true => in_stream.is_some_and(|last| last.member == first_member),
            false => self.last.is_some_and(|last| !last.flags.has(Flags::NAMED)),
        };
        let piece = &pieces[pieces.len() - 1];
        let (member, end, flags) =
            (first_member + pieces.len() as u64 - 1, piece.end(), piece.facts.flags);
        self.last = Some(Last { stream: self.stream, member, end, flags });
        self.last_member.clone_from(&piece.member);
        if named {
            (self.base, self.unnamed) = Default::default();
        } else {
            self.unnamed = end;
            self.join(&mut pieces[0]);
        }
        (self.starts_line, self.gap) = (flags.has(Flags::ENDS_LINE | Flags::NAMED), false);
        Ok(Block {
            frame,
            model,
            link,
            pieces,
            continues,
            stream: self.stream,
            first_member,
            recorded,
        })
    }

    /// Makes an unnamed piece go on from the text of the streams before its own.
    fn join(&mut self, piece: &mut Piece) {
        let mut flags = piece.facts.flags;
        if self.base.bytes == 0 {
            self.member_flags = flags & Flags::OF_MEMBER;
            return;
        }
        if flags.has(Flags::STARTS) {
            flags = flags.without(Flags::STARTS | Flags::STARTS_LINE)
                | Flags::STARTS_LINE.when(self.starts_line);
        }
        piece.facts.flags = flags.without(Flags::OF_MEMBER) | self.member_flags;
        piece.start = self.base + piece.start;
    }
}

impl<'a> Iterator for Walk<'a> {
    type Item = Result<Block<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            match self.visit()? {
                Ok(Visit::Block(block)) => return Some(Ok(block)),
                Ok(Visit::Dictionary(_) | Visit::Optional(_) | Visit::Close(_)) => {}
                Err(error) => return Some(Err(error)),
            }
        }
    }
}
