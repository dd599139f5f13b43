//! A part: the grams of some zones, within a twentieth of their size.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use crate::budget::{Costs, is_everywhere};
use crate::error::{MALFORMED, Result};
use crate::extract::{Extractor, Occurrence};
use crate::fold::CaseFolder;
use crate::gram::{FAMILIES, Gram, Levels, NO_RANK};
use crate::pages::{Fields, Pages};
use crate::plan::{Need, Plan};
use crate::segment::{self, Packed, Segment};

/// The most zones in a part.
pub const MAX_ZONES: usize = 4096;

/// A part takes at most this many thousandths of its text. Checksums bring it near 5%.
const THOUSANDTHS: usize = 49;
/// Any part may take this much, with which a file still fits one block of a disk.
const MIN_ROOM: usize = 3900;
/// About what tantivy's files take with nothing in them.
const OVERHEAD: usize = 1400;

/// The bits that a posting is meant to have. A gram then turns up wrongly in one zone of some 250.
const POSTING_BITS: usize = 12;
/// The bits of a posting that are lost to packing, and do nothing to tell grams apart.
const PACKING_BITS: f64 = 4.0;
/// The bits that do. With fewer it is better to hold fewer grams, and more would gain nothing.
const USEFUL_BITS: Range<f64> = 5.0..14.0;
/// A lookup reads all the postings of a term; opening a part reads a few bytes for each term.
const POSTINGS_PER_TERM: usize = 1500;

/// A search makes a lookup for at most this much text: beyond that, scanning would be quicker.
const TEXT_PER_LOOKUP: usize = 16 << 10;
const MIN_LOOKUPS: usize = 256;

/// How occurrences are laid out as tantivy's terms and documents.
///
/// A term for each gram would take more room than the postings do. So a term stands for a range of
/// hashes, and a document for a narrower range within it together with a zone.
#[derive(Clone, Copy, Debug)]
struct Layout {
    terms: u32,
    ranges_per_term: u32,
    /// One more number than these means every zone.
    zones: u32,
}

impl Layout {
    /// A layout in which one document in 2^`bits` is used.
    fn new(postings: usize, zones: usize, bits: f64) -> Self {
        let terms = postings / POSTINGS_PER_TERM + 1;
        let ranges = postings as f64 * bits.exp2() / (terms * (zones + 1)) as f64;
        Self { terms: terms as u32, ranges_per_term: ranges as u32 + 1, zones: zones as u32 }
    }

    /// The term of an occurrence, and its document.
    fn place(self, occurrence: Occurrence) -> (u32, u32) {
        let scaled = u128::from(occurrence.hash()) * u128::from(self.terms);
        let range = (u128::from(scaled as u64) * u128::from(self.ranges_per_term)) >> 64;
        ((scaled >> 64) as u32, range as u32 * (self.zones + 1) + u32::from(occurrence.zone()))
    }

    fn documents(self) -> Option<u32> {
        self.ranges_per_term.checked_mul(self.zones + 1).filter(|&count| count < 1 << 30)
    }
}

/// A finished part, to be given to a [`FileWriter`](crate::FileWriter).
pub struct Part {
    pub(crate) bytes: Vec<u8>,
    /// How much of its end every search reads. The last four bytes give the length of its fields.
    pub(crate) tail_len: usize,
}

/// Gathers zones, and makes parts of them.
#[derive(Default)]
pub struct PartBuilder {
    /// The zones' text, folded.
    text: Vec<u8>,
    zones: Vec<Option<Range<usize>>>,
    /// Their length before folding.
    len: usize,
    case: CaseFolder,
    found: Vec<Occurrence>,
}

impl PartBuilder {
    /// Adds a zone. One whose text is not given is a candidate for every search.
    pub fn add(&mut self, text: Option<&[u8]>) {
        let start = self.text.len();
        self.case.fold(text.unwrap_or_default(), &mut self.text);
        self.len += text.map_or(0, <[u8]>::len);
        self.zones.push(text.map(|_| start..self.text.len()));
    }

