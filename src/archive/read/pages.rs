//! The pages of an archive's directory: read from its end, or made up from the heads of its frames.
//!
//! A stream that was flushed and never closed has no last page, so nothing leads back through it.

use twox_hash::XxHash3_128;

use super::frames::{Frames, Headed};
use super::source::{Source, Window};
use crate::archive::format::facts::{Flags, Position};
use crate::archive::format::head::Head;
use crate::archive::format::header::{HEADER_LEN, Header, Kind, MAGIC, MAX_BODY_LEN, MAX_HEAD_LEN};
use crate::archive::format::page::{End, Entry, load_page};
use crate::error::{Corruption, Error, Result};

pub(super) struct Page {
    pub stream: u32,
    pub sequence: u64,
    /// 0 for the page that stands in for the end of a stream that was never closed.
    pub frame_len: usize,
    pub entries: Vec<Entry>,
    pub end: Option<End>,
}

impl Page {
    fn new(header: &Header, head: &[u8], entries: Vec<Entry>) -> Result<Self, Corruption> {
        let end = (header.kind == Kind::END).then(|| End::load(head)).transpose()?;
        let sequence = header.sequence.into();
        Ok(Self { stream: header.stream, sequence, frame_len: header.frame_len(), entries, end })
    }
}

/// All the pages, from first to last. The last one ends a stream.
pub(super) fn pages(source: Source) -> Result<Vec<Page>> {
    from_end(source).or_else(|error| match error {
        Error::Corrupt { .. } => from_heads(source).ok().flatten().ok_or(error),
        _ => Err(error),
    })
}

fn from_end(source: Source) -> Result<Vec<Page>> {
    let mut window = Window::positional(source);
    let mut pages = Vec::new();
    let mut end = source.len;
    while end > 0 || pages.is_empty() {
        let (start, page) = read_page(&mut window, end)?;
        pages.push(page);
        end = start;
    }
    if pages[0].end.is_none() {
        return Err(Corruption::Truncated.at(source.len));
    }
    pages.reverse();
    Ok(pages)
}

/// Reads the page that ends at byte `end`. Also returns where the first frame that it lists starts.
fn read_page(window: &mut Window, end: u64) -> Result<(u64, Page)> {
    let missing = || Corruption::Truncated.at(end);
    let last = window.peek(end.checked_sub(4).ok_or_else(missing)?, 4)?;
    let len = u32::from_le_bytes(*last.first_chunk().ok_or_else(missing)?) as usize;
    let plausible = (HEADER_LEN..=HEADER_LEN + MAX_HEAD_LEN + MAX_BODY_LEN).contains(&len);
    let offset = end.checked_sub(len as u64).filter(|_| plausible).ok_or_else(missing)?;
    if window.peek(offset, MAGIC.len())? != MAGIC {
        return Err(missing());
    }
    let frame = window.peek(offset, len)?;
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
        Ok((start, Page::new(&header, head, entries)?))
    };
    parse().map_err(|cause| cause.at(offset))
}

/// What has been seen of the stream that is being read.
#[derive(Default)]
struct Seen {
    /// The frames since its last page.
    entries: Vec<Entry>,
    extent: Position,
    /// Its headers hold the checksums of all else, so their hash stands in for its identity.
    headers: XxHash3_128,
    /// Its latest frame, unless that closed it.
    open: Option<Header>,
}

impl Seen {
    /// The page that would have closed the stream, if none did.
    fn missing_end(self) -> Option<Page> {
        let last = self.open?;
        let end = End { identity: self.headers.finish_128(), members: 0, extent: self.extent };
        let sequence = u64::from(last.sequence) + 1;
        let entries = self.entries;
        Some(Page { stream: last.stream, sequence, frame_len: 0, entries, end: Some(end) })
    }
}

/// `None` if every stream is closed, for then the directory should have been readable.
fn from_heads(source: Source) -> Result<Option<Vec<Page>>> {
    let mut frames = Frames::new(Window::positional(source));
    let mut pages = Vec::new();
    let mut seen = Seen::default();
    while let Some(found) = frames.next() {
        let Headed { frame, head } = found?;
        let header = frame.header;
        let damage = |cause: Corruption| cause.at(frame.offset);
        if header.sequence == 0 {
            pages.extend(std::mem::take(&mut seen).missing_end());
        }
        seen.headers.write(&header.to_bytes());
        seen.open = (header.kind != Kind::END).then_some(header);
        if [Kind::PAGE, Kind::END].contains(&header.kind) {
            let entries = std::mem::take(&mut seen.entries);
            pages.push(Page::new(&header, &head, entries).map_err(damage)?);
            continue;
        }
        let block = (header.kind == Kind::BLOCK).then(|| Head::load(header.version, &head));
        let entry = Entry::new(&header, block.transpose().map_err(damage)?.as_ref());
        if entry.flags.has(Flags::FLUSHED) {
            frames.allow_end();
        }
        seen.extent = seen.extent + entry.extent;
        seen.entries.push(entry);
    }
    pages.extend(seen.missing_end());
    Ok(pages.iter().any(|page| page.frame_len == 0).then_some(pages))
}
