//! A dictionary as bytes: about 20 bits a rule, read back in one pass.
//!
//! Rules are stored in groups. Within a group no rule uses another, and the left parts never
//! decrease, so they take an Elias-Fano code; the right parts are fixed-width fields.

use super::{BYTES, Dictionary, MAX_PHRASES, Rule};
use crate::bits::{BitWriter, Fields, field, put_varint, width_of, window};
use crate::error::Corruption;
use crate::fields::Layout;
use crate::kernel::{Kernel, MAX_UNPACKED_WIDTH};

/// A group with fewer rules than this is read one rule at a time.
const MIN_BULK_LEN: usize = 32;

/// For each byte, how many of its zeros come before each of its ones, the lowest bit first.
static ZEROS_BEFORE: [[u8; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut byte = 0;
    while byte < 256 {
        let mut rest = byte;
        let mut ones = 0;
        while rest != 0 {
            table[byte][ones] = (usize::trailing_zeros(rest) as usize - ones) as u8;
            rest &= rest - 1;
            ones += 1;
        }
        byte += 1;
    }
    table
};

/// Puts `rules` in the order that is smallest when stored: by depth, then by parts.
///
/// Returns the new rules, and the new id of every old id. Rules may refer only to earlier ones.
pub(crate) fn canonical(rules: &[Rule]) -> (Vec<Rule>, Vec<u32>) {
    let mut depths = vec![0u32; BYTES as usize];
    for &[left, right] in rules {
        depths.push(1 + depths[left as usize].max(depths[right as usize]));
    }
    let mut order: Vec<u32> = (BYTES..depths.len() as u32).collect();
    order.sort_by_key(|&id| depths[id as usize]);
    let mut new_ids: Vec<u32> = (0..depths.len() as u32).collect();
    let mut sorted = Vec::with_capacity(rules.len());
    for group in order.chunk_by(|&a, &b| depths[a as usize] == depths[b as usize]) {
        let renamed = |id: u32| rules[(id - BYTES) as usize].map(|part| new_ids[part as usize]);
        let mut group: Vec<(Rule, u32)> = group.iter().map(|&id| (renamed(id), id)).collect();
        group.sort_unstable();
        for (rule, id) in group {
            new_ids[id as usize] = BYTES + sorted.len() as u32;
            sorted.push(rule);
        }
    }
    (sorted, new_ids)
}

/// How many leading `rules` can form a group whose first phrase is `first_id`.
fn group_len(rules: &[Rule], first_id: u32) -> usize {
    let fits = |pair: &[Rule]| pair[0][0] <= pair[1][0] && pair[1].iter().all(|&id| id < first_id);
    1 + rules.windows(2).take_while(|pair| fits(pair)).count()
}

impl Dictionary {
    /// Appends the stored form of the rules.
    pub fn store(&self, out: &mut Vec<u8>) {
        put_varint(out, self.rules.len() as u64);
        let (mut rest, mut first_id) = (self.rules(), BYTES);
        while !rest.is_empty() {
            let group;
            (group, rest) = rest.split_at(group_len(rest, first_id));
            store_group(group, out);
            first_id += group.len() as u32;
        }
    }

    /// Reads the stored form of the rules from the front of `fields`.
    pub fn load(fields: &mut Fields, layout: Option<Layout>) -> Result<Self, Corruption> {
        Self::with_layout(load_rules(Kernel::default(), MIN_BULK_LEN, fields)?, layout)
    }
}

fn store_group(group: &[Rule], out: &mut Vec<u8>) {
    let base = group[0][0];
    let spread = group[group.len() - 1][0] - base;
    let low_bits = width_of(spread / group.len() as u32).saturating_sub(1);
    let right_bits = width_of(group.iter().map(|rule| rule[1]).max().unwrap_or(0));
    let (mut fixed, mut unary, mut high) = (BitWriter::default(), BitWriter::default(), 0);
    for &[left, right] in group {
        fixed.put((left - base) & ((1 << low_bits) - 1), low_bits);
        fixed.put(right, right_bits);
        while high < (left - base) >> low_bits {
            unary.put(0, 1);
            high += 1;
        }
        unary.put(1, 1);
    }
    put_varint(out, group.len() as u64);
    put_varint(out, base.into());
    out.extend([low_bits as u8, right_bits as u8]);
    out.extend(fixed.finish());
    out.extend(unary.finish());
}

fn load_rules(
    kernel: Kernel,
    min_bulk_len: usize,
    fields: &mut Fields,
) -> Result<Vec<Rule>, Corruption> {
    let count = fields.bounded(MAX_PHRASES - BYTES as usize)?;
    if count / 8 > fields.0.len() {
        return Err(Corruption::Malformed);
    }
    let mut rules = Vec::with_capacity(count);
    while rules.len() < count {
        let group = Group::open(fields, count - rules.len())?;
        let unary_len = if group.len >= min_bulk_len && group.stride <= MAX_UNPACKED_WIDTH {
            kernel.run(
                #[inline(always)]
                || group.read_in_bulk(kernel, &mut rules),
            )
        } else {
            group.read_singly(&mut rules)
        };
        fields.bytes(unary_len?)?;
    }
    Ok(rules)
}

/// A stored group of rules. Its parts are not cut to size, since reading whole words is quicker.
struct Group<'a> {
    len: usize,
    base: u32,
    low_bits: u32,
    /// The bits of a rule in `fixed`: the low bits of its left part, and then its right part.
    stride: usize,
    fixed: &'a [u8],
    /// A one for each rule, after as many zeros in all as the high bits of its left part say.
    unary: &'a [u8],
}

