//! Telling what an input holds, and unwrapping it until there is text or an archive to search.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::ops::ControlFlow;

use super::blocks::blocks;
use super::{Feed, with_feed};
use crate::archive::{MemberKind, Source, UTF8_BOM, Walk, Window, read_exact_at};
use crate::error::Error;
use crate::input::{self, Format, MAX_NESTING, SNIFF_LEN, TarEntry};
use crate::search::join::Halt;
use crate::search::options::Decoding;
use crate::search::scan::{Event, Job, nested_name};

/// Plain text is searched in pieces of this length, which stay in the second-level cache.
const CHUNK_LEN: usize = 256 << 10;

/// Reads once; a signal is no reason to stop.
fn read_some(reader: &mut dyn Read, buffer: &mut Vec<u8>) -> io::Result<()> {
    if buffer.capacity() < CHUNK_LEN {
        // Fresh zeroed memory costs nothing until it is used, unlike `resize`.
        *buffer = vec![0; CHUNK_LEN];
    }
    buffer.resize(CHUNK_LEN, 0);
    loop {
        match reader.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => {
                buffer.truncate(*result.as_ref().unwrap_or(&0));
                return result.map(drop);
            }
        }
    }
}

/// Searches a whole archive that can be read by position.
pub(in crate::search) fn archive<'a>(
    feed: &mut Feed<'a, '_, '_>,
    source: Source<'a>,
) -> Result<(), Halt> {
    feed.whole = Some(source);
    match Walk::new(Window::positional(source)) {
        Ok(walk) => blocks(feed, walk, None, 0),
        Err(error) => feed.unreadable(None, error),
    }
}

/// Searches a file from its current position, by position where that allows parallel reads.
pub(in crate::search) fn file<'a>(
    feed: &mut Feed<'a, '_, '_>,
    mut file: &'a File,
) -> Result<(), Halt> {
    let place = file
        .metadata()
        .ok()
        .filter(|metadata| metadata.is_file())
        .and_then(|metadata| Some((file.stream_position().ok()?, metadata.len())));
    let Some((start, len)) = place else { return stream(feed, &mut file) };
    let mut prefix = [0; SNIFF_LEN];
    // Files of the kernel's making report lengths that they do not have.
    if len.saturating_sub(start) < SNIFF_LEN as u64
        || read_exact_at(file, &mut prefix, start).is_err()
    {
        return contents(feed, &mut file, None, 0);
    }
    let source = Source { bytes: file, len };
    match input::sniff(&prefix) {
        Format::Archive if start == 0 => archive(feed, source)?,
        Format::Plain if len - start > CHUNK_LEN as u64 && encoding(feed, &prefix).is_none() => {
            begin_text(feed, None, &prefix)?;
            for at in (start..len).step_by(CHUNK_LEN) {
                if feed.is_satisfied() {
                    break;
                }
                feed.job(Job::Unread(source, at..len.min(at + CHUNK_LEN as u64), at - start))?;
            }
        }
        _ => return contents(feed, &mut file, None, 0),
    }
    // Whoever shares the file expects it to have been read; a failure here loses nothing.
    let _ = file.seek(SeekFrom::Start(len));
    Ok(())
}

/// Searches a reader that may block, handing out results before every read that might.
pub(in crate::search) fn stream(feed: &mut Feed, reader: &mut dyn Read) -> Result<(), Halt> {
    let mut first = Vec::new();
    if let Err(error) = read_some(reader, &mut first) {
        return feed.unreadable(None, error.into());
    }
    if first.is_empty() {
        return begin_text(feed, None, &[]);
    }
    let mut rest = first.as_slice();
    match input::read_prefix(&mut (&mut rest).chain(&mut *reader)) {
        Ok(prefix) => unwrap(feed, [&prefix, rest].concat(), reader, None, 0, true),
        Err(error) => feed.unreadable(None, error.into()),
    }
}

/// Searches whatever `reader` holds, as the member `name` inside `depth` containers.
pub(in crate::search) fn contents(
    feed: &mut Feed,
    reader: &mut dyn Read,
    name: Option<&[u8]>,
    depth: usize,
) -> Result<(), Halt> {
    let mut start = Vec::with_capacity(SNIFF_LEN);
    match reader.take(SNIFF_LEN as u64).read_to_end(&mut start) {
        Ok(_) => unwrap(feed, start, reader, name, depth, false),
        // What came before the error is searched first.
        Err(error) => unwrap(feed, start, &mut Failed(Some(error)), name, depth, false),
    }
}

