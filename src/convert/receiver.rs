//! Turning what a walk finds into the steps that a caller of `convert` receives.

use std::io::{self, Read};

use super::{Converted, Decoder};
use crate::archive::{Block, Decoded, Member, Piece, decode_blocks};
use crate::error::{Error, Result, is_pause};
use crate::input::{Input, Notice, Place, READ_LEN, Reached, Visitor};

pub(super) struct Receiver<'d, F> {
    decoder: &'d Decoder,
    receive: F,
    pub converted: Converted,
    /// Whether data after the last stream is damage even where the format's own tool ignores it.
    pub refuses_trailing_data: bool,
    /// How long the text under way is so far, if there is one that more text would continue.
    len: Option<u64>,
    /// The damage that was reported last, unless text has come since.
    last_damage: Option<String>,
    buffer: Vec<u8>,
}

impl<'d, F> Receiver<'d, F> {
    pub fn new(decoder: &'d Decoder, receive: F) -> Self {
        Self {
            decoder,
            receive,
            converted: Converted::default(),
            refuses_trailing_data: false,
            len: None,
            last_damage: None,
            buffer: Vec::new(),
        }
    }
}

impl<'a, E: From<Error>, F: FnMut(Decoded) -> Result<(), E>> Visitor<'a> for Receiver<'_, F> {
    type Stop = E;

    fn member(&mut self, member: &Member) -> Result<(), E> {
        self.len = Some(0);
        self.last_damage = None;
        (self.receive)(Decoded::Member(Some(member)))
    }

    fn text(&mut self, text: &mut Input, place: &Place) -> Result<Result<Reached>, E> {
        let is_unreadable = text.has_failed() && text.buffered().is_empty();
        if place.depth == 0 && !self.decoder.plain && !is_unreadable {
            let message =
                "not in gzip, zstd, xz, bzip2, lz4, tar, zip, .vf or another known format";
            return Err(Error::Io(io::Error::new(io::ErrorKind::InvalidData, message)).into());
        }
        if self.len.is_none() && !is_unreadable {
            self.len = Some(0);
            (self.receive)(Decoded::Member(None))?;
        }
        self.buffer.resize(READ_LEN, 0);
        loop {
            match text.read(&mut self.buffer) {
                Ok(0) => return Ok(Ok(Reached::End)),
                Ok(len) => {
                    let offset = self.len.unwrap_or(0);
                    self.len = Some(offset + len as u64);
                    self.last_damage = None;
                    (self.receive)(Decoded::Text { offset, bytes: &self.buffer[..len] })?;
                }
                Err(error) if is_pause(&error) => {}
                Err(error) => return Ok(Err(name_member(error.into(), place))),
            }
        }
    }

    fn blocks(
        &mut self,
        blocks: &mut dyn Iterator<Item = Result<Block<'a>>>,
        _: &Place,
        _: bool,
    ) -> Result<Reached, E> {
        let Decoder { members, threads, .. } = self.decoder;
        let wanted = |piece: &Piece| piece.name().is_none_or(|name| members.chooses(name));
        self.len = None;
        decode_blocks(blocks, *threads, wanted, |step| {
            match step {
                Decoded::Member(member) => self.len = member.is_none().then_some(0),
                Decoded::Text { offset, bytes } => {
                    self.len = self.len.map(|_| offset + bytes.len() as u64);
                }
                Decoded::Damage(ref error) => self.last_damage = Some(error.to_string()),
            }
            (self.receive)(step)
        })?;
        Ok(Reached::End)
    }

    fn end(&mut self) -> Result<(), E> {
        self.len = None;
        Ok(())
    }

    fn damage(&mut self, error: Error) -> Result<(), E> {
        let message = error.to_string();
        // The same error may have been reported already, with a member's name after it.
        if self.last_damage.as_ref().is_some_and(|last| last.starts_with(&message)) {
            return Ok(());
        }
        self.last_damage = Some(message);
        (self.receive)(Decoded::Damage(error))
    }

    fn notice(&mut self, notice: Notice) -> Result<(), E> {
        match notice {
            Notice::Unreadable { format, depth: 0 } if !self.decoder.plain => {
                return Err(Error::needs(format, "another tool to unpack it").into());
            }
            Notice::Unreadable { format, depth: 0 } => {
                let warning =
                    format!("{format} data cannot be unpacked, so it is passed on as it is");
                self.converted.warnings.push(warning);
            }
            Notice::Unreadable { .. } => {}
            Notice::TrailingData(format) if self.refuses_trailing_data => {
                return Err(Error::foreign(format.name(), "other data follows its end").into());
            }
            Notice::Special(name) => self.converted.left_out.push(name),
            notice => self.converted.warnings.push(notice.to_string()),
        }
        Ok(())
    }

    fn idle(&mut self) -> Result<(), E> {
        Ok(())
    }
}

/// Adds the name of the member at `place` to an error that is about that member alone.
fn name_member(mut error: Error, place: &Place) -> Error {
    if let Error::Unreadable { needs: text, .. } | Error::Foreign { format: "zip", cause: text } =
        &mut error
        && let Some(name) = &place.name
    {
        text.push_str(&format!(" (member {:?})", String::from_utf8_lossy(name)));
    }
    error
}