    /// Forgets the zones so far, and keeps the memory for the next part.
    pub fn clear(&mut self) {
        self.text.clear();
        self.zones.clear();
        self.len = 0;
    }

    /// The part for the zones so far, of which there may be [`MAX_ZONES`].
    pub fn build(&mut self) -> io::Result<Part> {
        if self.zones.len() > MAX_ZONES {
            return Err(io::Error::new(io::ErrorKind::InvalidInput, "too many zones for one part"));
        }
        let room = (self.len / 1000 * THOUSANDTHS).max(MIN_ROOM);
        let costs = Costs::estimate(texts(&self.text, &self.zones), self.len);
        let mut postings = (room - OVERHEAD) * 8 / POSTING_BITS;
        // The costs are from a sample, so it may take more than one try.
        while postings > 0 {
            let levels = costs.levels(postings);
            if self.find(&levels)
                && let Some(part) = self.fit(&levels, room)?
            {
                return Ok(part);
            }
            postings /= 2;
        }
        self.found.clear();
        self.pack(&[NO_RANK; FAMILIES], USEFUL_BITS.start)
    }

    /// Lists the occurrences to be recorded, in order; `false` if they take too much memory.
    fn find(&mut self, levels: &Levels) -> bool {
        let limit = (self.len / 3).max(1 << 16);
        let (found, mut fits) = (&mut self.found, true);
        found.clear();
        found.reserve_exact(limit);
        let mut extractor = Extractor::new(levels, self.len);
        for (text, zone) in texts(&self.text, &self.zones).zip(0..) {
            extractor.extract(text, zone, |batch| {
                if fits && found.len() + batch.len() > limit {
                    found.sort_unstable();
                    found.dedup();
                    fits = found.len() < limit / 4 * 3;
                }
                found.extend(if fits { batch } else { &[] });
            });
        }
        found.sort_unstable();
        found.dedup();
        let (zones, mut kept, mut start) = (self.zones.len(), 0, 0);
        while let Some(hash) = found.get(start).map(|first| first.hash()) {
            let count = found[start..].iter().take_while(|next| next.hash() == hash).count();
            if is_everywhere(count, zones) {
                found[kept] = Occurrence::new(hash, zones as u16);
                kept += 1;
            } else {
                found.copy_within(start..start + count, kept);
                kept += count;
            }
            start += count;
        }
        found.truncate(kept);
        fits
    }

    /// Packs the occurrences with as many bits each as fit in `room`, if that is enough of them.
    fn fit(&self, levels: &Levels, room: usize) -> io::Result<Option<Part>> {
        let per_posting = |bytes: usize| 8.0 * bytes as f64 / self.found.len().max(1) as f64;
        let mut bits = (per_posting(room - OVERHEAD) - PACKING_BITS).min(USEFUL_BITS.end);
        while bits >= USEFUL_BITS.start {
            let part = self.pack(levels, bits)?;
            match part.bytes.len().saturating_sub(room) {
                0 => return Ok(Some(part)),
                excess => bits -= per_posting(excess) + 0.2,
            }
        }
        Ok(None)
    }

    fn pack(&self, levels: &Levels, bits: f64) -> io::Result<Part> {
        let layout = Layout::new(self.found.len(), self.zones.len(), bits);
        let postings = self.found.iter().map(|&occurrence| layout.place(occurrence));
        let Packed { mut bytes, lens } = segment::pack(postings).map_err(io::Error::other)?;
        let (tail_start, fields_start) = (segment::tail_start(&lens), bytes.len());
        let lookups = (self.len / TEXT_PER_LOOKUP).max(MIN_LOOKUPS) as u32;
        let numbers = [layout.terms, layout.ranges_per_term, layout.zones, lookups];
        bytes.extend(numbers.iter().chain(&lens).flat_map(|number| number.to_le_bytes()));
        bytes.extend(levels);
        bytes.extend(self.zones.chunks(8).map(|zones| {
            zones.iter().rfold(0, |indexed, zone| indexed << 1 | u8::from(zone.is_some()))
        }));
        bytes.extend(((bytes.len() - fields_start) as u32).to_le_bytes());
        Ok(Part { tail_len: bytes.len() - tail_start, bytes })
    }
}

