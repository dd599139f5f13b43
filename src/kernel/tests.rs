//! Every kernel against looking at one item at a time.

use fastrand::Rng;

use super::entry::{ONE_HIT, STATE, UNSURE};
use super::*;

#[test]
fn composed_entries_equal_following_each_state() {
    let mut rng = Rng::with_seed(40);
    for states in [8, 16, 24, 32, 40, 48, 256] {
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

/// Were it not, the other tests would pass on the portable kernel alone.
#[test]
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
fn neon_is_chosen_on_arm() {
    assert_eq!(Kernel::default().name(), "neon");
}

#[test]
fn unpacked_numbers_equal_reading_each_bit() {
    fn check<S: Symbol>(kernel: Kernel, bytes: &[u8], width: usize) {
        let mut out = vec![S::default(); bytes.len() * 8 / width];
        let done = kernel.unpack(bytes, width, &mut out);
        assert!(bytes.len() - done * width / 8 < 64, "it stopped far from the end");
        let bit = |at: usize| usize::from(bytes[at / 8] >> (at % 8) & 1);
        for (index, number) in out[..done].iter().enumerate() {
            let expected: usize = (0..width).map(|place| bit(index * width + place) << place).sum();
            assert_eq!(number.index(), expected, "{kernel:?}, {width} bits");
        }
    }
    let mut rng = Rng::with_seed(44);
    for width in 1..=MAX_UNPACKED_WIDTH {
        let bytes: Vec<u8> = (0..rng.usize(200..300)).map(|_| rng.u8(..)).collect();
        for kernel in Kernel::available() {
            check::<u32>(kernel, &bytes, width);
            if width <= 16 {
                check::<u16>(kernel, &bytes, width);
            }
        }
    }
}

#[test]
fn three_sets_are_tested_as_each_is_alone() {
    let mut rng = Rng::with_seed(45);
    for _ in 0..100 {
        let sets: [ByteSet; 3] = std::array::from_fn(|_| (0..99).map(|_| rng.u8(..)).collect());
        let bytes: [u8; 64] = std::array::from_fn(|_| rng.u8(..));
        let expected = sets.map(|set| portable::member_bits(&set, &bytes));
        for kernel in Kernel::available() {
            assert_eq!(kernel.members_of_three(&sets, &bytes), expected);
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
