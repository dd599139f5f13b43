//! Parts of an archive that can be searched apart, even on different machines.

use std::ops::Range;

use twox_hash::{XxHash3_64, XxHash3_128};

use crate::archive::format::facts::{Flags, Position};
use crate::archive::format::head::{put_position, read_position};
use crate::archive::format::header::Kind;
use crate::archive::format::page::End;
use crate::archive::read::directory::{Bookmark, Directory, Listed};
use crate::archive::read::frames::{Frames, Place};
use crate::archive::read::walk::Visit;
use crate::archive::{Archive, Block, Source, Walk, Window};
use crate::bits::{Fields, put_varint};
use crate::error::{Corruption, Error, Result};

/// Whole lines of one archive, which [`Searcher::split`](crate::Searcher::split) searches without
/// reading the rest or the directory.
///
/// [`Archive::splits`] makes them. A split takes under 200 bytes to send to another process.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Split {
    archive_len: u64,
    range: Range<u64>,
    /// Its first block; `None` if the archive has none.
    first: Option<Bookmark>,
    /// The first and last streams that it reaches, as [`Directory::ends`] has them; for a stream
    /// that was never closed, a neighbour. `None` if no stream is closed.
    outer: Option<[(u64, u128); 2]>,
    /// The identities of the streams that close within it, as [`chain`] joins them.
    closed: u128,
}

fn chain(earlier: u128, identity: u128) -> u128 {
    XxHash3_128::oneshot([earlier, identity].map(u128::to_le_bytes).as_flattened())
}

/// A place where one split can end and the next begin.
#[derive(Clone, Copy)]
struct Cut {
    offset: u64,
    /// The block after it.
    block: Option<Bookmark>,
    /// Whether the blocks on its two sides may need the same dictionary.
    shares_dictionary: bool,
}

impl Cut {
    /// The cut between two neighbours, unless a line, a chain or a member to be unwrapped joins them.
    fn between(before: &Listed, after: &Listed) -> Option<Self> {
        let independent = after.flags.has(Flags::STARTS)
            || (after.flags.has(Flags::STARTS_LINE)
                && !after.flags.has(Flags::CHAINED)
                && !(before.flags & after.flags).has(Flags::WRAPPED));
        let dictionary = after.bookmark.dictionary;
        let own = dictionary.filter(|&offset| offset > before.bookmark.offset);
        independent.then(|| Self {
            offset: own.unwrap_or(after.bookmark.offset),
            block: Some(after.bookmark),
            shares_dictionary: dictionary.is_some() && own.is_none(),
        })
    }
}

/// Which of `cuts` ends the split that begins at byte `start`; `None` if it runs to the end.
fn choose(cuts: &[Cut], start: u64, target_len: u64) -> Option<usize> {
    let len = |cut: &Cut| cut.offset - start;
    let first_from = |least: u64| cuts.partition_point(|cut| len(cut) < least);
    let near = first_from(target_len / 2)..first_from(target_len.saturating_add(target_len / 2));
    near.filter(|&index| !cuts[index].shares_dictionary)
        .min_by_key(|&index| len(&cuts[index]).abs_diff(target_len))
        .or_else(|| Some(first_from(target_len)).filter(|&index| index < cuts.len()))
}

impl Archive {
    /// As [`Archive::splits`]. No cut is made before a block for whose number `is_tied` holds.
    pub(crate) fn cut_into_splits(
        &self,
        target_len: u64,
        is_tied: impl Fn(usize) -> bool,
    ) -> Result<Vec<Split>> {
        let (directory, len) = (self.directory()?, self.0.len);
        let blocks = &directory.blocks;
        let cuts: Vec<Cut> = (1..blocks.len())
            .filter(|&after| !is_tied(after))
            .filter_map(|after| Cut::between(&blocks[after - 1], &blocks[after]))
            .collect();
        let (mut splits, mut cuts) = (Vec::new(), &cuts[..]);
        let (mut start, mut first) = (0, blocks.first().map(|block| block.bookmark));
        while len - start > target_len
            && let Some(index) = choose(cuts, start, target_len)
        {
            let Cut { offset, block, .. } = cuts[index];
            splits.push(Split::new(directory, len, start..offset, first));
            (start, first, cuts) = (offset, block, &cuts[index + 1..]);
        }
        splits.push(Split::new(directory, len, start..len, first));
        Ok(splits)
    }
}

impl Split {
    fn new(
        directory: &Directory,
        archive_len: u64,
        range: Range<u64>,
        first: Option<Bookmark>,
    ) -> Self {
        let ends = &directory.ends;
        let before = |limit: u64| ends.partition_point(|&(offset, _)| offset < limit);
        let inside = before(first.map_or(range.end, |first| first.offset))..before(range.end);
        Self {
            archive_len,
            first,
            outer: ends
                .len()
                .checked_sub(1)
                .map(|last| [inside.start, inside.end].map(|index| ends[index.min(last)])),
            closed: ends[inside].iter().fold(0, |closed, &(_, identity)| chain(closed, identity)),
            range,
        }
    }

    /// Its bytes of the archive. The ranges of an archive's splits follow each other without gaps.
    ///
    /// A search reads these from first to last. Outside them it reads one dictionary at most, and
    /// a few bytes that identify the archive.
    pub fn range(&self) -> Range<u64> {
        self.range.clone()
    }

