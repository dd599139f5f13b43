//! One block, reached through the directory and decoded only as far as it is asked for.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use memchr::memchr_iter;

use super::block::Block;
use super::directory::Listed;
use super::facts::Position;
use super::{Archive, Walk};
use crate::codec::{Codebook, Model, Symbols, Unpacked};
use crate::dictionary::Dictionary;
use crate::error::{Corruption, Result};

/// How many blocks an archive keeps, with their dictionaries.
const KEPT: usize = 4;
/// How many phrases lie between two marks.
const STRIDE: usize = 64;

/// The blocks fetched last, the latest first.
#[derive(Default)]
pub(super) struct Recent(Mutex<VecDeque<Arc<Fetched>>>);

impl Recent {
    fn lock(&self) -> MutexGuard<'_, VecDeque<Arc<Fetched>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A block that has passed all the checks of decoding.
pub(super) struct Fetched {
    pub listed: Listed,
    model: Option<Arc<Model>>,
    /// The text, unless the model has phrases.
    text: Vec<u8>,
    phrases: Phrases,
}

/// Text as a sequence of phrases, in which a place can be found without decoding.
#[derive(Default)]
struct Phrases {
    ids: Vec<u32>,
    /// Where every `STRIDE`th phrase starts, and then where the last ends.
    marks: Vec<Position>,
}

impl Phrases {
    fn read(block: &Block, codebook: &Codebook, body: &[u8]) -> Result<Self, Corruption> {
        let (mut phrases, mut scratch) = (Self::default(), Unpacked::default());
        let (extents, mut at) = (codebook.dictionary.extents(), Position::default());
        for piece in block.pieces.iter().filter(|piece| piece.facts.len > 0) {
            let (first, end) = (phrases.ids.len(), at + piece.facts.extent());
            let codewords = block.codewords(body, piece);
            match codebook.symbols(codewords, piece.facts.len as usize, &mut scratch)? {
                Symbols::Narrow(ids) => phrases.ids.extend(ids.iter().map(|&id| u32::from(id))),
                Symbols::Wide(ids) => phrases.ids.extend_from_slice(ids),
            }
            for (index, &id) in phrases.ids.iter().enumerate().skip(first) {
                if index % STRIDE == 0 {
                    phrases.marks.push(at);
                }
                at.bytes += u64::from(extents[id as usize].len);
                at.lines += u64::from(extents[id as usize].newlines);
            }
            if at != end {
                return Err(Corruption::Counts);
            }
        }
        phrases.marks.push(at);
        Ok(phrases)
    }

    /// Appends the text between two marks.
    fn decode(
        &self,
        dictionary: &Dictionary,
        marks: Range<usize>,
        out: &mut Vec<u8>,
    ) -> Result<(), Corruption> {
        let [first, end] = [marks.start, marks.end].map(|mark| self.ids.len().min(mark * STRIDE));
        let len = self.marks[marks.end].bytes - self.marks[marks.start].bytes;
        dictionary.decode(&self.ids[first..end], len as usize, out)
    }
}

/// Checks that `block` is the one that the directory lists.
pub(super) fn check_listed(block: &Block, listed: &Listed) -> Result<()> {
    let extent =
        block.pieces.iter().fold(Position::default(), |sum, piece| sum + piece.facts.extent());
    let agrees = (block.frame.offset, extent) == (listed.bookmark.offset, listed.extent);
    if agrees { Ok(()) } else { Err(Corruption::Directory.at(listed.bookmark.offset)) }
}

impl Fetched {
    fn read(archive: &Archive, listed: Listed, loaded: Option<Arc<Model>>) -> Result<Self> {
        let offset = listed.bookmark.offset;
        let mut walk = Walk::between(archive.source(), listed.bookmark, Some(listed.frame().end))?;
        let block = walk.next().ok_or(Corruption::Directory.at(offset))??;
        check_listed(&block, &listed)?;
        let model = match &block.model {
            Some(lazy) => {
                lazy.method()?;
                Some(loaded.map_or_else(|| lazy.load().map(Arc::new), Ok)?)
            }
            None => None,
        };
        let (mut buffer, mut text, mut phrases) = Default::default();
        let body = block.frame.body(&mut buffer)?;
        if let Some(Model::Fixed(codebook)) = model.as_deref() {
            phrases = Phrases::read(&block, codebook, body).map_err(|cause| cause.at(offset))?;
        } else {
            let mut scratch = Unpacked::default();
            for piece in block.pieces.iter().filter(|piece| piece.facts.len > 0) {
                block.decode_with(model.as_deref(), body, piece, &mut scratch, &mut text)?;
            }
        }
        Ok(Self { listed, model, text, phrases })
    }

