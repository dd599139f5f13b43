//! What all the fields of a column look like: which bytes are fixed, and what the others may be.

use crate::bits::Fields;
use crate::error::Corruption;

/// The longest field, in bytes.
pub(super) const MAX_SHAPE_LEN: usize = 64;
/// In the pattern of an id, a place for one symbol of its alphabet.
pub(super) const SYMBOL: u8 = 1;
/// The most values that the shape of a number may have.
const MAX_VALUES: u64 = 1 << 63;

/// Every byte, in order.
static BYTES: [u8; 256] = {
    let mut bytes = [0; 256];
    let mut byte = 0;
    while byte < 256 {
        bytes[byte] = byte as u8;
        byte += 1;
    }
    bytes
};

/// What the places of a shape hold. The numbers are those of the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Alphabet {
    /// Decimal digits that together make a number. Every other alphabet makes an id.
    Decimal = 0,
    LowerHex = 1,
    UpperHex = 2,
    /// Digits, letters, `-` and `_`.
    Word = 3,
    /// Any byte but a newline. It carries the bytes of the text that the skeleton uses as
    /// stand-ins.
    Byte = 4,
}

impl Alphabet {
    const ALL: [Self; 5] = [Self::Decimal, Self::LowerHex, Self::UpperHex, Self::Word, Self::Byte];

    /// The byte for each symbol.
    pub fn bytes(self) -> &'static [u8] {
        match self {
            Self::Decimal => b"0123456789",
            Self::LowerHex => b"0123456789abcdef",
            Self::UpperHex => b"0123456789ABCDEF",
            Self::Word => b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz-_",
            Self::Byte => &BYTES,
        }
    }

    /// The bits that a symbol of an id takes.
    pub(super) fn bits(self) -> usize {
        self.bytes().len().ilog2() as usize
    }
}

/// Up to three digits side by side, which are spelled with one lookup.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct DigitGroup {
    /// Where it starts in the field.
    pub at: usize,
    pub len: usize,
    /// How many values it has.
    pub radix: u64,
    /// What the number grows by when this group's value grows by one.
    pub weight: u64,
}

/// The form of a field, such as `dd:dd:dd`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Shape {
    pub alphabet: Alphabet,
    /// One entry for each byte of a field. A printable ASCII byte is fixed: every field has it
    /// there. A place that varies is [`SYMBOL`] in an id. In a number it is the digit's radix, from
    /// 2 to 10.
    pattern: Vec<u8>,
    /// The places that are not fixed, in order.
    pub(super) slots: Vec<u8>,
    /// The digits of a number, the least significant first.
    pub(super) groups: Vec<DigitGroup>,
}

impl Shape {
    /// `None` if `pattern` breaks a rule of the format.
    pub(super) fn new(alphabet: Alphabet, pattern: Vec<u8>) -> Option<Self> {
        let is_number = alphabet == Alphabet::Decimal;
        let is_slot = |byte: u8| if is_number { (2..=10).contains(&byte) } else { byte == SYMBOL };
        let is_valid = |&byte: &u8| is_slot(byte) || (b' '..=b'~').contains(&byte);
        if pattern.len() > MAX_SHAPE_LEN || !pattern.iter().all(is_valid) {
            return None;
        }
        let slots: Vec<u8> =
            (0..).zip(&pattern).filter(|slot| is_slot(*slot.1)).map(|slot| slot.0).collect();
        let mut groups: Vec<DigitGroup> = Vec::new();
        let mut values = 1u64;
        for at in slots.iter().rev().map(|&at| usize::from(at)).filter(|_| is_number) {
            let radix = u64::from(pattern[at]);
            match groups.last_mut() {
                // Only a group's first digit may stop short of 9, so that it reads as a decimal.
                Some(group)
                    if group.at == at + 1
                        && matches!((group.len, group.radix), (1, 10) | (2, 100)) =>
                {
                    group.at = at;
                    group.len += 1;
                    group.radix *= radix;
                }
                _ => groups.push(DigitGroup { at, len: 1, radix, weight: values }),
            }
            values = values.checked_mul(radix).filter(|&values| values <= MAX_VALUES)?;
        }
        (!slots.is_empty()).then_some(Self { alphabet, pattern, slots, groups })
    }

    /// The bytes in a field.
    pub fn len(&self) -> usize {
        self.pattern.len()
    }

    pub fn is_number(&self) -> bool {
        self.alphabet == Alphabet::Decimal
    }

    /// How many numbers have this shape.
    pub(super) fn values(&self) -> u64 {
        self.groups.last().map_or(0, |top| top.radix * top.weight)
    }

    /// The bytes that may stand at place `at` of a field. Digits come in order.
    pub fn choices(&self, at: usize) -> &'static [u8] {
        match self.pattern[at] {
            SYMBOL => self.alphabet.bytes(),
            radix @ ..=10 => &self.alphabet.bytes()[..radix.into()],
            fixed => std::slice::from_ref(&BYTES[usize::from(fixed)]),
        }
    }

    /// The byte at place `at` of every field, if it is fixed.
    #[inline]
    pub fn fixed(&self, at: usize) -> Option<u8> {
        Some(self.pattern[at]).filter(|&byte| byte >= b' ')
    }

    /// The field that has the first choice in every place.
    pub fn first(&self) -> impl Iterator<Item = u8> {
        (0..self.len()).map(|at| self.choices(at)[0])
    }

    /// The number that `field` stands for, given that it has this shape.
    #[inline(always)]
    pub fn number(&self, field: &[u8]) -> u64 {
        let digit = |at: usize| u64::from(field[at] & 15);
        let mut number = 0;
        for &DigitGroup { at, len, radix, .. } in self.groups.iter().rev() {
            let group = match len {
                1 => digit(at),
                2 => 10 * digit(at) + digit(at + 1),
                _ => 100 * digit(at) + 10 * digit(at + 1) + digit(at + 2),
            };
            number = number * radix + group;
        }
        number
    }

    /// The field that stands for `number`. This is also the reference for `spell.rs`.
    pub fn spell(&self, mut number: u64) -> [u8; MAX_SHAPE_LEN] {
        let mut field = [0; MAX_SHAPE_LEN];
        field[..self.len()].copy_from_slice(&self.pattern);
        for &at in self.slots.iter().rev() {
            let radix = u64::from(self.pattern[usize::from(at)]);
            field[usize::from(at)] = b'0' + (number % radix) as u8;
            number /= radix;
        }
        field
    }

    pub(super) fn store(&self, out: &mut Vec<u8>) {
        out.extend([self.alphabet as u8, self.len() as u8]);
        out.extend(&self.pattern);
    }

    pub(super) fn load(fields: &mut Fields) -> Result<Self, Corruption> {
        let [alphabet, len] = fields.array()?;
        let alphabet = *Alphabet::ALL.get(usize::from(alphabet)).ok_or(Corruption::Malformed)?;
        Self::new(alphabet, fields.bytes(len.into())?.to_vec()).ok_or(Corruption::Malformed)
    }
}
