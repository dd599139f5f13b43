//! Cutting plain text into jobs.

use std::fs::{File, Metadata};
use std::io::{self, Seek, SeekFrom};

use super::holes::Holes;
use super::{CHUNK_LEN, Feed, Halt, OpenText};
use crate::archive::{Position, Source, UTF8_BOM};
use crate::error::{Result, is_pause};
use crate::input::{
    self, Decoding, Input, Place, READ_LEN, Reached, Remark, Visitor, unreadable_format,
};
use crate::keys::Dialect;
use crate::search::scan::{Event, Job};

/// A line at which a search can start, and what the text before it has settled.
pub(in crate::search) struct LateStart {
    pub position: Position,
    pub dialect: Dialect,
}

/// Searches `text`, whose start is buffered: as more of the text under way, or else as a member.
pub(super) fn text(
    feed: &mut Feed,
    text: &mut Input,
    place: &Place,
) -> Result<Result<Reached>, Halt> {
    let start = text.buffered();
    let marked = feed.plan.options.encoding.of(start);
    let encoding = marked.or(feed.open.and_then(|open| open.encoding));
    match &mut feed.open {
        Some(open) => {
            open.encoding = encoding;
            if !start.is_empty() {
                feed.event(Event::Resume)?;
            }
        }
        None => begin(feed, start, encoding, place)?,
    }
    match encoding {
        Some(encoding) => chunks(feed, &mut Input::new(&mut input::transcode(encoding, text))),
        None => chunks(feed, text),
    }
}

/// Begins the member at `place`, whose text begins with `start`.
fn begin(
    feed: &mut Feed,
    start: &[u8],
    encoding: Option<&'static encoding_rs::Encoding>,
    place: &Place,
) -> Result<(), Halt> {
    let bom = start.starts_with(UTF8_BOM) && feed.plan.options.encoding.0 == Decoding::ByMark;
    let mut events = vec![feed.begin_at(place, bom)];
    if let Some(format) = unreadable_format(start) {
        events.push(Event::Warning(Remark::Unreadable { format, depth: place.depth }.to_string()));
    }
    feed.open = Some(OpenText { encoding, len: 0 });
    feed.events(events)
}

/// Searches whole `lines` that a follower has decoded: as more of the text under way, or else as
/// the start of it. They follow `start` if that is known.
#[cfg(all(feature = "files", unix))]
pub(in crate::search) fn lines(
    feed: &mut Feed,
    lines: &[u8],
    start: Option<LateStart>,
) -> Result<(), Halt> {
    if feed.members == 0 {
        begin(feed, lines, None, &Place::root(b"", 0))?;
    }
    let position = start.as_ref().map(|start| start.position);
    feed.event(position.map_or(Event::Resume, Event::StartAt))?;
    start.map_or(Ok(()), |start| feed.event(Event::Dialect(start.dialect)))?;
    let open = feed.open.get_or_insert_default();
    open.len = position.map_or(open.len, |start| start.bytes);
    chunks(feed, &mut Input::expecting(&mut &*lines, lines.len() as u64)).map(drop)
}

/// Searches all of `text` as the text under way, unless that comes to need no more.
fn chunks(feed: &mut Feed, text: &mut Input) -> Result<Result<Reached>, Halt> {
    while !feed.is_satisfied() {
        let mut chunk = feed.plan.buffers.take();
        chunk.clear();
        let filled = fill(&mut chunk, text);
        match &mut feed.open {
            Some(open) if !chunk.is_empty() => {
                let offset = open.len;
                open.len += chunk.len() as u64;
                feed.job(Job::Text(chunk, offset))?;
            }
            _ => feed.plan.buffers.give_back(chunk),
        }
        match filled {
            Ok(true) => {}
            Ok(false) => return Ok(Ok(Reached::End)),
            Err(error) if is_pause(&error) => feed.pause()?,
            Err(error) => {
                // A failure counts only if the text before it leaves more to be wanted.
                feed.drain()?;
                if !feed.is_satisfied() {
                    return Ok(Err(error.into()));
                }
            }
        }
    }
    Ok(Ok(Reached::Enough))
}

/// Reads into `chunk` while there is room for a long read, and returns whether more may follow.
fn fill(chunk: &mut Vec<u8>, text: &mut Input) -> io::Result<bool> {
    while chunk.len() + READ_LEN <= CHUNK_LEN {
        if text.append_to(chunk, CHUNK_LEN)? == 0 {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Whether a plain file of `len` bytes that begins with `prefix` is best read by several threads.
pub(super) fn is_worth_sharing(feed: &Feed, prefix: &[u8], len: u64) -> bool {
    len > CHUNK_LEN as u64 && feed.plan.options.encoding.of(prefix).is_none()
}

/// Searches a plain file from byte `start`, where `prefix` is. Each thread reads its own chunks.
///
/// As for grep, the text ends wherever the file does by the time that it is read there.
pub(super) fn file<'a>(
    feed: &mut Feed<'a, '_, '_>,
    mut file: &'a File,
    metadata: &Metadata,
    start: u64,
    prefix: &[u8],
    place: &Place,
) -> Result<(), Halt> {
    let source = Source { bytes: file, len: metadata.len() };
    begin(feed, prefix, None, place)?;
    let mut holes = Holes::begin(feed, file, metadata, start)?;
    let mut at = start;
    while at < source.len && !feed.is_satisfied() {
        let end = source.len.min(at + CHUNK_LEN as u64);
        feed.job(Job::Unread(source, at..end, at - start))?;
        at = holes.skip(feed, at..end)?;
    }
    feed.drain()?;
    feed.open = Some(OpenText { encoding: None, len: source.len - start });
    let grown = match file.seek(SeekFrom::Start(source.len)) {
        Ok(_) => chunks(feed, &mut Input::new(&mut file))?,
        Err(error) => Err(error.into()),
    };
    grown.map_or_else(|error| feed.damage(error), |_| Ok(()))
}

/// Searches the lines of a plain file from `start` to byte `end`, as a part of its text.
pub(in crate::search) fn part<'a>(
    feed: &mut Feed<'a, '_, '_>,
    source: Source<'a>,
    LateStart { position: start, dialect }: &LateStart,
    end: u64,
) -> Result<(), Halt> {
    let begin = Event::Begin { name: None, bom: false, mtime: feed.mtime };
    feed.events(vec![begin, Event::StartAt(*start), Event::Dialect(dialect.clone())])?;
    for at in (start.bytes..end).step_by(CHUNK_LEN) {
        if feed.is_satisfied() {
            break;
        }
        feed.job(Job::Unread(source, at..end.min(at + CHUNK_LEN as u64), at))?;
    }
    Ok(())
}
