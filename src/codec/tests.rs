//! Properties that every method has, checked where the archive meets it.

use std::ops::Range;

use fastrand::Rng;

use super::alphabet::Alphabet;
use super::{Codewords, CompressOptions, Method, Model, Output, Packed, Run, Unpacked};
use crate::bits::put_varint;
use crate::dictionary::Dictionary;
use crate::error::{Corruption, Error, Result};

impl Model {
    /// Appends the `len` bytes of text of one piece.
    pub fn decode(
        &self,
        codewords: Codewords,
        len: usize,
        scratch: &mut Unpacked,
        out: &mut Vec<u8>,
    ) -> Result<(), Corruption> {
        let end = out.len() + len;
        match self {
            Self::Fixed(codebook) => codebook.decode(codewords, len, scratch, out)?,
            Self::Variable(decoder) => {
                decoder.decode(&codewords.bytes[codewords.first..][..codewords.count], len, out)?;
            }
        }
        if out.len() == end { Ok(()) } else { Err(Corruption::Counts) }
    }
}

/// Lines of made-up words, some much more frequent than others.
pub(super) fn prose(rng: &mut Rng, len: usize) -> Vec<u8> {
    let word = |_| (0..rng.usize(1..9)).map(|_| b"etaoinshrdlu"[rng.usize(..12)]).collect();
    let words: Vec<Vec<u8>> = (0..256).map(word).collect();
    let mut text = Vec::new();
    while text.len() < len {
        let commonest = 1 << rng.u32(1..=8);
        text.extend(&words[rng.usize(..commonest)]);
        text.push(if rng.u32(..8) == 0 { b'\n' } else { b' ' });
    }
    text.truncate(len);
    text
}

/// The phrases, with a space between each two.
pub(super) fn spelled(dictionary: &Dictionary, phrases: &[u32]) -> String {
    let mut text = Vec::new();
    for &phrase in phrases {
        dictionary.spell(phrase, &mut Vec::new(), &mut text);
        text.push(b' ');
    }
    text.pop();
    String::from_utf8(text).unwrap()
}

fn random_text(rng: &mut Rng, len: usize) -> Vec<u8> {
    match rng.u32(..5) {
        0 => prose(rng, len),
        1 => (0..len).map(|_| rng.u8(..)).collect(),
        2 => vec![rng.u8(..); len],
        3 => {
            let period = rng.usize(1..60);
            prose(rng, period).into_iter().cycle().take(len).collect()
        }
        _ => {
            let letters = rng.usize(2..20);
            Alphabet::random(rng, letters).sample(rng, len)
        }
    }
}

/// Blocks of up to three pieces, each of up to `longest` bytes and some empty.
fn random_blocks(rng: &mut Rng, len: usize, longest: usize) -> Vec<Vec<Range<usize>>> {
    let (mut blocks, mut end) = (Vec::new(), 0);
    while end < len {
        let piece = |_| {
            let start = end;
            end = len.min(start + rng.usize(..=longest));
            start..end
        };
        blocks.push((0..blocks.len() % 3 + 1).map(piece).collect());
    }
    blocks
}

/// One coded piece, with all that it takes to read it.
#[derive(Clone, Debug, PartialEq)]
struct Piece {
    width: u32,
    body: Vec<u8>,
    bytes: Vec<u8>,
    count: usize,
    len: usize,
}

impl Piece {
    fn new(method: Method, bits: Option<u32>, text: &[u8]) -> Result<Self> {
        let whole = 0..text.len();
        match &compress(method, bits, text, &[vec![whole]])?[..] {
            [
                Output::Dictionary { width, body },
                Output::Block(Some(Packed { bytes, counts, .. })),
            ] => {
                let (body, bytes, count) = (body.clone(), bytes.clone(), counts[0] as usize);
                Ok(Self { width: *width, body, bytes, count, len: text.len() })
            }
            outputs => panic!("{method} gave {outputs:?}"),
        }
    }

    fn decode(&self, method: Method) -> Result<Vec<u8>, Corruption> {
        let Self { width, ref bytes, count, len, .. } = *self;
        let (codewords, mut text) = (Codewords { bytes, width, first: 0, count }, Vec::new());
        let model = method.load(width, &self.body)?;
        model.decode(codewords, len, &mut Unpacked::default(), &mut text).map(|()| text)
    }
}

