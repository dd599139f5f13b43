//! The dynamic Huffman code of Faller, Gallager and Knuth.

use super::BitReader;
use crate::bits::BitWriter;
use crate::error::Corruption;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    /// The place of the child for bit 1, which is odd. The child for bit 0 comes next.
    Inner(u16),
    Byte(u8),
    /// Stands for all the bytes that have not been seen.
    Unseen,
}

/// A Huffman tree of the bytes so far, as a list of places from the root, whose weights never rise,
/// to the leaf of the unseen bytes.
pub(super) struct Fgk {
    weights: Vec<u32>,
    kinds: Vec<Kind>,
    /// The parent of each pair of places: 1 and 2, then 3 and 4, and so on.
    parents: Vec<u16>,
    /// The place of each byte; 0 if it has none.
    places: [u16; 256],
}

impl Default for Fgk {
    fn default() -> Self {
        Self { weights: vec![0], kinds: vec![Kind::Unseen], parents: Vec::new(), places: [0; 256] }
    }
}

impl Fgk {
    fn parent(&self, place: usize) -> Option<usize> {
        place.checked_sub(1).map(|place| self.parents[place / 2].into())
    }

    fn unseen(&self) -> impl Iterator<Item = u8> {
        (0..=u8::MAX).filter(|&byte| self.places[usize::from(byte)] == 0)
    }

    /// A complete binary tree over the unseen bytes has this depth, and this many deeper leaves.
    fn unseen_code(&self) -> Option<(u32, u32)> {
        let count = 256 - self.parents.len() as u32;
        count.checked_ilog2().map(|depth| (depth, 2 * (count - (1 << depth))))
    }

    pub fn encode(&mut self, byte: u8, bits: &mut BitWriter) {
        let known = usize::from(self.places[usize::from(byte)]);
        let place = if known == 0 { self.kinds.len() - 1 } else { known };
        // The paper writes one bit for the path to the first byte, although it is empty.
        if place == 0 {
            bits.put(0, 1);
        }
        self.put_path(place, bits);
        if let (0, Some((depth, deeper))) = (known, self.unseen_code()) {
            let index = self.unseen().take_while(|&other| other < byte).count() as u32;
            if index < deeper {
                bits.put(index / 2, depth);
                bits.put(index % 2, 1);
            } else {
                bits.put(index - deeper / 2, depth);
            }
        }
        self.count(byte);
    }

    fn put_path(&self, place: usize, bits: &mut BitWriter) {
        if let Some(parent) = self.parent(place) {
            self.put_path(parent, bits);
            bits.put(place as u32 % 2, 1);
        }
    }

    pub fn decode(&mut self, bits: &mut BitReader) -> Result<u8, Corruption> {
        if self.parents.is_empty() && bits.take(1)? != 0 {
            return Err(Corruption::Codeword);
        }
        let mut kind = self.kinds[0];
        let byte = loop {
            match kind {
                Kind::Inner(one) => {
                    kind = self.kinds[usize::from(one) + 1 - bits.take(1)? as usize]
                }
                Kind::Byte(byte) => break byte,
                Kind::Unseen => {
                    let (depth, deeper) = self.unseen_code().ok_or(Corruption::Codeword)?;
                    let top = bits.take(depth)?;
                    let index =
                        if top < deeper / 2 { 2 * top + bits.take(1)? } else { top + deeper / 2 };
                    break self.unseen().nth(index as usize).ok_or(Corruption::Codeword)?;
                }
            }
        };
        self.count(byte);
        Ok(byte)
    }

    fn count(&mut self, byte: u8) {
        if self.places[usize::from(byte)] == 0 {
            let last = self.kinds.len() - 1;
            self.kinds[last] = Kind::Inner(last as u16 + 1);
            self.kinds.extend([Kind::Byte(byte), Kind::Unseen]);
            self.weights.extend([0, 0]);
            self.parents.push(last as u16);
            self.places[usize::from(byte)] = last as u16 + 1;
        }
        let mut next = Some(usize::from(self.places[usize::from(byte)]));
        while let Some(mut place) = next {
            // At the head of its equals, a node can gain weight and leave the list in order. Only
            // the sibling of the unseen leaf can find its parent there, which gains weight next.
            let weight = self.weights[place];
            let equals = self.weights[..place].iter().rev().take_while(|&&other| other == weight);
            let head = place - equals.count();
            if head != place && Some(head) != self.parent(place) {
                self.kinds.swap(head, place);
                self.settle(head);
                self.settle(place);
                place = head;
            }
            self.weights[place] += 1;
            next = self.parent(place);
        }
    }

    /// Tells those who point to the node now at `place` where it is.
    fn settle(&mut self, place: usize) {
        match self.kinds[place] {
            Kind::Inner(one) => self.parents[usize::from(one) / 2] = place as u16,
            Kind::Byte(byte) => self.places[usize::from(byte)] = place as u16,
            Kind::Unseen => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::digits;
    use super::*;
    use crate::codec::alphabet::Alphabet;

    /// The path of each byte, with `+` where a new byte follows it, and the length of it all.
    fn paths(text: &[u8]) -> (String, usize) {
        let (mut code, mut paths, mut total) = (Fgk::default(), Vec::new(), 0);
        for (index, &byte) in text.iter().enumerate() {
            let mut bits = BitWriter::default();
            code.encode(byte, &mut bits);
            let bits = digits(bits);
            let is_new = !text[..index].contains(&byte);
            total += bits.len();
            paths.push(if is_new { format!("{}+", &bits[..bits.len() - 8]) } else { bits });
        }
        (paths.join(" "), total)
    }

    #[test]
    fn the_papers_codes_of_74_and_58_bits() {
        let whole = "0+ 0+ 00+ 0 100+ 10 111 11 001 10 01 001 11 10 01 000+";
        assert_eq!(paths(b"acba cba cb acb\x1a"), (whole.into(), 74));
        assert_eq!(paths(b"acba  b\x1a"), ("0+ 0+ 00+ 0 100+ 1101 111 000+".into(), 58));
    }

    #[test]
    fn the_tree_stays_a_huffman_tree_and_decodes() {
        let mut rng = fastrand::Rng::with_seed(1);
        for len in [2, 3, 5, 20, 256] {
            let mut text = Alphabet::random(&mut rng, len).sample(&mut rng, 1000);
            text.extend((0..=u8::MAX).rev().chain(0..=u8::MAX));
            let (mut code, mut bits) = (Fgk::default(), BitWriter::default());
            for &byte in &text {
                code.encode(byte, &mut bits);
                assert!(code.weights.iter().rev().is_sorted());
                for (pair, &parent) in code.weights[1..].chunks(2).zip(&code.parents) {
                    assert_eq!(pair[0] + pair[1], code.weights[usize::from(parent)]);
                }
            }
            let (mut code, bytes) = (Fgk::default(), bits.finish());
            let mut bits = BitReader { bytes: &bytes, position: 0 };
            text.iter().for_each(|&byte| assert_eq!(code.decode(&mut bits), Ok(byte)));
        }
    }
}
