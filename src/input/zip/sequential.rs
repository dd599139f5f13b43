//! Reading a zip file as it comes, by its local headers.

use std::cell::Cell;
use std::io::{self, BufRead, Read};

use memchr::memmem;

use super::directory::split;
use super::entry::{
    CENTRAL, DESCRIPTOR, DIGITAL_SIGNATURE, END, END_64, END_LEN, Entry, HAS_DESCRIPTOR, LOCAL,
    LOCATOR_64, LOCATOR_64_LEN, Sums,
};
use super::text::Text;
use super::{ZIP, contradiction, damaged, field, need};
use crate::error::Result;
use crate::input::buffer::{Exactly, Input};
use crate::input::format::Format;
use crate::input::place::Place;
use crate::input::streams::failing;
use crate::input::walk::{Next, Reached, Visitor, Walker};

enum Record {
    Local(Entry),
    Central,
    /// The end record, with the number of entries that it gives.
    End(u64),
    /// A record of this length, which says nothing that is needed and is left unread.
    Other(u64),
    /// A byte that begins no record.
    Unknown,
}

impl<'a, V: Visitor<'a>> Walker<'_, V> {
    pub(super) fn sequential_zip(
        &mut self,
        input: &mut Input,
        place: &Place,
    ) -> Result<Next, V::Stop> {
        // These precede the first entry of a split file, and of one that needed only one part.
        let is_split = input.buffered().starts_with(DESCRIPTOR);
        if is_split || input.buffered().starts_with(b"PK00") {
            input.consume(DESCRIPTOR.len());
        }
        if !is_split {
            return self.records(input, place);
        }
        let mut part = input.chain(failing(split()));
        self.records(&mut Input::new(&mut part), place).map(|_| Next::Done(Reached::End))
    }

    fn records(&mut self, input: &mut Input, place: &Place) -> Result<Next, V::Stop> {
        let mut found = 0_u64;
        let mut listed = 0_u64;
        // Whether bytes were passed over. Android keeps its signatures so, before the directory.
        let mut has_gap = false;
        while !place.is_exhausted() {
            let read = match self.wait(|| read_record(input))? {
                Ok(Record::Local(entry)) => {
                    if std::mem::take(&mut has_gap) {
                        self.visitor.damage(damaged("other data lies between its members"))?;
                    }
                    found += 1;
                    self.local_entry(&entry, input, place)?
                }
                Ok(Record::Central) => {
                    listed += 1;
                    Ok(())
                }
                Ok(Record::End(count)) if listed > found || (listed < found && count != listed) => {
                    return self.give_up(contradiction());
                }
                Ok(Record::End(_)) => return Ok(Next::After(Format::Zip)),
                Ok(Record::Other(left)) => {
                    let mut record = Exactly { input, left, format: ZIP };
                    self.wait(|| record.skip())?
                }
                Ok(Record::Unknown) => {
                    has_gap = true;
                    Ok(())
                }
                Err(error) => Err(error),
            };
            if let Err(error) = read {
                return self.give_up(error);
            }
        }
        Ok(Next::Done(Reached::End))
    }

    /// Hands over the member of an entry, and reads past its data.
    fn local_entry(
        &mut self,
        entry: &Entry,
        input: &mut Input,
        place: &Place,
    ) -> Result<Result<()>, V::Stop> {
        if entry.flags & HAS_DESCRIPTOR == 0 {
            let mut stored = Exactly { input, left: entry.sums.stored_len, format: ZIP };
            self.zip_member(entry, &mut stored, place)?;
            return self.wait(|| stored.skip());
        }
        let descriptor = Cell::new(None);
        let sums = || descriptor.get();
        let mut stored = UpToDescriptor { input, len: 0, descriptor: &descriptor };
        self.zip_text(entry, &mut Text::new(entry, &mut stored, &sums, place), place)?;
        self.wait(|| stored.skip())
    }
}

