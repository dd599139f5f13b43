//! The head of a block frame: where its text belongs, and the table of its pieces.

use super::facts::{Facts, Flags, Position};
use super::header::MAX_BODY_LEN;
use super::member::Member;
use super::piece::Piece;
use crate::bits::{Fields, put_varint};
use crate::error::Corruption;
use crate::time::PieceTimes;

/// The most text in a block.
pub(crate) const MAX_BLOCK_LEN: usize = 4 << 20;
/// The most codewords in a block: three bytes of a variable-length code for each byte of text.
pub(crate) const MAX_CODEWORDS: usize = 3 * MAX_BLOCK_LEN;
/// The most pieces in a block.
pub(crate) const MAX_PIECES: usize = 4096;
/// The most bytes in all the names and link targets of a block.
pub(crate) const MAX_NAMES_LEN: usize = 256 << 10;
/// The most blocks in a chain, and the most text in them before the last.
pub(crate) const MAX_CHAIN_BLOCKS: usize = 256;
pub(crate) const MAX_CHAIN_LEN: usize = 1 << 20;
/// The flags of a member without text.
const EMPTY: Flags = Flags(Flags::STARTS.0 | Flags::ENDS.0 | Flags::NAMED.0 | Flags::STARTS_LINE.0);

/// The head of a block frame.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Head {
    /// The sequence number of its dictionary's frame; `None` if the text is stored as it is.
    pub dictionary: Option<u32>,
    /// How many members of the stream come before that of the first piece.
    pub first_member: u64,
    /// Never empty.
    pub pieces: Vec<Piece>,
}

pub(crate) fn put_position(out: &mut Vec<u8>, position: Position) {
    put_varint(out, position.bytes);
    put_varint(out, position.lines);
}

pub(crate) fn read_position(fields: &mut Fields) -> Result<Position, Corruption> {
    let (bytes, lines) = (fields.varint()?, fields.varint()?);
    if bytes > Position::MAX {
        return Err(Corruption::TooLarge);
    }
    if lines > bytes { Err(Corruption::Counts) } else { Ok(Position { bytes, lines }) }
}

impl Head {
    pub fn store(&self) -> Vec<u8> {
        let mut out = Vec::new();
        put_varint(&mut out, self.dictionary.map_or(0, |sequence| u64::from(sequence) + 1));
        put_varint(&mut out, self.first_member);
        put_position(&mut out, self.pieces[0].start);
        put_varint(&mut out, self.pieces.len() as u64);
        let mut previous = None;
        for piece in &self.pieces {
            let Piece { facts, member, .. } = piece;
            let counts = [
                Some(facts.flags.0.into()),
                Some(facts.len),
                Some(facts.newlines),
                (self.dictionary.is_some() || piece.has(Flags::DEFLATED))
                    .then_some(piece.codewords),
                facts.nul(),
                piece.has(Flags::COLUMNS).then_some(piece.columns_len),
            ];
            counts.into_iter().flatten().for_each(|count| put_varint(&mut out, count.into()));
            if piece.has(Flags::TIMED) {
                piece.times.store(&mut out);
            }
            if let Some(member) = member {
                member.store(previous.replace(member), &mut out);
            }
        }
        out
    }

