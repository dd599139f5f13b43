//! Columns against the values that went in, and texts with fields for other modules' tests.

use std::fmt::Write;

use fastrand::Rng;

use super::numbers::{Encoder, Runs, Table};
use super::rule::{Context, Matcher, Rule, Trigger};
use super::shape::SYMBOL;
use super::*;
use crate::bits::Fields;
use crate::kernel::Kernel;

/// Lines of a made-up log, with fields of many kinds, some awkward, and any byte beside them.
pub fn sample_log(rng: &mut Rng, lines: usize) -> Vec<u8> {
    const WORDS: &[&str] =
        &["INFO", "error", "blk_", "node-", "id=", "\"k\":", "a", "ab", "é", "٣٤", "x"];
    const BETWEEN: &[&[u8]] =
        &[b" ", b" ", b" ", b",", b"\t", b"", b":", b"-", b".", b"\x01", b"\xff", b"\r"];
    let kinds: Vec<Vec<(usize, u8, usize)>> = (0..rng.usize(1..4))
        .map(|_| {
            (0..rng.usize(1..5))
                .map(|_| (rng.usize(..WORDS.len()), rng.u8(..13), rng.usize(..BETWEEN.len())))
                .collect()
        })
        .collect();
    let mut text = Vec::new();
    let mut clock = rng.u64(..200_000_000);
    let mut counter = rng.u64(..1200);
    let mut id = 0;
    for _ in 0..lines {
        for &(word, kind, between) in &kinds[rng.usize(..kinds.len())] {
            let jump = 10u64.pow(rng.u32(..6));
            clock += rng.u64(..jump);
            counter += 1;
            id = if rng.u8(..3) == 0 { id } else { rng.u128(..) };
            let (hours, minutes, seconds) =
                (clock / 3_600_000, clock / 60_000 % 60, clock / 1000 % 60);
            let mut field = String::from(WORDS[word]);
            match kind {
                0 => write!(
                    field,
                    "2015-10-{:02} {:02}:{minutes:02}:{seconds:02},{:03}",
                    hours / 24 % 40,
                    hours % 24,
                    clock % 1000
                ),
                1 => write!(
                    field,
                    "2018-03-24T{:02}:{minutes:02}:{seconds:02}.{:09}Z",
                    hours % 24,
                    rng.u32(..1_000_000_000)
                ),
                2 => write!(field, "{counter}"),
                3 => write!(field, "{counter:07}"),
                4 => write!(field, "{}", rng.i32(-300..300)),
                5 => write!(field, "{id}"),
                6 => write!(field, " {:016x}", id as u64),
                7 => write!(
                    field,
                    " {:08X}-{:04X}-4{:03X}",
                    id as u32,
                    (id >> 32) as u16,
                    (id >> 48) as u16 >> 4
                ),
                8 => write!(field, " C{:08x}{:04X}", id as u32, (id >> 32) as u16),
                9 => write!(field, "10.{}.{}.{}", rng.u8(..3), rng.u8(..), rng.u8(..)),
                10 => write!(field, "{:.3}", rng.f64() * 12.0),
                11 => write!(field, "{:02}:{:02}:00", rng.u8(..99), rng.u8(..70)),
                _ => write!(field, "{:019}", rng.u64(..) % 10u64.pow(19)),
            }
            .unwrap();
            text.extend(field.as_bytes());
            text.extend(
                BETWEEN[if rng.u8(..30) == 0 { rng.usize(..BETWEEN.len()) } else { between }],
            );
            text.extend((rng.u8(..150) == 0).then(|| rng.u8(1..)));
        }
        text.push(b'\n');
    }
    text.truncate(text.len() - rng.usize(..2).min(text.len()));
    text
}

/// Sequences that call for every kind of token, and every width.
fn sequence(rng: &mut Rng) -> Vec<u64> {
    let len = 1 + rng.usize(..[3, 40, 6000][rng.clone().usize(..3)]);
    let limit = 1u64 << rng.u32(1..=63);
    let step = if rng.bool() { 1 } else { rng.u64(1..=limit.min(1000)) };
    let mut values = vec![rng.u64(..limit / step)];
    let moves: Vec<u8> = (0..rng.usize(1..4)).map(|_| rng.u8(..6)).collect();
    while values.len() < len {
        let last = values[values.len() - 1];
        let scale = (limit / step) >> rng.u32(..63) | 1;
        let change = rng.u64(..scale);
        match moves[rng.usize(..moves.len())] {
            0 => values.push(rng.u64(..limit / step)),
            1 => values.push((last + change) % (limit / step)),
            2 => values.push(last.saturating_sub(change)),
            3 => values.extend(std::iter::repeat_n(last, rng.usize(1..12))),
            4 => values.extend(
                (1..rng.u64(2..20))
                    .map(|n| last.wrapping_add(n.wrapping_mul(change)) % (limit / step)),
            ),
            _ => values.push(values[rng.usize(..values.len())]),
        }
    }
    values.into_iter().map(|value| value * step).collect()
}

