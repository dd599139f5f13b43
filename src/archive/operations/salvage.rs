//! Decoding what is left of a damaged archive, and accounting for the rest.

use std::io::Read;

use super::decode::{Event, Workers, decode_walk};
use crate::archive::format::facts::Flags;
use crate::archive::read::block::Block;
use crate::archive::read::walk::Close;
use crate::archive::{Archive, Decoded, Walk, Window, looks_like_archive};
use crate::error::{Error, Result};

/// Something that salvage could not recover.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Loss {
    /// A range of one member's text.
    #[non_exhaustive]
    Text {
        /// The member's name; `None` in unnamed text.
        member: Option<Vec<u8>>,
        /// The first byte lost, counted from 0.
        start: u64,
        /// The byte after the last one lost; `None` if it is not known how much there was.
        end: Option<u64>,
    },
    /// Whole members, names and all.
    #[non_exhaustive]
    Members {
        /// The last name that is known before them.
        after: Option<Vec<u8>>,
        /// How many; `None` if that is not known, and there may have been none.
        count: Option<u64>,
    },
}

/// The member that the last piece was of.
struct Current {
    name: Option<Vec<u8>>,
    /// How much of its text is accounted for.
    len: u64,
    /// Whether that is all that its stream has of it.
    ended: bool,
}

/// Follows the events of decoding, and notes the gaps between them.
#[derive(Default)]
struct Ledger {
    losses: Vec<Loss>,
    current: Option<Current>,
    /// The stream of the last block, unless it has ended or may have.
    open: Option<u64>,
    /// How many named members of that stream are accounted for.
    members: u64,
    /// Whether there has been damage since the last block or end of a stream.
    damaged: bool,
}

impl Ledger {
    fn watch(&mut self, event: &Event) {
        match event {
            Event::Block(block, text) => self.block(block, text.is_ok()),
            Event::Close(close) => self.close(close),
            Event::Damage(_) => {}
        }
        self.damaged = matches!(event, Event::Damage(_));
    }

    fn block(&mut self, block: &Block, intact: bool) {
        self.enter(block.stream);
        for (number, piece) in (block.first_member..).zip(&block.pieces) {
            if number > block.first_member || !block.continues || self.current.is_none() {
                let name = piece.member.as_ref().map(|member| member.name.clone());
                self.begin(name, number);
            }
            self.lose_up_to(if intact { piece.start.bytes } else { piece.end().bytes });
            if let Some(current) = &mut self.current {
                current.len = piece.end().bytes;
                current.ended = piece.has(Flags::ENDS | Flags::FLUSHED);
            }
            if piece.has(Flags::FLUSHED) {
                self.open = None;
            }
        }
    }

    fn close(&mut self, close: &Close) {
        self.enter(close.stream);
        if close.members > 0 {
            self.lose_rest();
            self.lose_members_up_to(close.members);
        } else if close.unnamed_len > 0 {
            self.begin(None, 0);
            self.lose_up_to(close.unnamed_len);
        }
        self.current.iter_mut().for_each(|current| current.ended = true);
        (self.open, self.members) = (None, 0);
    }

    /// Begins the member with this number in its stream. Unnamed text goes on if it can.
    fn begin(&mut self, name: Option<Vec<u8>>, number: u64) {
        if name.is_none() && self.current.as_ref().is_some_and(|current| current.name.is_none()) {
            return;
        }
        self.lose_rest();
        if name.is_some() {
            self.lose_members_up_to(number);
            self.members = number + 1;
        }
        self.current = Some(Current { name, len: 0, ended: false });
    }

    fn enter(&mut self, stream: u64) {
        if self.open.replace(stream).is_some_and(|open| open != stream) {
            self.break_off();
        }
    }

    /// The open stream has no end.
    fn break_off(&mut self) {
        self.lose_rest();
        if std::mem::take(&mut self.members) > 0 {
            self.losses.push(Loss::Members { after: self.name(), count: None });
        }
    }

    fn name(&self) -> Option<Vec<u8>> {
        self.current.as_ref().and_then(|current| current.name.clone())
    }

