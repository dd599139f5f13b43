//! Timing one way of storing a text, in memory, and checking its answers.

use std::io::{Read, Write};
use std::num::NonZero;
use std::sync::Arc;
use std::time::{Duration, Instant};

use vfgrep::{
    Archive, CompressOptions, Counter, Decoded, Method, Query, QueryOptions, SearchOptions,
    Searcher, Writer,
};

use crate::failure::{Failure, Result};

/// Work is repeated this often, unless it has taken [`ENOUGH`] already.
const RUNS: usize = 5;
const ENOUGH: Duration = Duration::from_millis(300);

/// Each has its level.
#[derive(Clone, Copy)]
pub enum Codec {
    Vf(Method, u32),
    Gzip(u32),
    Zstd(u32),
}

impl Codec {
    pub fn name(self) -> &'static str {
        match self {
            Self::Vf(method, _) => method.name(),
            Self::Gzip(_) => "gzip",
            Self::Zstd(_) => "zstd",
        }
    }

    /// `None` for a method that has no levels.
    pub fn level(self) -> Option<u32> {
        match self {
            Self::Vf(Method::Repair, level) | Self::Gzip(level) | Self::Zstd(level) => Some(level),
            Self::Vf(..) => None,
        }
    }
}

/// Speeds are in millions of bytes of text a second.
pub struct Figures {
    pub len: usize,
    pub compress: f64,
    pub decompress: f64,
    /// The geometric mean over the patterns.
    pub search: f64,
}

pub struct Workload {
    pub text: Vec<u8>,
    pub patterns: Vec<Vec<u8>>,
    /// How many lines of the plain text each pattern selects.
    pub counts: Vec<u64>,
    pub threads: usize,
    options: QueryOptions,
}

impl Workload {
    pub fn new(
        text: Vec<u8>,
        patterns: Vec<Vec<u8>>,
        options: QueryOptions,
        threads: usize,
    ) -> Result<Self> {
        let cores = || std::thread::available_parallelism().map_or(1, NonZero::get);
        let threads = if threads == 0 { cores() } else { threads };
        let mut workload = Self { text, patterns, counts: Vec::new(), threads, options };
        for pattern in &workload.patterns {
            let text = workload.text.as_slice();
            let count = workload.count(pattern, |searcher, sink| searcher.reader(text, sink))?;
            workload.counts.push(count);
        }
        Ok(workload)
    }

    pub fn measure(&self, codec: Codec) -> Result<Figures> {
        let (compress, stored) = self.speed(|| self.compress(codec))?;
        let stored: Arc<[u8]> = stored.into();
        let mut text = Vec::with_capacity(self.text.len());
        let (decompress, ()) = self.speed(|| self.decompress(codec, &stored, &mut text))?;
        if text != self.text {
            return Err(Failure::new("the text does not come back as it was"));
        }
        let mut logarithms = 0.0;
        for (pattern, &expected) in self.patterns.iter().zip(&self.counts) {
            let (speed, count) = self.speed(|| self.search(codec, &stored, pattern))?;
            if count != expected {
                return Err(Failure::new(format!("a search found {count} lines of {expected}")));
            }
            logarithms += speed.ln();
        }
        let search = (logarithms / self.patterns.len() as f64).exp();
        Ok(Figures { len: stored.len(), compress, decompress, search })
    }

    /// The speed of the quickest run of `work`, and what it gave.
    fn speed<T>(&self, mut work: impl FnMut() -> Result<T>) -> Result<(f64, T)> {
        let (first, mut best, mut runs) = (Instant::now(), Duration::MAX, 0);
        loop {
            let start = Instant::now();
            let value = work()?;
            best = best.min(start.elapsed()).max(Duration::from_nanos(1));
            runs += 1;
            if runs == RUNS || first.elapsed() > ENOUGH {
                return Ok((self.text.len() as f64 / 1e6 / best.as_secs_f64(), value));
            }
        }
    }

    fn compress(&self, codec: Codec) -> Result<Vec<u8>> {
        match codec {
            Codec::Vf(method, level) => {
                let mut options = CompressOptions::default();
                options.method = method;
                options.level = level;
                options.threads = self.threads;
                let mut writer = Writer::new(Vec::new(), &options)?;
                writer.write_all(&self.text)?;
                Ok(writer.finish()?)
            }
            Codec::Gzip(level) => {
                let level = flate2::Compression::new(level);
                let mut writer = flate2::write::GzEncoder::new(Vec::new(), level);
                writer.write_all(&self.text)?;
                Ok(writer.finish()?)
            }
            Codec::Zstd(level) => {
                let mut writer = zstd::Encoder::new(Vec::new(), level as i32)?;
                writer.include_checksum(true)?;
                writer.write_all(&self.text)?;
                Ok(writer.finish()?)
            }
        }
    }

    fn decompress(&self, codec: Codec, stored: &Arc<[u8]>, text: &mut Vec<u8>) -> Result<()> {
        text.clear();
        match codec {
            Codec::Vf(..) => Archive::from_bytes(stored.clone())?.decode(self.threads, |step| {
                match step {
                    Decoded::Text { bytes, .. } => text.extend_from_slice(bytes),
                    Decoded::Damage(error) => return Err(error),
                    _ => {}
                }
                Ok(())
            })?,
            Codec::Gzip(_) => _ = flate2::bufread::GzDecoder::new(&**stored).read_to_end(text)?,
            Codec::Zstd(_) => _ = zstd::Decoder::with_buffer(&**stored)?.read_to_end(text)?,
        }
        Ok(())
    }

    /// All that one search costs: the pattern is compiled and the archive opened each time.
    fn search(&self, codec: Codec, stored: &Arc<[u8]>, pattern: &[u8]) -> Result<u64> {
        self.count(pattern, |searcher, sink| match codec {
            Codec::Vf(..) => searcher.archive(&Archive::from_bytes(stored.clone())?, sink),
            Codec::Gzip(_) | Codec::Zstd(_) => searcher.reader(&**stored, sink),
        })
    }

    fn count(
        &self,
        pattern: &[u8],
        search: impl FnOnce(Searcher, &mut Counter) -> vfgrep::Result<()>,
    ) -> Result<u64> {
        let mut options = SearchOptions::default();
        options.lines = false;
        options.threads = self.threads;
        let mut counter = Counter::default();
        search(Searcher::new(&Query::new(pattern, &self.options)?, &options), &mut counter)?;
        Ok(counter.selected)
    }
}
