//! Automata that read one value, and say whether it passes a condition's test.

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use crate::keys::condition::Test;
use crate::keys::number::Number;
use crate::keys::set::{MAPPED, Set};
use crate::pattern::{LineAutomaton, Verdict};

/// A longer list has no automaton that is worth lifting.
const MAX_ITEMS: usize = 32;
/// Nor has a number whose point is further than this from its first digit.
const MAX_POINT: u64 = 40;

pub(super) fn automaton(test: &Test) -> Option<LineAutomaton> {
    match test {
        Test::OneOf(set) => of_set(set),
        Test::Beyond { bound, side, or_equal } => {
            comparing(bound, |order| order == *side || (*or_equal && order.is_eq()))
        }
        Test::Matches(matcher) => matcher.automaton().ok().cloned(),
    }
}

fn of_set(set: &Set) -> Option<LineAutomaton> {
    if set.len() > MAX_ITEMS {
        return None;
    }
    let numbers = set.numbers.iter().map(|number| comparing(number, Ordering::is_eq));
    let networks = (!set.networks.is_empty()).then(|| of_networks(&set.networks));
    numbers.chain(networks).try_fold(of_words(set)?, |all, next| all.product(&next?, Verdict::or))
}

/// Its states are the starts of the words, each given by a word that has it and by its length.
fn of_words(set: &Set) -> Option<LineAutomaton> {
    let mut words: Vec<_> = set.words.iter().collect();
    words.sort();
    let step = |state: Option<(usize, usize)>, byte| {
        let (first, len) = state?;
        let alike =
            (first..words.len()).take_while(|&at| words[at].starts_with(&words[first][..len]));
        alike.into_iter().find(|&at| words[at].get(len) == Some(&byte)).map(|at| (at, len + 1))
    };
    LineAutomaton::explore(
        (!words.is_empty()).then_some((0, 0)),
        |byte| words.iter().any(|word| word.contains(&byte)).then_some(byte),
        step,
        |state| Verdict::of(state.is_some_and(|(word, len)| words[word].len() == len)),
    )
}

/// How far a number has been read. An order is that of its size so far to the bound's.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Reading {
    Start,
    Sign,
    /// After so many digits that are not leading zeros, but at most one more than the bound has.
    Whole(usize, Ordering),
    /// After a point with no digit before it.
    Point,
    /// After so many digits of the fraction, while they agree with the bound's.
    Fraction(usize, Ordering),
    /// After the `e`, after its sign, and after a digit.
    Exponent(u8),
    NoNumber,
}

/// The automaton for numbers whose order to `bound` is one that `passes`.
fn comparing(bound: &[u8], passes: impl Fn(Ordering) -> bool) -> Option<LineAutomaton> {
    use Reading::*;

    let bound = Number::parse(bound).filter(|bound| bound.point.unsigned_abs() <= MAX_POINT)?;
    let mut digits = vec![b'0'; (-bound.point).max(0) as usize];
    digits.extend(bound.digits());
    let whole_len = bound.point.max(0) as usize;
    digits.resize(digits.len().max(whole_len), b'0');
    let (whole, fraction) = digits.split_at(whole_len);
    let at_point = |len: usize, order| len.cmp(&whole.len()).then(order);
    let step = |(is_negative, reading), byte: u8| {
        let next = match (reading, byte) {
            (Start, b'+' | b'-') => return (byte == b'-', Sign),
            (Start | Sign | Whole(0, _), b'0') => Whole(0, Ordering::Equal),
            (Start | Sign | Whole(..), b'0'..=b'9') => {
                let (len, order) = if let Whole(len, order) = reading {
                    (len, order)
                } else {
                    (0, Ordering::Equal)
                };
                match whole.get(len) {
                    Some(digit) => Whole(len + 1, order.then(byte.cmp(digit))),
                    None => Whole(whole.len() + 1, Ordering::Greater),
                }
            }
            (Start | Sign, b'.') => Point,
            (Whole(len, order), b'.') => Fraction(0, at_point(len, order)),
            (Point | Fraction(..), b'0'..=b'9') => {
                let (len, order) = if let Fraction(len, order) = reading {
                    (len, order)
                } else {
                    (0, at_point(0, Ordering::Equal))
                };
                let order = order.then(byte.cmp(fraction.get(len).unwrap_or(&b'0')));
                Fraction(if order.is_eq() { fraction.len().min(len + 1) } else { 0 }, order)
            }
            (Whole(..) | Fraction(..), b'e' | b'E') => Exponent(0),
            (Exponent(0), b'+' | b'-') => Exponent(1),
            (Exponent(_), b'0'..=b'9') => Exponent(2),
            _ => NoNumber,
        };
        (is_negative, next)
    };
    let verdict = |(is_negative, reading)| {
        let size = match reading {
            Whole(len, order) => at_point(len, order).then(0.cmp(&fraction.len())),
            Fraction(len, order) => order.then(len.cmp(&fraction.len())),
            Exponent(2) => return Verdict::Unsure,
            _ => return Verdict::Miss,
        };
        Verdict::of(passes(match (is_negative, bound.is_negative) {
            (false, false) => size,
            (true, true) => size.reverse(),
            (false, true) => Ordering::Greater,
            (true, false) if bound.is_zero() && size.is_eq() => Ordering::Equal,
            (true, false) => Ordering::Less,
        }))
    };
    let kind = |byte: u8| (byte.is_ascii_digit() || b"+-.eE".contains(&byte)).then_some(byte);
    LineAutomaton::explore((false, Start), kind, step, verdict)
}