/// `start` has been read already, and is enough to tell the format by.
fn unwrap(
    feed: &mut Feed,
    start: Vec<u8>,
    rest: &mut dyn Read,
    name: Option<&[u8]>,
    depth: usize,
    may_block: bool,
) -> Result<(), Halt> {
    let format = input::sniff(&start[..start.len().min(SNIFF_LEN)]);
    let encoding = encoding(feed, &start);
    if format == Format::Plain && encoding.is_none() {
        begin_text(feed, name, &start)?;
        return text(feed, start, rest, may_block);
    }
    if format != Format::Plain && depth >= MAX_NESTING {
        return feed.unreadable(
            name,
            Error::Limit { what: "the nesting of containers", limit: MAX_NESTING as u64 },
        );
    }
    let mut reader = Cursor::new(start).chain(rest);
    match format {
        Format::Plain => {
            begin_text(feed, name, &[])?;
            let mut utf8 =
                input::transcode(encoding.unwrap_or(encoding_rs::UTF_8), Box::new(reader));
            text(feed, Vec::new(), &mut utf8, may_block)
        }
        Format::Compressed(compression) => match input::decompress(compression, Box::new(reader)) {
            Ok(mut inner) => contents(feed, &mut inner, name, depth + 1),
            Err(error) => feed.unreadable(name, error),
        },
        Format::Tar => tar(feed, &mut reader, name, depth),
        Format::Archive => {
            feed.event(Event::End)?;
            feed.drain()?;
            // Its blocks borrow the reader, so they cannot join this feed's jobs.
            with_feed(feed.plan, feed.totals, feed.join.sink, |feed| {
                match Walk::stream(&mut reader) {
                    Ok(walk) => blocks(feed, walk, name, depth),
                    Err(error) => feed.unreadable(name, error),
                }
            })
        }
    }
}

fn tar(
    feed: &mut Feed,
    reader: &mut dyn Read,
    outer: Option<&[u8]>,
    depth: usize,
) -> Result<(), Halt> {
    let mut searched = Ok(());
    let read = input::tar_members(reader, &mut |entry, text| {
        if let TarEntry::Member(member) = entry
            && member.kind == MemberKind::File
        {
            searched =
                contents(feed, text, nested_name(outer, Some(&member.name)).as_deref(), depth + 1);
        }
        Ok(if searched.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
    });
    searched?;
    read.or_else(|error| feed.event(Event::Damage(error)))
}

/// What text that begins with `start` has to be turned into UTF-8 from.
fn encoding(feed: &Feed, start: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    feed.plan.options.encoding.of(start)
}

fn begin_text(feed: &mut Feed, name: Option<&[u8]>, start: &[u8]) -> Result<(), Halt> {
    let bom = start.starts_with(UTF8_BOM) && feed.plan.options.encoding.0 == Decoding::ByMark;
    feed.event(Event::Begin { name: name.map(<[u8]>::to_vec), bom })
}

/// Searches `start` and then `rest` as the plain text of the member that has just begun.
fn text(feed: &mut Feed, start: Vec<u8>, rest: &mut dyn Read, may_block: bool) -> Result<(), Halt> {
    let (mut offset, mut start) = (0, Some(start).filter(|start| !start.is_empty()));
    while !feed.is_satisfied() {
        let mut chunk = feed.plan.buffers.take();
        let read = match start.take() {
            None if may_block => read_some(rest, &mut chunk),
            start => {
                start.unwrap_or_default().clone_into(&mut chunk);
                let room = if may_block { 0 } else { CHUNK_LEN.saturating_sub(chunk.len()) };
                rest.take(room as u64).read_to_end(&mut chunk).map(drop)
            }
        };
        let len = chunk.len();
        if len > 0 {
            feed.job(Job::Text(chunk, offset))?;
            offset += len as u64;
        }
        if let Err(error) = read {
            feed.event(Event::Lost(error.into()))?;
            break;
        }
        if len == 0 || (len < CHUNK_LEN && !may_block) {
            break;
        }
        if len < CHUNK_LEN {
            feed.drain()?;
        }
    }
    feed.event(Event::End)
}

/// A reader whose next read has already failed.
struct Failed(Option<io::Error>);

impl Read for Failed {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(self
            .0
            .take()
            .unwrap_or_else(|| io::Error::other("the input cannot be read any further")))
    }
}
