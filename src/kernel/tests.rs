//! Every kernel against looking at one item at a time. Unpacking is tested with the codewords.

use fastrand::Rng;

use super::entry::{ONE_HIT, STATE, UNSURE};
use super::*;

#[test]
fn composed_entries_equal_following_each_state() {
    let mut rng = Rng::with_seed(40);
    for states in [8, 16, 40, 48, 256] {
        let mut entries = || -> Vec<u32> {
            let entry = |_| rng.u32(..states) + rng.u32(..2) * UNSURE + rng.u32(..99) * ONE_HIT;
            (0..states).map(entry).collect()
        };
        let left = entries();
        let right = entries();
        for kernel in Kernel::available() {
            let mut composed = vec![0; states as usize];
            kernel.compose(&left, &right, &mut composed);
            for (first, both) in left.iter().zip(composed) {
                let second = right[(first & STATE) as usize];
                assert_eq!(both & STATE, second & STATE);
                assert_eq!(both & UNSURE, (first | second) & UNSURE);
                assert_eq!(both / ONE_HIT, first / ONE_HIT + second / ONE_HIT);
            }
        }
    }
}

#[test]
fn newline_bits_equal_looking_at_each_byte() {
    let mut rng = Rng::with_seed(41);
    for _ in 0..500 {
        let bytes: [u8; 64] =
            std::array::from_fn(|_| [b'\n', 0x8a, 0x0b, rng.u8(..)][rng.usize(..4)]);
        let expected =
            bytes.iter().rev().fold(0, |bits, &byte| bits << 1 | u64::from(byte == b'\n'));
        for kernel in Kernel::available() {
            assert_eq!(kernel.newline_bits(&bytes), expected);
        }
    }
}

#[test]
fn member_bits_equal_looking_for_each_byte_in_a_list() {
    let mut rng = Rng::with_seed(42);
    for len in 0..300 {
        let members: Vec<u8> = (0..len).map(|_| rng.u8(..)).collect();
        let set: ByteSet = members.iter().copied().collect();
        let text: Vec<u8> = (0..len).map(|_| rng.u8(..)).collect();
        for kernel in Kernel::available() {
            let mut words = vec![7];
            kernel.find_members(&set, &text, &mut words);
            assert_eq!(words.len(), len / 64 + 2);
            for at in 0..64 * words.len() {
                let expected = text.get(at).is_some_and(|byte| members.contains(byte));
                assert_eq!(words[at / 64] >> (at % 64) & 1 == 1, expected);
            }
        }
    }
}

#[test]
fn one_byte_outside_its_range_is_seen() {
    for kernel in Kernel::available() {
        for (at, byte) in (0..32).flat_map(|at| (0..=u8::MAX).map(move |byte| (at, byte))) {
            let mut bytes = [b'5'; 32];
            bytes[at] = byte;
            assert_eq!(kernel.all_within(&bytes, &[b'0'; 32], &[9; 32]), byte.is_ascii_digit());
        }
    }
}

#[test]
fn rows_are_added_lane_by_lane() {
    let mut rng = Rng::with_seed(43);
    let table: Vec<[u16; 8]> = (0..50).map(|_| std::array::from_fn(|_| rng.u16(..))).collect();
    let symbols: Vec<u16> = (0..300).map(|_| rng.u16(..50)).collect();
    let lane = |lane: usize| {
        symbols.iter().map(|&row| u32::from(table[usize::from(row)][lane])).sum::<u32>() - 1
    };
    for kernel in Kernel::available() {
        assert_eq!(kernel.add_rows([u32::MAX; 8], &table, &symbols), std::array::from_fn(lane));
    }
}
