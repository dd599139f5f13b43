//! Going between the codewords of a skeleton and the fields in its columns.

use std::ops::Range;

use super::found::Fragment;
use crate::bits::Symbol;
use crate::dictionary::{BAND, Dictionary, Speller};
use crate::error::Corruption;
use crate::fields::{MAX_COLUMNS, Reader, ones};
use crate::kernel::Kernel;

/// Text of a piece that was decoded without a gap, for the lines in it.
pub(super) struct Stretch {
    /// The index of the codeword in which it starts.
    pub codeword: usize,
    /// The parts of that codeword's phrase that come before it, as a range of [`Stretches::parts`].
    pub parts: Range<usize>,
    /// Where it starts in the text of all the stretches.
    pub start: u32,
}

/// The stretches of one piece, in order.
#[derive(Default)]
pub(super) struct Stretches {
    pub list: Vec<Stretch>,
    /// The phrases that long ones were split into.
    pub parts: Vec<u32>,
    /// While decoding, the rest of the phrase being split, its last part first.
    pub pending: Vec<u32>,
}

/// The first few lines of the skeleton that `symbols` code, with a stand-in for each field.
pub(super) fn sample<S: Symbol>(dictionary: &Dictionary, symbols: &[S]) -> Vec<u8> {
    const LEN: usize = 4 << 10;

    let mut ids = symbols.iter().map(|symbol| symbol.index() as u32);
    let (mut skeleton, mut stack) = (Vec::new(), Vec::new());
    while let Some(id) = stack.pop().or_else(|| ids.next()).filter(|_| skeleton.len() < LEN) {
        match dictionary.parts(id) {
            Some([left, right]) => stack.extend([right, left]),
            None => skeleton.push(id as u8),
        }
    }
    skeleton.truncate(memchr::memrchr(b'\n', &skeleton).unwrap_or(0));
    skeleton
}

/// Appends the ordinals of the lines that hold some fields of `column`, in the `symbols` of a piece
/// of `text_len` bytes. The fields are given by their `ordinals` in the column, which ascend. A
/// line that holds several of them is appended at least once.
pub(super) fn lines_of<S: Symbol>(
    dictionary: &Dictionary,
    symbols: &[S],
    text_len: u32,
    column: usize,
    mut ordinals: &[u32],
    lines: &mut Vec<u32>,
) -> Result<(), Corruption> {
    let census = dictionary.census(column / BAND);
    let measure = |id: usize| (u64::from(census[id][column % BAND]), dictionary.extents()[id]);
    let mut fields = 0;
    let mut newlines = 0u32;
    let mut room = text_len;
    let mut stack = Vec::new();
    for symbol in symbols {
        let Some(&next) = ordinals.first() else { break };
        let (count, extent) = measure(symbol.index());
        if fields + count <= u64::from(next) {
            fields += count;
            newlines = newlines.saturating_add(extent.newlines.into());
            continue;
        }
        // The descent can take a step for each byte, and the piece's length has not been checked.
        room = room.checked_sub(extent.len.into()).ok_or(Corruption::Counts)?;
        stack.push(symbol.index() as u32);
        while let Some(id) = stack.pop() {
            let (count, extent) = measure(id as usize);
            let inside = |ordinal: &&u32| u64::from(**ordinal) < fields + count;
            if ordinals.first().is_some_and(|next| inside(&next)) {
                if let Some([left, right]) = dictionary.parts(id).filter(|_| extent.newlines > 0) {
                    stack.extend([right, left]);
                    continue;
                }
                lines.push(newlines);
                ordinals = &ordinals[ordinals.iter().take_while(inside).count()..];
            }
            fields += count;
            newlines = newlines.saturating_add(extent.newlines.into());
        }
    }
    if ordinals.is_empty() { Ok(()) } else { Err(Corruption::Column) }
}

/// Fills the blanks in `text`, which is that of the `stretches` of `symbols`, end to end.
pub(super) fn fill<S: Symbol>(
    kernel: Kernel,
    dictionary: &Dictionary,
    symbols: &[S],
    stretches: &Stretches,
    reader: &mut Reader,
    text: &mut [u8],
) -> Result<(), Corruption> {
    let blank = reader.find_blanks(text);
    let mut firsts = Vec::with_capacity(stretches.list.len());
    for band in 0..MAX_COLUMNS / BAND {
        let lanes = blank >> (band * BAND) & ((1 << BAND) - 1);
        if lanes == 0 {
            continue;
        }
        let census = dictionary.census(band);
        // The fields before codeword `counted`, and before part `counted_parts` of its phrase.
        let mut before = [0; BAND];
        let mut counted = 0;
        let mut within = before;
        let mut counted_parts = 0;
        firsts.clear();
        for stretch in &stretches.list {
            if stretch.codeword > counted {
                before = kernel.add_rows(before, census, &symbols[counted..stretch.codeword]);
                counted = stretch.codeword;
                within = before;
                counted_parts = stretch.parts.start;
            }
            within =
                kernel.add_rows(within, census, &stretches.parts[counted_parts..stretch.parts.end]);
            counted_parts = stretch.parts.end;
            firsts.push(within);
        }
        for lane in ones(lanes) {
            let ends = stretches.list[1..].iter().map(|next| next.start).chain([u32::MAX]);
            reader.fill_some(
                band * BAND + lane,
                ends.zip(firsts.iter().map(|first| first[lane])),
                text,
            )?;
        }
    }
    Ok(())
}

/// Turns `fragment`, which starts the piece or is `at_end` of it, into text, and returns its
/// length.
///
/// This cannot wait until the whole line is judged, since the piece's columns are gone by then.
/// The values of the columns in the set `unread` do not matter, so their fields are all zeros.
pub(super) fn make_text(
    mut speller: Speller,
    fragment: &mut Fragment,
    at_end: bool,
    unread: u64,
    reader: &mut Reader,
) -> Result<usize, Corruption> {
    let mut text = Vec::new();
    if let Fragment::Phrases { ids, .. } = fragment {
        ids.iter().for_each(|&id| speller.append(id, &mut text));
        reader.fill_edge(at_end, unread, &mut text)?;
        *fragment = Fragment::Bytes(text);
    }
    Ok(fragment.len())
}
