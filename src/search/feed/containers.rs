//! The ways into the walk through an input's containers, and what the feed does with its finds.

use std::io::{Read, Seek, SeekFrom};

use super::{Feed, Halt, blocks, plain, walker};
#[cfg(feature = "formats")]
use crate::archive::Member;
use crate::archive::{Block, Preloading, Source, read_exact_at};
use crate::error::{Error, Result};
use crate::input::{Format, Input, Place, Reached, Remark, SNIFF_LEN, Visitor, sniff_named};
use crate::search::scan::Event;

/// An archive this short is read in one call, and not a frame at a time.
const SMALL_ARCHIVE_LEN: u64 = 64 << 10;

/// Searches anything that can be read by position and is called `name`.
pub(in crate::search) fn source<'a>(
    feed: &mut Feed<'a, '_, '_>,
    source: Source<'a>,
    name: &[u8],
) -> Result<(), Halt> {
    feed.whole = Some(source);
    walker(feed, Some(source)).source(source, &Place::root(name, source.len))
}

/// Searches a whole archive that can be read by position.
pub(in crate::search) fn archive<'a>(
    feed: &mut Feed<'a, '_, '_>,
    source: Source<'a>,
) -> Result<(), Halt> {
    feed.whole = Some(source);
    walker(feed, Some(source)).archive(source, &Place::root(b"", source.len))
}

/// Searches a file called `name` from its current position, by position where that is quicker.
pub(in crate::search) fn file<'a>(
    feed: &mut Feed<'a, '_, '_>,
    input: &'a Preloading,
    name: &[u8],
) -> Result<(), Halt> {
    let mut file = input.file;
    let metadata = file.metadata().ok().filter(|metadata| metadata.is_file());
    let Some((start, metadata)) =
        metadata.and_then(|found| Some((file.stream_position().ok()?, found)))
    else {
        return stream(feed, &mut file, name);
    };
    feed.mtime = metadata.modified().unwrap_or(feed.mtime);
    feed.is_live = false;
    let source = Source { bytes: input, len: metadata.len() };
    if name.ends_with(b".vf") && source.len <= SMALL_ARCHIVE_LEN {
        input.preload(source.len as usize);
    }
    let place = Place::root(name, source.len);
    let mut prefix = [0; SNIFF_LEN];
    let prefix = &mut prefix[..source.len.saturating_sub(start).min(SNIFF_LEN as u64) as usize];
    // The read may fail: files such as those in `/sys` report lengths that they do not have.
    let format = read_exact_at(input, prefix, start).ok().map(|()| sniff_named(prefix, name));
    let is_plain = format == Some(Format::Plain);
    feed.whole = (format == Some(Format::Archive) && start == 0).then_some(source);
    if format.is_some()
        && start == 0
        && walker(feed, Some(source)).by_position(source, prefix, &place)?
    {
        // Whoever shares the file expects it to have been read; a failure here loses nothing.
        let _ = file.seek(SeekFrom::Start(source.len));
        return Ok(());
    }
    if is_plain && plain::is_worth_sharing(feed, prefix, source.len.saturating_sub(start)) {
        plain::file(feed, file, &metadata, start, prefix, &place)?;
    } else {
        walker(feed, Some(source))
            .contents(&mut Input::expecting(&mut file, source.len), &place)?;
    }
    if is_plain { warn_of_appended_archive(feed, source) } else { Ok(()) }
}

/// Warns if an archive was appended to plain text, since it is then searched only as bytes. Such a
/// file is binary, so only the ends of binary files are looked at.
fn warn_of_appended_archive(feed: &mut Feed, source: Source) -> Result<(), Halt> {
    feed.end()?;
    feed.drain()?;
    if !(feed.told.left_as_binary && source.ends_with_stream()) {
        return Ok(());
    }
    feed.event(Event::Warning(".vf data follows plain text, so only its bytes are searched".into()))
}

/// Searches a reader called `name` that may block, handing out results before every read that
/// might.
pub(in crate::search) fn stream(
    feed: &mut Feed,
    reader: &mut dyn Read,
    name: &[u8],
) -> Result<(), Halt> {
    if feed.is_live {
        feed.event(Event::Live)?;
    }
    walker(feed, None).pipe(reader, &Place::root(name, 0))
}

impl<'a> Visitor<'a> for Feed<'a, '_, '_> {
    type Stop = Halt;

    /// A member begins for the sink only when its text does, since it may hold other members.
    #[cfg(feature = "formats")]
    fn member(&mut self, member: &Member) -> Result<(), Halt> {
        self.member_mtime = member.mtime;
        Ok(())
    }

    fn text(&mut self, text: &mut Input, place: &Place) -> Result<Result<Reached>, Halt> {
        plain::text(self, text, place)
    }

    fn blocks(
        &mut self,
        blocks: &mut dyn Iterator<Item = Result<Block<'a>>>,
        place: &Place,
        may_stop: bool,
    ) -> Result<Reached, Halt> {
        blocks::blocks(self, blocks, place, may_stop)
    }

    fn end(&mut self) -> Result<(), Halt> {
        self.open.take().map_or(Ok(()), |_| self.event(Event::End))
    }

    fn damage(&mut self, error: Error) -> Result<(), Halt> {
        self.event(Event::Damage(error))
    }

    fn remark(&mut self, remark: Remark) -> Result<(), Halt> {
        match remark {
            // An unreadable format is reported once its text begins, so the sink can name the
            // member.
            Remark::Unreadable { .. } | Remark::Special(_) => Ok(()),
            remark => self.event(Event::Warning(remark.to_string())),
        }
    }

    fn idle(&mut self) -> Result<(), Halt> {
        self.pause()
    }
}
