//! Sparse files, in GNU tar's own form and its three pax forms.

use std::io::{self, Read};

use tar::{GnuExtSparseHeader, GnuSparseHeader, Header};

use super::{RECORD_LEN, TAR, damaged, decimal, malformed, number};
use crate::error::{Error, Result};
use crate::input::buffer::{Exactly, Input};

/// The most stretches of text in one sparse file.
const MAX_STRETCHES: usize = 1 << 20;
/// The most zeros that one sparse file may stand for: a header of 512 bytes can claim exabytes.
const MAX_HOLES_LEN: u64 = 64 << 30;

#[derive(Default)]
pub(super) struct Sparse {
    /// The length with the holes; `None` for a file that is not sparse.
    pub len: Option<u64>,
    /// The map is not in the headers but at the start of the entry's text.
    pub map_leads_text: bool,
    /// The offset and the length of each stretch of text, in turn.
    map: Vec<u64>,
}

impl Sparse {
    pub fn push(&mut self, number: u64) -> Result<()> {
        if self.map.len() == 2 * MAX_STRETCHES {
            let what = "the number of stretches in a sparse file";
            return Err(Error::Limit { what, limit: MAX_STRETCHES as u64 });
        }
        self.map.push(number);
        Ok(())
    }

    /// Reads the map in a GNU header and in the records that continue it.
    pub fn read_gnu_map(&mut self, header: &Header, input: &mut Input) -> Result<()> {
        let header = header.as_gnu().ok_or_else(malformed)?;
        self.len = Some(number(header.real_size())?);
        self.push_all(&header.sparse)?;
        let mut continues = header.is_extended();
        while continues {
            let mut record = GnuExtSparseHeader::new();
            Exactly { input, left: RECORD_LEN as u64, format: TAR }
                .read_exact(record.as_mut_bytes())?;
            self.push_all(record.sparse())?;
            continues = record.is_extended();
        }
        Ok(())
    }

    fn push_all(&mut self, stretches: &[GnuSparseHeader]) -> Result<()> {
        for stretch in stretches.iter().filter(|stretch| !stretch.is_empty()) {
            self.push(number(stretch.offset())?)?;
            self.push(number(stretch.length())?)?;
        }
        Ok(())
    }

    /// Reads a count of stretches and then the map, a number to a line, padded to whole records.
    fn read_leading_map(&mut self, body: &mut Exactly) -> Result<()> {
        let (mut count, mut digits) = (None, Vec::new());
        while body.left >= RECORD_LEN as u64 && digits.len() < RECORD_LEN {
            let mut record = [0; RECORD_LEN];
            body.read_exact(&mut record)?;
            for byte in record {
                if byte != b'\n' {
                    digits.push(byte);
                    continue;
                }
                match count {
                    None => count = Some(decimal(&digits)?.saturating_mul(2)),
                    Some(_) => self.push(decimal(&digits)?)?,
                }
                if count == Some(self.map.len() as u64) {
                    return Ok(());
                }
                digits.clear();
            }
        }
        Err(malformed())
    }
}

/// The text of a sparse file, with zeros for its holes.
pub(super) struct Holes<'a> {
    body: &'a mut dyn Read,
    /// The length of a hole and of the text after it, last first.
    parts: Vec<(u64, u64)>,
}

impl<'a> Holes<'a> {
    pub fn new(mut sparse: Sparse, len: u64, body: &'a mut Exactly) -> Result<Self> {
        if sparse.map_leads_text {
            sparse.read_leading_map(body)?;
        }
        let contradiction = || damaged("the map of a sparse file contradicts its length");
        let (stretches, []) = sparse.map.as_chunks() else { return Err(malformed()) };
        let (mut parts, mut end, mut stored) = (Vec::new(), 0, 0);
        for &[offset, len] in stretches.iter().chain([&[len, 0]]) {
            parts.push((offset.checked_sub(end).ok_or_else(contradiction)?, len));
            end = offset.checked_add(len).ok_or_else(contradiction)?;
            stored += len;
        }
        if stored != body.left {
            return Err(contradiction());
        }
        if len - stored > MAX_HOLES_LEN {
            let what = "the length of the holes in a sparse file";
            return Err(Error::Limit { what, limit: MAX_HOLES_LEN });
        }
        parts.reverse();
        Ok(Self { body, parts })
    }
}

impl Read for Holes<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.parts.pop_if(|part| *part == (0, 0)).is_some() {}
        let (len, left) = match self.parts.last_mut() {
            None => return Ok(0),
            Some((0, text)) => (self.body.take(*text).read(out)?, text),
            Some((hole, _)) => (io::repeat(0).take(*hole).read(out)?, hole),
        };
        *left -= len as u64;
        Ok(len)
    }
}
