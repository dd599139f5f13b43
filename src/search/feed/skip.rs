//! Searching only the blocks that may hold a wanted line, whatever has ruled the others out.
//!
//! A skipped piece is reported as one in which nothing was found, with what the archive records of
//! it. So members begin and end, lines are numbered and text turns binary as in a full search.

use std::iter::once;
use std::ops::Range;
use std::time::SystemTime;

use super::look_back::LookBack;
use super::{Feed, Halt, blocks};
use crate::archive::{Block, Directory, Flags, Listed, Piece, Position, Source, Walk, Window};
use crate::input::{Choice, Place, Wrapped, wrapped_blocks};
use crate::keys::Dialect;
use crate::search::options::Binary;
use crate::search::scan::{Event, Found, Times, mtime_of};
use crate::time::PieceTimes;

/// An archive, and which of its blocks to search.
#[derive(Clone)]
pub(in crate::search) struct Selection<'a, 's> {
    pub source: Source<'a>,
    pub directory: &'s Directory,
    /// The name and the mtime of the archive's file.
    pub name: &'s [u8],
    pub mtime: SystemTime,
    /// The blocks to report on, which start and end with a whole line.
    pub blocks: Range<usize>,
    /// For each block of the archive, whether it has to be read. Every run of wanted blocks starts
    /// and ends with a whole line.
    pub wanted: &'s [bool],
}

struct Skipper<'a, 'f, 'p, 'w> {
    feed: &'f mut Feed<'a, 'p, 'w>,
    selection: &'f Selection<'a, 'f>,
    walk: Walk<'a>,
    blocks: &'f [Listed],
    place: &'f Place,
    /// For each block of unnamed text, where its member starts in the text of the whole archive.
    origins: Vec<Position>,
    /// Whether the last block's last member has been reported as begun, and has not ended.
    open: bool,
    /// After a skipped block whose member goes on: the next block's index, and where it starts in
    /// that member.
    after_skipped: Option<(usize, Position)>,
    look_back: LookBack,
    /// Whether the join is given the stored times of skipped unnamed text. It needs them only for
    /// notices, such as that no line is in the range, and takes a while to go through them.
    tells_times: bool,
}

/// With more blocks than this to search, some line is assumed to be in the range of times.
const FEW_BLOCKS: usize = 4;

/// Searches the wanted blocks of a `selection`, and skips the others.
pub(in crate::search) fn wanted_blocks<'a>(
    feed: &mut Feed<'a, '_, '_>,
    selection: &Selection<'a, '_>,
) -> Result<(), Halt> {
    let Selection { source, directory, .. } = *selection;
    // A wrapped member, such as a gzip file, is searched unwrapped. What is known of its stored
    // bytes says nothing about that text, so its blocks are never skipped.
    let place = Place::root(selection.name, source.len);
    let wrapped = wrapped_blocks(source, directory, &place);
    let is_wanted = |at: usize| selection.wanted[at] || wrapped[at] != Wrapped::Nothing;
    let wanted: Vec<bool> = selection.blocks.clone().map(is_wanted).collect();
    feed.whole = (wanted.len() == directory.blocks.len()).then_some(source);
    feed.mtime = selection.mtime;
    feed.stats.blocks_skipped += wanted.iter().filter(|&&wanted| !wanted).count() as u64;
    let walk = Walk::unchecked(Window::positional(source));
    let (blocks, mut origin) = (&directory.blocks, Position::default());
    let origins = blocks.iter().map(|block| {
        origin = if block.flags.has(Flags::STARTS) { block.start } else { origin };
        origin
    });
    let tells_times = wanted.iter().filter(|&&wanted| wanted).count() <= FEW_BLOCKS
        || blocks.iter().any(|block| block.times.has_leap_day());
    let mut skipper = Skipper {
        tells_times,
        feed,
        selection,
        walk,
        blocks,
        place: &place,
        origins: origins.collect(),
        open: false,
        after_skipped: None,
        look_back: LookBack::default(),
    };
    let mut end = selection.blocks.start;
    if blocks.get(end).is_some_and(|first| !first.flags.has(Flags::STARTS)) {
        skipper.start_inside(end)?;
    }
    for run in wanted.chunk_by(PartialEq::eq) {
        end += run.len();
        let blocks = end - run.len()..end;
        if run[0] { skipper.search(blocks) } else { skipper.skip(blocks) }?;
    }
    Ok(())
}