    pub fn load(version: u8, bytes: &[u8]) -> Result<Self, Corruption> {
        let mut fields = Fields(bytes);
        let dictionary = (fields.bounded(u32::MAX as usize)? as u32).checked_sub(1);
        let first_member = fields.varint()?;
        let mut start = read_position(&mut fields)?;
        let count = fields.bounded(MAX_PIECES)?;
        let mut pieces: Vec<Piece> = Vec::with_capacity(count);
        let mut text_len = 0;
        let mut first_codeword = 0;
        let mut all_columns_len = 0;
        let mut names_len = 0;
        for index in 0..count {
            let flags = Flags(fields.bounded(Flags::all(version).0.into())? as u16);
            let len = fields.bounded(MAX_BLOCK_LEN - text_len)?;
            let newlines = fields.bounded(len)? as u32;
            let is_coded = dictionary.is_some() || flags.has(Flags::DEFLATED);
            let room = MAX_CODEWORDS.saturating_sub(first_codeword);
            let codewords = if is_coded { fields.bounded(room)? } else { len };
            let first_nul = if flags.has(Flags::NUL) { fields.bounded(len)? as u32 } else { 0 };
            let columns_len = if flags.has(Flags::COLUMNS) {
                fields.bounded(MAX_BODY_LEN - all_columns_len)?
            } else {
                0
            };
            let times = if flags.has(Flags::TIMED) {
                PieceTimes::load(&mut fields)?
            } else {
                PieceTimes::UNKNOWN
            };
            let previous = pieces.last().and_then(|piece| piece.member.as_ref());
            let member = flags.has(Flags::NAMED).then(|| Member::load(&mut fields, previous));
            let piece = Piece {
                facts: Facts { len: len as u32, newlines, flags, first_nul },
                member: member.transpose()?,
                start: std::mem::take(&mut start),
                first_codeword: first_codeword as u32,
                codewords: codewords as u32,
                columns_len: columns_len as u32,
                later_columns_len: 0,
                times,
            };
            text_len += len;
            first_codeword += codewords;
            all_columns_len += columns_len;
            names_len += piece.member.as_ref().map_or(0, Member::names_len);
            if names_len > MAX_NAMES_LEN {
                return Err(Corruption::TooLarge);
            }
            let consistent = piece.has(Flags::STARTS) == (piece.start.bytes == 0)
                && (piece.has(Flags::STARTS_LINE) || !piece.has(Flags::STARTS))
                && (piece.has(Flags::ENDS) || index + 1 == count)
                && (piece.has(Flags::NAMED) || count == 1)
                && !(piece.has(Flags::FLUSHED) && piece.has(Flags::NAMED | Flags::ENDS))
                && (piece.has(Flags::DEFLATED) || !piece.has(Flags::CHAINED))
                && !(piece.has(Flags::CHAINED) && piece.has(Flags::NAMED | Flags::STARTS))
                && (len == 0) == (codewords == 0)
                && (len != 0 || flags == EMPTY)
                && (newlines != 0 || !piece.has(Flags::ENDS_LINE | Flags::CRLF))
                && piece.facts.nul().is_none_or(|at| at < piece.facts.len)
                && (len == 0 || piece.is_file())
                && piece.has(Flags::COLUMNS) == (columns_len > 0)
                && match dictionary {
                    Some(_) => !(piece.has(Flags::DEFLATED) && piece.has(Flags::NAMED)),
                    None => !piece.has(Flags::COLUMNS),
                };
            if !consistent {
                return Err(Corruption::Malformed);
            }
            pieces.push(piece);
        }
        fields.finish()?;
        if pieces.is_empty() || first_member > Position::MAX {
            return Err(Corruption::Malformed);
        }
        for piece in &mut pieces {
            all_columns_len -= piece.columns_len as usize;
            piece.later_columns_len = all_columns_len as u32;
        }
        Ok(Self { dictionary, first_member, pieces })
    }

    /// Whether the block has a dictionary, and its codewords are deflated.
    pub fn has_deflated_codewords(&self) -> bool {
        self.dictionary.is_some() && self.pieces[0].has(Flags::DEFLATED)
    }

    /// Whether the block's body may hold the bytes of another archive as they are. That takes text
    /// with a NUL in it, which is stored or deflated.
    pub fn may_show_archive(&self) -> bool {
        self.dictionary.is_none() && self.flags().has(Flags::NUL)
    }

    /// The bytes and newlines in the whole block.
    pub fn extent(&self) -> Position {
        self.pieces.iter().fold(Position::default(), |sum, piece| sum + piece.facts.extent())
    }

    /// Whether the block's body can have `len` bytes, if its codewords have `width` bits.
    pub fn fits(&self, width: usize, len: usize) -> bool {
        self.body_len(width) == len && (width == 8 || !self.has_deflated_codewords())
    }

    /// How long the block's body is, if its codewords have `width` bits.
    pub fn body_len(&self, width: usize) -> usize {
        let codewords: usize = self.pieces.iter().map(|piece| piece.codewords as usize).sum();
        let columns: usize = self.pieces.iter().map(|piece| piece.columns_len as usize).sum();
        (codewords * width).div_ceil(8) + columns
    }

    /// The times that the directory repeats: those of a block's only piece.
    pub fn times(&self) -> PieceTimes {
        if let [piece] = &self.pieces[..] { piece.times } else { PieceTimes::UNKNOWN }
    }

    /// How the first piece starts, how the last ends, and what any of them holds.
    pub fn flags(&self) -> Flags {
        let (starts, ends) = (Flags::STARTS | Flags::STARTS_LINE, Flags::ENDS | Flags::ENDS_LINE);
        let all = || self.pieces.iter().map(|piece| piece.facts.flags);
        let any = all()
            .fold(Flags::NONE, |any, flags| any | flags)
            .without(starts | ends | Flags::TIMED.when(self.pieces.len() > 1));
        any | all().next().unwrap_or_default() & starts
            | all().next_back().unwrap_or_default() & ends
    }
}
