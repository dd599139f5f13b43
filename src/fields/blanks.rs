//! Putting fields that have been spelled out into the blanks of decoded text.
//!
//! The blanks are filled in the order of the text, whatever their columns, so that the text passes
//! through the cache once.

use std::array::from_fn;

use super::layout::Layout;
use crate::bits::list_ones;
use crate::error::Corruption;
use crate::kernel::Kernel;

/// A field is written with one store of this many bytes, which keeps the text after it as it is.
const WINDOW: usize = 32;
/// This many windows are read before any is written. Were each written at once, the next would
/// overlap it, and have to wait for the store.
const BATCH: usize = 64;
/// The window at `WINDOW - n` has its first `n` bytes set.
static MASKS: [u8; 2 * WINDOW] = {
    let mut masks = [0; 2 * WINDOW];
    *masks.first_chunk_mut().unwrap() = [u8::MAX; WINDOW];
    masks
};

/// Where a column's next field is among the spelled ones, and how long its fields are.
#[derive(Clone, Copy, Default)]
struct Cursor {
    at: u32,
    len: u32,
}

/// The blanks of one text, and the fields for them. Its memory is kept from one text to the next.
#[derive(Default)]
pub(super) struct Blanks {
    /// A bit for each byte of the text that starts a blank.
    bits: Vec<u64>,
    /// The first `count` of these are where the blanks start.
    places: Vec<u32>,
    count: usize,
    /// The fields, column after column.
    fields: Vec<u8>,
    /// Each column that has any there: its stand-in, and where they start and end.
    columns: Vec<(u8, Cursor, u32)>,
}

impl Blanks {
    /// Starts on `text`, which is whole phrases.
    pub fn find(&mut self, kernel: Kernel, layout: &Layout, text: &[u8]) {
        kernel.find_members(layout.stand_ins(), text, &mut self.bits);
        self.count = kernel.run(
            #[inline(always)]
            || list_ones(&self.bits, &mut self.places).len(),
        );
        self.fields.clear();
        self.columns.clear();
    }

    pub fn places(&self) -> &[u32] {
        &self.places[..self.count]
    }

    /// Has `spell` append the fields for the blanks of column `index`, in order.
    pub fn supply(&mut self, layout: &Layout, index: usize, spell: impl FnOnce(&mut Vec<u8>)) {
        let column = &layout.columns()[index];
        let first = Cursor { at: self.fields.len() as u32, len: column.shape.len() as u32 };
        spell(&mut self.fields);
        self.columns.push((column.stand_in, first, self.fields.len() as u32));
    }

    /// Fills the blanks of the text, which is `buffer` from `start` on. It is an error unless each
    /// column has been supplied with just as many fields as it has blanks.
    #[inline(always)]
    pub fn fill(&mut self, buffer: &mut Vec<u8>, start: usize) -> Result<(), Corruption> {
        // A column that was not supplied has its fields past the end.
        let mut cursors = [Cursor { at: u32::MAX, len: 0 }; 256];
        for &(stand_in, first, _) in &self.columns {
            cursors[usize::from(stand_in)] = first;
        }
        self.fields.extend([0; WINDOW]);
        buffer.extend([0; WINDOW]);
        let text = &mut buffer[start..];
        let mut batches = self.places().chunks(BATCH);
        let filled = batches.try_for_each(
            #[inline(always)]
            |places| fill_batch(places, &self.fields, &mut cursors, text),
        );
        buffer.truncate(buffer.len() - WINDOW);
        let is_used_up =
            |&(stand_in, _, end): &(u8, _, _)| cursors[usize::from(stand_in)].at == end;
        filled.filter(|()| self.columns.iter().all(is_used_up)).ok_or(Corruption::Column)
    }
}

/// Fills the blanks at `places` in `text`. `None` if it runs out of `fields`.
#[inline(always)]
fn fill_batch(
    places: &[u32],
    fields: &[u8],
    cursors: &mut [Cursor; 256],
    text: &mut [u8],
) -> Option<()> {
    let window =
        |bytes: &[u8], at: usize| <[u8; WINDOW]>::try_from(bytes.get(at..at + WINDOW)?).ok();
    let mut windows = [[0; WINDOW]; BATCH];
    for (new, &place) in windows.iter_mut().zip(places) {
        let place = place as usize;
        let old = window(text, place)?;
        let cursor = &mut cursors[usize::from(text[place])];
        let (at, mut len) = (cursor.at as usize, cursor.len as usize);
        let field = window(fields, at)?;
        cursor.at += cursor.len;
        if len > WINDOW {
            // No window of an earlier blank reaches this far.
            let rest = fields.get(at + WINDOW..at + len)?;
            text.get_mut(place + WINDOW..place + len)?.copy_from_slice(rest);
            len = WINDOW;
        }
        let mask = window(&MASKS, WINDOW - len)?;
        *new = from_fn(|at| field[at] & mask[at] | old[at] & !mask[at]);
    }
    for (new, &place) in windows.iter().zip(places) {
        text.get_mut(place as usize..place as usize + WINDOW)?.copy_from_slice(new);
    }
    Some(())
}
