//! The index of one text: its parts, a table of them, and a trailer.

use std::fs::{File, Metadata};
use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::SystemTime;

use crate::error::{Error, MALFORMED, Result};
use crate::pages::{Fields, PageWriter, Pages};
use crate::part::{self, Part};
use crate::plan::Plan;

/// Raise it with any change to folding, grams or layout. Pages, and the end of the trailer from the
/// format on, must stay as they are: they tell another format from damage.
///
/// Version 1 had no [`Fingerprint`]. Nothing shows which bytes such a file was built from, so it is
/// passed over like any other format.
const VERSION: u8 = 2;
/// Folding follows Unicode, so its version is part of the format.
const FORMAT: [u8; 4] = {
    let (major, minor, _) = char::UNICODE_VERSION;
    [VERSION, tantivy::INDEX_FORMAT_VERSION as u8, major, minor]
};
const MAGIC: [u8; 8] = *b"vfgrams\n";
/// The identity, the number of parts, the format and the magic number. The fingerprint comes
/// just before them.
const TRAILER_LEN: u64 = 16 + 4 + 4 + 8;
const FINGERPRINT_LEN: u64 = 8 + 32;
/// A part's length, and that of its tail.
const ENTRY_LEN: u64 = 4 + 4;

/// The exact bytes that an index was built from. An identity is only what a file says of itself, and
/// serves to find an index; the fingerprint shows whether that index is really the file's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Fingerprint {
    /// How many bytes there were.
    pub len: u64,
    /// A cryptographic hash of them.
    pub digest: [u8; 32],
}

/// Writes an index file, one part after another.
pub struct FileWriter<W> {
    pages: PageWriter<W>,
    identity: u128,
    fingerprint: Fingerprint,
    table: Vec<u8>,
}

impl<W: Write> FileWriter<W> {
    /// Begins the index of the text with this identity.
    pub fn new(out: W, identity: u128, fingerprint: Fingerprint) -> Self {
        Self { pages: PageWriter::new(out, identity), identity, fingerprint, table: Vec::new() }
    }

    /// Adds the part for the text's next zones.
    pub fn add(&mut self, part: &Part) -> io::Result<()> {
        for len in [part.bytes.len(), part.tail_len] {
            self.table.extend(u32::try_from(len).map_err(io::Error::other)?.to_le_bytes());
        }
        self.pages.write(&part.bytes)
    }

    /// Ends the file.
    pub fn finish(self) -> io::Result<W> {
        self.finish_as(FORMAT)
    }

    pub(crate) fn finish_as(mut self, format: [u8; 4]) -> io::Result<W> {
        let parts = u32::try_from(self.table.len() as u64 / ENTRY_LEN).map_err(io::Error::other)?;
        let (identity, parts) = (self.identity.to_le_bytes(), parts.to_le_bytes());
        let Fingerprint { len, digest } = self.fingerprint;
        self.pages.write(&[&self.table[..], &len.to_le_bytes(), &digest].concat())?;
        self.pages.write(&[&identity[..], &parts, &format, &MAGIC].concat())?;
        self.pages.finish()
    }
}

/// An open index file. It stays whole if it is replaced or removed meanwhile.
#[derive(Debug)]
pub struct IndexFile {
    pages: Arc<Pages>,
    metadata: Metadata,
    fingerprint: Fingerprint,
    table: Vec<u8>,
}

impl IndexFile {
    /// Reads the trailer of `file`, which should be the index of the text with this identity.
    pub fn new(file: File, identity: u128) -> Result<Self> {
        const CUT_SHORT: Error = Error::Damaged("it is cut short");
        let metadata = file.metadata()?;
        let pages = Pages { file, file_len: metadata.len(), identity };
        let trailer_start = pages.len().checked_sub(TRAILER_LEN).ok_or(CUT_SHORT)?;
        let trailer = pages.read(trailer_start..pages.len())?;
        let mut fields = Fields(&trailer);
        let (described, [parts]) = (u128::from_le_bytes(fields.array()?), fields.numbers()?);
        match (fields.array()?, fields.array()?) {
            (FORMAT, MAGIC) if described == identity => {}
            (FORMAT, MAGIC) => return Err(Error::Damaged("it describes another text")),
            (_, MAGIC) => return Err(Error::OtherFormat),
            _ => return Err(CUT_SHORT),
        }
        let listed_len = u64::from(parts) * ENTRY_LEN + FINGERPRINT_LEN;
        let table_start = trailer_start.checked_sub(listed_len).ok_or(MALFORMED)?;
        let mut table = pages.read(table_start..trailer_start)?;
        let stored = table.split_off(table.len() - FINGERPRINT_LEN as usize);
        let mut fields = Fields(&stored);
        let len = u64::from_le_bytes(fields.array()?);
        let fingerprint = Fingerprint { len, digest: fields.array()? };
        Ok(Self { pages: Arc::new(pages), metadata, fingerprint, table })
    }

    /// The bytes that it was built from.
    pub fn fingerprint(&self) -> Fingerprint {
        self.fingerprint
    }

    /// The file's size in bytes.
    pub fn size(&self) -> u64 {
        self.metadata.len()
    }

    /// The time that its writer stamped it with.
    pub fn stamp(&self) -> Option<SystemTime> {
        self.metadata.modified().ok()
    }

    /// Checks the whole file against its checksums.
    pub fn verify(&self) -> Result<()> {
        const STEP: u64 = 256 << 10;
        let len = self.pages.len();
        let mut starts = (0..len).step_by(STEP as usize);
        starts.try_for_each(|start| self.pages.read(start..len.min(start + STEP)).map(drop))
    }

    /// For each of the text's `zones` zones, whether a line in it may match.
    pub fn candidates(&self, plan: &Plan, zones: usize) -> Result<Vec<bool>> {
        let search = || {
            let (mut table, mut start) = (Fields(&self.table), 0);
            let mut candidates = Vec::with_capacity(zones);
            while !table.0.is_empty() && candidates.len() <= zones {
                let [len, tail_len] = table.numbers()?;
                let end = start + u64::from(len);
                part::candidates(&self.pages, start..end, tail_len, plan, &mut candidates)?;
                start = end;
            }
            if candidates.len() == zones { Ok(candidates) } else { Err(MALFORMED) }
        };
        // Tantivy trusts its files, and one can be made that has the right checksums.
        catch_unwind(AssertUnwindSafe(search)).unwrap_or(Err(MALFORMED))
    }

    pub(crate) fn file(&self) -> &File {
        &self.pages.file
    }
}
