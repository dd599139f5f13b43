//! From the bytes of a file that grows, in any format and encoding, to whole lines.

use std::path::PathBuf;

use memchr::memrchr;

use super::layer::Layer;
use crate::archive::Growing;
use crate::error::{Error, LastDamage, Result};
use crate::input::{Encoding, Format, MAX_NESTING, SNIFF_LEN, is_enough, sniff_named};

/// What has arrived is decoded until there is this much text. A search of each short flush on its
/// own would fall behind the writer.
const BATCH_LEN: usize = 256 << 10;

/// How the files of one name are read.
#[derive(Clone)]
pub(crate) struct Reader {
    pub path: PathBuf,
    pub terminator: u8,
    pub encoding: Encoding,
}

pub(super) struct Text {
    reader: Reader,
    /// What has to be taken off the bytes, the outermost first.
    layers: Vec<Layer>,
    /// The first bytes inside the layers, while they are too few to tell if there is another.
    undecided: Option<Vec<u8>>,
    /// What has been decoded and not taken.
    held: Vec<u8>,
    /// How much of that is whole lines.
    whole_len: usize,
    last_damage: LastDamage,
    /// An error that is reported once the lines before it have been taken.
    deferred: Option<Error>,
}

impl Text {
    pub fn new(reader: &Reader) -> Self {
        Self { undecided: Some(Vec::new()), ..Self::resumed(reader, None) }
    }

    /// Text that goes on from the start of a line: in an `archive`, or else as it is.
    pub fn resumed(reader: &Reader, archive: Option<Growing>) -> Self {
        let layers = archive.map(|archive| Layer::Archive(archive.into())).into_iter().collect();
        let (undecided, held, whole_len, last_damage, deferred) = Default::default();
        Self { reader: reader.clone(), layers, undecided, held, whole_len, last_damage, deferred }
    }

    /// Takes the next bytes of the file.
    pub fn push(&mut self, bytes: &[u8]) -> Result<()> {
        self.pass(0, bytes)
    }

    /// Takes the next `bytes` from inside so many layers.
    fn pass(&mut self, depth: usize, bytes: &[u8]) -> Result<()> {
        let Reader { path, terminator, encoding } = &self.reader;
        if let Some(layer) = self.layers.get_mut(depth) {
            layer.push(bytes);
        } else if let Some(start) = &mut self.undecided {
            // A program that does not append leaves a hole when its file is truncated.
            let may_have_hole =
                depth == 0 && start.is_empty() && *terminator != 0 && encoding.of(b"").is_none();
            start.extend(bytes.iter().skip_while(|&&byte| byte == 0 && may_have_hole));
            let name = if depth == 0 { path.as_os_str().as_encoded_bytes() } else { b"" };
            let prefix = &start[..start.len().min(SNIFF_LEN)];
            let has_line =
                prefix.contains(terminator) && (*terminator == 0 || encoding.of(prefix).is_some());
            let format = sniff_named(prefix, name);
            if prefix.len() == SNIFF_LEN
                || is_enough(prefix, name)
                || (has_line && format == Format::Plain)
            {
                return self.decide(format);
            }
        } else {
            self.held.extend_from_slice(bytes);
            if let Some(last) = memrchr(*terminator, bytes) {
                self.whole_len = self.held.len() - bytes.len() + last + 1;
            }
        }
        Ok(())
    }

    /// Takes the undecided bytes to be in this `format`.
    fn decide(&mut self, format: Format) -> Result<()> {
        let Some(start) = self.undecided.take() else { return Ok(()) };
        let depth = self.layers.len();
        if format == Format::Plain || depth == MAX_NESTING {
            let encoding = self.reader.encoding.of(&start);
            self.layers.extend(encoding.map(|it| Layer::Encoding(it.new_decoder(), Vec::new())));
        } else {
            self.undecided = Some(Vec::new());
            self.layers.push(match format {
                Format::Archive => Layer::Archive(Box::default()),
                _ => Layer::foreign(&self.reader.path)?,
            });
        }
        self.pass(depth, &start)
    }

    /// Has the innermost layer that can give more do so. Returns `false` if none can.
    fn step(&mut self) -> Result<bool> {
        for depth in (0..self.layers.len()).rev() {
            if let Some(bytes) = self.layers[depth].next()? {
                if !bytes.is_empty() {
                    self.last_damage = LastDamage::default();
                }
                return self.pass(depth + 1, &bytes).map(|()| true);
            }
        }
        Ok(false)
    }

    /// Decodes what was pushed until there is a batch of whole lines, and returns whether there is any.
    pub fn decode_lines(&mut self) -> Result<bool> {
        if !self.lines().is_empty() {
            return Ok(true);
        }
        while self.whole_len < BATCH_LEN && self.deferred.is_none() {
            match self.step() {
                Ok(true) => {}
                Ok(false) => break,
                // All the blocks of one chain or dictionary fail alike, each in its own place.
                Err(Error::Corrupt { cause, .. }) if !self.last_damage.is_new(&cause.at(0)) => {}
                Err(error) => {
                    self.deferred = Some(error);
                    // What comes after the damage is no part of the line before it.
                    self.end_line();
                }
            }
        }
        self.deferred.take_if(|_| self.whole_len == 0).map_or(Ok(self.whole_len > 0), Err)
    }

    /// The whole lines that have not been taken.
    pub fn lines(&self) -> &[u8] {
        &self.held[..self.whole_len]
    }

    /// Takes the first `len` bytes of those.
    pub fn take(&mut self, len: usize) -> Vec<u8> {
        self.whole_len -= len;
        let rest = self.held.split_off(len);
        std::mem::replace(&mut self.held, rest)
    }

    /// Makes a whole line of the last one, if it lacks its terminator.
    pub fn end_line(&mut self) {
        let is_text = |start: &mut Vec<u8>| sniff_named(start, b"") == Format::Plain;
        if let Some(start) =
            self.undecided.as_mut().and_then(|start| is_text(start).then(|| std::mem::take(start)))
        {
            self.held.extend(start);
        }
        if self.held.last().is_some_and(|&last| last != self.reader.terminator) {
            self.held.push(self.reader.terminator);
        }
        self.whole_len = self.held.len();
    }
}
