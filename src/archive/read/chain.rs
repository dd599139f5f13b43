//! Flushed blocks that are deflated with those before them in view.
//!
//! A hundred lines deflate badly alone. So a block with the flag `CHAINED` may copy from the blocks
//! before it, back to the nearest one without that flag. Those blocks are its chain, which is
//! inflated once, as far as is needed, by whichever thread needs it first.
//!
//! What is deflated is the block's text or, if it has a dictionary, its 8-bit codewords.

use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::body::Body;
use super::frame::Frame;
use super::model::LazyModel;
use crate::archive::format::facts::Flags;
use crate::archive::format::head::{Head, MAX_CHAIN_BLOCKS, MAX_CHAIN_LEN};
use crate::archive::format::piece::Piece;
use crate::codec::Unpacked;
use crate::deflate;
use crate::error::{Corruption, Result};

/// What the first blocks of a chain inflate to.
#[derive(Default)]
struct Inflated {
    bytes: Vec<u8>,
    /// Which of the bytes each block gave.
    ranges: Vec<Range<usize>>,
}

/// One block of a chain.
struct Node<'a> {
    frame: Frame<'a>,
    piece: Piece,
    dictionary: Option<u32>,
    before: Option<Arc<Node<'a>>>,
    /// How many blocks come before it.
    index: usize,
    /// The text of the chain up to its end.
    len: usize,
    /// Where the chain's first frame starts in the archive.
    first_offset: u64,
    /// All the blocks of the chain share this.
    inflated: Arc<Mutex<Inflated>>,
}

impl<'a> Node<'a> {
    fn new(frame: &Frame<'a>, head: &Head, before: Option<Arc<Self>>) -> Arc<Self> {
        let piece = head.pieces[0].clone();
        Arc::new(Self {
            frame: frame.clone(),
            dictionary: head.dictionary,
            index: before.as_ref().map_or(0, |before| before.index + 1),
            len: before.as_ref().map_or(0, |before| before.len) + piece.facts.len as usize,
            first_offset: before.as_ref().map_or(frame.offset, |before| before.first_offset),
            inflated: before.as_ref().map(|before| before.inflated.clone()).unwrap_or_default(),
            piece,
            before,
        })
    }

    /// Whether the block with this `frame` and `head` may be the next in the chain.
    fn leads_to(&self, frame: &Frame, head: &Head) -> bool {
        self.frame.header.stream == frame.header.stream
            && self.dictionary == head.dictionary
            && self.piece.has(Flags::FLUSHED)
            && self.piece.end() == head.pieces[0].start
            && self.index + 1 < MAX_CHAIN_BLOCKS
            && self.len <= MAX_CHAIN_LEN
    }

    /// Adds this block to `inflated`, which holds those before it.
    fn inflate(&self, inflated: &mut Inflated) -> Result<()> {
        let damage = |cause: Corruption| cause.at(self.frame.offset);
        let mut buffer = Vec::new();
        let body = self.frame.body(&mut buffer)?;
        let bytes = body.get(..self.piece.codewords as usize).ok_or(damage(Corruption::Counts))?;
        let start = inflated.bytes.len();
        if self.piece.has(Flags::DEFLATED) {
            let own =
                deflate::decompress_after(&inflated.bytes, bytes, self.piece.facts.len as usize);
            inflated.bytes.extend(own.map_err(damage)?);
        } else {
            inflated.bytes.extend_from_slice(bytes);
        }
        inflated.ranges.push(start..inflated.bytes.len());
        Ok(())
    }

    /// What this block inflates to.
    fn inflated(&self) -> Result<Vec<u8>> {
        let mut inflated = self.inflated.lock().unwrap_or_else(PoisonError::into_inner);
        let backwards = std::iter::successors(Some(self), |node| node.before.as_deref());
        let wanting: Vec<_> =
            backwards.take_while(|node| node.index >= inflated.ranges.len()).collect();
        wanting.iter().rev().try_for_each(|node| node.inflate(&mut inflated))?;
        Ok(inflated.bytes[inflated.ranges[self.index].clone()].to_vec())
    }
}

/// The chain that the next block may join, by its last block.
#[derive(Default)]
pub(crate) struct Chain<'a>(Option<Arc<Node<'a>>>);

impl<'a> Chain<'a> {
    /// The bytes of the archive from its first frame to the end of its last.
    pub fn frames(&self) -> Option<Range<u64>> {
        let Node { first_offset, frame, .. } = self.0.as_deref()?;
        Some(*first_offset..frame.offset + frame.header.frame_len() as u64)
    }

    /// Takes note of the next block. If that has to be decoded through its chain, returns the link
    /// to do it with, which takes the block's `model`.
    pub fn add(
        &mut self,
        frame: &Frame<'a>,
        head: &Head,
        model: &mut Option<Arc<LazyModel<'a>>>,
    ) -> Option<Link<'a>> {
        let piece = &head.pieces[0];
        let before = self.0.take();
        if piece.has(Flags::CHAINED) {
            let before = before.filter(|before| before.leads_to(frame, head));
            self.0 = before.map(|before| Node::new(frame, head, Some(before)));
        } else if head.has_deflated_codewords()
            || head.dictionary.is_none() && piece.has(Flags::FLUSHED)
        {
            self.0 = Some(Node::new(frame, head, None));
        }
        let link = || Link { node: self.0.clone(), model: model.take(), text: OnceLock::new() };
        (piece.has(Flags::CHAINED) || head.has_deflated_codewords()).then(link)
    }
}

/// The place of one block in its chain.
#[derive(Clone)]
pub(crate) struct Link<'a> {
    /// `None` if the blocks before this one are lost.
    node: Option<Arc<Node<'a>>>,
    model: Option<Arc<LazyModel<'a>>>,
    text: OnceLock<Vec<u8>>,
}

impl<'a> Link<'a> {
    /// The dictionary of the block, if what is deflated is codewords.
    pub fn model(&self) -> Option<&LazyModel<'a>> {
        self.model.as_deref()
    }

    /// The text of the block, whose frame is at `offset` and has this `body`.
    pub fn text(&self, offset: u64, body: &[u8]) -> Result<&[u8]> {
        if let Some(text) = self.text.get() {
            return Ok(text);
        }
        let node = self.node.as_deref().ok_or(Corruption::MissingDictionary.at(offset))?;
        let mut bytes = node.inflated()?;
        if let Some(lazy) = &self.model {
            // The block is decoded as it would be if its codewords had never been deflated.
            let codewords = bytes.len() as u32;
            bytes.extend_from_slice(body.get(node.piece.codewords as usize..).unwrap_or_default());
            let piece = Piece { codewords, ..node.piece.clone() };
            let mut text = Vec::new();
            Body::of(Some((lazy.get()?, 8)), &bytes, &piece)
                .and_then(|body| body.decode(&piece, &mut Unpacked::default(), &mut text))
                .map_err(|cause| cause.at(offset))?;
            bytes = text;
        }
        if bytes.len() != node.piece.facts.len as usize {
            return Err(Corruption::Counts.at(offset));
        }
        Ok(self.text.get_or_init(|| bytes))
    }
}
