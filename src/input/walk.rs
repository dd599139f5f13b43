//! The walk through the containers of an input, which hands what they hold to a [`Visitor`].

use std::fmt;
use std::io::{self, Read};

use super::MemberFilter;
use super::blocks::Blocks;
use super::buffer::Input;
use super::format::{Format, SNIFF_LEN, peek_prefix, sniff, sniff_named, unreadable_format};
#[cfg(feature = "formats")]
use super::place::Choice;
use super::place::Place;
use super::recover::{HISTORY_LEN, Lookout, OTHER_STREAMS};
use super::signature::{Compression, is_partial_signature};
use super::streams::{ReadWith, State, Streams, failing};
use crate::archive::{Block, Sequential, Source, Walk, Window, ends_with_members, read_up_to};
#[cfg(feature = "formats")]
use crate::archive::{Member, MemberKind};
use crate::error::{Error, Result, is_pause};

/// Takes what a walk finds, in order. Blocks may borrow the input for `'a`.
pub(crate) trait Visitor<'a> {
    /// Why the walk is to end at once.
    type Stop;

    /// A member of a tar or zip file begins. If it is a file, its contents follow.
    #[cfg(feature = "formats")]
    fn member(&mut self, member: &Member) -> Result<(), Self::Stop>;

    /// Reads text, of which the start is buffered. It is more of the text under way, if any is.
    /// A failure to read it is not reported, but returned.
    fn text(&mut self, text: &mut Input, place: &Place) -> Result<Result<Reached>, Self::Stop>;

    /// Takes the blocks of an archive, among which may be damage and pauses. It may leave off in
    /// unnamed text only if it `may_stop`.
    fn blocks(
        &mut self,
        blocks: &mut dyn Iterator<Item = Result<Block<'a>>>,
        place: &Place,
        may_stop: bool,
    ) -> Result<Reached, Self::Stop>;

    /// The member or text under way has ended, if there is one.
    fn end(&mut self) -> Result<(), Self::Stop>;

    /// Something could not be read. Each enclosing container may report the same error again.
    fn damage(&mut self, error: Error) -> Result<(), Self::Stop>;

    fn remark(&mut self, remark: Remark) -> Result<(), Self::Stop>;

    /// The input is about to be waited for.
    fn idle(&mut self) -> Result<(), Self::Stop>;
}

/// How far some contents were read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reached {
    /// As far as they can be.
    End,
    /// The visitor wanted no more of their text.
    Enough,
}

/// Something that the user should know, and that the format's own tool takes for no error.
#[derive(Debug)]
#[cfg_attr(not(feature = "formats"), expect(dead_code, reason = "some are of tar and zip"))]
pub(crate) enum Remark {
    /// The text that follows, inside so many containers, is in a format that cannot be unpacked.
    Unreadable { format: &'static str, depth: usize },
    /// What follows data in this format is neither part of it nor in any other that is known.
    TrailingData(Format),
    /// A program or a script comes before a zip file.
    LeadingData,
    /// A tar file ends in one record of zeros, where it should have two.
    HalfEndMark,
    /// BGZF data stops between two blocks, without the empty one that marks its end.
    NoBgzfEnd,
    /// A device or a pipe in a tar file, which has no text and which no archive can hold.
    Special(Vec<u8>),
    /// A zip file was read without its directory, which has the permissions and the links.
    NoDirectory,
}

impl fmt::Display for Remark {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Unreadable { format, .. } => {
                write!(out, "{format} data cannot be unpacked, so only its bytes are searched")
            }
            Self::TrailingData(format) => {
                write!(out, "other data follows the {} data, and is ignored", format.name())
            }
            Self::LeadingData => out.write_str("other data precedes the zip data, and is ignored"),
            Self::HalfEndMark => out.write_str("the tar data has only half of its end mark"),
            Self::NoBgzfEnd => {
                out.write_str("the BGZF data lacks its end block, so it may have been cut short")
            }
            Self::Special(name) => write!(out, "{} is a device or a pipe", name.escape_ascii()),
            Self::NoDirectory => out.write_str(
                "the zip data is joined to other data, so its permissions and links are not read",
            ),
        }
    }
}

