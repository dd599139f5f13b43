//! One block, reached through the directory and decoded only as far as it is asked for.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use memchr::memchr_iter;

use crate::archive::format::facts::Position;
use crate::archive::read::block::Block;
use crate::archive::read::directory::Listed;
use crate::archive::{Archive, Body, Walk};
use crate::codec::{Model, Symbols, Unpacked};
use crate::dictionary::Dictionary;
use crate::error::{Corruption, Result};
use crate::kernel::Kernel;

/// How many blocks an archive keeps, with their dictionaries.
const KEPT: usize = 4;
/// How many phrases lie between two checkpoints.
const STRIDE: usize = 64;

/// The blocks fetched last, the latest first.
#[derive(Default)]
pub(crate) struct Recent(Mutex<VecDeque<Arc<Fetched>>>);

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
    kernel: Kernel,
}

/// Text as a sequence of phrases, in which a place can be found without decoding.
#[derive(Default)]
struct Phrases {
    ids: Vec<u32>,
    /// Where every `STRIDE`th phrase starts, and then where the last ends.
    checkpoints: Vec<Position>,
}

impl Phrases {
    /// Adds the `symbols` of a piece whose text has this `extent`.
    fn extend(
        &mut self,
        dictionary: &Dictionary,
        symbols: Symbols,
        extent: Position,
    ) -> Result<(), Corruption> {
        let first = self.ids.len();
        match symbols {
            Symbols::Narrow(ids) => self.ids.extend(ids.iter().map(|&id| u32::from(id))),
            Symbols::Wide(ids) => self.ids.extend_from_slice(ids),
        }
        let mut at = self.checkpoints.pop().unwrap_or_default();
        let end = at + extent;
        for (index, &id) in self.ids.iter().enumerate().skip(first) {
            if index % STRIDE == 0 {
                self.checkpoints.push(at);
            }
            let phrase = dictionary.extents()[id as usize];
            at.bytes += u64::from(phrase.len);
            at.lines += u64::from(phrase.newlines);
        }
        self.checkpoints.push(at);
        if at == end { Ok(()) } else { Err(Corruption::Counts) }
    }

    /// Appends the text between two checkpoints.
    fn decode(
        &self,
        kernel: Kernel,
        dictionary: &Dictionary,
        checkpoints: Range<usize>,
        out: &mut Vec<u8>,
    ) -> Result<(), Corruption> {
        let [first, end] = [checkpoints.start, checkpoints.end]
            .map(|checkpoint| self.ids.len().min(checkpoint * STRIDE));
        let len =
            self.checkpoints[checkpoints.end].bytes - self.checkpoints[checkpoints.start].bytes;
        dictionary.decode(kernel, &self.ids[first..end], len as usize, out)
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
        let (mut buffer, mut text, mut phrases) = (Vec::new(), Vec::new(), Phrases::default());
        let bytes = block.frame.body(&mut buffer)?;
        let coding = model.as_deref().zip(block.model.as_ref().map(|lazy| lazy.width));
        let mut scratch = Unpacked { kernel: archive.0.kernel, ..Unpacked::default() };
        for piece in block.pieces.iter().filter(|piece| piece.facts.len > 0) {
            if model.is_none() {
                block.decode(bytes, piece, &mut scratch, &mut text)?;
                continue;
            }
            let read = Body::of(coding, bytes, piece).and_then(|body| match body {
                Body::Phrases(codebook, codewords) => {
                    let symbols =
                        codebook.symbols(codewords, piece.facts.len as usize, &mut scratch)?;
                    phrases.extend(&codebook.dictionary, symbols, piece.facts.extent())
                }
                _ => body.decode(piece, &mut scratch, &mut text),
            });
            read.map_err(|cause| cause.at(offset))?;
        }
        Ok(Self { listed, model, text, phrases, kernel: archive.0.kernel })
    }

    /// Hands `inspect` a stretch of the text, with where it starts in that of the archive. It takes
    /// in at least `range`, which is counted in the block by `measure`.
    fn with_text<T>(
        &self,
        range: Range<u64>,
        measure: fn(&Position) -> u64,
        inspect: impl FnOnce(Position, &[u8]) -> T,
    ) -> Result<T> {
        let model = self.model.as_deref().filter(|_| !self.phrases.ids.is_empty());
        let Some(Model::Fixed(codebook)) = model else {
            return Ok(inspect(self.listed.start, &self.text));
        };
        let checkpoints = &self.phrases.checkpoints;
        let first =
            checkpoints.partition_point(|checkpoint| measure(checkpoint) <= range.start) - 1;
        let end =
            checkpoints.partition_point(|checkpoint| measure(checkpoint) < range.end).max(first);
        let mut text = Vec::new();
        let decoded = self.phrases.decode(self.kernel, &codebook.dictionary, first..end, &mut text);
        decoded.map_err(|cause| cause.at(self.listed.bookmark.offset))?;
        Ok(inspect(self.listed.start + checkpoints[first], &text))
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