fn texts<'a>(
    text: &'a [u8],
    zones: &'a [Option<Range<usize>>],
) -> impl ExactSizeIterator<Item = &'a [u8]> {
    zones.iter().map(|zone| &text[zone.clone().unwrap_or_default()])
}

/// Appends, for each zone of the part in `range` of a file, whether it may hold a match.
pub(crate) fn candidates(
    pages: &Arc<Pages>,
    range: Range<u64>,
    tail_len: u32,
    plan: &Plan,
    out: &mut Vec<bool>,
) -> Result<()> {
    let tail = pages.read(range.end.checked_sub(tail_len.into()).ok_or(MALFORMED)?..range.end)?;
    let (rest, fields_len) = tail.split_last_chunk().ok_or(MALFORMED)?;
    let fields_start = rest.len().checked_sub(u32::from_le_bytes(*fields_len) as usize);
    let mut fields = Fields(&rest[fields_start.ok_or(MALFORMED)?..]);
    let [terms, ranges_per_term, zones, lookups] = fields.numbers()?;
    let (lens, levels, indexed) = (fields.numbers()?, fields.array()?, fields.0);
    let (layout, zones) = (Layout { terms, ranges_per_term, zones }, zones as usize);
    if zones > MAX_ZONES || indexed.len() != zones.div_ceil(8) {
        return Err(MALFORMED);
    }
    let indexed: Vec<_> = (0..zones).map(|zone| indexed[zone / 8] >> (zone % 8) & 1 == 1).collect();
    let documents = layout.documents().ok_or(MALFORMED)?;
    let segment = Segment::new(pages.clone(), range, tail, lens, documents);
    let mut possible = indexed.clone();
    Lookups { segment, layout, levels, left: lookups }.narrow(&plan.0, &mut possible)?;
    out.extend(possible.iter().zip(&indexed).map(|(&possible, &indexed)| possible || !indexed));
    Ok(())
}

/// One search of one part.
struct Lookups {
    segment: Segment,
    layout: Layout,
    levels: Levels,
    left: u32,
}

impl Lookups {
    /// Strikes from `possible` the zones that are known not to meet `need`.
    fn narrow(&mut self, need: &Need, possible: &mut [bool]) -> Result<()> {
        if !possible.contains(&true) {
            return Ok(());
        }
        match need {
            Need::Gram(gram) => self.look_up(gram, possible)?,
            Need::All(needs) => needs.iter().try_for_each(|need| self.narrow(need, possible))?,
            // An alternative that the part knows nothing of would make the others' lookups vain.
            Need::Any(_) if !need.can_narrow(&self.levels) => {}
            Need::Any(needs) => {
                let mut unmet = possible.to_vec();
                for need in needs {
                    let mut met = unmet.clone();
                    self.narrow(need, &mut met)?;
                    unmet.iter_mut().zip(met).for_each(|(unmet, met)| *unmet &= !met);
                }
                possible.iter_mut().zip(unmet).for_each(|(possible, unmet)| *possible &= !unmet);
            }
        }
        Ok(())
    }

    fn look_up(&mut self, gram: &Gram, possible: &mut [bool]) -> Result<()> {
        if !gram.is_held(&self.levels) || self.left == 0 {
            return Ok(());
        }
        self.left -= 1;
        let (term, first) = self.layout.place(Occurrence::new(gram.hash, 0));
        let present = self.segment.present(term, first, possible.len() + 1)?;
        if !present[possible.len()] {
            possible.iter_mut().zip(present).for_each(|(possible, present)| *possible &= present);
        }
        Ok(())
    }
}