/// What a walk opens, and what it takes for text.
#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "formats"), expect(dead_code, reason = "some are for tar and zip"))]
pub(crate) struct Rules<'f> {
    pub members: &'f MemberFilter,
    /// Members are wanted as they are, with their permissions and links, and are not looked into.
    pub extracts: bool,
    /// Only one compression is removed, and a tar file is text.
    pub shallow: bool,
    /// What follows gzip and is no stream is more text.
    pub text_may_trail: bool,
}

pub(crate) struct Walker<'w, V> {
    pub(super) visitor: &'w mut V,
    pub(super) rules: Rules<'w>,
    /// The whole input, if it can be read by position.
    whole: Option<Source<'w>>,
    /// Whether the last thing handed over was text, which more text may continue.
    in_text: bool,
    /// Whether zip files are now read as they come, because their directory was of no use.
    #[cfg(feature = "formats")]
    pub(super) streams_zip: bool,
}

/// What comes next in an input that is not plain text.
pub(super) enum Next {
    /// Data in this format.
    Data(Format),
    /// Compressed streams that may go on from the text so far, the first in this format.
    Streams(Format),
    /// The rest of an archive's blocks.
    Blocks(Box<Blocks>),
    /// Whatever follows data in this format.
    After(Format),
    Done(Reached),
}

impl<'a, 'w, V: Visitor<'a>> Walker<'w, V> {
    pub fn new(visitor: &'w mut V, rules: Rules<'w>, whole: Option<Source<'w>>) -> Self {
        Self {
            visitor,
            rules,
            whole,
            in_text: false,
            #[cfg(feature = "formats")]
            streams_zip: false,
        }
    }

    /// Walks a reader that may block. A read that does not fill its buffer has taken all that had
    /// arrived, so a pause follows it.
    pub fn pipe(&mut self, reader: &mut dyn Read, place: &Place) -> Result<(), V::Stop> {
        let mut is_drained = false;
        let mut pausing = ReadWith(|out: &mut [u8]| {
            if std::mem::take(&mut is_drained) {
                return Err(io::ErrorKind::Interrupted.into());
            }
            let len = reader.read(out)?;
            is_drained = len < out.len();
            place.count_read(len);
            Ok(len)
        });
        self.contents(&mut Input::expecting(&mut pausing, u64::MAX), place).map(drop)
    }

    /// Walks an input that can be read by position.
    pub fn source(&mut self, source: Source<'a>, place: &Place) -> Result<(), V::Stop> {
        let mut prefix = [0; SNIFF_LEN];
        // A failure comes again when the input is read.
        let len = read_up_to(source.bytes, &mut prefix, 0).unwrap_or(0);
        if !self.by_position(source, &prefix[..len], place)? {
            self.contents(&mut Input::new(&mut Sequential { source, offset: 0 }), place)?;
        }
        Ok(())
    }

    /// Walks `source`, which begins with `prefix`, if its format gains from being read by position.
    pub fn by_position(
        &mut self,
        source: Source<'a>,
        prefix: &[u8],
        place: &Place,
    ) -> Result<bool, V::Stop> {
        match sniff_named(prefix, &place.file_name) {
            Format::Archive => self.archive(source, place).map(|()| true),
            #[cfg(feature = "formats")]
            format => self.zip_by_directory(source, format, place),
            #[cfg(not(feature = "formats"))]
            _ => Ok(false),
        }
    }

    /// Walks an input that has to begin as an archive.
    pub fn archive(&mut self, source: Source<'a>, place: &Place) -> Result<(), V::Stop> {
        let mut walk = match Walk::new(Window::positional(source)) {
            Ok(walk) => walk,
            Err(error) => return self.unreadable(error, place).map(drop),
        };
        walk.frames().others = Some(&OTHER_STREAMS);
        self.visitor.blocks(&mut walk, place, false)?;
        if let Some(offset) = walk.frames().other_stream() {
            let mut rest = Sequential { source, offset };
            self.go_through(&mut Input::new(&mut rest), place, Next::After(Format::Archive))?;
        }
        Ok(())
    }

