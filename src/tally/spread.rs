//! How the numbers of one row are spread.

use sketches_ddsketch::{Config, DDSketch};

/// So few numbers are kept as they are, which takes less room than a sketch.
const MAX_FEW: usize = 64;
/// A sketch is right to within this share, which leaves room to round to four digits.
const ACCURACY: f64 = 0.009;
/// These two are the crate's own defaults, which it assumes when it reads a sketch back.
const BINS: u32 = 2048;
const LEAST_SIZE: f64 = 1e-9;
/// Those bins span 53 powers of two, and one far greater number would push the others out. So
/// numbers are parted by size into *bands* of this many powers, each with a sketch of its own.
const BAND_WIDTH: i32 = 48;

/// Numbers that so many of a row's do not exceed. The first three are right to within 1%.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Percentiles {
    /// Half of them.
    pub p50: f64,
    /// Nine in ten.
    pub p90: f64,
    /// All but one in a hundred.
    pub p99: f64,
    /// All of them.
    pub max: f64,
}

#[derive(Clone)]
pub(super) enum Spread {
    Few(Vec<f64>),
    /// A sketch for each band that has numbers, in the order of those numbers.
    Many(Vec<(i8, DDSketch)>),
}

impl Default for Spread {
    fn default() -> Self {
        Self::Few(Vec::new())
    }
}

/// The band of `number`. Those from 2⁻¹⁶ to 2³² are in one band, and negative bands mirror the
/// others.
fn band_of(number: f64) -> i8 {
    let exponent = (number.abs().to_bits() >> (f64::MANTISSA_DIGITS - 1)) as i32;
    let band = ((exponent + 1) / BAND_WIDTH) as i8;
    if number < 0.0 { !band } else { band }
}

/// The power of two that the numbers of `band` are divided by, so that their sizes start at 1.
fn scale_of(band: i8) -> i32 {
    i32::from(band.max(!band)) * BAND_WIDTH - f64::MAX_EXP
}

fn sketch_of(bands: &mut Vec<(i8, DDSketch)>, band: i8) -> &mut DDSketch {
    let at = bands.partition_point(|(own, _)| *own < band);
    if bands.get(at).is_none_or(|(own, _)| *own != band) {
        bands.insert(at, (band, DDSketch::new(Config::new(ACCURACY, BINS, LEAST_SIZE))));
    }
    &mut bands[at].1
}

impl Spread {
    pub fn add(&mut self, number: f64) {
        match self {
            Self::Few(numbers) if numbers.len() < MAX_FEW => numbers.push(number),
            Self::Few(numbers) => {
                let numbers = std::mem::take(numbers);
                *self = Self::Many(Vec::new());
                numbers.into_iter().chain([number]).for_each(|number| self.add(number));
            }
            Self::Many(bands) => {
                let band = band_of(number);
                sketch_of(bands, band).add(libm::scalbn(number, -scale_of(band)));
            }
        }
    }

    /// `None` if the two are sketches of different kinds.
    pub fn merge(&mut self, other: &Self) -> Option<()> {
        match (&mut *self, other) {
            (_, Self::Few(numbers)) => numbers.iter().for_each(|&number| self.add(number)),
            (Self::Many(own), Self::Many(other)) => {
                other.iter().try_for_each(|(band, it)| sketch_of(own, *band).merge(it).ok())?;
            }
            (Self::Few(_), _) => {
                let few = std::mem::replace(self, other.clone());
                self.merge(&few)?;
            }
        }
        Some(())
    }

    /// About how many bytes of memory it takes.
    pub fn weight(&self) -> usize {
        match self {
            Self::Few(numbers) => size_of_val(&numbers[..]),
            Self::Many(bands) => {
                let bins: usize = bands.iter().map(|(_, sketch)| sketch.length()).sum();
                size_of_val(&bands[..]) + bins * size_of::<u64>()
            }
        }
    }

    pub fn percentiles(&self) -> Option<Percentiles> {
        const SHARES: [f64; 4] = [0.5, 0.9, 0.99, 1.0];

        let ranks = |len: usize| {
            len.checked_sub(1).map(|last| SHARES.map(|share| (share * last as f64) as usize))
        };
        let [p50, p90, p99, max] = match self {
            Self::Few(numbers) => {
                let mut numbers = numbers.clone();
                numbers.sort_by(f64::total_cmp);
                ranks(numbers.len())?.map(|rank| Some(numbers[rank]))
            }
            Self::Many(bands) => {
                let len = bands.iter().fold(0, |len, (_, it)| it.count().saturating_add(len));
                ranks(len)?.map(|rank| estimate(bands, rank))
            }
        };
        Some(Percentiles { p50: p50?, p90: p90?, p99: p99?, max: max? })
    }
}

/// The number in the `bands` that has `rank` others before it. The greatest is exact.
fn estimate(bands: &[(i8, DDSketch)], mut rank: usize) -> Option<f64> {
    let (band, sketch) = bands
        .iter()
        .find(|(_, sketch)| rank.checked_sub(sketch.count()).map(|rest| rank = rest).is_none())?;
    let unscaled = |number| libm::scalbn(number, scale_of(*band));
    let (min, max) = (unscaled(sketch.min()?), unscaled(sketch.max()?));
    let last = sketch.count() - 1;
    if rank == last {
        return Some(max);
    }
    let number = unscaled(sketch.quantile((rank as f64 + 0.5) / last as f64).ok()??);
    Some(format!("{number:.3e}").parse().unwrap_or(number).max(min).min(max))
}
