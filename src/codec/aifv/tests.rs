//! The worked values are those of Yamamoto's survey of 2021.

use super::optimise::{entropy_floor, evaluate, probabilities, trees};
use super::*;

fn code(alphabet: &Alphabet, count: usize) -> (Aifv, f64) {
    let (places, mean_len) = trees(&probabilities(alphabet), count);
    (Aifv::new(&alphabet.bytes, places).unwrap(), mean_len)
}

fn huffman_len(alphabet: &Alphabet) -> f64 {
    evaluate(&probabilities(alphabet), &[tree::huffman(&alphabet.counts)]).0
}

/// The codewords of `text`, with a dot between each two.
fn dotted(code: &Aifv, text: &[u8]) -> String {
    let mut words: Vec<String> = Vec::new();
    let digits = |word: Codeword| (0..word.len).map(move |bit| (word.bits >> bit & 1).to_string());
    code.each_codeword(text, |word| words.push(digits(word).collect())).unwrap();
    words.join(".")
}

fn assert_round_trip(code: &Aifv, text: &[u8]) {
    let (mut codewords, mut decoded) = (Vec::new(), Vec::new());
    assert!(code.encode(text, &mut codewords));
    let bytes: Vec<u8> = codewords.into_iter().map(|byte| byte as u8).collect();
    let Ok(Model::Variable(decoder)) = load(&code.store()) else { panic!("not loaded") };
    decoder.decode(&bytes, text.len(), &mut decoded).unwrap();
    assert_eq!(decoded, text);
}

#[test]
fn four_letters_take_1_74_bits_where_huffman_takes_1_8() {
    let alphabet = Alphabet::letters(&[45, 30, 20, 5]);
    assert!((huffman_len(&alphabet) - 1.8).abs() < 1e-9);
    assert!(code(&alphabet, 2).1 <= 1.74 + 1e-9);
    assert_eq!(entropy_floor(&Alphabet::letters(&[4500, 3000, 2000, 500])), 17_199);

    // Our copy has no figures. These trees follow from its codewords and its mean lengths.
    let places = |tree: [(usize, usize); 4]| {
        tree.map(|(depth, degree)| Place { depth, degree, on_spine: false }).to_vec()
    };
    let figure = [[(1, 0), (2, 0), (2, 1), (4, 0)], [(2, 0), (2, 0), (2, 1), (4, 0)]].map(places);
    assert!((evaluate(&probabilities(&alphabet), &figure).0 - 1.74).abs() < 1e-9);
    let figure = Aifv::new(b"abcd", figure.to_vec()).unwrap();
    assert_eq!(dotted(&figure, b"acdbaca"), "0.11.1100.10.0.11.01");
    assert_round_trip(&figure, b"acdbaca");
}

#[test]
fn a_byte_on_the_root_brings_the_mean_down_to_0_7263() {
    let (code, mean_len) = code(&Alphabet::letters(&[90, 5, 5]), 2);
    // The paper's figure is 13.8 / 19, rounded.
    assert!(mean_len <= 13.8 / 19.0 + 1e-9);
    assert_eq!(format!("{mean_len:.4}"), "0.7263");
    assert_eq!(dotted(&code, b"aaab"), ".1..010");
    for text in [&b"aaab"[..], b"a", b"aa", b"aaa", b"ba"] {
        assert_round_trip(&code, text);
    }
}

#[test]
fn m_trees_code_a_nearly_certain_byte_in_one_mth_of_a_bit() {
    let alphabet = Alphabet::letters(&[1_000_000, 1, 1]);
    for count in 2..=MAX_TREES {
        assert!((code(&alphabet, count).1 - 1.0 / count as f64).abs() < 1e-4);
    }
    assert_eq!(train(&[b'a'; 4000]).coded_len(&[b'a'; 4000]), 1000);
}

#[test]
fn more_trees_are_never_worse_and_every_code_decodes() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..60 {
        let len = rng.usize(2..10);
        let alphabet = Alphabet::random(&mut rng, len);
        let mut last = huffman_len(&alphabet);
        for count in 2..=MAX_TREES {
            let (code, mean_len) = code(&alphabet, count);
            assert!(mean_len <= last + 1e-9, "{count} trees for {alphabet:?}");
            last = mean_len;
            let mut text: Vec<u8> = alphabet.sample(&mut rng, 100);
            text.extend((0..100).map(|_| alphabet.bytes[rng.usize(..len)]));
            (1..10).chain([200]).for_each(|len| assert_round_trip(&code, &text[200 - len..]));
        }
        assert!(entropy_floor(&alphabet) as f64 <= last * alphabet.total() as f64 + 1e-6);
    }
}

#[test]
fn the_cubic_search_finds_trees_as_good_as_the_general_one() {
    let mut rng = fastrand::Rng::with_seed(2);
    for len in 2..40 {
        let (weights, penalty) = (probabilities(&Alphabet::random(&mut rng, len)), rng.f64());
        let cost = |places: &[Place]| -> f64 {
            let cost = |place: &Place| place.depth as f64 + place.degree as f64 * penalty;
            places.iter().zip(&weights).map(|(place, weight)| cost(place) * weight).sum()
        };
        let general = search::any_trees(&weights, &[0.0, penalty]);
        for (cubic, general) in search::two_trees(&weights, penalty).iter().zip(&general) {
            assert!((cost(cubic) - cost(general)).abs() < 1e-9);
        }
    }
}

