//! The part of a block's body that holds one piece, by how its text is coded.
//!
//! Decoding, searching and random access all get at a piece through [`Body`], so this is the one
//! place that knows the kinds of body.

use memchr::memchr_iter;

use crate::archive::format::facts::Flags;
use crate::archive::format::piece::Piece;
use crate::bits::Fields;
use crate::codec::{Codebook, Codewords, Decoder, Model, Unpacked};
use crate::deflate;
use crate::error::Corruption;
use crate::fields::{Layout, Reader};

/// One piece as it is stored.
#[derive(Clone, Copy)]
pub(crate) enum Body<'b> {
    /// The text itself.
    Stored(&'b [u8]),
    /// One deflate stream.
    Deflated(&'b [u8]),
    /// The bytes of a variable-length code, which have to be decoded from their start.
    Variable(&'b dyn Decoder, &'b [u8]),
    /// Codewords that name phrases, which can be searched as they are.
    Phrases(&'b Codebook, Codewords<'b>),
    /// Codewords that name the phrases of a skeleton, and the columns that hold its fields.
    Skeleton(&'b Codebook, Codewords<'b>, &'b Layout, &'b [u8]),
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
        let end = bytes.len().checked_sub(piece.later_columns_len as usize);
        let columns =
            end.and_then(|end| bytes.get(end.checked_sub(piece.columns_len as usize)?..end));
        let columns = columns.ok_or(Corruption::Counts)?;
        let body = match model {
            // Only its chain can decode it.
            None if piece.has(Flags::CHAINED) => return Err(Corruption::MissingDictionary),
            None if piece.has(Flags::DEFLATED) => Self::Deflated(own_bytes()?),
            None => Self::Stored(own_bytes()?),
            Some((Model::Variable(decoder), _)) => Self::Variable(&**decoder, own_bytes()?),
            Some((Model::Fixed(codebook), width)) => {
                let codewords = Codewords { bytes, width, first, count };
                match codebook.dictionary.layout() {
                    Some(layout) => {
                        return Ok(Self::Skeleton(codebook, codewords, layout, columns));
                    }
                    None => Self::Phrases(codebook, codewords),
                }
            }
        };
        if columns.is_empty() { Ok(body) } else { Err(Corruption::Column) }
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
            Self::Deflated(bytes) => deflate::decompress(bytes, len, out),
            Self::Variable(decoder, bytes) => decoder.decode(bytes, len, out),
            Self::Phrases(codebook, codewords) => codebook.decode(codewords, len, scratch, out),
            Self::Skeleton(codebook, codewords, layout, columns) => {
                codebook.decode(codewords, len, scratch, out).and_then(|()| {
                    let mut reader =
                        Reader::open(layout, columns, len, scratch.kernel, &mut scratch.columns)?;
                    reader.fill_all(out, start)
                })
            }
        };
        let checked = decoded.and_then(|()| {
            let text = &out[start..];
            let newlines = memchr_iter(b'\n', text).count();
            let agrees = text.len() == len && newlines == piece.facts.newlines as usize;
            if agrees { Ok(()) } else { Err(Corruption::Counts) }
        });
        checked.inspect_err(|_| out.truncate(start))
    }

    /// How many columns the piece has.
    pub fn columns(self) -> u32 {
        let Self::Skeleton(.., columns) = self else { return 0 };
        Fields(columns).varint().map_or(0, u64::count_ones)
    }

    /// Checks what a search takes on trust and decoding does not need: the neighbours of fields.
    pub fn verify(self, piece: &Piece, scratch: &mut Unpacked) -> Result<(), Corruption> {
        let Self::Skeleton(codebook, codewords, layout, _) = self else { return Ok(()) };
        let mut blanks = Vec::new();
        codebook.decode(codewords, piece.facts.len as usize, scratch, &mut blanks)?;
        layout.check_neighbours(scratch.kernel, &blanks)
    }
}