fn compress(
    method: Method,
    bits: Option<u32>,
    text: &[u8],
    blocks: &[Vec<Range<usize>>],
) -> Result<Vec<Output>> {
    let options = CompressOptions { method, bits, ..CompressOptions::default() };
    method.compressor(&options)?.compress(Run { text, blocks })
}

fn assert_round_trip(method: Method, bits: Option<u32>, text: &[u8], blocks: &[Vec<Range<usize>>]) {
    let case = format!("{method} at {bits:?} bits on {} bytes", text.len());
    let (mut blocks, mut current, mut decoded) = (blocks.iter(), None, Vec::new());
    for output in compress(method, bits, text, blocks.as_slice()).expect(&case) {
        match output {
            Output::Dictionary { width, body } => {
                let model = method.load(width, &body).expect(&case);
                let is_fixed = matches!(model, Model::Fixed(_));
                assert_eq!(width, if is_fixed { bits.unwrap_or(width) } else { 8 }, "{case}");
                current = Some((width, model));
            }
            Output::Block(None) => {
                assert_eq!(method, Method::Repair, "{case}: a block was left uncoded");
                blocks
                    .next()
                    .unwrap()
                    .iter()
                    .for_each(|piece| decoded.extend(&text[piece.clone()]));
            }
            Output::Block(Some(Packed { bytes, counts, .. })) => {
                let (&(width, ref model), mut first) = (current.as_ref().expect(&case), 0);
                for (piece, count) in blocks.next().unwrap().iter().zip(counts) {
                    let codewords =
                        Codewords { bytes: &bytes, width, first, count: count as usize };
                    let mut scratch = Unpacked::default();
                    model.decode(codewords, piece.len(), &mut scratch, &mut decoded).expect(&case);
                    first += codewords.count;
                }
            }
        }
    }
    assert!(decoded == text, "{case}");
}

#[test]
fn names_and_ids_are_fixed() {
    let names =
        ["repair", "stvf", "tunstall", "aivf", "vma", "trained", "mdl", "aifv", "lzt-huffman"];
    assert_eq!(Method::ALL.len(), names.len());
    for (name, id) in names.into_iter().zip(1..) {
        let method: Method = name.parse().unwrap();
        assert_eq!((method.to_string(), Method::from_id(id)), (name.into(), Some(method)));
    }
    assert!("lzt".parse::<Method>().unwrap_err().to_string().contains("aifv, lzt-huffman"));
}

#[test]
fn any_text_in_any_pieces_round_trips_at_any_width() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..100 {
        let most = 1 << rng.u32(..14);
        let (len, longest) = (rng.usize(1..=most), 1 << rng.u32(..13));
        let (text, blocks) = (random_text(&mut rng, len), random_blocks(&mut rng, len, longest));
        let bits = rng.bool().then(|| rng.u32(8..=18));
        Method::ALL.iter().for_each(|&method| assert_round_trip(method, bits, &text, &blocks));
    }
}

#[test]
fn the_least_and_the_fullest_alphabets_round_trip() {
    let every_byte: Vec<u8> = (0..=u8::MAX).collect();
    let mostly_zero = [&every_byte[..], &[0; 5000]].concat();
    for text in [&b"\0"[..], b"\xff", b"ab", &every_byte, &every_byte.repeat(20), &mostly_zero] {
        let blocks = random_blocks(&mut Rng::with_seed(2), text.len(), 300);
        for &method in Method::ALL {
            assert_round_trip(method, Some(8), text, &blocks);
            assert_round_trip(method, None, text, &blocks);
        }
    }
}

#[test]
fn long_repeats_stay_within_the_dictionarys_limits() {
    let mut rng = Rng::with_seed(3);
    let line: Vec<u8> = (0..3000).map(|_| rng.u8(b'a'..=b'd')).collect();
    for text in [vec![b'a'; 150_000], line.repeat(20)] {
        let blocks = random_blocks(&mut rng, text.len(), 100_000);
        Method::ALL.iter().for_each(|&method| assert_round_trip(method, Some(16), &text, &blocks));
    }
}