    /// Hands `inspect` a stretch of the text, with where it starts in that of the archive. It takes
    /// in at least `range`, which is counted in the block by `measure`.
    fn with_text<T>(
        &self,
        range: Range<u64>,
        measure: fn(&Position) -> u64,
        inspect: impl FnOnce(Position, &[u8]) -> T,
    ) -> Result<T> {
        let Some(Model::Fixed(codebook)) = self.model.as_deref() else {
            return Ok(inspect(self.listed.start, &self.text));
        };
        let marks = &self.phrases.marks;
        let first = marks.partition_point(|mark| measure(mark) <= range.start) - 1;
        let end = marks.partition_point(|mark| measure(mark) < range.end).max(first);
        let mut text = Vec::new();
        let decoded = self.phrases.decode(&codebook.dictionary, first..end, &mut text);
        decoded.map_err(|cause| cause.at(self.listed.bookmark.offset))?;
        Ok(inspect(self.listed.start + marks[first], &text))
    }

    /// Appends the bytes of `range` that are in this block. Offsets, here and below, count the
    /// text of the whole archive.
    pub fn copy(&self, range: Range<u64>, out: &mut Vec<u8>) -> Result<()> {
        let Listed { start, extent, .. } = self.listed;
        let end = range.end.min(start.bytes + extent.bytes);
        self.with_text(
            range.start - start.bytes..end - start.bytes,
            |at| at.bytes,
            |at, text| {
                out.extend(&text[(range.start - at.bytes) as usize..(end - at.bytes) as usize]);
            },
        )
    }

    /// How many newlines come before `offset`, which is in this block.
    pub fn newlines_before(&self, offset: u64) -> Result<u64> {
        let within = offset - self.listed.start.bytes;
        self.with_text(
            within..within,
            |at| at.bytes,
            |at, text| {
                at.lines + memchr_iter(b'\n', &text[..(offset - at.bytes) as usize]).count() as u64
            },
        )
    }

    /// Where the newline is that has `before` others before it, and is in this block.
    pub fn newline(&self, before: u64) -> Result<u64> {
        let within = before - self.listed.start.lines;
        let found = self.with_text(
            within..within + 1,
            |at| at.lines,
            |at, text| {
                let index = memchr_iter(b'\n', text).nth((before - at.lines) as usize)?;
                Some(at.bytes + index as u64)
            },
        )?;
        found.ok_or(Corruption::Counts.at(self.listed.bookmark.offset))
    }
}

impl Archive {
    pub(super) fn fetch(&self, listed: &Listed) -> Result<Arc<Fetched>> {
        let recent = self.0.recent.lock();
        if let Some(kept) = recent.iter().find(|kept| kept.listed.bookmark == listed.bookmark) {
            return Ok(kept.clone());
        }
        let dictionary = listed.bookmark.dictionary;
        let sharing = recent.iter().filter(|kept| kept.listed.bookmark.dictionary == dictionary);
        let loaded = sharing.filter_map(|kept| kept.model.clone()).next();
        drop(recent);
        let fetched = Arc::new(Fetched::read(self, *listed, loaded)?);
        let mut recent = self.0.recent.lock();
        recent.truncate(KEPT - 1);
        recent.push_front(fetched.clone());
        Ok(fetched)
    }
}