/// Reads the next record, all at once.
fn read_record(input: &mut Input) -> io::Result<Record> {
    let signature: [u8; 4] = std::array::from_fn({
        let bytes = need(input, 4)?;
        |at| bytes[at]
    });
    Ok(match &signature[..] {
        LOCAL => Record::Local(Entry::read_local(input)?),
        CENTRAL => Entry::read_central(input).map(|_| Record::Central)?,
        DIGITAL_SIGNATURE => Record::Other(6 + field::<2>(need(input, 6)?, 4)),
        END_64 => Record::Other(field::<8>(need(input, 12)?, 4).saturating_add(12)),
        LOCATOR_64 => Record::Other(LOCATOR_64_LEN as u64),
        END => {
            let len = END_LEN + field::<2>(need(input, END_LEN)?, 20) as usize;
            let count = field::<2>(need(input, len)?, 10);
            input.consume(len);
            Record::End(count)
        }
        _ => {
            let rest = &input.buffered()[1..];
            input.consume(1 + memchr::memchr(b'P', rest).unwrap_or(rest.len()));
            Record::Unknown
        }
    })
}

/// The data of an entry whose length is given only in the descriptor after it.
///
/// The descriptor is known by its signature, and by a length that is just that of the data before
/// it. So the end of the data is found whatever the method, and without decoding.
struct UpToDescriptor<'i, 'r> {
    input: &'i mut Input<'r>,
    /// How much has been read.
    len: u64,
    /// Set when the end is reached.
    descriptor: &'i Cell<Option<Sums>>,
}

impl UpToDescriptor<'_, '_> {
    /// How many of the buffered bytes are data, up to `limit`; 0 only at the end.
    fn available(&mut self, limit: usize) -> io::Result<usize> {
        if self.descriptor.get().is_some() {
            return Ok(0);
        }
        need(self.input, 1)?;
        let bytes = self.input.buffered();
        let bytes = &bytes[..bytes.len().min(limit.saturating_add(DESCRIPTOR.len()))];
        // The last few bytes may be the start of a signature.
        let mut tail = bytes.len().saturating_sub(DESCRIPTOR.len() - 1)..bytes.len();
        let candidate = memmem::find(bytes, DESCRIPTOR)
            .or_else(|| tail.find(|&at| DESCRIPTOR.starts_with(&bytes[at..])));
        match candidate.unwrap_or(bytes.len()) {
            0 => Ok(usize::from(!self.read_descriptor()?)),
            len => Ok(len.min(limit)),
        }
    }

    /// Reads the descriptor if it comes next.
    fn read_descriptor(&mut self) -> io::Result<bool> {
        const NARROW_LEN: usize = 16;
        const WIDE_LEN: usize = 24;

        // More than this always follows, since the directory does.
        let bytes = need(self.input, WIDE_LEN)?;
        if !bytes.starts_with(DESCRIPTOR) || field::<4>(bytes, 8) != self.len & 0xffff_ffff {
            return Ok(false);
        }
        // Nothing says how wide the lengths are. A narrow length of 0 for the text looks like the
        // top of a wide one for the data, but then the checksum is 0 and a record follows at once.
        let crc = field::<4>(bytes, 4) as u32;
        let is_empty = crc == 0 && [LOCAL, CENTRAL].contains(&&bytes[NARROW_LEN..NARROW_LEN + 4]);
        let is_wide = field::<8>(bytes, 8) == self.len && !is_empty;
        let text_len = if is_wide { field::<8>(bytes, 16) } else { field::<4>(bytes, 12) };
        self.descriptor.set(Some(Sums { crc, stored_len: self.len, text_len }));
        self.input.consume(if is_wide { WIDE_LEN } else { NARROW_LEN });
        Ok(true)
    }

    fn advance(&mut self, len: usize) {
        self.input.consume(len);
        self.len += len as u64;
    }

    fn skip(&mut self) -> io::Result<()> {
        while let len @ 1.. = self.available(usize::MAX)? {
            self.advance(len);
        }
        Ok(())
    }
}

impl Read for UpToDescriptor<'_, '_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if out.is_empty() {
            return Ok(0);
        }
        let len = self.available(out.len())?;
        out[..len].copy_from_slice(&self.input.buffered()[..len]);
        self.advance(len);
        Ok(len)
    }
}
