//! Random access: a view of some of an archive's text, found through the directory.

use std::collections::HashMap;
use std::fmt;
use std::io::{self, BufRead, Read, Seek, SeekFrom, Write};
use std::ops::{Bound, Range, RangeBounds};

use super::decode::{Event, decode_visits};
use super::fetch::check_listed;
use crate::archive::format::facts::Position;
use crate::archive::read::directory::Listed;
use crate::archive::read::walk::Visit;
use crate::archive::{Archive, MemberKind, Walk};
use crate::error::{Corruption, Error, Result};

/// A read after a seek decodes at least this much; each one that follows on, twice as much.
const FIRST_READ: usize = 1 << 10;
const LONGEST_READ: usize = 256 << 10;
/// With fewer whole blocks than this, threads do not pay for loading a dictionary again.
const PARALLEL_BLOCKS: usize = 4;

/// What each name in an archive stands for.
pub(crate) type Names = HashMap<Vec<u8>, Named>;

#[derive(Clone)]
pub(crate) enum Named {
    /// Where a file's text lies in that of all members.
    File(Range<u64>),
    NotAFile,
    /// A hard link to this name, which no earlier member has.
    Dangling(Vec<u8>),
}

fn read_names(walk: Walk) -> Result<Names> {
    let (mut names, mut at) = (Names::new(), Position::default());
    for block in walk {
        for piece in block?.pieces {
            at = at + piece.facts.extent();
            let text = at.bytes.saturating_sub(piece.end().bytes)..at.bytes;
            let Some(member) = piece.member else { continue };
            let named = match member.kind {
                MemberKind::File => Named::File(text),
                MemberKind::HardLink(target) => {
                    names.get(&target).cloned().unwrap_or(Named::Dangling(target))
                }
                MemberKind::Directory | MemberKind::Symlink(_) => Named::NotAFile,
            };
            names.insert(member.name, named);
        }
    }
    Ok(names)
}

impl Archive {
    /// The text of all members, one after another. Only the directory is read.
    pub fn text(&self) -> Result<Text> {
        Ok(Text::new(self, 0..self.directory()?.extent.bytes))
    }

    /// The text of the file called `name`, or of the one that a hard link of that name leads to.
    /// If several members have the name, the last counts, as it would after extracting them.
    ///
    /// ```
    /// # use std::io::Write;
    /// # let mut writer = vfgrep::Writer::new(Vec::new(), &Default::default())?;
    /// # writer.start_member(vfgrep::Member::file("monday.log"))?;
    /// # writer.write_all(b"started\nstopped\n")?;
    /// # let archive = vfgrep::Archive::from_bytes(writer.finish()?)?;
    /// assert_eq!(archive.member("monday.log")?.tail(1)?.to_vec()?, b"stopped\n");
    /// assert!(matches!(archive.member("sunday.log"), Err(vfgrep::Error::NoSuchMember { .. })));
    /// # Ok::<(), vfgrep::Error>(())
    /// ```
    pub fn member(&self, name: impl AsRef<[u8]>) -> Result<Text> {
        let (all, name) = (self.text()?, name.as_ref());
        let names = self.0.names.get_or_init(|| read_names(self.walk()?));
        match names.as_ref().map_err(Error::duplicate)?.get(name) {
            Some(Named::File(range)) => {
                all.byte_range(range.clone()).map_err(|_| Corruption::Directory.at(self.0.len))
            }
            Some(Named::NotAFile) => Err(Error::NotAFile { name: name.to_vec() }),
            Some(Named::Dangling(target)) => Err(Error::NoSuchMember { name: target.clone() }),
            None => Err(Error::NoSuchMember { name: name.to_vec() }),
        }
    }
}

/// Some of an archive's text, which is decoded only where it is read.
///
/// [`Archive::text`] and [`Archive::member`] make one, and ranges of bytes or lines narrow it. A
/// line includes its newline, and a last line without one counts.
///
/// ```
/// use std::io::{Read, Seek, SeekFrom, Write};
/// use vfgrep::{Archive, CompressOptions, Writer};
///
/// let mut writer = Writer::new(Vec::new(), &CompressOptions::default())?;
/// writer.write_all(b"one\ntwo\nthree\nfour\n")?;
/// let mut text = Archive::from_bytes(writer.finish()?)?.text()?;
///
/// assert_eq!(text.byte_range(4..7)?.to_vec()?, b"two");
/// assert_eq!(text.line_range(2..=3)?.to_vec()?, b"two\nthree\n");
/// assert_eq!(text.tail(1)?.to_vec()?, b"four\n");
/// assert!(text.line_range(5..).is_err());
///
/// let mut word = [0; 5];
/// text.seek(SeekFrom::Start(8))?;
/// text.read_exact(&mut word)?;
/// assert_eq!(&word, b"three");
/// # Ok::<(), vfgrep::Error>(())
/// ```
#[derive(Clone)]
pub struct Text {
    archive: Archive,
    /// Counted in the text of all members.
    range: Range<u64>,
    /// Where the next read starts, counted from the start of `range`.
    position: u64,
    buffer: Vec<u8>,
    /// The position of the buffer's first byte.
    buffered: u64,
}

