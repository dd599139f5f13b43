//! Quick seeded runs of the fuzz targets.

use fastrand::Rng;
use vfgrep::{Member, Method};

use crate::common::*;
use crate::{fuzzed, golden};

fn mutate(rng: &mut Rng, bytes: &mut Vec<u8>) {
    let at = rng.usize(..bytes.len());
    match rng.u8(..6) {
        0 => bytes[at] ^= 1 << rng.u8(..8),
        1 => bytes[at] = bytes[at].wrapping_add_signed([1, -1][rng.usize(..2)]),
        2 => bytes[at] = [0, 1, 0x7f, 0x80, 0xff][rng.usize(..5)],
        3 => bytes.insert(at, rng.u8(..)),
        4 => drop(bytes.remove(at)),
        _ => {
            let start = rng.usize(..bytes.len());
            let copy = bytes[start..bytes.len().min(start + rng.usize(..150))].to_vec();
            bytes.splice(at..at, copy);
        }
    }
}

/// Gives `target` so many mutations of small archives of every kind, and counts the sound ones.
fn mutate_archives(rounds: usize, target: fn(&[u8]) -> bool) -> usize {
    let mut rng = Rng::with_seed(1);
    let text = prose(&mut rng, 150);
    let mut seeds: Vec<_> =
        Method::ALL.iter().map(|&method| compress(&text, &coding(method, 100))).collect();
    let members = ["a", "ab", "b"].map(|name| (Member::file(name), prose(&mut rng, 40)));
    seeds.push(compress_members(&members, &coding(Method::Repair, 70)));
    seeds.push([compress(&text, &storing(80)), compress_members(&members, &storing(70))].concat());
    let log = log(&mut rng, 8);
    seeds.extend([compress(&log, &lifting(200)), compress(&log, &deflating(200))]);
    seeds.extend([false, true].map(|finished| flushed(log.chunks(150), finished)));
    seeds.push(golden::read("format-2/flushed-chain.vf"));
    let mut sound = 0;
    for round in 0..rounds {
        let mut input = seeds[round % seeds.len()].clone();
        (0..rng.usize(1..4)).for_each(|_| mutate(&mut rng, &mut input));
        rng.fill(&mut input[32..34]);
        sound += usize::from(target(&input));
    }
    sound
}

#[test]
fn mutated_archives_are_refused_or_read_alike() {
    let sound = mutate_archives(6000, fuzzed::archive::run);
    assert!((500..5500).contains(&sound), "{sound}");
}

#[test]
#[cfg(all(feature = "files", unix))]
fn mutated_archives_are_followed_as_they_are_read() {
    let sound = mutate_archives(3000, fuzzed::follow::run);
    assert!((250..2750).contains(&sound), "{sound}");
}

#[test]
fn mutated_columns_are_refused_or_read_alike() {
    let mut rng = Rng::with_seed(4);
    let mut sound = 0;
    for _ in 0..3000 {
        let mut input = vec![0; 3 + 3 * rng.usize(..3)];
        rng.fill(&mut input);
        sound += usize::from(fuzzed::columns::run(&input));
    }
    assert!((1000..2700).contains(&sound), "{sound}");
}

#[test]
fn random_fields_come_back_and_are_found() {
    let mut rng = Rng::with_seed(5);
    let mut lifted = 0;
    for _ in 0..200 {
        let byte =
            |rng: &mut Rng| [rng.u8(1..), rng.u8(192..), rng.u8(b'0'..=b':')][rng.usize(..3)];
        let input: Vec<u8> = (0..rng.usize(5..150)).map(|_| byte(&mut rng)).collect();
        lifted += usize::from(fuzzed::fields::run(&input));
    }
    assert!(lifted > 100, "{lifted}");
}

#[test]
fn random_patterns_are_refused_or_run_alike() {
    let tokens = r"a b ab e . * + ? | ( ) \( \) \| { } \{ \} {2} {1,} , [ ] [^ a-z [:alpha:] [=a=] [.a.] ^ $ \ \1 \2 \b \B \< \> \w \W \s é 私 -";
    let tokens: Vec<&str> = tokens.split(' ').chain([" ", "\n", "\r"]).collect();
    let (mut rng, mut ran) = (Rng::with_seed(2), 0);
    for _ in 0..500 {
        let mut input = vec![rng.u8(..) & rng.u8(..) | rng.u8(..4)];
        (0..rng.usize(..7)).for_each(|_| input.extend(tokens[rng.usize(..tokens.len())].bytes()));
        ran += usize::from(fuzzed::pattern::run(&input));
    }
    assert!((200..490).contains(&ran), "{ran}");
}

#[test]
fn random_searches_equal_the_reference() {
    let (mut rng, mut selected) = (Rng::with_seed(3), 0);
    for _ in 0..150 {
        let mut input = vec![0; rng.usize(8..200)];
        rng.fill(&mut input);
        selected += usize::from(fuzzed::search::run(&input));
    }
    assert!(selected > 75, "{selected}");
}