#[test]
fn every_method_compresses_and_threads_change_nothing() {
    let text = prose(&mut Rng::with_seed(4), 70_000);
    let pools = [1, 3].map(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build());
    let pools = pools.map(Result::unwrap);
    for &method in Method::ALL {
        let [one, three] =
            pools.each_ref().map(|pool| pool.install(|| Piece::new(method, None, &text).unwrap()));
        assert!(one == three, "{method}");
        assert!(one.body.len() + one.bytes.len() < text.len() * 6 / 10, "{method}");
    }
}

#[test]
fn a_bad_width_is_refused_with_the_range_that_works() {
    let range = |method, bits, text: &[u8]| match Piece::new(method, Some(bits), text) {
        Err(Error::Width { min, max, .. }) => (min, max),
        other => panic!("{method} at {bits} bits gave {:?}", other.map(|piece| piece.width)),
    };
    let text = prose(&mut Rng::with_seed(5), 500);
    for &method in Method::ALL {
        let (min, max) = range(method, 0, &text);
        for bits in [min - 1, max + 1, u32::MAX] {
            assert_eq!(range(method, bits, &text), (min, max), "{method}");
        }
        for bits in [min, max] {
            assert_eq!(
                Piece::new(method, Some(bits), &text).unwrap().decode(method).unwrap(),
                text
            );
        }
    }
    // Many bytes make many trees, and those leave room for fewer codewords in each.
    let mut rng = Rng::with_seed(5);
    let text: Vec<u8> = (0..1 << 17).map(|_| rng.u8(..) & rng.u8(..)).collect();
    assert_eq!(range(Method::Vma, 17, &text), (8, 16));
}

fn damage(rng: &mut Rng, bytes: &mut Vec<u8>) {
    let at = rng.usize(..=bytes.len());
    match (rng.u32(..5), bytes.get_mut(at)) {
        (0 | 1, Some(byte)) => *byte ^= 1 << rng.u32(..8),
        (2, Some(byte)) => *byte = [0, 0x7f, 0xff][rng.usize(..3)],
        (3, _) => bytes.truncate(at),
        _ => bytes.insert(at, rng.u8(..)),
    }
}

#[test]
fn damage_gives_an_error_or_text_of_the_stated_length() {
    let mut rng = Rng::with_seed(6);
    for &method in Method::ALL {
        let mut refused = 0;
        for skewed in [false, true] {
            let letters = Alphabet::letters(&[40, 3, 2, 1]);
            let text = if skewed { letters.sample(&mut rng, 1500) } else { prose(&mut rng, 1500) };
            let sound = Piece::new(method, Some(rng.u32(8..=12)), &text).unwrap();
            for len in [0, sound.len / 2, sound.len * 3] {
                assert!(Piece { len, ..sound.clone() }.decode(method).is_err(), "{method}");
            }
            for _ in 0..500 {
                let mut piece = sound.clone();
                match rng.u32(..8) {
                    0..4 => damage(&mut rng, &mut piece.body),
                    4..6 => damage(&mut rng, &mut piece.bytes),
                    6 => piece.width = rng.u32(8..=20),
                    _ => rng.fill(&mut piece.bytes),
                }
                piece.count = piece.count.min(piece.bytes.len() * 8 / piece.width as usize);
                match piece.decode(method) {
                    Ok(decoded) => assert_eq!(decoded.len(), text.len(), "{method}"),
                    Err(_) => refused += 1,
                }
            }
        }
        assert!(refused > 500, "{method} refused only {refused}");
    }
}

#[test]
fn a_few_counts_cannot_ask_for_a_huge_tree() {
    let load = |method: Method, counts: &[u32], codewords| {
        let mut body = Vec::new();
        Alphabet::letters(counts).store(&mut body);
        put_varint(&mut body, codewords);
        method.load(20, &body).err()
    };
    for method in [Method::Tunstall, Method::Aivf, Method::Vma] {
        assert_eq!(load(method, &[600, 300, 100], 1000), None);
        assert_eq!(load(method, &[600, 300, 100], 1001), Some(Corruption::TooLarge));
        assert_eq!(load(method, &[600, 300, 100], 2), Some(Corruption::Malformed));
        assert_eq!(load(method, &[1 << 30, 1 << 30], (1 << 20) + 1), Some(Corruption::TooLarge));
        assert_eq!(load(method, &[1 << 31, 1], 20_000), Some(Corruption::PhraseTooLong));
    }
    assert_eq!(load(Method::Vma, &[1 << 20; 256], 1 << 17), Some(Corruption::TooLarge));
}
