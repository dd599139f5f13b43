//! The shape that fits a family of tokens.

use super::tokens::Family;
use crate::fields::rule::MAX_NUMBER_LEN;
use crate::fields::shape::{Alphabet, SYMBOL, Shape};

/// A byte that is the same in this many different ids is taken to be fixed.
const MIN_EVIDENCE: usize = 16;

/// The least and the greatest byte that the tokens have in each place.
fn bounds(text: &[u8], family: &Family) -> Vec<(u8, u8)> {
    let mut bounds = vec![(u8::MAX, 0); family.form.len()];
    for token in &family.tokens {
        for ((least, greatest), &byte) in bounds.iter_mut().zip(&text[token.at..]) {
            *least = byte.min(*least);
            *greatest = byte.max(*greatest);
        }
    }
    bounds
}

/// The shape of numbers, unless they have too many digits that vary.
fn number(form: &[u8], bounds: &[(u8, u8)]) -> Option<Shape> {
    let mut pattern: Vec<u8> =
        form.iter().map(|&byte| if byte == SYMBOL { 10 } else { byte }).collect();
    // Counting minutes and seconds in sixties keeps the differences of times small and even.
    for at in 1..form.len() {
        let is_sixty = matches!(form[at - 1..], [b':', SYMBOL, SYMBOL, ..])
            && form.get(at + 2) != Some(&SYMBOL);
        if is_sixty && bounds[at].1 <= b'5' {
            pattern[at] = 6;
        }
    }
    // Too many digits are made to fit by fixing the first ones, if those never change.
    for (at, &(least, greatest)) in bounds.iter().enumerate() {
        let shape = Shape::new(Alphabet::Decimal, pattern.clone());
        if shape.is_some() || least != greatest {
            return shape;
        }
        pattern[at] = least;
    }
    None
}

/// The shape that all the tokens of `family` have.
pub(super) fn shape(text: &[u8], family: &Family) -> Option<Shape> {
    let form = &family.form;
    let bounds = bounds(text, family);
    let may_be_number = !family.trigger.word && form.len() <= MAX_NUMBER_LEN;
    if let Some(shape) = may_be_number.then(|| number(form, &bounds)).flatten() {
        return Some(shape);
    }
    let fields = || family.tokens.iter().map(|token| &text[token.at..][..form.len()]);
    let changes = fields().zip(fields().skip(1)).filter(|(a, b)| a != b).count();
    let is_fixed = |&(least, greatest): &(u8, u8)| least == greatest && changes >= MIN_EVIDENCE;
    let pattern: Vec<u8> = form
        .iter()
        .zip(&bounds)
        .map(|(&byte, bounds)| if is_fixed(bounds) { bounds.0 } else { byte })
        .collect();
    let mut occurs = [false; 256];
    for field in fields() {
        field
            .iter()
            .zip(&pattern)
            .filter(|place| *place.1 == SYMBOL)
            .for_each(|(&byte, _)| occurs[usize::from(byte)] = true);
    }
    let covers = |alphabet: &Alphabet| {
        (0..=u8::MAX).all(|byte| !occurs[usize::from(byte)] || alphabet.bytes().contains(&byte))
    };
    Shape::new(
        [Alphabet::LowerHex, Alphabet::UpperHex, Alphabet::Word].into_iter().find(covers)?,
        pattern,
    )
}
