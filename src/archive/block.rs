//! Blocks and dictionaries that have been found, and whose bodies are read when needed.

use std::sync::{Arc, OnceLock};

use memchr::memchr_iter;

use super::facts::Flags;
use super::frame::Header;
use super::head::Piece;
use super::source::{Source, read_exact_at, room};
use crate::codec::{Codewords, MAX_WIDTH, MIN_WIDTH, Method, Model, Unpacked};
use crate::error::{Corruption, Error, Result};

#[derive(Clone)]
pub(super) enum Body<'a> {
    /// Still in the source, and not checked.
    Deferred(Source<'a>),
    Checked(Arc<Vec<u8>>),
}

/// A frame whose header and head are sound.
#[derive(Clone)]
pub(crate) struct Frame<'a> {
    pub offset: u64,
    pub header: Header,
    pub(super) body: Body<'a>,
}

impl Frame<'_> {
    /// The body, checked against its checksum. `buffer` is used if it has to be read.
    pub fn body<'b>(&'b self, buffer: &'b mut Vec<u8>) -> Result<&'b [u8]> {
        match &self.body {
            Body::Checked(bytes) => Ok(bytes),
            Body::Deferred(source) => {
                let body = room(buffer, self.header.body_len as usize);
                read_exact_at(source.bytes, body, self.offset + self.header.body_start() as u64)?;
                self.header.check_body(body).map_err(|cause| cause.at(self.offset))?;
                Ok(body)
            }
        }
    }

    /// Reads the body now and keeps it, for a frame that will be used many times.
    pub fn keep_body(&mut self) -> Result<()> {
        if matches!(self.body, Body::Deferred(_)) {
            let mut buffer = Vec::new();
            let len = self.body(&mut buffer)?.len();
            buffer.truncate(len);
            self.body = Body::Checked(Arc::new(buffer));
        }
        Ok(())
    }
}

/// A dictionary frame, loaded by the first thread that needs it.
pub(crate) struct LazyModel<'a> {
    pub frame: Frame<'a>,
    /// `None` if the frame is lost; `frame` is then that of the block that needs it.
    method: Option<u8>,
    pub width: u32,
    model: OnceLock<Result<Model>>,
}

impl<'a> LazyModel<'a> {
    pub(super) fn new(frame: Frame<'a>, head: &[u8]) -> Result<Self, Corruption> {
        match *head {
            [method, width] if (MIN_WIDTH..=MAX_WIDTH).contains(&width.into()) => Ok(Self {
                frame,
                method: Some(method),
                width: width.into(),
                model: OnceLock::new(),
            }),
            _ => Err(Corruption::Malformed),
        }
    }

    /// Stands in for the lost dictionary of the block in `frame`, and fails when it is used.
    pub(super) fn missing(frame: Frame<'a>) -> Self {
        Self { frame, method: None, width: MIN_WIDTH, model: OnceLock::new() }
    }

    pub fn method(&self) -> Result<Method> {
        let offset = self.frame.offset;
        let id = self.method.ok_or(Corruption::MissingDictionary.at(offset))?;
        Method::from_id(id).ok_or(Error::Unsupported { offset, what: "method", value: id.into() })
    }

    /// Reads the dictionary afresh, for a caller that keeps it longer than the walk.
    pub(super) fn load(&self) -> Result<Model> {
        let model = self.method()?.load(self.width, self.frame.body(&mut Vec::new())?);
        model.map_err(|cause| cause.at(self.frame.offset))
    }

    pub fn get(&self) -> Result<&Model> {
        self.model.get_or_init(|| self.load()).as_ref().map_err(Error::duplicate)
    }
}

/// A block in its place: its pieces' starts and flags allow for the streams before it.
#[derive(Clone)]
pub(crate) struct Block<'a> {
    pub frame: Frame<'a>,
    /// `None` if the text is stored as it is.
    pub model: Option<Arc<LazyModel<'a>>>,
    pub pieces: Vec<Piece>,
    /// Whether the first piece is of the same member as the last piece that the walk gave.
    pub continues: bool,
    /// Its stream's number in the archive.
    pub(super) stream: u64,
    /// How many members of that stream come before that of the first piece.
    pub(super) first_member: u64,
    /// The flags of the first piece, as if no stream came before.
    pub(super) recorded: Flags,
}

impl Block<'_> {
    /// Whether the piece at `index` is of another member than the one before it.
    pub fn begins(&self, index: usize) -> bool {
        index > 0 || !self.continues
    }

    /// The codewords of `piece`, given the block's body.
    pub fn codewords<'b>(&self, body: &'b [u8], piece: &Piece) -> Codewords<'b> {
        Codewords {
            bytes: body,
            width: self.model.as_ref().map_or(8, |model| model.width),
            first: piece.first_codeword as usize,
            count: piece.codewords as usize,
        }
    }

    /// Appends the text of `piece`, given the block's body, and checks its counts.
    pub fn decode(
        &self,
        body: &[u8],
        piece: &Piece,
        scratch: &mut Unpacked,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        if piece.facts.len == 0 {
            return Ok(());
        }
        let model = self.model.as_ref().map(|model| model.get()).transpose()?;
        self.decode_with(model, body, piece, scratch, out)
    }

    /// As [`Self::decode`], given the block's dictionary and a piece that is not empty.
    pub(super) fn decode_with(
        &self,
        model: Option<&Model>,
        body: &[u8],
        piece: &Piece,
        scratch: &mut Unpacked,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let (start, codewords) = (out.len(), self.codewords(body, piece));
        let decoded = match model {
            Some(model) => model.decode(codewords, piece.facts.len as usize, scratch, out),
            None => codewords
                .as_bytes()
                .map(|text| out.extend_from_slice(text))
                .ok_or(Corruption::Counts),
        };
        let counted = decoded.and_then(|()| {
            let newlines = memchr_iter(b'\n', &out[start..]).count();
            if newlines == piece.facts.newlines as usize { Ok(()) } else { Err(Corruption::Counts) }
        });
        counted.map_err(|cause| {
            out.truncate(start);
            cause.at(self.frame.offset)
        })
    }
}
