//! What an archive holds, from the heads of its frames alone.

use std::io::Read;
use std::ops::RangeInclusive;
use std::time::SystemTime;

use super::period::Period;
use crate::archive::format::facts::Flags;
use crate::archive::read::walk::Visit;
use crate::archive::{Archive, Member, Walk};
use crate::codec::Method;
use crate::error::Result;
use crate::time::TimeOptions;

/// What an archive holds, and how it is stored.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Listing {
    /// The members, in order. An archive of no text at all has none.
    pub members: Vec<ListedMember>,
    /// The bytes of text in all members.
    pub len: u64,
    /// The lines in all members.
    pub lines: u64,
    /// The bytes in the archive.
    pub archive_len: u64,
    /// How many streams were joined to make it.
    pub streams: u64,
    /// How many dictionaries it has.
    pub dictionaries: u64,
    /// How many blocks it has.
    pub blocks: u64,
    /// How many of the blocks hold their text as it is.
    pub stored_blocks: u64,
    /// How many of the blocks hold deflated text.
    pub deflated_blocks: u64,
    /// How many of the blocks keep fields in columns.
    pub column_blocks: u64,
    /// The versions of the format that its streams have, oldest first.
    pub formats: Vec<u32>,
    /// The methods of its dictionaries, in order of first use.
    pub methods: Vec<Method>,
    /// The codeword widths of its dictionaries, in bits, narrowest first.
    pub widths: Vec<u32>,
    /// The period of all the members together.
    pub period: Option<RangeInclusive<SystemTime>>,
}

/// One member in a [`Listing`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ListedMember {
    /// `None` for unnamed text.
    pub member: Option<Member>,
    /// The bytes of its text.
    pub len: u64,
    /// Its lines. A last line without a newline counts.
    pub lines: u64,
    /// From the earliest time of its lines to the latest, in whole seconds. `None` if it has no
    /// timestamp, is damaged or compressed, or times were not asked for.
    pub period: Option<RangeInclusive<SystemTime>>,
}

impl Listing {
    /// Notes a frame that ends at byte `end`, in the stream with this number and `version`.
    fn reach(&mut self, stream: u64, version: u8, end: u64) {
        if let Err(at) = self.formats.binary_search(&version.into()) {
            self.formats.insert(at, version.into());
        }
        self.streams = stream;
        self.archive_len = end;
    }
}

fn list_walk(mut walk: Walk, times: Option<&TimeOptions>) -> Result<Listing> {
    let mut period = times.map(Period::new).transpose()?;
    let mut listing = Listing::default();
    while let Some(visit) = walk.visit() {
        match visit? {
            Visit::Dictionary(model) => {
                listing.dictionaries += 1;
                let method = model.method()?;
                if !listing.methods.contains(&method) {
                    listing.methods.push(method);
                }
                if let Err(at) = listing.widths.binary_search(&model.width) {
                    listing.widths.insert(at, model.width);
                }
            }
            Visit::Block(block) => {
                block.dictionary().map(|model| model.method()).transpose()?;
                listing.blocks += 1;
                let header = block.frame.header;
                listing.reach(
                    block.stream,
                    header.version,
                    block.frame.offset + header.frame_len() as u64,
                );
                let any = |flag| block.pieces.iter().any(|piece| piece.has(flag));
                listing.stored_blocks += u64::from(block.model.is_none() && !any(Flags::DEFLATED));
                listing.deflated_blocks += u64::from(any(Flags::DEFLATED));
                listing.column_blocks += u64::from(any(Flags::COLUMNS));
                if block.continues {
                    listing.members.pop();
                }
                listing.members.extend(block.pieces.iter().enumerate().map(|(index, piece)| {
                    let period = period.as_mut().and_then(|period| period.add(&block, index));
                    let end = piece.end();
                    let lines =
                        end.lines + u64::from(end.bytes > 0 && !piece.has(Flags::ENDS_LINE));
                    ListedMember { member: piece.member.clone(), len: end.bytes, lines, period }
                }));
            }
            Visit::Optional(_) => {}
            Visit::Close(close) => listing.reach(close.stream, close.version, close.end),
        }
    }
    listing.len = listing.members.iter().map(|member| member.len).sum();
    listing.lines = listing.members.iter().map(|member| member.lines).sum();
    let periods = || listing.members.iter().filter_map(|member| member.period.as_ref());
    let ends = periods().map(|it| *it.start()).min().zip(periods().map(|it| *it.end()).max());
    listing.period = ends.map(|(first, last)| first..=last);
    Ok(listing)
}

/// Lists an archive that can only be read once, such as a pipe, as [`Archive::list`] does.
pub fn list(mut reader: impl Read) -> Result<Listing> {
    list_walk(Walk::stream(&mut reader)?, None)
}

/// Lists an archive that can only be read once, as [`Archive::list_with_times`] does.
pub fn list_with_times(mut reader: impl Read, times: &TimeOptions) -> Result<Listing> {
    list_walk(Walk::stream(&mut reader)?, Some(times))
}

impl Archive {
    /// Lists the members and tells how they are stored. No text is read or decoded.
    ///
    /// ```
    /// # use std::io::Write;
    /// # let mut writer = vfgrep::Writer::new(Vec::new(), &Default::default())?;
    /// # writer.start_member(vfgrep::Member::file("monday.log"))?;
    /// # writer.write_all(b"started\nstopped\n")?;
    /// # let archive = vfgrep::Archive::from_bytes(writer.finish()?)?;
    /// let listing = archive.list()?;
    /// let first = &listing.members[0];
    /// assert_eq!(first.member.as_ref().unwrap().name, b"monday.log");
    /// assert_eq!((first.len, first.lines), (16, 2));
    /// # Ok::<(), vfgrep::Error>(())
    /// ```
    pub fn list(&self) -> Result<Listing> {
        list_walk(self.walk()?, None)
    }

    /// As [`list`](Self::list), with the period of each member. Text is decoded only where the times
    /// that the archive stores do not serve, as in one that an earlier release has written.
    pub fn list_with_times(&self, times: &TimeOptions) -> Result<Listing> {
        list_walk(self.walk()?, Some(times))
    }
}
