//! A block that has been found, with its dictionary and its pieces.

use std::sync::Arc;

use super::body::Body;
use super::chain::Link;
use super::frame::Frame;
use super::model::LazyModel;
use crate::archive::format::facts::Flags;
use crate::archive::format::piece::Piece;
use crate::codec::Unpacked;
use crate::error::Result;

/// A block in its place: its pieces' starts and flags allow for the streams before it.
#[derive(Clone)]
pub(crate) struct Block<'a> {
    pub frame: Frame<'a>,
    /// `None` unless the body holds codewords as they are.
    pub model: Option<Arc<LazyModel<'a>>>,
    /// Set if it has to be decoded through its chain.
    pub(super) link: Option<Link<'a>>,
    pub pieces: Vec<Piece>,
    /// Whether the first piece is of the same member as the last piece that the walk gave.
    pub continues: bool,
    /// Its stream's number in the archive.
    pub(crate) stream: u64,
    /// How many members of that stream come before that of the first piece.
    pub(crate) first_member: u64,
    /// The flags of the first piece, as if no stream came before.
    pub(crate) recorded: Flags,
}

impl<'a> Block<'a> {
    /// Whether the piece at `index` is of another member than the one before it.
    pub fn begins(&self, index: usize) -> bool {
        index > 0 || !self.continues
    }

    /// Its dictionary, whether its codewords are deflated or not.
    pub fn dictionary(&self) -> Option<&LazyModel<'a>> {
        self.model.as_deref().or_else(|| self.link.as_ref()?.model())
    }

    /// Frees what is needed only to decode it.
    pub fn drop_coding(&mut self) {
        self.model = None;
        self.link = None;
    }

    /// Finds `piece` in the `bytes` of the block's body. Loads the dictionary if it has text.
    pub fn body<'b>(&'b self, bytes: &'b [u8], piece: &Piece) -> Result<Body<'b>> {
        if piece.facts.len == 0 {
            return Ok(Body::Stored(&[]));
        }
        if let Some(link) = &self.link {
            return link.text(self.frame.offset, bytes).map(Body::Stored);
        }
        let model = self.model.as_ref().map(|lazy| lazy.get().map(|model| (model, lazy.width)));
        Body::of(model.transpose()?, bytes, piece).map_err(|cause| cause.at(self.frame.offset))
    }

    /// Appends the text of `piece`, given the `bytes` of the block's body, and checks its counts.
    pub fn decode(
        &self,
        bytes: &[u8],
        piece: &Piece,
        scratch: &mut Unpacked,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let decoded = self.body(bytes, piece)?.decode(piece, scratch, out);
        decoded.map_err(|cause| cause.at(self.frame.offset))
    }
}
