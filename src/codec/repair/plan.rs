//! What each level does.

use super::grammar::{rule_bits, size_in_bits};
use crate::codec::{CompressOptions, MAX_WIDTH, MIN_WIDTH, Skeleton};
use crate::error::{Error, Result};
use crate::kernel::Kernel;

/// The width at which codewords are scanned in place.
const FAST_WIDTH: u32 = 16;
/// What a rule is taken to cost, in codewords, where search matters. It takes the room of little
/// more than one, but a search spends as long on loading and lifting it as on scanning several.
const RULE_PRICE: usize = 2;
/// Less text than this is searched in next to no time, however it is coded.
const SMALL_TEXT: usize = 1 << 20;
/// With fewer codewords than this, the rules that are used only three times are few as well.
const FEW_CODEWORDS: usize = 128 << 10;

/// The size in bits by which a width is chosen: the fast one gives way only to a clear gain.
pub(super) fn width_cost(width: u32, rules: usize, codewords: usize, text_len: usize) -> usize {
    let bits = size_in_bits(width, rules, codewords);
    if width == FAST_WIDTH && text_len >= SMALL_TEXT { bits - bits / 32 } else { bits }
}

/// The settings of one level.
#[derive(Clone, Copy, Debug)]
pub(super) struct Plan {
    pub run_len: usize,
    pub min_width: u32,
    pub max_width: u32,
    /// Up to this width the dictionary grows on samples, and beyond it on the whole text.
    pub seed_width: u32,
    /// The codewords in a sample, for each phrase to be chosen from it.
    pub density: usize,
    /// The most that one pass adds, in percent of the phrases.
    pub pace: usize,
    /// The most that it adds on a short text, if that is less. There passes cost little.
    pub short_pace: usize,
    /// Whether the whole text is parsed afresh each time the dictionary has doubled.
    pub reparse: bool,
    /// How often the finished dictionary is overfilled, parsed with and pruned back.
    pub rounds: usize,
    /// The parser's beam in those rounds, and with a dictionary kept from an earlier run.
    pub beam: u32,
    /// Whether phrases that serve only as parts, and absent bytes, go without a codeword.
    pub hide: bool,
    /// Whether exact Re-Pair runs too.
    pub exact: bool,
    /// Whether a rule is priced by its size alone, and not by the time that it adds to a search.
    pub size_only: bool,
    /// The fewest uses that are worth a rule, where that price counts the time too.
    pub min_uses: u32,
    /// How many bytes of text each byte stands for, which is more than one only in a skeleton.
    pub byte_lens: [u32; 256],
    pub kernel: Kernel,
}

impl Plan {
    pub fn new(options: &CompressOptions) -> Result<Self> {
        let plan = Self::of_level(options.level, options.kernel);
        let Some(bits) = options.bits else { return Ok(plan) };
        if !(MIN_WIDTH..=MAX_WIDTH).contains(&bits) {
            return Err(Error::Width { method: "repair", bits, min: MIN_WIDTH, max: MAX_WIDTH });
        }
        let narrower = (bits - 2).clamp(MIN_WIDTH, plan.seed_width);
        Ok(Self {
            min_width: bits,
            max_width: bits,
            seed_width: if plan.samples_only() { bits } else { narrower },
            // The bytes alone would take every codeword.
            hide: plan.hide || bits == MIN_WIDTH,
            ..plan
        })
    }

    fn of_level(level: u32, kernel: Kernel) -> Self {
        let default = Self {
            run_len: 64 << 20,
            min_width: MIN_WIDTH,
            max_width: FAST_WIDTH,
            seed_width: 14,
            density: 24,
            pace: 50,
            short_pace: 100,
            reparse: false,
            rounds: 1,
            beam: 2,
            hide: false,
            exact: false,
            size_only: false,
            min_uses: 3,
            byte_lens: [1; 256],
            kernel,
        };
        let quick = Self { rounds: 0, beam: 1, pace: 100, ..default };
        let sampled = Self { run_len: 32 << 20, max_width: 15, seed_width: 15, ..quick };
        let small = Self { max_width: 18, size_only: true, ..default };
        let smallest = Self {
            max_width: MAX_WIDTH,
            reparse: true,
            density: 48,
            pace: 25,
            rounds: 3,
            beam: 3,
            hide: true,
            ..small
        };
        match level {
            ..=1 => Self { density: 6, ..sampled },
            2 => Self { density: 12, ..sampled },
            3 => Self { density: 16, ..quick },
            4 => Self { pace: 50, ..quick },
            5 => Self { beam: 1, ..default },
            6 => default,
            7 => small,
            8 => smallest,
            9.. => Self { rounds: 5, beam: 4, exact: true, ..smallest },
        }
    }

    /// This plan, adapted to a skeleton.
    ///
    /// A skeleton repeats far more than other text, so less training finds what there is to find.
    /// It also has few codewords, so that loading the rules is much of a search, and a rule has to
    /// be used more often to be worth it.
    pub fn for_skeleton(self, Skeleton { byte_lens, is_sparse }: Skeleton) -> Self {
        let plan = Self { byte_lens, ..self };
        if self.size_only || self.min_width == self.max_width {
            plan
        } else if self.samples_only() {
            // Text with few fields needs as many phrases as it did with them.
            let width = if self.density < 12 && !is_sparse { 14 } else { self.max_width };
            Self { max_width: width, seed_width: width, ..plan }
        } else {
            // A better seed and more rules gain as much as a round of refining would, without its
            // second parse.
            let (density, min_uses) = match (self.rounds, self.beam) {
                (0, _) => (self.density, 7),
                (_, 1) => (self.density, 5),
                _ => (36, 4),
            };
            let short_pace = self.pace / 2;
            Self { seed_width: 13, density, rounds: 0, beam: 1, min_uses, short_pace, ..plan }
        }
    }

    /// Whether the whole text is only parsed, and not trained on, unless there is little of it.
    pub fn samples_only(&self) -> bool {
        self.seed_width == self.max_width
    }

    /// The fewest uses that are worth a rule, in a text that now takes so many `codewords`.
    pub fn min_count(&self, text_len: usize, codewords: usize) -> u32 {
        if self.size_only || text_len < SMALL_TEXT {
            2
        } else if codewords < FEW_CODEWORDS {
            self.min_uses.min(3)
        } else {
            self.min_uses
        }
    }

    /// The most that one pass adds for a text of this length, in percent of the phrases.
    pub fn pace_on(&self, text_len: usize) -> usize {
        if text_len < SMALL_TEXT { self.pace.min(self.short_pace) } else { self.pace }
    }

    /// What a rule of one more dictionary is taken to cost, in bits.
    pub fn renewal_bits(&self, width: u32) -> usize {
        if self.size_only { rule_bits(width) } else { RULE_PRICE * width as usize }
    }
}