    fn lose_text(&mut self, start: u64, end: Option<u64>) {
        let name = self.name();
        match self.losses.last_mut() {
            Some(Loss::Text { member, end: last, .. })
                if (&*member, *last) == (&name, Some(start)) =>
            {
                *last = end;
            }
            _ => self.losses.push(Loss::Text { member: name, start, end }),
        }
    }

    fn lose_up_to(&mut self, end: u64) {
        if let Some(current) = self.current.as_mut().filter(|current| current.len < end) {
            let start = std::mem::replace(&mut current.len, end);
            self.lose_text(start, Some(end));
        }
    }

    fn lose_rest(&mut self) {
        if let Some(current) = self.current.as_mut().filter(|current| !current.ended) {
            current.ended = true;
            let start = current.len;
            self.lose_text(start, None);
        }
    }

    fn lose_members_up_to(&mut self, number: u64) {
        if number > self.members {
            let count = Some(number - self.members);
            self.losses.push(Loss::Members { after: self.name(), count });
        }
    }

    fn finish(mut self) -> Vec<Loss> {
        if self.open.is_some() {
            self.break_off();
        } else if self.damaged {
            // A stream may have begun, of which no block is left.
            match self.name() {
                None => self.lose_text(self.current.as_ref().map_or(0, |text| text.len), None),
                after => self.losses.push(Loss::Members { after, count: None }),
            }
        }
        self.losses
    }
}

fn salvage_window<E: From<Error>>(
    mut window: Window,
    threads: usize,
    mut receive: impl FnMut(Decoded) -> Result<(), E>,
) -> Result<Vec<Loss>, E> {
    let recognised = looks_like_archive(window.peek(0, 8).map_err(Error::from)?);
    let (mut ledger, mut walk) = (Ledger::default(), Walk::unchecked(window));
    // Input without one sound frame is better called no archive than a damaged one.
    if !recognised && let Some(Err(error)) = walk.visit() {
        if !walk.recover()? {
            return Err(Error::NotAnArchive.into());
        }
        ledger.damaged = true;
        receive(Decoded::Damage(error))?;
    }
    decode_walk(walk, Workers::new(threads), |event| ledger.watch(event), receive)?;
    Ok(ledger.finish())
}

/// Salvages an archive that can only be read once, such as a pipe, as [`Archive::salvage`] does.
pub fn salvage<E: From<Error>>(
    mut reader: impl Read,
    threads: usize,
    receive: impl FnMut(Decoded) -> Result<(), E>,
) -> Result<Vec<Loss>, E> {
    salvage_window(Window::stream(&mut reader), threads, receive)
}

impl Archive {
    /// As [`decode`](Self::decode), but the archive's start may be gone too, and what was lost is
    /// returned. Every intact block whose dictionary is intact is recovered, provided that
    /// `receive` answers [`Decoded::Damage`] with `Ok`.
    ///
    /// ```
    /// # use std::io::Write;
    /// use vfgrep::{Archive, Decoded, Error, Loss};
    ///
    /// # let mut options = vfgrep::CompressOptions::default();
    /// # options.block_len = 4;
    /// # let mut writer = vfgrep::Writer::new(Vec::new(), &options)?;
    /// # writer.write_all(b"one\ntwo\nsix\n")?;
    /// # let bytes = writer.finish()?;
    /// let archive = Archive::from_bytes(bytes[10..].to_vec())?;
    /// let mut text = Vec::new();
    /// let losses = archive.salvage(0, |step| {
    ///     if let Decoded::Text { bytes, .. } = step {
    ///         text.extend_from_slice(bytes);
    ///     }
    ///     Ok::<(), Error>(())
    /// })?;
    /// assert_eq!(text, b"two\nsix\n");
    /// assert!(matches!(losses[..], [Loss::Text { start: 0, end: Some(4), .. }]));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn salvage<E: From<Error>>(
        &self,
        threads: usize,
        receive: impl FnMut(Decoded) -> Result<(), E>,
    ) -> Result<Vec<Loss>, E> {
        salvage_window(Window::positional(self.source()), threads, receive)
    }
}
