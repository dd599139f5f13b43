//! Going between the codewords of a skeleton and the fields in its columns.

use super::choice::{Choice, Stretch};
use super::found::Fragment;
use crate::bits::Symbol;
use crate::dictionary::{BAND, Counts, Dictionary, MAX_BATCH, Memo};
use crate::error::Corruption;
use crate::fields::Reader;
use crate::kernel::Kernel;
use crate::search::lift::GROUP;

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
    let census = dictionary.fields_of(column);
    let extents = dictionary.extents();
    let measure = |id: usize| (u64::from(census[id]), extents[id]);
    let mut fields = 0;
    let mut newlines = 0u32;
    let mut room = text_len;
    let mut stack = Vec::new();
    let mut rest = symbols;
    while let Some(&next) = ordinals.first() {
        // Whole groups that end before the next field are passed with one branch.
        while let Some((group, later)) = rest.split_first_chunk::<GROUP>() {
            let count = total(group, |id| census[id]);
            if fields + u64::from(count) > u64::from(next) {
                break;
            }
            fields += u64::from(count);
            newlines = newlines.saturating_add(total(group, |id| extents[id].newlines));
            rest = later;
        }
        let symbol = loop {
            let symbol = rest.split_off_first().ok_or(Corruption::Column)?;
            let (count, extent) = measure(symbol.index());
            if fields + count > u64::from(next) {
                break symbol;
            }
            fields += count;
            newlines = newlines.saturating_add(extent.newlines.into());
        };
        let extent = extents[symbol.index()];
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
    Ok(())
}

/// The sum of what the phrases of a `group` each have.
#[inline(always)]
pub(super) fn total<S: Symbol>(group: &[S; GROUP], each: impl Fn(usize) -> u16) -> u32 {
    group.iter().map(|symbol| u32::from(each(symbol.index()))).sum()
}

/// Replaces `before` with how many fields of a set of `columns` come before each stretch of a
/// `choice` among `symbols`. Each stretch gets as many bands of counts as this returns.
#[inline(never)]
pub(super) fn count_before<S: Symbol>(
    (kernel, dictionary): (Kernel, &Dictionary),
    symbols: &[S],
    choice: &Choice,
    columns: u64,
    before: &mut Vec<Counts>,
) -> usize {
    let bands = columns.checked_ilog2().unwrap_or(0) as usize / BAND + 1;
    before.resize(choice.stretches.len() * bands, [0; BAND]);
    let symbols = &symbols[..choice.stretches.last().map_or(0, |last| last.codeword + 1)];
    // Each band has its sum so far, and the index of the next stretch that it has to count for.
    let wanted = (0..bands).filter(|band| columns >> (band * BAND) & ((1 << BAND) - 1) != 0);
    let mut tallies: Vec<_> = wanted.map(|it| (it, dictionary.band(it), [0; BAND], 0)).collect();
    let mut sums = [[0; BAND]; MAX_BATCH];
    kernel.run(
        #[inline(always)]
        || {
            for (first, batch) in (0..).step_by(MAX_BATCH).zip(symbols.chunks(MAX_BATCH)) {
                let is_here = |stretch: &&Stretch| stretch.codeword < first + MAX_BATCH;
                for (index, band, sum, next) in &mut tallies {
                    if !choice.stretches.get(*next).as_ref().is_some_and(is_here) {
                        band.add_all(sum, batch);
                        continue;
                    }
                    band.add_up(sum, batch, &mut sums);
                    let mut counted_parts = 0;
                    while let Some(Stretch { codeword, parts, .. }) =
                        choice.stretches.get(*next).filter(is_here)
                    {
                        // A later stretch in the same codeword goes on from this sum.
                        let within = &mut sums[codeword - first];
                        for &part in &choice.parts[parts.start.max(counted_parts)..parts.end] {
                            band.add(within, part);
                        }
                        counted_parts = parts.end;
                        before[*next * bands + *index] = *within;
                        *next += 1;
                    }
                }
            }
        },
    );
    bands
}

/// Turns `fragment`, which starts the piece or is `at_end` of it, into text, and returns its
/// length.
///
/// This cannot wait until the whole line is judged, since the piece's columns are gone by then.
/// The values of the columns in the set `unread` do not matter, so their fields are all zeros.
pub(super) fn make_text(
    (kernel, dictionary): (Kernel, &Dictionary),
    memo: &mut Memo,
    fragment: &mut Fragment,
    at_end: bool,
    unread: u64,
    reader: &mut Reader,
) -> Result<usize, Corruption> {
    let mut text = Vec::new();
    if let Fragment::Phrases { ids, len, .. } = fragment {
        memo.decode(kernel, dictionary, ids, *len, &mut text)?;
        reader.fill_edge(at_end, unread, &mut text)?;
        *fragment = Fragment::Bytes(text);
    }
    Ok(fragment.len())
}