impl<'a> Skipper<'a, '_, '_, '_> {
    fn is_chosen(&self, piece: &Piece) -> bool {
        let members = &self.feed.plan.options.members;
        piece.name().is_none_or(|name| self.place.choose(members, name) == Choice::Chosen)
    }

    fn begin(&self, piece: &Piece) -> Event<'a> {
        let mtime = mtime_of(piece, self.feed.mtime);
        Event::Begin { name: piece.name().map(Vec::from), bom: false, mtime }
    }

    /// Begins the member that block `at` is in the middle of, leaving out the text before.
    fn start_inside(&mut self, at: usize) -> Result<(), Halt> {
        // The member is taken as open, so that entering the block does not begin it from its start.
        self.open = true;
        let Some(mut block) = self.enter(at..at + 1)? else { return Ok(()) };
        self.open = true;
        blocks::resume(self.feed, &mut block)
    }

    /// Tells the later stages which dialect and time `piece`, the first of block `at`, inherits.
    fn inherit(&mut self, at: usize, piece: &Piece) -> Result<(), Halt> {
        if piece.has(Flags::STARTS) || !self.is_chosen(piece) {
            return Ok(());
        }
        let plan = self.feed.plan;
        let archive = (self.selection.source, self.selection.directory);
        let mut dialect = Dialect::Lines;
        if let Some(keyed) = &plan.keyed {
            dialect = match self.look_back.dialect_before(&keyed.dialects, archive, at) {
                Ok(dialect) => dialect,
                Err(error) => return self.feed.event(Event::Damage(error)),
            };
            self.feed.event(Event::Dialect(dialect.clone()))?;
        }
        if !plan.is_timed() {
            return Ok(());
        }
        let stamp = match self.look_back.stamp_before(&plan.in_dialect(&dialect), archive, at) {
            Ok(stamp) => stamp,
            Err(error) => return self.feed.event(Event::Damage(error)),
        };
        self.feed.timeline.resume(piece.start.bytes, stamp);
        let mut before = self.nothing(piece.start, Position::default(), Flags::NONE, []);
        before.times = Times { last: stamp, all: Some(Vec::new()), ..Times::default() };
        self.feed.event(Event::Piece(before))
    }

    /// The result for `extent` of text at `start` in which no line is selected. `times` are the
    /// stored times of its blocks or pieces, and may be empty.
    fn nothing(
        &self,
        start: Position,
        extent: Position,
        flags: Flags,
        times: impl IntoIterator<Item = (Flags, PieceTimes)>,
    ) -> Box<Found<'a>> {
        let plan = self.feed.plan;
        let times = times.into_iter().take_while(|_| plan.is_timed());
        let mut stored: Vec<_> =
            times.map(|(flags, times)| plan.usable_times(flags, times)).collect();
        if stored.contains(&PieceTimes::UNKNOWN) {
            stored.clear();
        }
        let crlf = flags.has(Flags::CRLF);
        let invalid_utf8 = flags.has(Flags::INVALID_UTF8) && !self.feed.plan.query.ascii;
        Box::new(Found {
            start: Some(start),
            is_skipped: extent.bytes > 0,
            extent,
            crlf,
            invalid_utf8,
            times: Times {
                is_unread: stored.is_empty() && extent.bytes > 0,
                stored,
                ..Times::default()
            },
            ..Found::default()
        })
    }

    /// Whether it matters where the first NUL is, which only the block's head tells.
    fn has_nul(&self, flags: Flags) -> bool {
        flags.has(Flags::NUL) && self.feed.plan.options.binary != Binary::Text
    }

    /// Jumps the walk to `blocks`, and returns the first of them that is readable, reporting any
    /// damage on the way. If that block continues a named member whose start was skipped
    /// unreported, the join is first told that the member begins, and that its text so far had no
    /// match.
    fn enter(&mut self, blocks: Range<usize>) -> Result<Option<Block<'a>>, Halt> {
        let (first, end) = (self.blocks[blocks.start], self.blocks[blocks.end - 1].frame().end);
        // If the blocks prove unreadable, a named member may end in them unseen, so it no longer
        // counts as open. Unnamed text stays open unless a new member starts here.
        let open = self.open;
        self.open &= !first.flags.has(Flags::NAMED | Flags::STARTS);
        if let Err(error) = self.walk.jump(first.bookmark, Some(end)) {
            return self.feed.event(Event::Damage(error)).map(|()| None);
        }
        let mut block = loop {
            match self.walk.next() {
                Some(Ok(block)) => break block,
                Some(Err(error)) => self.feed.event(Event::Damage(error))?,
                None => return Ok(None),
            }
        };
        let piece = &block.pieces[0];
        // After a jump the walk cannot tell whether the block continues a member, so the
        // directory's flags decide. If damage made the walk go on to a later block, they are
        // trusted only for unnamed text.
        let in_place = block.frame.offset == first.bookmark.offset;
        if !first.flags.has(Flags::STARTS) && (in_place || !piece.has(Flags::NAMED)) {
            if !open && piece.has(Flags::NAMED) && self.is_chosen(piece) {
                let before = self.nothing(Position::default(), piece.start, Flags::NONE, []);
                self.feed.events(vec![self.begin(piece), Event::Piece(before)])?;
            }
            block.continues = open || piece.has(Flags::NAMED);
        }
        Ok(Some(block))
    }

    /// Queues the search of a run of wanted `blocks`.
    fn search(&mut self, blocks: Range<usize>) -> Result<(), Halt> {
        let last = self.blocks[blocks.end - 1].flags;
        let Some(first) = self.enter(blocks.clone())? else { return Ok(()) };
        if first.frame.offset == self.blocks[blocks.start].bookmark.offset {
            self.inherit(blocks.start, &first.pieces[0])?;
        }
        self.open = !(last.has(Flags::NAMED) && last.has(Flags::ENDS));
        blocks::blocks(self.feed, once(Ok(first)).chain(&mut self.walk), self.place, false)
            .map(drop)
    }

    /// Reports unwanted `blocks` as having no match. A block's head is read only if the directory
    /// does not say enough.
    fn skip(&mut self, mut blocks: Range<usize>) -> Result<(), Halt> {
        while let Some(at) = blocks.next() {
            let flags = self.blocks[at].flags;
            if !flags.has(Flags::NAMED) && !self.has_nul(flags) {
                let same = |next: &&Listed| {
                    !next.flags.has(Flags::NAMED | Flags::STARTS) && !self.has_nul(next.flags)
                };
                blocks.start += self.blocks[blocks.clone()].iter().take_while(same).count();
                self.skip_unnamed(at..blocks.start)?;
                continue;
            }
            // Only a block of one piece has its times in the directory.
            let goes_on = flags.has(Flags::TIMED) && self.open && !self.has_nul(flags);
            if let Some((_, start)) = self.after_skipped.filter(|&(next, _)| next == at && goes_on)
            {
                self.skip_named(at, start)?;
                continue;
            }
            // Members without a match may still have something to tell in their summaries.
            let whole = self.feed.plan.options.every_member
                || flags.has(Flags::CRLF | Flags::NUL)
                || (flags.has(Flags::INVALID_UTF8) && !self.feed.plan.query.ascii);
            if whole || (self.open && !flags.has(Flags::STARTS)) {
                self.skip_pieces(at, if whole { usize::MAX } else { 1 })?;
            } else {
                self.open = false;
            }
        }
        Ok(())
    }

    /// Skips blocks of one unnamed member, going by the directory alone.
    fn skip_unnamed(&mut self, blocks: Range<usize>) -> Result<(), Halt> {
        let run = &self.blocks[blocks.clone()];
        if run[0].flags.has(Flags::STARTS) || !self.open {
            self.feed.event(Event::Begin { name: None, bom: false, mtime: self.feed.mtime })?;
        }
        self.open = true;
        let origin = self.origins[blocks.start];
        let start = Position {
            bytes: run[0].start.bytes - origin.bytes,
            lines: run[0].start.lines - origin.lines,
        };
        let extent = run.iter().fold(Position::default(), |sum, block| sum + block.extent);
        let flags = run.iter().fold(Flags::NONE, |any, block| any | block.flags);
        let times =
            run.iter().take_while(|_| self.tells_times).map(|block| (block.flags, block.times));
        self.feed.event(Event::Piece(self.nothing(start, extent, flags, times)))
    }

    /// Skips a block that only goes on with a named member from `start`, by the directory alone.
    fn skip_named(&mut self, at: usize, start: Position) -> Result<(), Halt> {
        let Listed { extent, flags, times, .. } = self.blocks[at];
        self.after_skipped = Some((at + 1, start + extent));
        self.open = !flags.has(Flags::ENDS);
        let mut events = vec![Event::Piece(self.nothing(start, extent, flags, [(flags, times)]))];
        events.extend((!self.open).then_some(Event::End));
        self.feed.events(events)
    }

    /// Skips the first `count` pieces of a block, going by its head, and leaves out the rest.
    fn skip_pieces(&mut self, at: usize, count: usize) -> Result<(), Halt> {
        let Some(block) = self.enter(at..at + 1)? else { return Ok(()) };
        let mut events = Vec::new();
        for (index, piece) in block.pieces.iter().enumerate().take(count) {
            if !self.is_chosen(piece) {
                events.push(Event::End);
            } else if piece.is_file() {
                events.extend(block.begins(index).then(|| self.begin(piece)));
                let flags = piece.facts.flags;
                let mut found =
                    self.nothing(piece.start, piece.facts.extent(), flags, [(flags, piece.times)]);
                found.nul = piece.facts.nul().filter(|_| self.has_nul(piece.facts.flags));
                events.push(Event::Piece(found));
            }
            self.open = !(piece.has(Flags::NAMED) && piece.has(Flags::ENDS));
            events.extend((!self.open).then_some(Event::End));
            self.after_skipped = self.open.then(|| (at + 1, piece.end()));
        }
        self.feed.events(events)
    }
}
