//! From the bytes of a file that grows, plain or an archive, to whole lines.

use std::io;

use memchr::memrchr;

use crate::archive::{Growing, looks_like_archive};
use crate::error::{Error, Result};
use crate::input::{Format, sniff};

/// So many bytes tell an archive from text.
const SIGNATURE_LEN: usize = 8;
/// Frames that have arrived are decoded until there is this much text. A search of each short flush
/// on its own would fall behind the writer.
const BATCH_LEN: usize = 256 << 10;

enum Coding {
    /// These first bytes are too few to tell.
    Unknown(Vec<u8>),
    Plain,
    Archive(Box<Growing>),
    /// Another tool's format, whose bytes are passed over.
    Foreign,
}

pub(super) struct Text {
    coding: Coding,
    terminator: u8,
    /// What has been decoded and not taken.
    held: Vec<u8>,
    /// How much of that is whole lines.
    whole_len: usize,
    /// The last damage, if no text has come since. The blocks of one chain or dictionary fail alike.
    last_damage: Option<crate::Corruption>,
    /// An error that is reported once the lines before it have been taken.
    deferred: Option<Error>,
}

impl Text {
    pub fn new(terminator: u8) -> Self {
        let coding = Coding::Unknown(Vec::new());
        Self {
            coding,
            terminator,
            held: Vec::new(),
            whole_len: 0,
            last_damage: None,
            deferred: None,
        }
    }

    pub fn push(&mut self, bytes: &[u8]) -> Result<()> {
        match &mut self.coding {
            Coding::Unknown(start) => {
                // A program that does not append leaves a hole when its file is truncated.
                let is_hole = |&&byte: &&u8| byte == 0 && start.is_empty() && self.terminator != 0;
                let hole_len = bytes.iter().take_while(is_hole).count();
                start.extend_from_slice(&bytes[hole_len..]);
                if start.is_empty() || start.len() < SIGNATURE_LEN && looks_like_archive(start) {
                    return Ok(());
                }
                let start = std::mem::take(start);
                self.coding = match sniff(&start) {
                    Format::Plain => Coding::Plain,
                    Format::Archive => Coding::Archive(Box::default()),
                    format => {
                        self.coding = Coding::Foreign;
                        let message = format!("{} data cannot be followed", format.name());
                        return Err(io::Error::new(io::ErrorKind::Unsupported, message).into());
                    }
                };
                return self.push(&start);
            }
            Coding::Plain => {
                self.held.extend_from_slice(bytes);
                self.note_lines(self.held.len() - bytes.len());
            }
            Coding::Archive(archive) => archive.push(bytes),
            Coding::Foreign => {}
        }
        Ok(())
    }

    /// Decodes what was pushed until there is a batch of whole lines, and returns whether there is any.
    pub fn decode_lines(&mut self) -> Result<bool> {
        if self.has_lines() {
            return Ok(true);
        }
        if let Some(error) = self.deferred.take() {
            return Err(error);
        }
        while self.whole_len < BATCH_LEN
            && let Coding::Archive(archive) = &mut self.coding
        {
            let old_len = self.held.len();
            match archive.next(&mut self.held) {
                Ok(false) => break,
                Ok(true) if self.held.len() == old_len => {}
                Ok(true) => {
                    self.last_damage = None;
                    self.note_lines(old_len);
                }
                Err(Error::Corrupt { cause, .. }) if self.last_damage == Some(cause) => {}
                Err(error) => {
                    if let Error::Corrupt { cause, .. } = error {
                        self.last_damage = Some(cause);
                    }
                    let had_lines = self.has_lines();
                    // What comes after the damage is no part of the line before it.
                    self.end_line();
                    if !had_lines {
                        return Err(error);
                    }
                    self.deferred = Some(error);
                    break;
                }
            }
        }
        Ok(self.has_lines())
    }

    /// Looks for whole lines in the text that is held from `from` on.
    fn note_lines(&mut self, from: usize) {
        if let Some(last) = memrchr(self.terminator, &self.held[from..]) {
            self.whole_len = from + last + 1;
        }
    }

    pub fn has_lines(&self) -> bool {
        self.whole_len > 0
    }

    pub fn take_lines(&mut self) -> Option<Vec<u8>> {
        self.has_lines().then(|| {
            let rest = self.held.split_off(std::mem::take(&mut self.whole_len));
            std::mem::replace(&mut self.held, rest)
        })
    }

    pub fn end_line(&mut self) {
        if self.held.last().is_some_and(|&last| last != self.terminator) {
            self.held.push(self.terminator);
        }
        self.whole_len = self.held.len();
    }
}
