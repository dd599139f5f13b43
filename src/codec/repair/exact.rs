//! Exact Re-Pair in linear time: always the most frequent pair, until none occurs twice.
//!
//! All the occurrences of a pair come to be at once, when the later of its two phrases is made,
//! and after that can only vanish. So each pair has one sorted array of positions, in which stale
//! ones are skipped; each position knows its pair, so that no hash table is needed; and a pair
//! moves down the queue only when it reaches the front with a count that is out of date.

use std::ops::{Range, RangeInclusive};

use super::grammar::{Grammar, LONGEST_PHRASE, size_in_bits, width_for};
use crate::dictionary::{BYTES, Rule};
use crate::kernel::prefetch;

/// In place of a phrase: the edge of a piece.
const EDGE: u32 = u32::MAX;
/// In place of a pair: there is none, or it occurs only once. Also the end of a list.
const NO_PAIR: u32 = 0;

/// How many occurrences ahead a cell is asked for.
const LOOKAHEAD: usize = 12;

/// One byte of the text. A phrase's id is in its first and last cells, and its pair in the first.
#[derive(Clone, Copy)]
struct Cell {
    phrase: u32,
    pair: u32,
}

#[derive(Clone, Copy, Default)]
struct Pair {
    /// How many cells have it now, overlaps included.
    count: u32,
    /// Its part of [`Replacer::positions`].
    start: u32,
    len: u32,
    /// The next pair in its bucket of the queue.
    next: u32,
}

/// Every step of a run of Re-Pair.
pub(super) struct History {
    pub grammar: Grammar,
    /// The length of the text in phrases: at first, and then after each rule.
    pub codewords: Vec<u32>,
}

impl History {
    /// The number of rules and the width, one of `widths`, that are smallest over the whole run.
    pub fn smallest(&self, widths: RangeInclusive<u32>) -> (usize, u32) {
        let bytes = self.grammar.coded_len() - self.grammar.rules().len();
        let sizes = self.codewords.iter().enumerate().map_while(|(rules, &codewords)| {
            let width = width_for(bytes + rules).max(*widths.start());
            let size = size_in_bits(width, rules, codewords as usize);
            widths.contains(&width).then_some((size, rules, width))
        });
        sizes.min().map_or((0, *widths.start()), |(_, rules, width)| (rules, width))
    }
}

/// Runs Re-Pair on the `pieces` of `text`, adding up to `max_rules` to the bytes of `grammar`.
pub(super) fn replace_pairs(
    text: &[u8],
    pieces: &[Range<usize>],
    grammar: Grammar,
    max_rules: usize,
) -> History {
    let mut replacer = Replacer::new(text, pieces, grammar);
    let mut len: u32 = pieces.iter().map(|piece| piece.len() as u32).sum();
    let mut codewords = vec![len];
    while codewords.len() <= max_rules
        && let Some(pair) = replacer.most_frequent()
        && let Some(replaced) = replacer.replace(pair)
    {
        len -= replaced;
        codewords.push(len);
    }
    History { grammar: replacer.grammar, codewords }
}

struct Replacer {
    grammar: Grammar,
    /// How many cells each phrase takes. In a skeleton that is less than the text it stands for.
    lens: Vec<u32>,
    cells: Vec<Cell>,
    pairs: Vec<Pair>,
    positions: Vec<u32>,
    /// By count, the first of the pairs that were last seen to have it. Ends at the highest.
    buckets: Vec<u32>,
    /// The rest of the highest bucket, taken out of it. Pairs made since wait for these, or a long
    /// repeat would become a chain of rules, which stores badly, instead of a balanced tree.
    front: u32,
    /// Scratch space with an entry for each kind of new pair; all zero between uses.
    tallies: Vec<Tally>,
}

#[derive(Clone, Copy, Default)]
struct Tally {
    count: u32,
    pair: u32,
}

