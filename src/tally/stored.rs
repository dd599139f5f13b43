//! A tally as bytes, so that it can be sent to another process.

use sketches_ddsketch::DDSketch;

use super::calendar::{Calendar, LADDER};
use super::counts::Tally;
use super::options::TallyOptions;
use super::spread::Spread;
use super::sum::Sum;
use crate::bits::{Fields, put_varint};
use crate::error::{Corruption, Error, Result};

const VERSION: u8 = 1;
/// No line's time is further from 1970 than this many seconds.
const MAX_TIME: u64 = 1 << 39;

fn put_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    put_varint(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

fn bytes<'a>(fields: &mut Fields<'a>) -> Result<&'a [u8], Corruption> {
    let len = fields.bounded(usize::MAX)?;
    fields.bytes(len)
}

fn bands(mut fields: Fields) -> Result<Vec<(i8, DDSketch)>, Corruption> {
    let mut bands = Vec::new();
    while !fields.0.is_empty() {
        let band = fields.byte()? as i8;
        let sketch = DDSketch::from_java_bytes(bytes(&mut fields)?);
        bands.push((band, sketch.map_err(|_| Corruption::Malformed)?));
    }
    Ok(bands)
}

impl Tally {
    /// Its counts, for [`from_bytes`](Self::from_bytes) in a process with the same release.
    pub fn to_bytes(&self) -> Vec<u8> {
        let rung = self
            .calendar
            .as_ref()
            .and_then(|it| LADDER.iter().position(|&length| length == it.length));
        let mut out = vec![VERSION, rung.unwrap_or(0) as u8];
        let left_out = self.left_out;
        for count in [left_out.without_time, left_out.without_key, left_out.without_number] {
            put_varint(&mut out, count);
        }
        for row in 0..self.table.len() {
            let (start, values) = self.label(row);
            out.extend(self.calendar.iter().flat_map(|_| start.to_le_bytes()));
            put_bytes(&mut out, values);
            put_varint(&mut out, self.counts[row]);
            if let Some(sum) = self.sums.get(row) {
                out.extend(sum.whole.to_le_bytes().iter().chain(&sum.fraction.to_le_bytes()));
            }
            let (is_sketch, bytes) = match self.spreads.get(row) {
                None => continue,
                Some(Spread::Few(numbers)) => {
                    (0, numbers.iter().flat_map(|it| it.to_le_bytes()).collect())
                }
                Some(Spread::Many(bands)) => {
                    let mut bytes = Vec::new();
                    for (band, sketch) in bands {
                        bytes.push(*band as u8);
                        put_bytes(&mut bytes, &sketch.to_java_bytes());
                    }
                    (1, bytes)
                }
            };
            out.push(is_sketch);
            put_bytes(&mut out, &bytes);
        }
        out
    }

    /// The tally that gave these `bytes`, and that had these `options`.
    pub fn from_bytes(bytes: &[u8], options: &TallyOptions) -> Result<Self> {
        let mut tally = Self::new(options)?;
        let bad = |_| {
            Error::InvalidOption("the bytes are not those of a tally with these options".into())
        };
        tally.load(Fields(bytes)).map_err(bad)?;
        Ok(tally)
    }

    fn load(&mut self, mut fields: Fields) -> Result<(), Corruption> {
        let [VERSION, rung] = fields.array()? else { return Err(Corruption::Malformed) };
        let length = *LADDER.get(usize::from(rung)).ok_or(Corruption::Malformed)?;
        if let Some(calendar) =
            self.calendar.clone().filter(|_| self.options.histogram == Some(super::Span::AUTO))
        {
            self.catch_up(&Calendar { length, ..calendar });
        }
        let mut count = || fields.bounded(usize::MAX >> 8).map(|count| count as u64);
        self.left_out.without_time = count()?;
        self.left_out.without_key = count()?;
        self.left_out.without_number = count()?;
        while !fields.0.is_empty() {
            let start =
                if self.calendar.is_some() { i64::from_le_bytes(fields.array()?) } else { 0 };
            if start.unsigned_abs() > MAX_TIME {
                return Err(Corruption::TooLarge);
            } else if self.calendar.is_some() {
                self.reach(start);
            }
            let row = self.row(start, bytes(&mut fields)?);
            self.counts[row] = fields.varint()? & u64::MAX >> 16;
            if let Some(sum) = self.sums.get_mut(row) {
                let whole = i128::from_le_bytes(fields.array()?);
                let read = Sum { whole, fraction: u128::from_le_bytes(fields.array()?) };
                *sum = Some(read).filter(|sum| sum.is_valid()).ok_or(Corruption::Malformed)?;
            }
            if self.options.percentiles.is_some() {
                let spread = match (fields.byte()?, bytes(&mut fields)?) {
                    (0, bytes) => Spread::Few(
                        bytes.as_chunks().0.iter().map(|&it| f64::from_le_bytes(it)).collect(),
                    ),
                    (_, bytes) => Spread::Many(bands(Fields(bytes))?),
                };
                self.merge_spread(row, &spread).ok_or(Corruption::Malformed)?;
            }
        }
        Ok(())
    }
}
