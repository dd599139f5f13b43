//! Taking the least useful phrases out of a grammar.
//!
//! A phrase that is a part of others can go if each of those can be split in another place.
//! Failing that it can be hidden: it keeps its rule, and gives up its codeword.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rayon::prelude::*;

use super::grammar::{Grammar, Parse};
use crate::codec::parse::Trie;
use crate::dictionary::{BYTES, Rule};

/// Prices are in this many parts of a codeword.
pub(super) const CODEWORD: usize = 64;
/// A part of more phrases than this is seldom freed by splitting them elsewhere.
const MAX_HOLDERS: u32 = 2;
const NONE: u32 = u32::MAX;

/// Which phrases must go.
#[derive(Clone, Copy)]
pub(super) struct Pruning<'a> {
    /// At most this many keep a codeword.
    pub capacity: usize,
    /// What a rule must save to stay, even when there is room.
    pub price: usize,
    /// Whether phrases may be hidden.
    pub hide: bool,
    /// The grammar's trie, in which to look for other splits.
    pub trie: Option<&'a Trie>,
}

/// Prunes `grammar` by the use that `parse` makes of it, and rewrites `parse` to suit.
pub(super) fn prune(grammar: &mut Grammar, parse: &mut Parse, pruning: Pruning) {
    let mut pruner = Pruner::new(grammar, uses(parse, grammar.len()), pruning);
    pruner.run();
    let (pruned, new_ids) = pruner.renumber(grammar);
    parse.par_iter_mut().with_min_len(16).for_each_init(
        || (Vec::new(), Vec::new()),
        |(rewritten, stack), stretch| {
            rewritten.clear();
            for &id in stretch.iter() {
                match new_ids[id as usize] {
                    NONE => pruner.spell(id, stack, |part| rewritten.push(new_ids[part as usize])),
                    new_id => rewritten.push(new_id),
                }
            }
            stretch.clear();
            stretch.reserve_exact(rewritten.len());
            stretch.extend_from_slice(rewritten);
        },
    );
    *grammar = pruned;
}

fn uses(parse: &Parse, phrases: usize) -> Vec<u32> {
    let count = |stretches: &[Vec<u32>]| {
        let mut uses = vec![0; phrases];
        stretches.iter().flatten().for_each(|&id| uses[id as usize] += 1);
        uses
    };
    let add = |mut sum: Vec<u32>, uses: Vec<u32>| {
        sum.iter_mut().zip(uses).for_each(|(sum, uses)| *sum += uses);
        sum
    };
    let share = parse.len().div_ceil(rayon::current_num_threads()).max(64);
    parse.par_chunks(share).map(count).reduce_with(add).unwrap_or_else(|| count(&[]))
}

#[derive(Clone, Copy)]
struct Phrase {
    parts: Rule,
    uses: u32,
    /// How many times it is a part in the rules that are left.
    holders: u32,
    /// The head of its list in [`Pruner::links`].
    link: u32,
    coded: bool,
    removed: bool,
    queued: bool,
}

struct Pruner<'a> {
    pruning: Pruning<'a>,
    phrases: Vec<Phrase>,
    /// For each phrase, a list of those that it is or once was a part of: the id, and the next.
    links: Vec<(u32, u32)>,
    /// Phrases by what their going would lose. An entry may be out of date.
    queue: BinaryHeap<Reverse<(i64, u32)>>,
    coded_len: usize,
    stack: Vec<u32>,
}

impl<'a> Pruner<'a> {
    fn new(grammar: &Grammar, uses: Vec<u32>, pruning: Pruning<'a>) -> Self {
        let phrase = |(uses, &coded)| Phrase {
            parts: [NONE; 2],
            uses,
            holders: 0,
            link: NONE,
            coded,
            removed: false,
            queued: false,
        };
        let mut pruner = Self {
            pruning,
            phrases: uses.into_iter().zip(grammar.coded()).map(phrase).collect(),
            links: Vec::new(),
            queue: BinaryHeap::new(),
            coded_len: grammar.coded_len(),
            stack: Vec::new(),
        };
        (BYTES..).zip(grammar.rules()).for_each(|(id, &parts)| pruner.hold(id, parts));
        pruner
    }

    fn run(&mut self) {
        for id in BYTES..self.phrases.len() as u32 {
            self.enqueue(id);
        }
        while let Some(Reverse((queued_loss, id))) = self.queue.pop() {
            let crowded = self.coded_len > self.pruning.capacity;
            if queued_loss >= 0 && !crowded {
                break;
            }
            let phrase = &mut self.phrases[id as usize];
            phrase.queued = false;
            if phrase.removed {
                continue;
            }
            if self.loss(id) > queued_loss {
                self.enqueue(id);
            } else if self.detach(id) {
                self.hide(id);
                self.remove(id);
            } else if self.pruning.hide && crowded && self.phrases[id as usize].coded {
                // Hiding saves no rule, so it takes its turn by the codewords it adds alone.
                let loss = self.added_codewords(id);
                if loss <= queued_loss {
                    self.hide(id);
                } else {
                    self.phrases[id as usize].queued = true;
                    self.queue.push(Reverse((loss, id)));
                }
            }
        }
    }

    fn enqueue(&mut self, id: u32) {
        if id >= BYTES && !std::mem::replace(&mut self.phrases[id as usize].queued, true) {
            let loss = self.loss(id);
            self.queue.push(Reverse((loss, id)));
        }
    }