impl<'a> Group<'a> {
    /// Reads up to the start of `unary`, whose length is known only when it has been read.
    fn open(fields: &mut Fields<'a>, max_len: usize) -> Result<Self, Corruption> {
        let len = fields.bounded(max_len)?;
        let base = fields.bounded(MAX_PHRASES)? as u32;
        let [low_bits, right_bits] = fields.array()?.map(u32::from);
        if len == 0 || low_bits.max(right_bits) > MAX_PHRASES.ilog2() {
            return Err(Corruption::Malformed);
        }
        let stride = (low_bits + right_bits) as usize;
        let fixed = fields.0;
        fields.bytes((len * stride).div_ceil(8))?;
        Ok(Self { len, base, low_bits, stride, fixed, unary: fields.0 })
    }

    /// Appends the rules, and returns the length of `unary`.
    fn read_singly(&self, rules: &mut Vec<Rule>) -> Result<usize, Corruption> {
        let mut word_start = 0;
        let mut ones = window(self.unary, 0);
        let mut last_one = 0;
        for index in 0..self.len {
            while ones == 0 {
                word_start += 64;
                if word_start >= 8 * self.unary.len() {
                    return Err(Corruption::Malformed);
                }
                ones = window(self.unary, word_start);
            }
            last_one = word_start + ones.trailing_zeros() as usize;
            ones &= ones - 1;
            let bits = window(self.fixed, index * self.stride) & ((1 << self.stride) - 1);
            let high = ((last_one - index) as u64) << self.low_bits;
            if high >= MAX_PHRASES as u64 {
                return Err(Corruption::ForwardRule);
            }
            let low = bits & ((1 << self.low_bits) - 1);
            rules.push([self.base + (high | low) as u32, (bits >> self.low_bits) as u32]);
        }
        Ok(last_one / 8 + 1)
    }