    /// Walks whatever `input` holds.
    pub fn contents(&mut self, input: &mut Input, place: &Place) -> Result<Reached, V::Stop> {
        // The only error is a pause.
        let _ = self.wait(|| peek_prefix(input, &place.file_name).map(drop))?;
        let prefix = &input.buffered()[..input.buffered().len().min(SNIFF_LEN)];
        let is_final = (self.rules.extracts && place.name.is_some())
            || (self.rules.shallow && place.depth > 0);
        match sniff_named(prefix, &place.file_name) {
            _ if is_final => self.text(input, place),
            Format::Tar if self.rules.shallow => self.text(input, place),
            Format::Plain => {
                if let Some(format) = unreadable_format(prefix) {
                    self.visitor.remark(Remark::Unreadable { format, depth: place.depth })?;
                }
                self.text(input, place)
            }
            format => match place.check_depth() {
                Ok(()) => self.go_through(input, place, Next::Data(format)),
                Err(error) => self.unreadable(error, place),
            },
        }
    }

    /// Walks the containers that follow one another in `input`.
    pub(super) fn go_through(
        &mut self,
        input: &mut Input,
        place: &Place,
        mut next: Next,
    ) -> Result<Reached, V::Stop> {
        let mut lookout = Lookout::default();
        loop {
            next = match next {
                Next::Done(reached) => return Ok(reached),
                Next::Data(Format::Archive) => Next::Blocks(Blocks::new()),
                Next::Data(Format::Tar) if self.rules.shallow => {
                    Next::Done(self.text(input, place)?)
                }
                #[cfg(feature = "formats")]
                Next::Data(Format::Tar) => self.tar(input, place)?,
                #[cfg(feature = "formats")]
                Next::Data(Format::Zip) => self.zip(input, place)?,
                #[cfg(not(feature = "formats"))]
                Next::Data(format @ (Format::Tar | Format::Zip)) => {
                    Next::Done(self.unreadable(super::needs_feature(format.name()), place)?)
                }
                Next::Data(format) | Next::Streams(format) => {
                    self.streams(format, input, place, &mut lookout)?
                }
                Next::Blocks(blocks) => self.blocks(blocks, input, place)?,
                Next::After(format) => self.after(format, input, &mut lookout)?,
            };
        }
    }

