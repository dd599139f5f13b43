//! Sorting ids by outcome, with their symbols read as they are packed.
//!
//! Any word may turn up in a random id, so a search for one has to read every id. It takes one step
//! for each *gram* of twelve bits, which is two or three symbols.

use super::{MIXED, Node, Outcomes, Sorter};
use crate::fields::{Alphabet, Ids, SYMBOLS_AT_ONCE};

const GRAM_BITS: usize = 12;

/// For the number of each node, and each gram, the number of the next node.
pub(super) type Grams = Vec<[u8; 1 << GRAM_BITS]>;

impl Outcomes {
    /// The steps over the grams of an `alphabet`. `None` if there are too many nodes.
    fn grams(&self, alphabet: Alphabet) -> Option<&Grams> {
        let nodes = Some(self.steps.len() / self.stride).filter(|&nodes| nodes <= 256)?;
        Some(self.grams.get(alphabet as usize)?.get_or_init(|| {
            let symbols = alphabet.bytes();
            // A step that was never worked out is never taken, so it may lead anywhere.
            let step = |node: usize, byte: u8| {
                self.number(self.read((node * self.stride) as Node, &[byte])) % nodes
            };
            let rows = (0..nodes).flat_map(|node| symbols.iter().map(move |&it| step(node, it)));
            let single: Vec<u8> = rows.map(|next| next as u8).collect();
            let row = |node: u8| &single[usize::from(node) * symbols.len()..][..symbols.len()];
            let mut grams = vec![[0; 1 << GRAM_BITS]; nodes];
            for (node, grams) in (0..=u8::MAX).zip(&mut grams) {
                grams[..symbols.len()].copy_from_slice(row(node));
                // The first `known` entries are right for the symbols so far. A later symbol has
                // higher bits.
                let mut known = symbols.len();
                while known < grams.len() {
                    for earlier in 0..known {
                        for (symbol, &next) in row(grams[earlier]).iter().enumerate() {
                            grams[symbol * known + earlier] = next;
                        }
                    }
                    known *= symbols.len();
                }
            }
            grams
        }))
    }

    /// Appends the outcome of each entry of `ids`.
    pub fn of_ids(&self, sorter: &Sorter, ids: &Ids, out: &mut Vec<u8>) {
        let shape = ids.shape;
        // Stopping to drop the settled entries pays only if much is then left unread.
        let stop = Some(sorter.mostly_settled).filter(|&stop| 2 * stop < shape.len());
        let grams = stop.is_none().then(|| self.grams(shape.alphabet)).flatten();
        let gram_len = GRAM_BITS / ids.bits;
        let classes = ids.bytes().map(|byte| self.classes[usize::from(byte)]);
        let first = out.len();
        out.resize(first + ids.entries, MIXED);
        // The entries that are not settled, each with the number of its node. All are taken a few
        // bytes further at a time, so that no step waits for the one before.
        let prefix = Vec::from_iter((0..shape.len()).map_while(|at| shape.fixed(at)));
        let start = self.number(self.read(sorter.start, &prefix)) as u32;
        let mut open: Vec<_> = (0..ids.entries as u32).map(|entry| (entry, start)).collect();
        let mut at = prefix.len();
        let mut slot = 0;
        while !open.is_empty() && at < shape.len() {
            let end = stop.filter(|&stop| at < stop).unwrap_or(shape.len());
            let symbols = (at..end).take_while(|&at| shape.fixed(at).is_none()).count();
            let read = match grams.zip(Some(symbols / gram_len)) {
                // One read of packed bits gives four grams.
                Some((grams, 4..)) => gram_len * read_grams::<4>(grams, *ids, slot, &mut open),
                Some((grams, 3)) => gram_len * read_grams::<3>(grams, *ids, slot, &mut open),
                Some((grams, 1..)) => gram_len * read_grams::<1>(grams, *ids, slot, &mut open),
                _ => {
                    let (fixed, count) = (shape.fixed(at), symbols.min(SYMBOLS_AT_ONCE));
                    for (entry, number) in &mut open {
                        let mut node = self.read(*number * self.stride as Node, fixed.as_slice());
                        let mut symbols = ids.symbols(*entry as usize, slot);
                        for _ in 0..count {
                            let class = classes[usize::from(symbols as u8)];
                            node = self.steps[node as usize + usize::from(class)];
                            symbols >>= ids.bits;
                        }
                        *number = self.number(node) as u32;
                    }
                    count
                }
            };
            slot += read;
            at += read.max(1);
            if at == end {
                let (settled, out) = (&sorter.settled[at][..], &mut out[first..]);
                open.iter().for_each(|it| out[it.0 as usize] = settled[it.1 as usize]);
                if at < shape.len() {
                    open.retain(|&(entry, _)| out[entry as usize] == MIXED);
                }
            }
        }
    }
}

/// Takes each of the `open` entries over `N` grams from `slot` on, and returns `N`.
#[inline(never)]
fn read_grams<const N: usize>(
    grams: &[[u8; 1 << GRAM_BITS]],
    ids: Ids,
    slot: usize,
    open: &mut [(u32, u32)],
) -> usize {
    for (entry, number) in open {
        let symbols = ids.symbols(*entry as usize, slot);
        let gram = |index: usize| (symbols >> (index * GRAM_BITS)) as usize % (1 << GRAM_BITS);
        *number = (0..N).fold(*number, |number, it| grams[number as usize][gram(it)].into());
    }
    N
}
