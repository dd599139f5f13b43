//! A dictionary as bytes: about 20 bits a rule, read back in one pass.
//!
//! Rules are stored in groups. Within a group no rule uses another, and the left parts never
//! decrease, so they take an Elias-Fano code; the right parts are fixed-width fields.

use super::{BYTES, Dictionary, MAX_PHRASES, Rule};
use crate::bits::{BitWriter, Fields, put_varint, width_of, window};
use crate::error::Corruption;
use crate::fields::Layout;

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
        let count = fields.bounded(MAX_PHRASES - BYTES as usize)?;
        if count / 8 > fields.0.len() {
            return Err(Corruption::Malformed);
        }
        let mut rules = vec![[0; 2]; count];
        let mut rest = rules.as_mut_slice();
        while !rest.is_empty() {
            let group;
            (group, rest) = rest.split_at_mut(fields.bounded(rest.len())?);
            load_group(fields, group)?;
        }
        Self::with_layout(rules, layout)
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

fn load_group(fields: &mut Fields, rules: &mut [Rule]) -> Result<(), Corruption> {
    let base = fields.bounded(MAX_PHRASES)? as u64;
    let [low_bits, right_bits] = fields.array()?.map(u32::from);
    if rules.is_empty() || low_bits.max(right_bits) > MAX_PHRASES.ilog2() {
        return Err(Corruption::Malformed);
    }
    let stride = (low_bits + right_bits) as usize;
    // Not cut to size: reading whole words past the last field is quicker, and they are masked.
    let fixed = fields.0;
    fields.bytes((rules.len() * stride).div_ceil(8))?;
    let unary = fields.0;
    let (low_mask, right_mask) = ((1 << low_bits) - 1, (1 << right_bits) - 1);
    let (mut word_start, mut ones, mut last_one) = (0, window(unary, 0), 0);
    for (index, rule) in rules.iter_mut().enumerate() {
        while ones == 0 {
            word_start += 64;
            if word_start >= 8 * unary.len() {
                return Err(Corruption::Malformed);
            }
            ones = window(unary, word_start);
        }
        last_one = word_start + ones.trailing_zeros() as usize;
        ones &= ones - 1;
        let bits = window(fixed, index * stride);
        let left = base + (((last_one - index) as u64) << low_bits | bits & low_mask);
        *rule = [left.min(u32::MAX.into()) as u32, (bits >> low_bits & right_mask) as u32];
    }
    fields.bytes(last_one / 8 + 1).map(drop)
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
