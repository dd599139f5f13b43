//! Turning the blocks of an archive into jobs.

use std::iter::Peekable;
use std::ops::Range;
use std::sync::Arc;
use std::time::SystemTime;

use super::member_reader::MemberReader;
use super::{Feed, Halt, OpenText, walker};
use crate::archive::{Block, Flags, LazyModel, Piece};
use crate::error::{Corruption, Result};
use crate::input::{Choice, Decoding, Input, Place, Reached, Visitor, needs_unwrapping};
use crate::search::lift::Lifted;
use crate::search::scan::{Event, Job, Pieces, mtime_of};

/// Fewer blocks than this that share a dictionary do not keep a second thread busy for long.
const MANY_JOBS: usize = 2;

/// What is done with a piece.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Route {
    /// It is searched as it is, by any thread.
    Scan,
    /// Its member is decoded from here on, and looked into.
    Unwrap(Choice),
    /// Its member is not wanted, or is one into whose middle there is no way.
    Skip,
}

/// Searches the `blocks` of the archive at `place`.
///
/// With `may_stop`, the search ends as soon as unnamed text needs no more, even if members follow.
pub(in crate::search) fn blocks<'a>(
    feed: &mut Feed<'a, '_, '_>,
    blocks: impl Iterator<Item = Result<Block<'a>>>,
    place: &Place,
    may_stop: bool,
) -> Result<Reached, Halt> {
    let mut blocks = blocks.peekable();
    let mut is_empty = true;
    // Whether the last piece was scanned, as any more of its member must then be.
    let mut scanned = true;
    while let Some(next) = blocks.next() {
        match next {
            Err(error) if error.is_pause() => feed.pause()?,
            Err(error) => {
                is_empty = false;
                feed.damage(error)?;
            }
            Ok(block) => {
                is_empty = false;
                search_block(feed, block, &mut blocks, place, &mut scanned)?;
            }
        }
        if may_stop && feed.open.is_some() && feed.is_satisfied() && !feed.told.left_as_binary {
            return Ok(Reached::Enough);
        }
    }
    if is_empty && feed.open.is_none() && place.is_chosen() {
        feed.open = Some(OpenText::default());
        feed.event(feed.begin_at(place, false))?;
    }
    Ok(Reached::End)
}

/// Searches the pieces of `block`, and those of the `later` blocks that a wrapped member reaches.
fn search_block<'a, I: Iterator<Item = Result<Block<'a>>>>(
    feed: &mut Feed<'a, '_, '_>,
    mut block: Block<'a>,
    later: &mut Peekable<I>,
    place: &Place,
    scanned: &mut bool,
) -> Result<(), Halt> {
    let mut from = 0;
    loop {
        // The routes up to the next member to be unwrapped.
        let mut routes = Vec::new();
        while from + routes.len() < block.pieces.len()
            && !matches!(routes.last(), Some(Route::Unwrap(_)))
        {
            let route = route(feed, &mut block, from + routes.len(), place, *scanned);
            *scanned = route == Route::Scan;
            routes.push(route);
        }
        if routes.len() > 1
            && routes.contains(&Route::Scan)
            && routes.iter().any(|&route| route != Route::Scan)
        {
            // Several jobs may want the body. If it cannot be read, each piece will say so.
            let _ = block.frame.keep_body();
        }
        let shared = Arc::new(block);
        for run in routes.chunk_by(PartialEq::eq) {
            let range = from..from + run.len();
            from = range.end;
            match run[0] {
                Route::Scan => pieces(feed, &shared, range, place)?,
                _ if range.len() == 1 && !shared.begins(range.start) => {}
                _ => feed.end()?,
            }
        }
        let Some(&Route::Unwrap(choice)) = routes.last() else { return Ok(()) };
        let name = shared.pieces[from - 1].name();
        let inside = name.map_or_else(|| place.unwrapped(), |name| place.member(name, choice));
        let is_named = name.is_some();
        let outer_mtime = feed.mtime_at(place);
        feed.member_mtime = mtime_of(&shared.pieces[from - 1], outer_mtime);
        let mut reader = MemberReader::new(Arc::unwrap_or_clone(shared), from - 1, later);
        reader.unpacked.kernel = feed.plan.options.kernel;
        let searched = walker(feed, None).contents(&mut Input::new(&mut reader), &inside);
        feed.stats += reader.stats;
        feed.member_mtime = outer_mtime;
        searched?;
        if is_named {
            feed.end()?;
        }
        from = reader.index + 1;
        block = reader.block;
    }
}

