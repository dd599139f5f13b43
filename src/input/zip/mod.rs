//! The members of a zip file.
//!
//! A zip file describes each entry twice: in a local header before its data, and in the directory
//! at its end. The directory is the authority, and alone has permissions and links, so it is used
//! where the input can be read by position. A pipe, a nested zip file and one that is cut short are
//! read by their local headers, as they come.
//!
//! Libraries do the decompressing. None reads the container here, because none does all of this:
//! read a pipe whose entries are followed by their lengths, give every entry of a repeated name,
//! and keep to the same memory however many entries there are.

mod directory;
mod entry;
mod sequential;
mod spool;
mod text;

use std::io::{self, BufRead, Read};

use super::buffer::{Exactly, Input};
use super::format::{Format, has_suffix};
use super::place::Place;
use super::streams::failing;
use super::walk::{Next, Reached, Remark, Visitor, Walker};
use crate::archive::{MAX_NAME_LEN, MemberKind, Sequential, Source};
use crate::error::{Error, Result};
use directory::Directory;
use entry::{CENTRAL, Entry, LOCAL};
use spool::Spool;
use text::Text;

const ZIP: &str = "zip";
/// The suffixes of zip files that may begin with a program or a script.
const PREFIXED_SUFFIXES: &[&str] = &["zip", "jar", "war", "pyz", "pex", "exe", "crx"];

impl<'a, V: Visitor<'a>> Walker<'_, V> {
    /// Walks a zip file that begins with the next byte of `input`.
    pub(super) fn zip(&mut self, input: &mut Input, place: &Place) -> Result<Next, V::Stop> {
        if self.rules.extracts && !self.streams_zip {
            return self.spooled_zip(input, place);
        }
        let next = self.sequential_zip(input, &place.as_zip())?;
        if self.rules.extracts && matches!(next, Next::After(_)) {
            self.visitor.remark(Remark::NoDirectory)?;
        }
        Ok(next)
    }

    /// Copies all that is left of `input`, in order to read its directory.
    fn spooled_zip(&mut self, input: &mut Input, place: &Place) -> Result<Next, V::Stop> {
        self.visitor.idle()?;
        let mut spool = Spool::default();
        if let Err(error) = io::copy(input, &mut spool) {
            self.visitor.damage(error.into())?;
        }
        let source = spool.source();
        if !self.zip_by_directory(source, Format::Zip, place)? {
            let mut copy = Sequential { source, offset: 0 };
            self.go_through(&mut Input::new(&mut copy), place, Next::Data(Format::Zip))?;
        }
        Ok(Next::Done(Reached::End))
    }

    /// Walks `source`, whose first bytes are in `format`, if it is one whole zip file.
    pub(super) fn zip_by_directory(
        &mut self,
        source: Source,
        format: Format,
        place: &Place,
    ) -> Result<bool, V::Stop> {
        let is_prefixed =
            format == Format::Plain && has_suffix(&place.file_name, PREFIXED_SUFFIXES);
        if format != Format::Zip && !is_prefixed {
            return Ok(false);
        }
        // If bytes are unaccounted for before the directory's own zip file, they are another.
        let Some(directory) =
            Directory::find(source, is_prefixed).filter(|found| is_prefixed || found.base == 0)
        else {
            self.streams_zip = !is_prefixed;
            return Ok(false);
        };
        match directory.check() {
            Ok(()) => self.listed_entries(source, &directory, &place.as_zip())?,
            Err(error) => drop(self.unreadable(error, place)?),
        }
        // Whoever extracts may go on to remove the file, and would lose these parts with it.
        if is_prefixed && self.rules.extracts {
            self.visitor.remark(Remark::LeadingData)?;
        }
        if directory.is_followed && self.rules.extracts {
            self.visitor.remark(Remark::TrailingData(Format::Zip))?;
        }
        Ok(true)
    }

    fn listed_entries(
        &mut self,
        source: Source,
        directory: &Directory,
        place: &Place,
    ) -> Result<(), V::Stop> {
        let mut records = Sequential {
            source: up_to(source, directory.range.end),
            offset: directory.range.start,
        };
        let mut records = Input::new(&mut records);
        // Entries that overlap make a bomb, and show by adding up to more than there is room for.
        let mut room = directory.range.start;
        let mut count = 0;
        while !place.is_exhausted() {
            let entry = match next_listed(&mut records) {
                Ok(Some(entry)) => entry,
                Ok(None) if directory.has_count(count) => break,
                Ok(None) => return self.visitor.damage(contradiction()),
                Err(error) => return self.visitor.damage(error),
            };
            count += 1;
            let least_len = entry.sums.stored_len.saturating_add(entry::LOCAL_LEN as u64);
            let Some(left) = room.checked_sub(least_len) else {
                return self.visitor.damage(damaged("its members overlap"));
            };
            room = left;
            if self.choose(&entry.name, place).is_none() {
                continue;
            }
            let offset = entry.offset.saturating_add(directory.base);
            let end = offset.saturating_add(least_len).saturating_add(2 * u64::from(u16::MAX));
            let mut bytes = Sequential { source: up_to(source, end), offset };
            let mut input = Input::new(&mut bytes);
            match skip_local_header(&mut input, &entry) {
                Ok(()) => {
                    let left = entry.sums.stored_len;
                    let mut stored = Exactly { input: &mut input, left, format: ZIP };
                    self.zip_member(&entry, &mut stored, place)?;
                }
                Err(error) => self.zip_member(&entry, &mut failing(error), place)?,
            }
        }
        Ok(())
    }

    /// Hands over the member of an entry whose lengths are known, given its `stored` data.
    fn zip_member(
        &mut self,
        entry: &Entry,
        stored: &mut dyn Read,
        place: &Place,
    ) -> Result<(), V::Stop> {
        let sums = || Some(entry.sums);
        self.zip_text(entry, &mut Text::new(entry, stored, &sums, place), place)
    }

    fn zip_text(&mut self, entry: &Entry, text: &mut Text, place: &Place) -> Result<(), V::Stop> {
        let mut member = match entry.member() {
            Ok(member) => member,
            Err(error) => return self.visitor.damage(error),
        };
        if let MemberKind::Symlink(target) = &mut member.kind
            && self.rules.extracts
        {
            // A link's text is its target.
            let read = text.take(MAX_NAME_LEN as u64 + 1).read_to_end(target).map_err(Error::from);
            if let Err(error) = read.and_then(|_| entry::check_name_len(target)) {
                return self.visitor.damage(error);
            }
        }
        self.member(&member, text, place)
    }
}

