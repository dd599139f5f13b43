//! Symbols that an expression cannot tell apart are grouped into one letter. A DFA then needs a
//! transition for each letter, and not for each of a million symbols.

use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use super::class::{Class, Interval, Symbol};
use super::locale::{Locale, STRAY, Side};
use super::set::CharSet;
use super::tree::Tree;

/// A group of symbols that the expression treats alike, of which `symbol` is an example.
#[derive(Clone, Copy, Debug)]
pub(super) struct Letter {
    pub symbol: Symbol,
    /// [`Side::Edge`] for the terminator, which has a letter to itself.
    pub side: Side,
}

#[derive(Debug)]
pub(super) struct Alphabet {
    pub letters: Vec<Letter>,
    /// The letter of each symbol below 256.
    pub low: [u32; 256],
    /// The first symbol and the letter of each run of symbols.
    runs: Vec<(Symbol, u32)>,
    /// The letter of each symbol in Unicode's first plane.
    plane: OnceLock<Vec<u32>>,
}

impl Alphabet {
    /// `side` says how a symbol counts at a word edge.
    pub fn new(tree: &Tree, terminator: u8, side: impl Fn(Symbol) -> Side) -> Self {
        let wide = tree.sets.locale == Locale::Utf8;
        let words = tree.root.has_word_edges();
        let mut splitters: Vec<_> = tree.sets.all().iter().map(CharSet::outline).collect();
        splitters.push(vec![(terminator.into(), terminator.into())]);
        if wide {
            splitters.push(vec![(STRAY, STRAY + 0xff)]);
        }
        if words {
            splitters.push(vec![(0x30, 0x39), (0x41, 0x5a), (0x5f, 0x5f), (0x61, 0x7a)]);
            splitters.push(if wide { word_symbols() } else { vec![(0x80, 0xff)] });
        }

        let mut runs = partition(&splitters, if wide { STRAY + 0xff } else { 0xff });
        let (mut letters, mut numbers) = (Vec::new(), FxHashMap::default());
        for &mut (symbol, ref mut part) in &mut runs {
            *part = *numbers.entry(*part).or_insert_with(|| {
                let side = match symbol {
                    _ if symbol == u32::from(terminator) => Side::Edge,
                    _ if words => side(symbol),
                    _ => Side::Other,
                };
                letters.push(Letter { symbol, side });
                letters.len() as u32 - 1
            });
        }
        let mut low = [0; 256];
        spell_out(&runs, &mut low);
        Self { letters, low, runs, plane: OnceLock::new() }
    }

    #[inline]
    pub fn letter(&self, symbol: Symbol) -> u32 {
        if let Some(&letter) = self.low.get(symbol as usize) {
            return letter;
        }
        // Most expressions treat all of the characters beyond Latin-1 alike.
        if let [.., (first, letter), (STRAY, _)] = self.runs[..]
            && (first..STRAY).contains(&symbol)
            && first <= 0x100
        {
            return letter;
        }
        let plane = self.plane.get_or_init(|| {
            let mut plane = vec![0; 1 << 16];
            spell_out(&self.runs, &mut plane);
            plane
        });
        match plane.get(symbol as usize) {
            Some(&letter) => letter,
            None => self.runs[self.runs.partition_point(|run| run.0 <= symbol) - 1].1,
        }
    }
}

/// The word characters beyond ASCII, and the stray bytes that would be such in Latin-1.
fn word_symbols() -> Vec<Interval> {
    let chars = Class::Alpha.wide().iter().copied();
    let latin1 = chars.clone().take_while(|interval| interval.0 <= 0xff);
    chars.chain(latin1.map(|(first, last)| (STRAY + first, STRAY + last.min(0xff)))).collect()
}

/// Cuts the symbols up to `last` into runs, and returns the first symbol and the letter of each. Two
/// runs get the same letter if every set in `splitters` holds both of them or neither.
fn partition(splitters: &[Vec<Interval>], last: Symbol) -> Vec<(Symbol, u32)> {
    let cuts = splitters.iter().flatten().flat_map(|&(first, last)| [first, last + 1]);
    let mut runs: Vec<_> = cuts.chain([0]).filter(|&cut| cut <= last).map(|cut| (cut, 0)).collect();
    runs.sort_unstable();
    runs.dedup();
    let (mut renamed, mut parts) = (FxHashMap::default(), 0);
    for splitter in splitters {
        renamed.clear();
        for &(first, last) in splitter {
            let start = runs.partition_point(|run| run.0 < first);
            for run in runs[start..].iter_mut().take_while(|run| run.0 <= last) {
                run.1 = *renamed.entry(run.1).or_insert_with(|| {
                    parts += 1;
                    parts
                });
            }
        }
    }
    runs
}

fn spell_out(runs: &[(Symbol, u32)], table: &mut [u32]) {
    let mut end = table.len();
    for &(first, letter) in runs.iter().rev() {
        let start = end.min(first as usize);
        table[start..end].fill(letter);
        end = start;
    }
}