    /// What it would cost to spell every use of phrase `id` with its parts.
    fn added_codewords(&mut self, id: u32) -> i64 {
        let (mut stack, mut pieces) = (std::mem::take(&mut self.stack), 0);
        let Phrase { uses, parts, .. } = self.phrases[id as usize];
        if uses == 0 || !self.pruning.hide {
            pieces = 2;
        } else {
            parts.iter().for_each(|&part| self.spell(part, &mut stack, |_| pieces += 1));
        }
        self.stack = stack;
        i64::from(uses) * (pieces - 1) * CODEWORD as i64
    }

    /// What removing phrase `id` would cost, less the price of the rules that would go with it.
    fn loss(&mut self, id: u32) -> i64 {
        let mut freed = 1;
        if self.pruning.hide {
            self.stack.extend(self.phrases[id as usize].parts);
            while let Some(part) = self.stack.pop() {
                let phrase = &self.phrases[part as usize];
                if part >= BYTES && !phrase.coded && phrase.holders == 1 {
                    freed += 1;
                    self.stack.extend(phrase.parts);
                }
            }
        }
        self.added_codewords(id) - freed * self.pruning.price as i64
    }

    /// Calls `emit` with each of the coded phrases that spell phrase `id`.
    fn spell(&self, id: u32, stack: &mut Vec<u32>, mut emit: impl FnMut(u32)) {
        stack.push(id);
        while let Some(id) = stack.pop() {
            match self.phrases[id as usize] {
                Phrase { coded: false, parts: [left, right], .. } if id >= BYTES => {
                    stack.extend([right, left]);
                }
                _ => emit(id),
            }
        }
    }

    fn hold(&mut self, id: u32, parts: Rule) {
        self.phrases[id as usize].parts = parts;
        for part in parts {
            let part = &mut self.phrases[part as usize];
            part.holders += 1;
            self.links.push((id, part.link));
            part.link = self.links.len() as u32 - 1;
        }
    }

    /// Splits elsewhere every phrase that `id` is a part of. Changes nothing unless all can be.
    fn detach(&mut self, id: u32) -> bool {
        let Phrase { holders, mut link, .. } = self.phrases[id as usize];
        if holders == 0 {
            return true;
        }
        let Some(trie) = self.pruning.trie.filter(|_| holders <= MAX_HOLDERS) else {
            return false;
        };
        let mut changes: Vec<(u32, Rule)> = Vec::new();
        while let Some(&(holder, next)) = self.links.get(link as usize) {
            link = next;
            let Phrase { removed, parts, .. } = self.phrases[holder as usize];
            if removed || !parts.contains(&id) {
                continue;
            }
            let usable = |part: u32| part != id && !self.phrases[part as usize].removed;
            let splits = trie.splits(holder).filter(|parts| parts.iter().copied().all(usable));
            let weaker = |&[left, right]: &Rule| self.firmness(left).min(self.firmness(right));
            let Some(parts) = splits.max_by_key(weaker) else { return false };
            changes.push((holder, parts));
        }
        for (holder, parts) in changes {
            let old = self.phrases[holder as usize].parts;
            self.hold(holder, parts);
            for part in old {
                self.phrases[part as usize].holders -= 1;
                if part != id {
                    self.enqueue(part);
                }
            }
        }
        true
    }

    /// The higher this is, the less likely a phrase is to be pruned.
    fn firmness(&self, id: u32) -> u32 {
        if id < BYTES { u32::MAX } else { self.phrases[id as usize].uses }
    }

    /// Takes away the codeword of phrase `id`, whose uses pass to its parts.
    fn hide(&mut self, id: u32) {
        let phrase = &mut self.phrases[id as usize];
        self.coded_len -= usize::from(std::mem::take(&mut phrase.coded));
        let uses = std::mem::take(&mut phrase.uses);
        if uses > 0 {
            self.stack.extend(phrase.parts);
        }
        while let Some(id) = self.stack.pop() {
            let part = &mut self.phrases[id as usize];
            if part.coded || id < BYTES {
                part.uses += uses;
            } else {
                self.stack.extend(part.parts);
            }
        }
    }

    /// Removes a hidden phrase that nothing holds, and then any hidden part that only it held.
    fn remove(&mut self, id: u32) {
        let mut unheld = vec![id];
        while let Some(id) = unheld.pop() {
            self.phrases[id as usize].removed = true;
            for part in self.phrases[id as usize].parts {
                let phrase = &mut self.phrases[part as usize];
                phrase.holders -= 1;
                if part >= BYTES && phrase.holders == 0 && !phrase.coded {
                    unheld.push(part);
                } else {
                    self.enqueue(part);
                }
            }
        }
    }

    /// The grammar that is left, and the new id of each phrase that has a codeword in it.
    fn renumber(&self, old: &Grammar) -> (Grammar, Vec<u32>) {
        let mut grammar = Grammar::new(old.coded(), old.lens());
        let mut new_ids: Vec<u32> = (0..BYTES).collect();
        new_ids.resize(old.len(), NONE);
        // A new split may use later phrases, which must then come first.
        let mut stack = Vec::new();
        for id in (BYTES..old.len() as u32).filter(|&id| !self.phrases[id as usize].removed) {
            stack.push(id);
            while let Some(&id) = stack.last() {
                let Phrase { parts, coded, .. } = self.phrases[id as usize];
                if let Some(&part) = parts.iter().find(|&&part| new_ids[part as usize] == NONE) {
                    stack.push(part);
                    continue;
                }
                if new_ids[id as usize] == NONE {
                    let new_id = grammar.push(parts.map(|part| new_ids[part as usize]), coded);
                    new_ids[id as usize] = new_id.expect("fewer phrases are within the limits");
                }
                stack.pop();
            }
        }
        for (new_id, phrase) in new_ids.iter_mut().zip(&self.phrases).skip(BYTES as usize) {
            if !phrase.coded {
                *new_id = NONE;
            }
        }
        (grammar, new_ids)
    }
}
