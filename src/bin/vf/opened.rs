//! Opening an input to check or list it, be it an archive or the file of another tool.

use std::io::{BufRead, BufReader};

use vfgrep::convert::Decoder;
use vfgrep::files::{Batch, Input, Reader};
use vfgrep::{Archive, Decoded, Error, ListedMember, Listing};

use crate::failure::{Failure, Result};

/// The first byte of every archive.
const ARCHIVE_START: u8 = 0x89;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Accepted {
    Archives,
    AllFormats,
}

pub enum Opened<'a> {
    Archive(Archive),
    /// An archive that can be read only once.
    Stream(BufReader<Reader>),
    Foreign(Foreign<'a>),
}

/// What is no archive, and may be in another format.
pub struct Foreign<'a> {
    batch: &'a Batch,
    input: &'a Input,
    /// `None` for a file, which is opened again.
    stream: Option<BufReader<Reader>>,
}

pub fn open<'a>(batch: &'a Batch, input: &'a Input, accepted: Accepted) -> Result<Opened<'a>> {
    let takes_all = accepted == Accepted::AllFormats;
    Ok(match batch.open(input)?.into_archive()? {
        Ok(archive) if takes_all && matches!(archive.list(), Err(Error::NotAnArchive)) => {
            Opened::Foreign(Foreign { batch, input, stream: None })
        }
        Ok(archive) => Opened::Archive(archive),
        Err(stream) => {
            let mut stream = BufReader::new(stream);
            match takes_all && stream.fill_buf()?.first().is_some_and(|&it| it != ARCHIVE_START) {
                true => Opened::Foreign(Foreign { batch, input, stream: Some(stream) }),
                false => Opened::Stream(stream),
            }
        }
    })
}

impl Foreign<'_> {
    /// Decodes all of it, and so checks it too.
    pub fn list(self) -> Result<Listing> {
        let mut decoder = Decoder::default();
        decoder.name = self.input.name().into();
        let mut listing = Listing::default();
        let mut ends_line = true;
        let receive = |step: Decoded| {
            match (step, listing.members.last_mut()) {
                (Decoded::Member(member), _) => {
                    let mut listed = ListedMember::default();
                    listed.member = member.cloned();
                    listing.members.push(listed);
                    ends_line = true;
                }
                (Decoded::Text { bytes: bytes @ [before @ .., last], .. }, Some(listed)) => {
                    // A line is counted where it starts.
                    let starts =
                        memchr::memchr_iter(b'\n', before).count() + usize::from(ends_line);
                    listed.lines += starts as u64;
                    listed.len += bytes.len() as u64;
                    ends_line = *last == b'\n';
                }
                (Decoded::Damage(error), _) => return Err(error),
                _ => {}
            }
            Ok(())
        };
        let converted = match self.stream {
            Some(stream) => decoder.reader(stream, receive)?,
            None => self.batch.open(self.input)?.decode(&decoder, receive)?,
        };
        for warning in converted.warnings {
            Failure::new(warning).about(self.input.name()).warn();
        }
        listing.archive_len = self.input.metadata().len();
        listing.len = listing.members.iter().map(|member| member.len).sum();
        listing.lines = listing.members.iter().map(|member| member.lines).sum();
        Ok(listing)
    }
}