/// How far an address has been read.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Address {
    /// In this part of an IPv4 address, with the set of networks that the earlier parts are in.
    Part {
        index: u32,
        value: Option<u16>,
        networks: u32,
    },
    /// In the first group of what can only be an IPv6 address, and whether it is all zeros so far.
    Group(bool),
    Six,
    None,
}

/// It is unsure of the IPv6 addresses that may be in one of the `networks`.
fn of_networks(networks: &[RangeInclusive<u128>]) -> Option<LineAutomaton> {
    let has_six = networks
        .iter()
        .any(|it| it.start() >> 32 != MAPPED >> 32 || it.end() >> 32 != MAPPED >> 32);
    // The IPv4 addresses in each. They are a network too, so each of their parts has a range.
    let ranges: Vec<_> = networks
        .iter()
        .map(|it| (*it.start().max(&MAPPED), *it.end().min(&(MAPPED | u128::from(u32::MAX)))))
        .filter(|(first, last)| first <= last)
        .collect();
    let narrowed = |set: u32, index: u32, value: u16| {
        let part = |address: u128| u16::from((address >> (24 - 8 * index)) as u8);
        let holds = |at: &usize| (part(ranges[*at].0)..=part(ranges[*at].1)).contains(&value);
        set & (0..ranges.len()).filter(holds).fold(0, |set, at| set | 1 << at)
    };
    let step = |address, byte: u8| match (address, byte) {
        (Address::Part { index, value, networks }, b'0'..=b'9')
            if value != Some(0) && value.unwrap_or(0) * 10 + u16::from(byte - b'0') < 256 =>
        {
            Address::Part {
                index,
                value: Some(value.unwrap_or(0) * 10 + u16::from(byte - b'0')),
                networks,
            }
        }
        (Address::Part { index: index @ ..3, value: Some(value), networks }, b'.') => {
            match narrowed(networks, index, value) {
                0 => Address::None,
                networks => Address::Part { index: index + 1, value: None, networks },
            }
        }
        (Address::Part { index: 0, .. } | Address::Group(_), _) => {
            let is_zero = matches!(
                address,
                Address::Group(true) | Address::Part { value: None | Some(0), .. }
            );
            match byte {
                b':' if has_six || is_zero => Address::Six,
                _ if byte.is_ascii_hexdigit() => Address::Group(is_zero && byte == b'0'),
                _ => Address::None,
            }
        }
        (Address::Six, _) => Address::Six,
        _ => Address::None,
    };
    LineAutomaton::explore(
        Address::Part { index: 0, value: None, networks: u32::MAX },
        |byte| (byte.is_ascii_hexdigit(), matches!(byte, b'.' | b'0'..=b':').then_some(byte)),
        step,
        |address| match address {
            Address::Part { index: 3, value: Some(value), networks } => {
                Verdict::of(narrowed(networks, 3, value) != 0)
            }
            Address::Six => Verdict::Unsure,
            _ => Verdict::Miss,
        },
    )
}
