//! The items of a condition with `=` or `in`: words, numbers and networks.

use std::net::IpAddr;
use std::ops::RangeInclusive;

use rustc_hash::FxHashSet;

use super::number::Number;

/// An IPv4 address is taken as the IPv6 address that is mapped to it, which starts with these bits.
pub(super) const MAPPED: u128 = 0xffff << 32;

#[derive(Clone, Debug, Default)]
pub(super) struct Set {
    pub words: FxHashSet<Vec<u8>>,
    /// The text of each number, in the order of their values.
    pub numbers: Vec<Vec<u8>>,
    /// The addresses of each network, in order. None is inside another.
    pub networks: Vec<RangeInclusive<u128>>,
}

fn address(text: &[u8]) -> Option<(u128, u32)> {
    Some(match str::from_utf8(text).ok()?.parse().ok()? {
        IpAddr::V4(address) => (MAPPED | u128::from(address.to_bits()), 32),
        IpAddr::V6(address) => (address.to_bits(), 128),
    })
}

/// The network that `item` names, if it names one. An IPv6 address counts, as it has many spellings.
fn network(item: &[u8]) -> Result<Option<RangeInclusive<u128>>, String> {
    let mut parts = item.splitn(2, |&byte| byte == b'/');
    let Some((address, bits)) = parts.next().and_then(address) else { return Ok(None) };
    let Some(prefix) = parts.next() else { return Ok((bits == 128).then_some(address..=address)) };
    if prefix.is_empty() || !prefix.iter().all(u8::is_ascii_digit) {
        return Ok(None);
    }
    let prefix =
        String::from_utf8_lossy(prefix).parse::<u32>().ok().filter(|&prefix| prefix <= bits);
    let too_long = || format!("{} has a prefix of more than {bits} bits", item.escape_ascii());
    let hosts = u128::MAX.checked_shr(128 - bits + prefix.ok_or_else(too_long)?).unwrap_or(0);
    Ok(Some(address & !hosts..=address | hosts))
}

impl Set {
    /// Items are networks only if they `may_be_networks`. The error says what is wrong with one.
    pub fn new<'a>(
        items: impl IntoIterator<Item = &'a [u8]>,
        may_be_networks: bool,
    ) -> Result<Self, String> {
        let mut set = Self::default();
        let mut numbers = Vec::new();
        for item in items {
            if let Some(number) = Number::parse(item) {
                numbers.push((number, item));
            } else if may_be_networks && let Some(network) = network(item)? {
                set.networks.push(network);
            } else {
                set.words.insert(item.into());
            }
        }
        numbers.sort_by(|a, b| a.0.compare(&b.0));
        set.numbers = numbers.into_iter().map(|(_, item)| item.into()).collect();
        set.networks.sort_by_key(|network| (*network.start(), !*network.end()));
        set.networks.dedup_by(|later, earlier| later.end() <= earlier.end());
        Ok(set)
    }

    pub fn len(&self) -> usize {
        self.words.len() + self.numbers.len() + self.networks.len()
    }

    pub fn contains(&self, value: &[u8]) -> bool {
        let has_number = || {
            let value = Number::parse(value)?;
            let compare = |item: &Vec<u8>| Number::parse(item).unwrap_or(value).compare(&value);
            self.numbers.binary_search_by(compare).ok()
        };
        let has_address = || {
            let (address, _) = address(value)?;
            let after = self.networks.partition_point(|network| *network.end() < address);
            self.networks.get(after).filter(|network| network.contains(&address))
        };
        self.words.contains(value)
            || (!self.numbers.is_empty() && has_number().is_some())
            || (!self.networks.is_empty() && has_address().is_some())
    }
}
