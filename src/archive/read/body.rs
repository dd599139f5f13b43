//! The part of a block's body that holds one piece, by how its text is coded.
//!
//! Decoding, searching and random access all get at a piece through [`Body`], so this is the one
//! place that knows the kinds of body.

use memchr::memchr_iter;

use crate::archive::format::piece::Piece;
use crate::codec::{Codebook, Codewords, Decoder, Model, Unpacked};
use crate::error::Corruption;

/// One piece as it is stored.
#[derive(Clone, Copy)]
pub(crate) enum Body<'b> {
    /// The text itself.
    Stored(&'b [u8]),
    /// The bytes of a variable-length code, which have to be decoded from their start.
    Variable(&'b dyn Decoder, &'b [u8]),
    /// Codewords that name phrases, which can be searched as they are.
    Phrases(&'b Codebook, Codewords<'b>),
}

impl<'b> Body<'b> {
    /// Finds `piece` in the `bytes` of its block's body, given the block's dictionary and the width
    /// of its codewords.
    pub fn of(
        model: Option<(&'b Model, u32)>,
        bytes: &'b [u8],
        piece: &Piece,
    ) -> Result<Self, Corruption> {
        let first = piece.first_codeword as usize;
        let count = piece.codewords as usize;
        let own_bytes = || bytes.get(first..first + count).ok_or(Corruption::Counts);
        Ok(match model {
            None => Self::Stored(own_bytes()?),
            Some((Model::Variable(decoder), _)) => Self::Variable(&**decoder, own_bytes()?),
            Some((Model::Fixed(codebook), width)) => {
                Self::Phrases(codebook, Codewords { bytes, width, first, count })
            }
        })
    }

    /// Appends the text of `piece`, and checks that it has the length and newlines on record.
    pub fn decode(
        self,
        piece: &Piece,
        scratch: &mut Unpacked,
        out: &mut Vec<u8>,
    ) -> Result<(), Corruption> {
        let start = out.len();
        let len = piece.facts.len as usize;
        let decoded = match self {
            Self::Stored(text) => {
                out.extend_from_slice(text);
                Ok(())
            }
            Self::Variable(decoder, bytes) => decoder.decode(bytes, len, out),
            Self::Phrases(codebook, codewords) => codebook.decode(codewords, len, scratch, out),
        };
        let checked = decoded.and_then(|()| {
            let text = &out[start..];
            let newlines = memchr_iter(b'\n', text).count();
            let agrees = text.len() == len && newlines == piece.facts.newlines as usize;
            if agrees { Ok(()) } else { Err(Corruption::Counts) }
        });
        checked.inspect_err(|_| out.truncate(start))
    }
}