#[test]
fn numbers_come_back_whole_or_as_far_as_they_are_asked_for() {
    let mut rng = Rng::with_seed(50);
    let mut encoder = Encoder::default();
    let mut table = Table::default();
    let mut runs = Runs::default();
    for _ in 0..600 {
        let values = sequence(&mut rng);
        let mut bytes = Vec::new();
        encoder.encode(&values, &mut bytes);
        let column = Numbers::open(&bytes, values.len(), 1 << 63).unwrap();
        assert_eq!(column.range(), *values.iter().min().unwrap()..=*values.iter().max().unwrap());
        for wanted in [values.len(), rng.usize(..=values.len())] {
            column.read(wanted, &mut table, &mut runs).unwrap();
            assert_eq!(runs.expand(wanted, &mut Vec::new()), &values[..wanted]);
            let share = rng.u8(1..) >> rng.u8(..6);
            let ordinals: Vec<u64> = (0..wanted as u64).filter(|_| rng.u8(..) < share).collect();
            let expected: Vec<u64> = ordinals.iter().map(|&at| values[at as usize]).collect();
            let mut picked = [ordinals.clone(), ordinals];
            runs.pick(&mut picked[0], wanted, &mut Vec::new());
            assert_eq!(picked[0], expected);
            assert!(!column.pick_packed(&mut picked[1]).unwrap() || picked[1] == expected);
        }
        let mut read_all = |bytes: &[u8], limit| {
            let column = Numbers::open(bytes, values.len(), limit)?;
            column.read(values.len(), &mut table, &mut runs)?;
            assert!(
                runs.fields() == values.len()
                    && runs.values().iter().all(|value| column.range().contains(value))
            );
            Ok::<_, crate::Corruption>(())
        };
        assert!(read_all(&bytes, *column.range().end()).is_err());
        assert!(read_all(&bytes[..bytes.len() - 1], 1 << 63).is_err());
        assert!(read_all(&[&bytes[..], &[0]].concat(), 1 << 63).is_err());
        for _ in 0..5 {
            let mut crafted = bytes.clone();
            crafted[rng.usize(..bytes.len().min(60))] = rng.u8(..);
            let _ = read_all(&crafted, 1 << 63);
        }
    }
}

#[test]
fn counters_runs_and_repeats_take_next_to_no_room() {
    let mut rng = Rng::with_seed(51);
    let few: Vec<u64> = (0..4).map(|_| rng.u64(..1 << 60)).collect();
    for (values, most_bytes) in [
        ((0..5000).map(|n| 1_000_000 + 7 * n).collect::<Vec<u64>>(), 30),
        ((0..5000).map(|n| n / 500 * 60).collect(), 40),
        ((0..5000).map(|_| few[rng.usize(..4)]).collect(), 5000 * 4 / 8),
    ] {
        let mut bytes = Vec::new();
        Encoder::default().encode(&values, &mut bytes);
        assert!(bytes.len() <= most_bytes, "{} bytes", bytes.len());
    }
}

#[test]
fn spelling_by_groups_equals_spelling_each_digit() {
    let mut rng = Rng::with_seed(52);
    for _ in 0..2000 {
        let place = |rng: &mut Rng| [10, 10, 10, 10, 6, 2, b':', b'0', b'x'][rng.usize(..9)];
        let pattern: Vec<u8> = (0..rng.usize(1..50)).map(|_| place(&mut rng)).collect();
        let Some(shape) = Shape::new(Alphabet::Decimal, pattern) else { continue };
        let least = rng.u64(..shape.values());
        let greatest = least + (rng.u64(..shape.values() - least) >> rng.u32(..40));
        let numbers: Vec<u64> = (0..rng.usize(..200))
            .map(|_| rng.u64(least..=greatest))
            .chain([least, greatest])
            .collect();
        let mut text = Vec::new();
        spell_numbers(&shape, least..=greatest, &numbers, &mut text);
        assert_eq!(text.len(), numbers.len() * shape.len());
        for (field, &number) in text.chunks(shape.len()).zip(&numbers) {
            assert_eq!(field, &shape.spell(number)[..shape.len()]);
            assert_eq!(shape.number(field), number);
        }
    }
}