/// Decides what is done with the piece at `index`. `scanned` says whether the one before is
/// scanned.
fn route(feed: &Feed, block: &mut Block, index: usize, place: &Place, scanned: bool) -> Route {
    let options = &feed.plan.options;
    let piece = &block.pieces[index];
    let choice = match piece.name() {
        Some(name) => place.choose(&options.members, name),
        None if place.is_chosen() => Choice::Chosen,
        None => Choice::Inside,
    };
    if choice == Choice::LeftOut || !(scanned || block.begins(index)) {
        return Route::Skip;
    }
    let starts = piece.has(Flags::STARTS);
    match is_marked(feed, piece) || needs_unwrapping(block, index, place, false) {
        true if starts => Route::Unwrap(choice),
        false if choice == Choice::Chosen => Route::Scan,
        _ => Route::Skip,
    }
}

/// Begins the member that `block` is in the middle of, if it is.
pub(in crate::search) fn resume(feed: &mut Feed, block: &mut Block) -> Result<(), Halt> {
    let piece = &block.pieces[0];
    if piece.has(Flags::STARTS) {
        return Ok(());
    }
    if piece.has(Flags::WRAPPED) || !piece.has(Flags::STARTS_LINE) {
        return feed.event(Event::Damage(Corruption::Directory.at(block.frame.offset)));
    }
    let name = piece.member.as_ref().map(|member| member.name.clone());
    feed.event(Event::Begin { name, bom: false, mtime: mtime_of(piece, feed.mtime) })?;
    block.continues = true;
    feed.event(Event::StartAt(piece.start))
}

/// Whether the piece's flags, or the options, say that its member has to be unwrapped.
fn is_marked(feed: &Feed, piece: &Piece) -> bool {
    piece.has(Flags::WRAPPED)
        || (matches!(feed.plan.options.encoding.0, Decoding::Named(_)) && piece.is_file())
}

/// Queues the search of the pieces in `range`, none of which needs unwrapping.
fn pieces<'a>(
    feed: &mut Feed<'a, '_, '_>,
    block: &Arc<Block<'a>>,
    mut range: Range<usize>,
    place: &Place,
) -> Result<(), Halt> {
    // Unnamed text may go on in a stream of another format.
    let last = &block.pieces[range.end - 1];
    let len = last.end().bytes;
    feed.open = last.member.is_none().then_some(OpenText { encoding: None, len });
    if !block.begins(range.start) && feed.is_satisfied() {
        range.start += 1;
    }
    if range.is_empty() {
        return Ok(());
    }
    let begun = range.clone().filter(|&index| block.begins(index) && block.pieces[index].is_file());
    feed.members += begun.count() as u64;
    let lifted = block.model.as_ref().map(|model| lifted(feed, model));
    if feed.is_live && feed.plan.is_timed() {
        feed.mtime = SystemTime::now();
    }
    let mtime = feed.mtime_at(place);
    let judge = |index: usize| {
        let piece = &block.pieces[index];
        feed.timeline.judge(feed.plan, piece, block.begins(index), mtime_of(piece, mtime))
    };
    let timings = range.clone().map_while(judge).collect();
    let outer = place.name.clone();
    feed.job(Job::Pieces(Pieces { block: block.clone(), range, lifted, outer, mtime, timings }))
}

/// The dictionary `model` of the next block, as the search sees it.
fn lifted<'a>(feed: &mut Feed<'a, '_, '_>, model: &Arc<LazyModel<'a>>) -> Arc<Lifted<'a>> {
    let last = feed.lifted.take_if(|lifted| !Arc::ptr_eq(&lifted.model, model));
    let lifted = feed.lifted.get_or_insert_with(|| Arc::new(Lifted::new(model.clone()))).clone();
    // Each job that waits holds its dictionary. If many do, the other threads have work for now,
    // and would all stand still if the new dictionary were left to the first job that needs it.
    if last.is_some_and(|last| Arc::strong_count(&last) > MANY_JOBS)
        && !feed.plan.is_timed()
        && feed.plan.judges_fragments(false)
    {
        // The jobs will report a failure.
        let _ = feed.plan.table(&lifted);
    }
    lifted
}