    /// A form for sending to another process that runs the same release.
    pub fn to_bytes(&self) -> Vec<u8> {
        let Self { archive_len, ref range, first, outer, closed } = *self;
        let mut out = closed.to_le_bytes().to_vec();
        for number in [archive_len, range.start, range.end] {
            put_varint(&mut out, number);
        }
        out.push(outer.is_some().into());
        for (offset, identity) in outer.into_iter().flatten() {
            put_varint(&mut out, offset);
            out.extend(identity.to_le_bytes());
        }
        if let Some(first) = first {
            store_bookmark(first, &mut out);
        }
        out.extend(checksum(&out));
        out
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote, and refuses anything else.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let checked = bytes.split_last_chunk().filter(|(fields, sum)| checksum(fields) == **sum);
        checked
            .and_then(|(fields, _)| Self::load(Fields(fields)).ok())
            .ok_or_else(|| Error::InvalidOption("not a split that this release made".into()))
    }

    fn load(mut fields: Fields) -> Result<Self, Corruption> {
        let closed = u128::from_le_bytes(fields.array()?);
        let archive_len = at_most(&mut fields, Position::MAX)?;
        let range = at_most(&mut fields, archive_len)?..at_most(&mut fields, archive_len)?;
        let has_outer = at_most(&mut fields, 1)? == 1;
        let mut stream =
            || Ok((at_most(&mut fields, archive_len)?, u128::from_le_bytes(fields.array()?)));
        let outer = if has_outer { Some([stream()?, stream()?]) } else { None };
        let first = (!fields.0.is_empty()).then(|| load_bookmark(&mut fields, range.end));
        let split = Self { archive_len, range, first: first.transpose()?, outer, closed };
        fields.finish().map(|()| split)
    }

    /// Whether it is the only split of its archive.
    pub(crate) fn is_whole(&self) -> bool {
        self.range == (0..self.archive_len)
    }

    /// Its blocks, as a [`Walk`] gives them.
    ///
    /// A change to any stream that it reaches is [`Error::Changed`]: at once for the first and
    /// last, and after all the blocks for those between, whose closing frames are on the way.
    pub(crate) fn blocks<'a>(
        &self,
        source: Source<'a>,
    ) -> Result<impl Iterator<Item = Result<Block<'a>>> + use<'a>> {
        let is_there =
            |(offset, identity)| Ok::<_, Error>(identity_at(source, offset)? == Some(identity));
        let are_there = |[first, last]: [(u64, u128); 2]| {
            Ok::<_, Error>(is_there(first)? && (first == last || is_there(last)?))
        };
        if source.len != self.archive_len || !self.outer.map_or(Ok(true), are_there)? {
            return Err(Error::Changed);
        }
        let walk = self.first.map(|first| Walk::between(source, first, Some(self.range.end)));
        let (mut walk, mut closed) = (walk.transpose()?, 0);
        // Damage may cost a closing frame, and is reported as itself.
        let mut expected = Some(self.closed);
        Ok(std::iter::from_fn(move || {
            while let Some(visit) = walk.as_mut().and_then(Walk::visit) {
                match visit {
                    Ok(Visit::Block(block)) => return Some(Ok(block)),
                    Ok(Visit::Close(close)) => closed = chain(closed, close.identity),
                    Ok(Visit::Dictionary(_) | Visit::Optional(_)) => {}
                    Err(error) => {
                        expected = None;
                        return Some(Err(error));
                    }
                }
            }
            expected.take().filter(|&expected| expected != closed).map(|_| Err(Error::Changed))
        }))
    }
}

/// The identity in the closing frame at `offset`, if a sound one is there.
fn identity_at(source: Source, offset: u64) -> Result<Option<u128>> {
    let mut frames = Frames::new(Window::positional(source));
    frames.seek(offset, None, None);
    match frames.next() {
        Some(Ok(found)) if found.frame.header.kind == Kind::END => {
            Ok(End::load(&found.head).ok().map(|end| end.identity))
        }
        Some(Err(error @ Error::Io(_))) => Err(error),
        _ => Ok(None),
    }
}

/// It depends on the release, so the stored form is free to change from one to the next.
fn checksum(fields: &[u8]) -> [u8; 8] {
    let seed = XxHash3_64::oneshot(env!("CARGO_PKG_VERSION").as_bytes());
    XxHash3_64::oneshot_with_seed(seed, fields).to_le_bytes()
}

fn at_most(fields: &mut Fields, max: u64) -> Result<u64, Corruption> {
    Some(fields.varint()?).filter(|&value| value <= max).ok_or(Corruption::TooLarge)
}

fn store_bookmark(bookmark: Bookmark, out: &mut Vec<u8>) {
    // No split starts within a chain.
    let Bookmark {
        offset,
        place,
        dictionary,
        chain: _,
        base,
        starts_line,
        member_stream,
        member_flags,
    } = bookmark;
    let Place { stream, stream_id, sequence } = place;
    for number in [
        offset,
        stream,
        stream_id.into(),
        sequence.into(),
        dictionary.map_or(0, |offset| offset + 1),
        starts_line.into(),
        member_stream,
        member_flags.0.into(),
    ] {
        put_varint(out, number);
    }
    put_position(out, base);
}

fn load_bookmark(fields: &mut Fields, end: u64) -> Result<Bookmark, Corruption> {
    Ok(Bookmark {
        offset: at_most(fields, end)?,
        place: Place {
            stream: at_most(fields, end)?,
            stream_id: at_most(fields, u32::MAX.into())? as u32,
            sequence: at_most(fields, u32::MAX.into())? as u32,
        },
        dictionary: at_most(fields, end)?.checked_sub(1),
        chain: None,
        starts_line: at_most(fields, 1)? == 1,
        member_stream: at_most(fields, end)?,
        member_flags: Flags(at_most(fields, Flags::OF_MEMBER.0.into())? as u16),
        base: read_position(fields)?,
    })
}