#[test]
fn shapes_beyond_the_limits_are_refused() {
    assert!(Shape::new(Alphabet::Decimal, vec![2; 63]).is_some());
    for (alphabet, pattern) in [
        (Alphabet::Decimal, vec![2; 64]),
        (Alphabet::Decimal, vec![10; 19]),
        (Alphabet::Decimal, vec![SYMBOL]),
        (Alphabet::Decimal, vec![10, 11]),
        (Alphabet::Decimal, b"12".to_vec()),
        (Alphabet::Word, vec![SYMBOL; 65]),
        (Alphabet::Word, vec![SYMBOL, b'\n']),
        (Alphabet::Word, vec![SYMBOL, 0x80]),
        (Alphabet::Word, Vec::new()),
    ] {
        assert_eq!(Shape::new(alphabet, pattern), None);
    }
}

#[test]
fn contexts_are_found_quickly_as_they_are_plainly() {
    let mut rng = Rng::with_seed(56);
    for line_len in [3, 40, 400] {
        let mut byte = |_| match rng.usize(..line_len) {
            0 => b'\n',
            odd if odd % 2 == 1 => rng.u8(b','..=b';'),
            _ => rng.u8(..),
        };
        let text: Vec<u8> = (0..1500).map(&mut byte).collect();
        for context in [Context::Nothing, Context::Text, Context::Position] {
            for (at, kernel) in
                (0..text.len()).zip(Kernel::available().collect::<Vec<_>>().iter().cycle())
            {
                assert_eq!(context.quickly(*kernel, &text, at), context.of(&text, at));
            }
        }
    }
}

#[test]
fn a_field_fits_a_rule_if_each_of_its_bytes_fits_the_shape() {
    let mut rng = Rng::with_seed(57);
    for _ in 0..400 {
        let (alphabet, places, max_len) = match rng.u8(..3) {
            0 => (Alphabet::Decimal, [10, 6, b':', b'7'], 32),
            1 => (Alphabet::LowerHex, [SYMBOL, SYMBOL, b'-', b'4'], 64),
            _ => (Alphabet::Word, [SYMBOL, SYMBOL, b'C', b'.'], 64),
        };
        let pattern = (0..rng.usize(1..=max_len)).map(|_| places[rng.usize(..4)]).collect();
        let Some(shape) = Shape::new(alphabet, pattern) else { continue };
        let matcher = Matcher::new(Rule {
            trigger: Trigger { word: false, before: b' ', run_len: 1 },
            shape: shape.clone(),
            context: Context::Nothing,
            choices: Vec::new(),
            otherwise: None,
        });
        let mut bytes = [0; 64];
        rng.fill(&mut bytes);
        for (at, byte) in bytes[..shape.len()].iter_mut().enumerate() {
            *byte = *rng.choice(shape.choices(at)).unwrap();
        }
        for _ in 0..4 {
            let fits = (0..shape.len()).all(|at| shape.choices(at).contains(&bytes[at]));
            assert!(Kernel::available().all(|kernel| matcher.fits(kernel, &bytes) == fits));
            bytes[rng.usize(..64)] = rng.u8(b'+'..);
        }
    }
}

fn effort(lift_all: bool) -> Effort {
    let kernel = Kernel::default();
    Effort { max_chunks: 64, thinning: 8, field_price: 2.0, piece_len: 512 << 10, lift_all, kernel }
}

fn learned(text: &[u8], lift_all: bool) -> Option<Extractor> {
    learn(text, std::slice::from_ref(&(0..text.len())), effort(lift_all), None)
        .map(|learned| learned.0)
}

/// The skeleton of `text` with blanks, and its columns.
fn parted(extractor: &Extractor, kernel: Kernel, text: &[u8]) -> (Vec<u8>, Vec<u8>) {
    let mut scratch = Extracted::default();
    let mut columns = Vec::new();
    let skeleton = extractor.extract(kernel, text, &mut scratch, &mut columns);
    let mut blanks = Vec::new();
    skeleton.iter().for_each(|&byte| extractor.layout().spell(byte, &mut blanks));
    (blanks, columns)
}