/// `bounds` counted from 0 rather than from `first`, if they lie within `len`.
fn resolve(bounds: impl RangeBounds<u64>, first: u64, len: u64) -> Option<Range<u64>> {
    let start = match bounds.start_bound() {
        Bound::Included(&start) => start,
        Bound::Excluded(&start) => start.checked_add(1)?,
        Bound::Unbounded => first,
    };
    let end = match bounds.end_bound() {
        // Where both ends are in the range, an end before the start is a mistake.
        Bound::Included(&end) => end.checked_add(1).filter(|_| end >= start)?,
        Bound::Excluded(&end) => end,
        Bound::Unbounded => first + len,
    };
    (first <= start && start <= end && end <= first + len).then(|| start - first..end - first)
}

impl Text {
    fn new(archive: &Archive, range: Range<u64>) -> Self {
        Self { archive: archive.clone(), range, position: 0, buffer: Vec::new(), buffered: 0 }
    }

    /// Its length in bytes.
    pub fn len(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// Whether it has no bytes.
    pub fn is_empty(&self) -> bool {
        self.range.is_empty()
    }

    /// How many lines it has. At most the blocks at its two ends are read.
    pub fn line_count(&self) -> Result<u64> {
        self.line_indexes().map(|lines| lines.end - lines.start)
    }

    /// The bytes in `range`, counted from 0. [`Error::OutOfRange`] if it lacks any of them.
    pub fn byte_range(&self, range: impl RangeBounds<u64>) -> Result<Self> {
        let (start, len) = (self.range.start, self.len());
        let range = resolve(range, 0, len).ok_or(Error::OutOfRange { unit: "bytes", len })?;
        Ok(Self::new(&self.archive, start + range.start..start + range.end))
    }

    /// The lines in `range`, counted from 1. [`Error::OutOfRange`] if it lacks any of them, or
    /// the first of an open range other than `1..`.
    pub fn line_range(&self, range: impl RangeBounds<u64>) -> Result<Self> {
        let all = self.line_indexes()?;
        let len = all.end - all.start;
        let open = range.end_bound() == Bound::Unbounded;
        let range = resolve(range, 1, len).filter(|range| !open || range.start < len.max(1));
        self.select(all, range.ok_or(Error::OutOfRange { unit: "lines", len })?)
    }

    /// The last `count` lines, or all if there are fewer.
    pub fn tail(&self, count: u64) -> Result<Self> {
        let all = self.line_indexes()?;
        let len = all.end - all.start;
        self.select(all, len.saturating_sub(count)..len)
    }

    /// All of it, wherever reading has got to.
    pub fn to_vec(&self) -> Result<Vec<u8>> {
        let mut text = Vec::new();
        self.write_to(&mut text).map(|()| text)
    }

    /// Writes all of it to `out`, wherever reading has got to. Long text is decoded on all cores.
    pub fn write_to(&self, mut out: impl Write) -> Result<()> {
        let Range { start, end } = self.range;
        let blocks = self.blocks()?;
        let blocks = &blocks[blocks.partition_point(|listed| listed.start.bytes < start)..];
        let whole = &blocks[..blocks.partition_point(|listed| listed.end().bytes <= end)];
        if whole.len() < PARALLEL_BLOCKS {
            return self.write_part(start..end, &mut out);
        }
        let (first, last) = (&whole[0], &whole[whole.len() - 1]);
        self.write_part(start..first.start.bytes, &mut out)?;
        let walk = Walk::between(self.archive.source(), first.bookmark, Some(last.frame().end))?;
        let mut expected = whole.iter();
        let disagrees = || Corruption::Directory.at(last.bookmark.offset);
        let write = |event: Event| match event {
            Event::Block(block, text) => {
                check_listed(block, expected.next().ok_or_else(disagrees)?)?;
                Ok(out.write_all(text?)?)
            }
            Event::Close(_) => Ok(()),
            Event::Damage(error) => Err(error),
        };
        decode_visits(
            walk.map(|block| block.map(Visit::Block)),
            self.archive.workers(0),
            |_, _| Ok(()),
            write,
        )?;
        if expected.next().is_some() {
            return Err(disagrees());
        }
        self.write_part(last.end().bytes..end, &mut out)
    }

    fn write_part(&self, mut range: Range<u64>, out: &mut impl Write) -> Result<()> {
        let mut text = Vec::new();
        while !range.is_empty() {
            text.clear();
            self.archive.fetch(self.block_at(range.start)?)?.copy(range.clone(), &mut text)?;
            out.write_all(&text)?;
            range.start += text.len() as u64;
        }
        Ok(())
    }

    fn blocks(&self) -> Result<&[Listed]> {
        Ok(&self.archive.directory()?.blocks)
    }

    /// The first block that does not end `before` what is looked for.
    fn find(&self, before: impl Fn(Position) -> bool) -> Result<&Listed> {
        let blocks = self.blocks()?;
        let found = blocks.get(blocks.partition_point(|listed| before(listed.end())));
        found.ok_or(Corruption::Directory.at(self.archive.0.len))
    }

    fn block_at(&self, offset: u64) -> Result<&Listed> {
        self.find(|end| end.bytes <= offset)
    }

    /// The index, among all the archive's lines, of the one that holds the byte at `offset`.
    fn line_at(&self, offset: u64) -> Result<u64> {
        let listed = self.block_at(offset)?;
        if offset == listed.start.bytes {
            return Ok(listed.start.lines);
        }
        match listed.last_line().filter(|_| offset + 1 == listed.end().bytes) {
            Some(line) => Ok(line),
            None => self.archive.fetch(listed)?.newlines_before(offset),
        }
    }

    /// Which of the archive's lines this text has all or part of.
    fn line_indexes(&self) -> Result<Range<u64>> {
        if self.is_empty() {
            return Ok(0..0);
        }
        let first = self.line_at(self.range.start)?;
        Ok(first..self.line_at(self.range.end - 1)?.max(first) + 1)
    }

    /// Narrows the text, whose line indexes are `all`, to `lines`, counted from 0.
    fn select(&self, all: Range<u64>, lines: Range<u64>) -> Result<Self> {
        let start_of = |line: u64| match all.start + line {
            index if index == all.start => Ok(self.range.start),
            index if index == all.end => Ok(self.range.end),
            index => {
                let block = self.archive.fetch(self.find(|end| end.lines < index)?)?;
                block.newline(index - 1).map(|newline| newline + 1)
            }
        };
        let range = start_of(lines.start)?..start_of(lines.end)?;
        if !(self.range.start <= range.start
            && range.start <= range.end
            && range.end <= self.range.end)
        {
            return Err(Corruption::Directory.at(self.archive.0.len));
        }
        Ok(Self::new(&self.archive, range))
    }

    /// What is buffered from `position` on, after decoding about `wanted` bytes if nothing is.
    fn fill(&mut self, wanted: usize) -> Result<&[u8]> {
        if self.position >= self.len() {
            return Ok(&[]);
        }
        let end = self.buffered + self.buffer.len() as u64;
        if !(self.buffered..end).contains(&self.position) {
            let ahead = if self.position == end { 2 * self.buffer.len() } else { 0 };
            let len = wanted.max(ahead.clamp(FIRST_READ, LONGEST_READ)) as u64;
            let start = self.range.start + self.position;
            let block = self.archive.fetch(self.block_at(start)?)?;
            self.buffer.clear();
            self.buffered = self.position;
            block.copy(start..self.range.end.min(start + len), &mut self.buffer)?;
        }
        Ok(&self.buffer[(self.position - self.buffered) as usize..])
    }
}

impl Read for Text {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.fill(buffer.len())?.read(buffer)?;
        self.consume(len);
        Ok(len)
    }
}

impl BufRead for Text {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        Ok(self.fill(0)?)
    }

    fn consume(&mut self, amount: usize) {
        self.position = self.position.saturating_add(amount as u64);
    }
}

impl Seek for Text {
    /// As in a file, seeking past the end is allowed, and reads there give nothing.
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(distance) => self.len().checked_add_signed(distance),
            SeekFrom::Current(distance) => self.position.checked_add_signed(distance),
        };
        self.position = position.ok_or(Error::OutOfRange { unit: "bytes", len: self.len() })?;
        Ok(self.position)
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = formatter.debug_struct("Text");
        fields.field("len", &self.len()).field("position", &self.position).finish_non_exhaustive()
    }
}