impl Replacer {
    fn new(text: &[u8], pieces: &[Range<usize>], grammar: Grammar) -> Self {
        let cell = |phrase| Cell { phrase, pair: NO_PAIR };
        let len = 1 + pieces.iter().map(|piece| piece.len() + 1).sum::<usize>();
        let mut cells = Vec::with_capacity(len);
        cells.push(cell(EDGE));
        for piece in pieces {
            cells.extend(text[piece.clone()].iter().map(|&byte| cell(byte.into())));
            cells.push(cell(EDGE));
        }
        let mut replacer = Self {
            lens: vec![1; grammar.len()],
            grammar,
            cells,
            pairs: vec![Pair::default()],
            positions: Vec::with_capacity(len + len / 2),
            buckets: Vec::new(),
            front: NO_PAIR,
            tallies: vec![Tally::default(); (BYTES * BYTES) as usize],
        };
        let starts = pieces.iter().scan(1, |start, piece| {
            Some((std::mem::replace(start, *start + piece.len() as u32 + 1), piece))
        });
        replacer.add_pairs(starts.flat_map(|(start, piece)| {
            let kinds = text[piece.clone()].array_windows().map(|&two| u16::from_le_bytes(two));
            (start..).zip(kinds.map(u32::from))
        }));
        replacer
    }

    /// Records new pairs, given each occurrence's position and a number for its kind, in order.
    fn add_pairs(&mut self, occurrences: impl Iterator<Item = (u32, u32)> + Clone) {
        let (mut kinds, mut total) = (Vec::new(), 0);
        occurrences.clone().for_each(|(_, kind)| {
            let tally = &mut self.tallies[kind as usize];
            if tally.count == 0 {
                kinds.push(kind);
            }
            tally.count += 1;
            total += 1;
        });
        if self.positions.len() + total > self.positions.capacity() {
            self.drop_stale_positions();
        }
        for &kind in &kinds {
            let Tally { count, pair } = &mut self.tallies[kind as usize];
            if *count > 1 {
                let (start, count) = (self.positions.len(), *count);
                *pair = self.pairs.len() as u32;
                self.pairs.push(Pair { count, start: start as u32, len: 0, next: NO_PAIR });
                self.positions.resize(start + count as usize, 0);
                self.enqueue(self.pairs.len() as u32 - 1, count);
            }
        }
        occurrences.for_each(|(position, kind)| {
            let id = self.tallies[kind as usize].pair;
            if id != NO_PAIR {
                let pair = &mut self.pairs[id as usize];
                self.positions[(pair.start + pair.len) as usize] = position;
                pair.len += 1;
                self.cells[position as usize].pair = id;
            }
        });
        kinds.iter().for_each(|&kind| self.tallies[kind as usize] = Tally::default());
    }

    /// Leaves at most a position for each phrase of the text, so it is needed only a few times.
    fn drop_stale_positions(&mut self) {
        let mut end = 0;
        for id in 1..self.pairs.len() as u32 {
            end += self.gather(id, end);
        }
        self.positions.truncate(end as usize);
    }

    /// Moves the positions that still have pair `id` down to `start`, and counts them.
    fn gather(&mut self, id: u32, start: u32) -> u32 {
        let pair = &mut self.pairs[id as usize];
        let (old, mut len) = (pair.start as usize..(pair.start + pair.len) as usize, 0);
        if pair.count > 1 {
            self.positions[old.clone()]
                .iter()
                .take(LOOKAHEAD)
                .for_each(|&at| prefetch(&self.cells, at));
            for index in old.clone() {
                look_ahead(&self.cells, &self.positions[..old.end], index);
                let position = self.positions[index];
                self.positions[(start + len) as usize] = position;
                len += u32::from(self.cells[position as usize].pair == id);
            }
        }
        (pair.start, pair.len) = (start, len);
        len
    }

    fn enqueue(&mut self, id: u32, count: u32) {
        if count > 1 {
            if self.buckets.len() <= count as usize {
                self.buckets.resize(count as usize + 1, NO_PAIR);
            }
            self.pairs[id as usize].next = std::mem::replace(&mut self.buckets[count as usize], id);
        }
    }

    fn occurrences(&self, id: u32) -> &[u32] {
        let Pair { start, len, .. } = self.pairs[id as usize];
        &self.positions[start as usize..][..len as usize]
    }

    fn len_of(&self, phrase: u32) -> u32 {
        self.lens[phrase as usize]
    }

