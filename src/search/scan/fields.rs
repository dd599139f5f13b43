//! Going between the codewords of a skeleton and the fields in its columns.

use super::choice::Choice;
use super::found::Fragment;
use crate::bits::Symbol;
use crate::dictionary::{BAND, Counts, Dictionary, Memo};
use crate::error::Corruption;
use crate::fields::Reader;
use crate::kernel::Kernel;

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
    let measure = |id: usize| (u64::from(census[id]), dictionary.extents()[id]);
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

/// Replaces `before` with how many fields come before each stretch of a `choice` among `symbols`.
/// Each stretch gets the counts of so many `bands` of columns.
#[inline(never)]
pub(super) fn count_before<S: Symbol>(
    kernel: Kernel,
    dictionary: &Dictionary,
    symbols: &[S],
    choice: &Choice,
    bands: usize,
    before: &mut Vec<Counts>,
) {
    /// The sums are worked out for this many codewords at a time.
    const BATCH: usize = 128;

    before.resize(choice.stretches.len() * bands, [0; BAND]);
    let symbols = &symbols[..choice.stretches.last().map_or(0, |last| last.codeword + 1)];
    let mut sums = [[0; BAND]; BATCH];
    for index in 0..bands {
        let band = dictionary.band(index);
        let mut stretches = choice.stretches.iter().zip(before.chunks_exact_mut(bands)).peekable();
        let mut sum = [0; BAND];
        // Where the last stretch starts: its codeword, and how many of all the parts lie before.
        let mut last = (usize::MAX, 0);
        let mut within = sum;
        kernel.run(
            #[inline(always)]
            || {
                for (first, batch) in (0..).step_by(BATCH).zip(symbols.chunks(BATCH)) {
                    band.add_up(&mut sum, batch, &mut sums);
                    while let Some((stretch, own)) =
                        stretches.next_if(|(next, _)| next.codeword < first + BATCH)
                    {
                        if stretch.codeword != last.0 {
                            within = sums[stretch.codeword - first];
                            last = (stretch.codeword, stretch.parts.start);
                        }
                        for &part in &choice.parts[last.1..stretch.parts.end] {
                            band.add(&mut within, part);
                        }
                        last.1 = stretch.parts.end;
                        own[index] = within;
                    }
                }
            },
        );
    }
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
