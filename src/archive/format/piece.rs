//! A piece, as its block's head describes it.

use super::facts::{Facts, Flags, Position};
use super::member::{Member, MemberKind};
use crate::time::PieceTimes;

/// The part of one member that lies in one block.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Piece {
    pub facts: Facts,
    /// `None` for the text of a stream without names.
    pub member: Option<Member>,
    /// Where the piece starts in its member.
    pub start: Position,
    /// Its first codeword in the block, and how many it has. In a block without a dictionary they
    /// are the bytes that it takes there.
    pub first_codeword: u32,
    pub codewords: u32,
    /// How many bytes its columns take, and how many those of the pieces after it.
    pub columns_len: u32,
    pub later_columns_len: u32,
    /// The times of its lines; unknown without [`Flags::TIMED`].
    pub times: PieceTimes,
}

impl Piece {
    pub fn has(&self, flags: Flags) -> bool {
        self.facts.flags.has(flags)
    }

    /// Where the piece ends in its member.
    pub fn end(&self) -> Position {
        self.start + self.facts.extent()
    }

    /// Its member's name; `None` in unnamed text.
    pub fn name(&self) -> Option<&[u8]> {
        self.member.as_ref().map(|member| &member.name[..])
    }

    /// Whether its member is one that has text, not a folder or a link.
    pub fn is_file(&self) -> bool {
        self.member.as_ref().is_none_or(|member| member.kind == MemberKind::File)
    }
}