#[test]
fn any_text_comes_back_from_its_skeleton_and_columns_under_any_layout() {
    let mut rng = Rng::with_seed(53);
    let mut scratch = Scratch::default();
    let mut alphabets = std::collections::HashSet::new();
    for _ in 0..150 {
        let log = sample_log(&mut rng, 80);
        let Some(extractor) = learned(&log, true) else { continue };
        let layout = extractor.layout();
        let mut stored = Vec::new();
        layout.store(&mut stored);
        assert_eq!(Layout::load(&mut Fields(&stored)).as_ref(), Ok(layout));
        // The text that it was learned from, and that text with stand-ins and other bytes all over it.
        let mut spoiled = log.clone();
        for _ in 0..60 {
            spoiled[rng.usize(..log.len())] =
                [rng.u8(..), rng.u8(..8), rng.u8(b'0'..=b'9')][rng.usize(..3)];
        }
        for (text, kernel) in
            Kernel::available().flat_map(|kernel| [(&log[..], kernel), (&spoiled[3..], kernel)])
        {
            let (mut filled, columns) = parted(&extractor, kernel, text);
            layout.check_neighbours(kernel, &filled).unwrap();
            let mut reader =
                Reader::open(layout, &columns, text.len(), kernel, &mut scratch).unwrap();
            alphabets
                .extend(ones(reader.present).map(|index| layout.columns()[index].shape.alphabet));
            reader.fill_all(&mut filled, 0).unwrap();
            assert_eq!(filled, text);
        }
    }
    assert_eq!(alphabets.len(), 5, "every kind of column is reached");
}

#[test]
fn crafted_columns_give_an_error_or_text_of_the_same_shape() {
    let mut rng = Rng::with_seed(54);
    let mut scratch = Scratch::default();
    let mut refused = 0;
    for _ in 0..40 {
        let log = sample_log(&mut rng, 60);
        let Some(extractor) = learned(&log, true) else { continue };
        let (blanks, columns) = parted(&extractor, Kernel::default(), &log);
        for _ in 0..200 {
            let mut crafted = columns.clone();
            crafted[rng.usize(..columns.len())] ^= rng.u8(1..);
            let mut text = blanks.clone();
            let reader = Reader::open(
                extractor.layout(),
                &crafted,
                log.len(),
                Kernel::default(),
                &mut scratch,
            );
            match reader.and_then(|mut reader| reader.fill_all(&mut text, 0)) {
                Ok(()) => assert!(
                    text.iter().zip(&log).all(|(new, old)| (*new == b'\n') == (*old == b'\n'))
                ),
                Err(_) => refused += 1,
            }
        }
    }
    assert!(refused > 500);
}

#[test]
fn what_is_new_in_each_line_is_lifted_and_what_goes_with_the_words_is_not() {
    let mut rng = Rng::with_seed(55);
    let mut log = String::new();
    for line in 0..20_000u32 {
        let (host, name) =
            [("10.0.0.17", "alpha"), ("10.0.0.42", "beta"), ("10.0.0.99", "gamma")][rng.usize(..3)];
        let time = line * 3 + rng.u32(..3);
        let clock = format!("{:02}:{:02}:{:02}", time / 3600, time / 60 % 60, time % 60);
        writeln!(log, "{clock} {host} ({name}) port 443 request {:012x}", rng.u64(..1 << 48))
            .unwrap();
    }
    let extractor = learned(log.as_bytes(), false).unwrap();
    let columns = extractor.layout().columns();
    let mut shapes: Vec<_> =
        columns.iter().map(|column| (column.shape.len(), column.shape.alphabet)).collect();
    shapes.sort_by_key(|shape| shape.0);
    assert_eq!(shapes, [(1, Alphabet::Byte), (8, Alphabet::Decimal), (12, Alphabet::LowerHex)]);

    let prose = crate::archive::tests::sample_text(&mut rng, 300_000);
    assert!(learned(&prose, false).is_none());
}

#[test]
fn repeated_stack_traces_do_not_hide_what_columns_would_save() {
    let mut rng = Rng::with_seed(58);
    let mut name = || (0..20).map(|_| rng.lowercase()).collect::<String>();
    let frames: Vec<_> = (0..400).map(|_| format!("\tat org.{}.{}()\n", name(), name())).collect();
    let mut log = String::new();
    for request in 0..300 {
        writeln!(log, "request {} failed", 1_000_000_000 + 1000 * request + rng.u32(..3)).unwrap();
        log.extend(frames[40 * rng.usize(..10)..][..40].iter().map(String::as_str));
    }
    assert!(learned(log.as_bytes(), false).is_some());
}
