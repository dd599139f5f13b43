//! How the numbers of one row are spread.

use sketches_ddsketch::{Config, DDSketch};

/// So few numbers are kept as they are, which takes less room than a sketch.
const MAX_FEW: usize = 64;
/// A sketch is right to within this share, which leaves room to round to four digits.
const ACCURACY: f64 = 0.009;
/// These two are the crate's own defaults, which it assumes when it reads a sketch back.
const BINS: u32 = 2048;
const LEAST_SIZE: f64 = 1e-9;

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
    Many(Box<DDSketch>),
}

impl Default for Spread {
    fn default() -> Self {
        Self::Few(Vec::new())
    }
}

impl Spread {
    pub fn add(&mut self, number: f64) {
        match self {
            Self::Few(numbers) if numbers.len() < MAX_FEW => numbers.push(number),
            Self::Few(numbers) => {
                let mut sketch = DDSketch::new(Config::new(ACCURACY, BINS, LEAST_SIZE));
                numbers.iter().chain([&number]).for_each(|&number| sketch.add(number));
                *self = Self::Many(sketch.into());
            }
            Self::Many(sketch) => sketch.add(number),
        }
    }

    /// `None` if the two are sketches of different kinds.
    pub fn merge(&mut self, other: &Self) -> Option<()> {
        match (&mut *self, other) {
            (_, Self::Few(numbers)) => numbers.iter().for_each(|&number| self.add(number)),
            (Self::Many(own), Self::Many(other)) => own.merge(other).ok()?,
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
            Self::Many(sketch) => size_of::<DDSketch>() + sketch.length() * size_of::<u64>(),
        }
    }

    pub fn percentiles(&self) -> Option<Percentiles> {
        const SHARES: [f64; 4] = [0.5, 0.9, 0.99, 1.0];

        let [p50, p90, p99, max] = match self {
            Self::Few(numbers) => {
                let mut numbers = numbers.clone();
                numbers.sort_by(f64::total_cmp);
                let last = numbers.len().checked_sub(1)?;
                SHARES.map(|share| numbers[(share * last as f64) as usize])
            }
            Self::Many(sketch) => {
                let (min, max) = sketch.min().zip(sketch.max())?;
                let estimate = |share| {
                    let number = sketch.quantile(share).ok().flatten().unwrap_or(max);
                    format!("{number:.3e}").parse().unwrap_or(number).max(min).min(max)
                };
                [estimate(SHARES[0]), estimate(SHARES[1]), estimate(SHARES[2]), max]
            }
        };
        Some(Percentiles { p50, p90, p99, max })
    }
}