    /// The phrases of pair `id`, whose stale positions have been dropped.
    fn parts(&self, id: u32) -> Rule {
        let position = self.occurrences(id)[0];
        let left = self.cells[position as usize].phrase;
        [left, self.cells[(position + self.len_of(left)) as usize].phrase]
    }

    /// Takes the most frequent pair off the queue, with its stale positions dropped.
    fn most_frequent(&mut self) -> Option<u32> {
        loop {
            let highest = self.buckets.len().checked_sub(1)?;
            if self.front == NO_PAIR {
                self.front = std::mem::replace(&mut self.buckets[highest], NO_PAIR);
            }
            let id = self.front;
            if id == NO_PAIR {
                self.buckets.pop();
                continue;
            }
            let Pair { mut count, start, next, .. } = self.pairs[id as usize];
            self.front = next;
            if count as usize >= highest {
                self.gather(id, start);
                let [left, right] = self.parts(id);
                let text_lens = self.grammar.lens();
                if (text_lens[left as usize] + text_lens[right as usize]) as usize > LONGEST_PHRASE
                {
                    continue;
                }
                if left == right {
                    count = count_apart(self.occurrences(id), self.len_of(left));
                }
                if count as usize == highest {
                    return Some(id);
                }
            }
            self.enqueue(id, count);
        }
    }

    /// Makes pair `id` a phrase and tells how often it was replaced, unless the grammar is full.
    fn replace(&mut self, id: u32) -> Option<u32> {
        let parts = self.parts(id);
        let phrase = self.grammar.push(parts, true)?;
        self.lens.push(self.len_of(parts[0]) + self.len_of(parts[1]));
        let (left_len, len) = (self.len_of(parts[0]), self.len_of(phrase));
        let mut places = self.occurrences(id).to_vec();
        let mut replaced = 0;
        for index in 0..places.len() {
            look_ahead(&self.cells, &places, index);
            let position = places[index];
            // In a run of one phrase, the last replacement may have taken half of this pair.
            if self.cells[position as usize].pair != id {
                continue;
            }
            let before = self.cells[position as usize - 1].phrase;
            if before != EDGE {
                self.forget(position - self.len_of(before));
            }
            self.forget(position);
            self.forget(position + left_len);
            self.cells[position as usize].phrase = phrase;
            self.cells[(position + len - 1) as usize].phrase = phrase;
            places[replaced] = position;
            replaced += 1;
        }
        places.truncate(replaced);
        let mut occurrences = Vec::with_capacity(2 * places.len());
        for (index, &position) in places.iter().enumerate() {
            look_ahead(&self.cells, &places, index);
            // The new phrase twice over is one pair, which is taken as the first one's.
            let before = self.cells[position as usize - 1].phrase;
            if before != EDGE && before != phrase {
                occurrences.push((position - self.len_of(before), 2 * before));
            }
            let after = self.cells[(position + len) as usize].phrase;
            if after != EDGE {
                occurrences.push((position, 2 * after + 1));
            }
        }
        if self.tallies.len() < 2 * self.grammar.len() {
            self.tallies.resize(2 * self.grammar.len(), Tally::default());
        }
        self.add_pairs(occurrences.iter().copied());
        Some(places.len() as u32)
    }

    /// The pair that starts at `position` no longer does.
    fn forget(&mut self, position: u32) {
        let id = std::mem::replace(&mut self.cells[position as usize].pair, NO_PAIR);
        self.pairs[id as usize].count -= u32::from(id != NO_PAIR);
    }
}

/// Asks for the cells on both sides of a position that comes a little after `positions[index]`.
fn look_ahead(cells: &[Cell], positions: &[u32], index: usize) {
    if let Some(&position) = positions.get(index + LOOKAHEAD) {
        prefetch(cells, position.saturating_sub(4));
        prefetch(cells, position + 4);
    }
}

/// How many occurrences of a phrase of `len` bytes twice over can be replaced, left to right.
fn count_apart(positions: &[u32], len: u32) -> u32 {
    let (mut count, mut free_from) = (0, 0);
    for &position in positions {
        if position >= free_from {
            (count, free_from) = (count + 1, position + 2 * len);
        }
    }
    count
}