/// Every way to put the ranks in `set` on a subtree, by the definition of the trees. If the
/// subtree's root is on the spine, `zeros` says how many more the spine has.
fn every_tree(set: u32, depth: usize, zeros: Option<usize>, count: usize) -> Vec<[Place; 4]> {
    if zeros == Some(0) {
        return every_tree(set, depth + 1, None, count);
    }
    let mut found = Vec::new();
    for rank in (0..4).filter(|rank| set >> rank & 1 == 1) {
        let place = |degree| Place { depth, degree, on_spine: zeros.is_some() };
        if set == 1 << rank && zeros.is_none() {
            found.push([place(0); 4]);
        }
        for degree in (1..count).filter(|&degree| zeros.is_none_or(|zeros| degree < zeros)) {
            let zeros = zeros.map(|zeros| zeros - degree - 1);
            for mut places in every_tree(set ^ 1 << rank, depth + degree + 1, zeros, count) {
                places[rank] = place(degree);
                found.push(places);
            }
        }
    }
    for left in (1..set).filter(|left| left & set == *left) {
        for zero in every_tree(left, depth + 1, zeros.map(|zeros| zeros - 1), count) {
            for one in every_tree(set ^ left, depth + 1, None, count) {
                found
                    .push(std::array::from_fn(|rank| [one, zero][left as usize >> rank & 1][rank]));
            }
        }
    }
    found
}

#[test]
fn no_code_at_all_beats_the_iteration() {
    let mut rng = fastrand::Rng::with_seed(3);
    for (len, count, sources) in [(2, 2, 9), (3, 2, 30), (4, 2, 4), (2, 3, 9), (3, 3, 3), (2, 4, 9)]
    {
        let choices = (0..count).map(|index| {
            let trees = every_tree((1 << len) - 1, 0, (index > 0).then_some(index), count);
            let mut trees: Vec<Vec<Place>> = trees.iter().map(|tree| tree[..len].into()).collect();
            trees.sort_by_cached_key(|tree| format!("{tree:?}"));
            trees.dedup();
            trees
        });
        let codes = choices.fold(vec![vec![]], |codes: Vec<Vec<Vec<Place>>>, trees| {
            let with =
                |tree| codes.iter().map(move |code| [code, std::slice::from_ref(tree)].concat());
            trees.iter().flat_map(with).collect()
        });
        for _ in 0..sources {
            let weights = probabilities(&Alphabet::random(&mut rng, len));
            let least = codes.iter().map(|code| evaluate(&weights, code).0).fold(9.0, f64::min);
            assert!((trees(&weights, count).1 - least).abs() < 1e-9, "{count} for {weights:?}");
        }
    }
}

#[test]
fn all_256_bytes_get_trees_and_long_codewords_decode() {
    let counts: Vec<u32> = (0..256).map(|rank| 1 + (1 << 30) / 3u32.pow(rank.min(20))).collect();
    let alphabet = Alphabet::letters(&counts);
    let (code, mean_len) = code(&alphabet, 2);
    assert!(mean_len < huffman_len(&alphabet));
    assert_round_trip(&code, &alphabet.bytes);

    let fibonacci = std::iter::successors(Some((1, 1)), |&(a, b)| Some((b, a + b)));
    let mut counts: Vec<u32> = fibonacci.take(44).map(|(count, _)| count).collect();
    counts.reverse();
    let bytes = Alphabet::letters(&counts).bytes;
    let deep = Aifv::new(&bytes, vec![tree::huffman(&counts)]).unwrap();
    assert_eq!(deep.codewords[0][43].len, 43);
    assert_round_trip(&deep, &bytes);
}

#[test]
fn text_with_memory_is_never_longer_than_with_huffman() {
    let mut rng = fastrand::Rng::with_seed(4);
    for _ in 0..40 {
        let len = rng.usize(2..8);
        let mut text = Alphabet::random(&mut rng, len).sample(&mut rng, 5000);
        text.chunks_mut(rng.usize(1..50)).for_each(<[u8]>::sort_unstable);
        let alphabet = Alphabet::of(&text);
        let huffman = Aifv::new(&alphabet.bytes, vec![tree::huffman(&alphabet.counts)]).unwrap();
        assert!(train(&text).coded_len(&text) <= huffman.coded_len(&text));
    }
}

#[test]
fn places_that_make_no_tree_are_refused() {
    assert!(load(b"\x01ab\x01\x08\x08").is_ok());
    let bodies: [&[u8]; 6] = [
        b"\x01ab\x00",                 // no tree
        b"\x01ab\x01\x08\x10",         // a node is left over
        b"\x02abc\x01\x08\x08\x08",    // a node too few
        b"\x01ab\x01\x01\x10",         // leads to a tree that is not there
        b"\x01ab\x02\x08\x08\x08\x08", // tree 1 has a leaf on its spine
        b"\x01ab\x02\x08\x08\x05\x18", // its root is a master
    ];
    for body in bodies {
        assert_eq!(load(body).err(), Some(Corruption::Malformed), "{body:?}");
    }
}