fn up_to(source: Source, end: u64) -> Source {
    Source { len: source.len.min(end), ..source }
}

/// The next entry of the directory, unless it has no more.
fn next_listed(records: &mut Input) -> Result<Option<Entry>> {
    match records.peek(CENTRAL.len())? {
        signature if signature == CENTRAL => Ok(Some(Entry::read_central(records)?)),
        signature if signature.is_empty() || signature == entry::DIGITAL_SIGNATURE => Ok(None),
        _ => Err(damaged("malformed directory")),
    }
}

fn skip_local_header(input: &mut Input, listed: &Entry) -> Result<()> {
    let agrees =
        input.fill_buf()?.starts_with(LOCAL) && Entry::read_local(input)?.method == listed.method;
    if agrees { Ok(()) } else { Err(contradiction()) }
}

fn damaged(cause: &str) -> Error {
    Error::foreign(ZIP, cause)
}

fn contradiction() -> Error {
    damaged("its directory contradicts its members")
}

/// The number in the `N` bytes at `at`, lowest first; 0 if they are not all there.
fn field<const N: usize>(bytes: &[u8], at: usize) -> u64 {
    let bytes = bytes.get(at..at + N).unwrap_or_default();
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// The next `len` bytes, which the zip file must have. They stay unread.
fn need<'i>(input: &'i mut Input, len: usize) -> io::Result<&'i [u8]> {
    let bytes = input.peek(len)?;
    if bytes.len() == len { Ok(bytes) } else { Err(Error::cut_short(ZIP).into()) }
}