    /// As [`Self::read_singly`], a batch at a time, in loops that take no branch on the data.
    #[inline(always)]
    fn read_in_bulk(&self, kernel: Kernel, rules: &mut Vec<Rule>) -> Result<usize, Corruption> {
        const BATCH: usize = 512;
        let &Self { base, low_bits, stride, .. } = self;
        let mut highs = [0; BATCH + 8];
        let mut fixed = [0u32; BATCH];
        let mut batch = [[0; 2]; BATCH];
        let mut unary = self.unary.iter();
        // The ones that are in `highs`, and all the zeros so far.
        let mut ones = 0;
        let mut zeros = 0;
        for first in (0..self.len).step_by(BATCH) {
            let len = BATCH.min(self.len - first);
            while ones < len {
                let byte = *unary.next().ok_or(Corruption::Malformed)?;
                if zeros >= MAX_PHRASES as u32 {
                    return Err(Corruption::ForwardRule);
                }
                let before = ZEROS_BEFORE[usize::from(byte)].map(|more| zeros + u32::from(more));
                highs[ones..ones + 8].copy_from_slice(&before);
                ones += byte.count_ones() as usize;
                zeros += byte.count_zeros();
            }
            if highs[len - 1] >= MAX_PHRASES as u32 >> low_bits {
                return Err(Corruption::ForwardRule);
            }
            let bytes = &self.fixed[first / 8 * stride..];
            for index in kernel.unpack(bytes, stride, &mut fixed[..len])..len {
                fixed[index] = field(bytes, index * stride, stride as u32);
            }
            for ((rule, high), bits) in batch.iter_mut().zip(&highs[..len]).zip(&fixed) {
                *rule =
                    [base + (high << low_bits | bits & ((1 << low_bits) - 1)), bits >> low_bits];
            }
            rules.extend_from_slice(&batch[..len]);
            highs.copy_within(len..ones, 0);
            ones -= len;
        }
        Ok(self.unary.len() - unary.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dictionary::tests::random_rules;

    fn stored(rules: Vec<Rule>) -> Vec<u8> {
        let mut bytes = Vec::new();
        Dictionary::new(rules).unwrap().store(&mut bytes);
        bytes
    }

    #[test]
    fn rules_in_any_order_round_trip() {
        let mut rng = fastrand::Rng::with_seed(3);
        for count in [0, 1, 2, 17, 3000] {
            let rules = random_rules(&mut rng, count);
            for rules in [canonical(&rules).0, rules] {
                let bytes = stored(rules.clone());
                let mut fields = Fields(&bytes);
                assert_eq!(Dictionary::load(&mut fields, None).unwrap().rules(), rules);
                fields.finish().unwrap();
                assert!(Dictionary::load(&mut Fields(&bytes[..bytes.len() - 1]), None).is_err());
            }
        }
    }

    #[test]
    fn reading_in_bulk_equals_reading_singly_even_after_damage() {
        let mut rng = fastrand::Rng::with_seed(5);
        let sound = stored(canonical(&random_rules(&mut rng, 9000)).0);
        for flips in (0..3).cycle().take(200) {
            let mut bytes = sound.clone();
            (0..flips).for_each(|_| bytes[rng.usize(..sound.len())] ^= 1 << rng.u8(..8));
            let load = |kernel, min_bulk_len| {
                let mut fields = Fields(&bytes);
                load_rules(kernel, min_bulk_len, &mut fields).ok().zip(Some(fields.0.len()))
            };
            let expected = load(Kernel::PORTABLE, usize::MAX);
            assert!(flips > 0 || expected.is_some());
            Kernel::available().for_each(|kernel| assert_eq!(load(kernel, 1), expected));
        }
    }

    #[test]
    fn canonical_order_keeps_every_phrase_and_is_smaller() {
        let rules = random_rules(&mut fastrand::Rng::with_seed(4), 3000);
        let (sorted, new_ids) = canonical(&rules);
        assert!(stored(sorted.clone()).len() < stored(rules.clone()).len());
        let (old, new) = (Dictionary::new(rules).unwrap(), Dictionary::new(sorted).unwrap());
        for (id, &new_id) in new_ids.iter().enumerate() {
            let (mut before, mut after) = (Vec::new(), Vec::new());
            old.spell(id as u32, &mut Vec::new(), &mut before);
            new.spell(new_id, &mut Vec::new(), &mut after);
            assert_eq!(before, after);
        }
    }
}
