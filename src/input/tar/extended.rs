//! What the headers before an entry say about it.

use std::time::SystemTime;

use super::sparse::Sparse;
use super::{decimal, malformed, time};
use crate::error::Result;

#[derive(Default)]
pub(super) struct Extended {
    pub name: Option<Vec<u8>>,
    /// The real name of a sparse file, whose entry has a made-up one.
    pub sparse_name: Option<Vec<u8>>,
    pub target: Option<Vec<u8>>,
    pub len: Option<u64>,
    pub mtime: Option<SystemTime>,
    pub sparse: Sparse,
}

impl Extended {
    /// Takes in the records of a pax header, each `LENGTH KEY=VALUE` and a newline.
    pub fn read_pax(&mut self, mut records: &[u8]) -> Result<()> {
        while records.first().is_some_and(|&byte| byte != 0) {
            let space = memchr::memchr(b' ', records).ok_or_else(malformed)?;
            let len = usize::try_from(decimal(&records[..space])?).map_err(|_| malformed())?;
            let Some([record @ .., b'\n']) = records.get(space + 1..len) else {
                return Err(malformed());
            };
            let equals = memchr::memchr(b'=', record).ok_or_else(malformed)?;
            self.set(&record[..equals], &record[equals + 1..])?;
            records = &records[len..];
        }
        Ok(())
    }

    fn set(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        match key {
            _ if value.is_empty() => {}
            b"path" => self.name = Some(value.into()),
            b"linkpath" => self.target = Some(value.into()),
            b"size" => self.len = Some(decimal(value)?),
            b"mtime" => self.mtime = decimal_time(value),
            b"GNU.sparse.name" => self.sparse_name = Some(value.into()),
            b"GNU.sparse.size" | b"GNU.sparse.realsize" => self.sparse.len = Some(decimal(value)?),
            b"GNU.sparse.major" => self.sparse.map_leads_text = decimal(value)? > 0,
            b"GNU.sparse.offset" | b"GNU.sparse.numbytes" | b"GNU.sparse.map" => {
                for number in value.split(|&byte| byte == b',') {
                    self.sparse.push(decimal(number)?)?;
                }
            }
            _ => {}
        }
        Ok(())
    }
}

/// Seconds since 1970, perhaps negative, perhaps with a fraction.
fn decimal_time(value: &[u8]) -> Option<SystemTime> {
    let value = str::from_utf8(value).ok()?;
    let (whole, fraction) = value.split_once('.').unwrap_or((value, ""));
    let (seconds, nanos): (i64, u32) =
        (whole.parse().ok()?, format!("{fraction:0<9.9}").parse().ok()?);
    match whole.starts_with('-') {
        true => time(seconds.checked_sub(1)?, 1_000_000_000 - nanos),
        false => time(seconds, nanos),
    }
}
