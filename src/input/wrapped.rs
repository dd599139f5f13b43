//! Finding the members of an archive that have to be decoded from their start and looked into.
//!
//! The flag `WRAPPED` marks those with a signature that the format lists. That list can never
//! change, so the members in other formats are found by their first bytes. Only a member that has
//! an early NUL, random bytes, a telling name or a very short first piece is decoded for that, and
//! so ordinary text is not.

use super::format::{
    BROTLI_SUFFIXES, Format, NUL_WITHIN, SNIFF_LEN, has_suffix, may_begin_tar, sniff_named,
    unreadable_format,
};
use super::place::Place;
use super::signature::{MAGIC_LEN, is_partial_signature};
use crate::archive::{Block, Directory, Flags, Piece, Source, Walk, Window};
use crate::codec::Unpacked;

/// So many bytes of compressed data are all but sure to hold a NUL.
const SURE_NUL_LEN: usize = 8 << 10;

/// Whether the piece at `index` starts a member that is in a format that `WRAPPED` does not mark.
/// The archive lies at `place`. Unless `surely` is set, that is assumed if the piece is too short
/// to tell.
///
/// If the piece has to be decoded, the block keeps its body.
pub(crate) fn needs_unwrapping(
    block: &mut Block,
    index: usize,
    place: &Place,
    surely: bool,
) -> bool {
    let piece = &block.pieces[index];
    if !piece.has(Flags::STARTS) || piece.has(Flags::WRAPPED) || piece.facts.len == 0 {
        return false;
    }
    let unnamed = if piece.member.is_none() { place.unwrapped().file_name } else { Vec::new() };
    let len = piece.facts.len as usize;
    let may_go_on = !surely && !ends_member(piece);
    let has_early_nul = piece.facts.nul().is_some_and(|nul| (nul as usize) < NUL_WITHIN);
    let is_named_so = has_suffix(piece.name().unwrap_or(&unnamed), BROTLI_SUFFIXES);
    let may_be_random =
        piece.has(Flags::INVALID_UTF8) && (piece.facts.nul().is_some() || len < SURE_NUL_LEN);
    if !(has_early_nul || is_named_so || may_be_random || (may_go_on && len < MAGIC_LEN)) {
        return false;
    }
    // Damage is reported when the piece is searched.
    let Some(text) = decode(block, index) else { return false };
    let prefix = &text[..len.min(SNIFF_LEN)];
    let is_undecided = len < SNIFF_LEN && (is_named_so || (has_early_nul && may_begin_tar(prefix)));
    sniff_named(prefix, block.pieces[index].name().unwrap_or(&unnamed)) != Format::Plain
        || unreadable_format(prefix).is_some()
        || (may_go_on && (is_undecided || is_partial_signature(prefix)))
}

fn decode(block: &mut Block, index: usize) -> Option<Vec<u8>> {
    block.frame.keep_body().ok()?;
    let (mut buffer, mut text) = (Vec::new(), Vec::new());
    let body = block.frame.body(&mut buffer).ok()?;
    block.decode(body, &block.pieces[index], &mut Unpacked::default(), &mut text).ok()?;
    Some(text)
}

/// Unnamed text may go on in another stream.
fn ends_member(piece: &Piece) -> bool {
    piece.has(Flags::NAMED) && piece.has(Flags::ENDS)
}

/// What a block holds of the members for which [`needs_unwrapping`] holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wrapped {
    Nothing,
    /// The start of one.
    Starts,
    /// More of one that started in an earlier block.
    Continues,
}

/// Judges each block in the `directory` of the archive at `place`. Only the blocks that hold the
/// start of something binary are looked into, and those that hold more of a wrapped member.
pub(crate) fn wrapped_blocks(source: Source, directory: &Directory, place: &Place) -> Vec<Wrapped> {
    let blocks = &directory.blocks;
    let mut verdicts = vec![Wrapped::Nothing; blocks.len()];
    let mut walk = Walk::unchecked(Window::positional(source));
    // Whether a wrapped member is under way.
    let mut open = false;
    for (at, listed) in blocks.iter().enumerate() {
        open &= !listed.flags.has(Flags::STARTS);
        if open {
            verdicts[at] = Wrapped::Continues;
        }
        // A signature may run on into the next block.
        let continued = blocks.get(at + 1).filter(|next| !next.flags.has(Flags::STARTS));
        let is_binary = listed.flags.has(Flags::NUL | Flags::INVALID_UTF8)
            || continued.is_some_and(|next| next.flags.has(Flags::NUL))
            || listed.extent.bytes < MAGIC_LEN as u64;
        if !listed.flags.has(Flags::STARTS | Flags::NAMED) || !(is_binary || open) {
            continue;
        }
        let jumped = walk.jump(listed.bookmark, Some(listed.frame().end));
        let Some(Ok(mut block)) = jumped.ok().and_then(|()| walk.next()) else { continue };
        for index in 0..block.pieces.len() {
            if needs_unwrapping(&mut block, index, place, false) {
                open = true;
                if verdicts[at] == Wrapped::Nothing {
                    verdicts[at] = Wrapped::Starts;
                }
            }
            open &= !ends_member(&block.pieces[index]);
        }
    }
    verdicts
}
