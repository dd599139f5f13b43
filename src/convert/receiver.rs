//! Turning what a walk finds into the steps that a caller of `convert` receives.

use std::io::{self, Read};

use super::{Converted, Decoder};
use crate::archive::{Block, Decoded, Member, Piece, decode_blocks};
use crate::error::{Error, LastDamage, Result, is_pause};
use crate::input::{Input, Place, READ_LEN, Reached, Remark, Visitor};

pub(super) struct Receiver<'d, F> {
    decoder: &'d Decoder,
    receive: F,
    pub converted: Converted,
    /// Whether data after the last stream is damage even where the format's own tool ignores it.
    pub refuses_trailing_data: bool,
    /// How long the text under way is so far, if there is one that more text would continue.
    len: Option<u64>,
    last_damage: LastDamage,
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
            last_damage: LastDamage::default(),
            buffer: Vec::new(),
        }
    }
}

impl<'a, E: From<Error>, F: FnMut(Decoded) -> Result<(), E>> Visitor<'a> for Receiver<'_, F> {
    type Stop = E;

    fn member(&mut self, member: &Member) -> Result<(), E> {
        self.len = Some(0);
        self.last_damage.move_on();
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
                    self.last_damage.move_on();
                    (self.receive)(Decoded::Text { offset, bytes: &self.buffer[..len] })?;
                }
                Err(error) if is_pause(&error) => {}
                Err(error) => {
                    let error = Error::from(error);
                    if self.last_damage.is_new(&error) {
                        (self.receive)(Decoded::Damage(name_member(error, place)))?;
                    }
                    return Ok(Ok(Reached::End));
                }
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
                Decoded::Damage(ref error) => _ = self.last_damage.is_new(error),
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
        if self.last_damage.is_new(&error) {
            (self.receive)(Decoded::Damage(error))
        } else {
            Ok(())
        }
    }

    fn remark(&mut self, remark: Remark) -> Result<(), E> {
        match remark {
            Remark::Unreadable { format, depth: 0 } if !self.decoder.plain => {
                return Err(Error::needs(format, "another tool to unpack it").into());
            }
            Remark::Unreadable { format, depth: 0 } => {
                let warning =
                    format!("{format} data cannot be unpacked, so it is passed on as it is");
                self.converted.warnings.push(warning);
            }
            Remark::Unreadable { .. } => {}
            Remark::TrailingData(format) if self.refuses_trailing_data => {
                return Err(Error::foreign(format.name(), "other data follows its end").into());
            }
            Remark::Special(name) => self.converted.left_out.push(name),
            remark => self.converted.warnings.push(remark.to_string()),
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