    fn blocks(
        &mut self,
        mut blocks: Box<Blocks>,
        input: &mut Input,
        place: &Place,
    ) -> Result<Next, V::Stop> {
        // Only a pipe may be endless.
        let may_stop = self.whole.is_none() && place.name.is_none();
        self.in_text = false;
        let mut each = std::iter::from_fn(|| -> Option<Result<Block<'a>>> { blocks.next(input) });
        Ok(match self.visitor.blocks(&mut each, place, may_stop)? {
            Reached::End if blocks.stop_at_other(input) => Next::After(Format::Archive),
            reached => Next::Done(reached),
        })
    }

    fn streams(
        &mut self,
        first: Format,
        input: &mut Input,
        place: &Place,
        lookout: &mut Lookout,
    ) -> Result<Next, V::Stop> {
        input.keep_history(HISTORY_LEN);
        let mut streams = Streams::new(first, self.rules.text_may_trail);
        loop {
            {
                let mut text = streams.text(input, place);
                if self.contents(&mut Input::new(&mut text), &place.unwrapped())? == Reached::Enough
                {
                    if place.depth > 0 || !self.whole.is_some_and(ends_with_members) {
                        return Ok(Next::Done(Reached::Enough));
                    }
                    // A failure is kept in `streams`.
                    let _ = io::copy(&mut text, &mut io::sink());
                }
            }
            let Some(error) = streams.failure.take() else {
                if streams.lacks_bgzf_end {
                    self.visitor.remark(Remark::NoBgzfEnd)?;
                }
                return Ok(match streams.state {
                    State::Members(blocks) => self.visitor.end().map(|()| Next::Blocks(blocks))?,
                    State::Ended => Next::After(streams.format),
                    _ => Next::Done(Reached::End),
                });
            };
            self.visitor.damage(error)?;
            if input.has_failed() || place.is_exhausted() {
                return Ok(Next::Done(Reached::End));
            }
            if matches!(streams.state, State::Failed) {
                lookout.go_back(input, streams.start);
                return Ok(self.later_stream(input, lookout)?.unwrap_or(Next::Done(Reached::End)));
            }
        }
    }

    /// Skips to the next stream that can be found, if there is one.
    fn later_stream(
        &mut self,
        input: &mut Input,
        lookout: &mut Lookout,
    ) -> Result<Option<Next>, V::Stop> {
        match self.wait(|| lookout.skip_to_stream(input))? {
            Ok(true) => {}
            Ok(false) => return Ok(None),
            Err(error) => return self.give_up(error).map(Some),
        }
        Ok(Some(match Compression::of(input.buffered()) {
            Some(compression) => Next::Streams(Format::Compressed(compression)),
            None if self.in_text => Next::Streams(Format::Archive),
            None => Next::Data(Format::Archive),
        }))
    }

    /// Finds out what follows data in the format `last`.
    fn after(
        &mut self,
        last: Format,
        input: &mut Input,
        lookout: &mut Lookout,
    ) -> Result<Next, V::Stop> {
        let peek =
            || input.skip_zeros(&mut 0).and_then(|()| peek_prefix(input, b"").map(Vec::from));
        let prefix = match self.wait(peek)? {
            Ok(prefix) if prefix.is_empty() => return Ok(Next::Done(Reached::End)),
            Ok(prefix) => prefix,
            Err(error) => return self.give_up(error),
        };
        match sniff(&prefix) {
            Format::Plain if is_partial_signature(&prefix) => {
                return self.give_up(Error::cut_short(last.name()));
            }
            Format::Plain => {}
            format => return Ok(Next::Data(format)),
        }
        // These formats' own tools ignore what follows. It is damage, though, if a stream follows that.
        let may_be_ignored = matches!(
            last,
            Format::Tar
                | Format::Zip
                | Format::Compressed(Compression::Bzip2 | Compression::Lzip | Compression::Zlib)
        );
        let damage = || Error::foreign(last.name(), "other data follows its end");
        if !may_be_ignored {
            self.visitor.damage(damage())?;
        }
        let next = self.later_stream(input, lookout)?;
        match next {
            Some(_) if may_be_ignored => self.visitor.damage(damage())?,
            None if may_be_ignored => self.visitor.remark(Remark::TrailingData(last))?,
            _ => {}
        }
        Ok(next.unwrap_or(Next::Done(Reached::End)))
    }

    /// Hands over a member of the container at `place`, unless it is left out. `contents` is read
    /// only if they are wanted.
    #[cfg(feature = "formats")]
    pub(super) fn member(
        &mut self,
        member: &Member,
        contents: &mut dyn Read,
        place: &Place,
    ) -> Result<(), V::Stop> {
        let Some(choice) = self.choose(&member.name, place) else { return Ok(()) };
        self.visitor.end()?;
        self.visitor.member(member)?;
        let inside = place.member(&member.name, choice);
        if let Err(error) = place.count_member() {
            self.unreadable(error, &inside)?;
        } else if member.kind == MemberKind::File {
            self.contents(&mut Input::new(contents), &inside)?;
        }
        self.in_text = false;
        self.visitor.end()
    }

    /// What to do with a member of the container at `place`; `None` to leave it out.
    #[cfg(feature = "formats")]
    pub(super) fn choose(&self, name: &[u8], place: &Place) -> Option<Choice> {
        match place.choose(self.rules.members, name) {
            Choice::LeftOut => None,
            Choice::Inside if self.rules.extracts => None,
            choice => Some(choice),
        }
    }

    fn text(&mut self, input: &mut Input, place: &Place) -> Result<Reached, V::Stop> {
        if !place.is_chosen() && !input.has_failed() {
            return Ok(Reached::Enough);
        }
        self.in_text = true;
        match self.visitor.text(input, place)? {
            Ok(reached) => Ok(reached),
            Err(error) => self.visitor.damage(error).map(|()| Reached::End),
        }
    }

    /// Reports that nothing can be read at `place`, as a text whose first read fails.
    pub(super) fn unreadable(&mut self, error: Error, place: &Place) -> Result<Reached, V::Stop> {
        let mut reader = failing(error);
        let mut input = Input::new(&mut reader);
        let _ = input.look(1);
        self.text(&mut input, place)
    }

    /// Reports damage past which nothing can be read.
    pub(super) fn give_up(&mut self, error: Error) -> Result<Next, V::Stop> {
        self.visitor.damage(error).map(|()| Next::Done(Reached::End))
    }

    /// Calls `read` until it does not pause, and tells the visitor of each pause.
    pub(super) fn wait<T>(
        &mut self,
        mut read: impl FnMut() -> io::Result<T>,
    ) -> Result<Result<T>, V::Stop> {
        loop {
            match read() {
                Err(error) if is_pause(&error) => self.visitor.idle()?,
                result => return Ok(result.map_err(Error::from)),
            }
        }
    }
}
