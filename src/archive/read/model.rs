//! A dictionary frame that has been found, and is loaded when a block needs it.

use std::sync::OnceLock;

use super::frame::Frame;
use crate::archive::format::header::Header;
use crate::codec::{Codebook, MAX_WIDTH, MIN_WIDTH, Method, Model};
use crate::error::{Corruption, Error, Result};

/// A dictionary frame, loaded by the first thread that needs it.
pub(crate) struct LazyModel<'a> {
    pub frame: Frame<'a>,
    /// `None` if the frame is lost; `frame` is then that of the block that needs it.
    method: Option<u8>,
    pub width: u32,
    /// Whether its body starts with a layout, so that its phrases are those of a skeleton.
    has_layout: bool,
    model: OnceLock<Result<Model>>,
}

impl<'a> LazyModel<'a> {
    pub(crate) fn new(frame: Frame<'a>, head: &[u8]) -> Result<Self, Corruption> {
        let (method, width, has_layout) = match *head {
            [method, width] => (method, width, false),
            [method, width, 1] if frame.header.version >= 2 && method == Method::Repair.id() => {
                (method, width, true)
            }
            _ => return Err(Corruption::Malformed),
        };
        if !(MIN_WIDTH..=MAX_WIDTH).contains(&width.into()) {
            return Err(Corruption::Malformed);
        }
        Ok(Self {
            frame,
            method: Some(method),
            width: width.into(),
            has_layout,
            model: OnceLock::new(),
        })
    }

    /// Stands in for the lost dictionary of the block in `frame`, and fails when it is used.
    pub(crate) fn missing(frame: Frame<'a>) -> Self {
        Self { frame, method: None, width: MIN_WIDTH, has_layout: false, model: OnceLock::new() }
    }

    /// Whether it is the dictionary that the block with this `header` names by `sequence`.
    pub(super) fn serves(&self, header: &Header, sequence: u32) -> bool {
        (self.frame.header.stream, self.frame.header.sequence) == (header.stream, sequence)
    }

    pub fn method(&self) -> Result<Method> {
        let offset = self.frame.offset;
        let id = self.method.ok_or(Corruption::MissingDictionary.at(offset))?;
        Method::from_id(id).ok_or(Error::Unsupported { offset, what: "method", value: id.into() })
    }

    /// Reads the dictionary afresh, for a caller that keeps it longer than the walk.
    pub(crate) fn load(&self) -> Result<Model> {
        let method = self.method()?;
        let mut buffer = Vec::new();
        let body = self.frame.body(&mut buffer)?;
        let model = match self.has_layout {
            true => Codebook::load_with_layout(body).map(Model::Fixed),
            false => method.load(self.width, body),
        };
        model.map_err(|cause| cause.at(self.frame.offset))
    }

    pub fn get(&self) -> Result<&Model> {
        self.model.get_or_init(|| self.load()).as_ref().map_err(Error::duplicate)
    }
}
