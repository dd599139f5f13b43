//! Searches of skeletons and columns against searches of the plain text.

use super::*;
use crate::fields::tests::sample_log;

fn lifting(block_len: usize) -> CompressOptions {
    CompressOptions { always_lift: true, ..encoding(Method::Repair, None, block_len) }
}

/// A pattern made of bytes from `text`, so that it starts, ends or lies inside fields and spans
/// them. Some of its digits become classes, and some of its parts gaps.
fn cut_pattern(rng: &mut Rng, text: &[u8]) -> String {
    let start = rng.usize(..text.len());
    let line = text[start..].iter().take(rng.usize(1..[4, 12, 40][rng.clone().usize(..3)]));
    let mut pattern = String::from(if rng.u8(..10) == 0 { "^" } else { "" });
    let blur = [0, 0, 2, 10][rng.usize(..4)];
    for &byte in line.take_while(|&&byte| byte != b'\n') {
        match byte {
            b'0'..=b'9' if rng.u8(..10) < blur => {
                pattern += ["[0-9]", "[0-9]", "[0-4]", "[^7]", "[0-9]+"][rng.usize(..5)]
            }
            _ if rng.u8(..25) == 0 => pattern += ".*",
            b'.' => pattern += r"\.",
            _ if byte.is_ascii_alphanumeric() || b" :,-_=\"\t".contains(&byte) => {
                pattern.push(byte.into())
            }
            _ => pattern += ".",
        }
    }
    match rng.u8(..16) {
        0 => pattern + "$",
        1 => format!("{pattern}|{}", cut_pattern(rng, text)),
        2 => format!(r"([0-9])\1{pattern}"),
        _ => pattern,
    }
}

fn compare_with_plain_text(rng: &mut Rng, bytes: &[u8], text: &[u8]) -> Stats {
    let pattern = cut_pattern(rng, text);
    let query = QueryOptions {
        syntax: Syntax::Extended,
        utf8: rng.u8(..4) == 0,
        invert: rng.u8(..5) == 0,
        word: rng.u8(..5) == 0,
        ignore_case: rng.u8(..5) == 0,
        ..QueryOptions::default()
    };
    let query = Query::new(&pattern, &query).unwrap();
    let mut total = Stats::default();
    for (kernel, lines) in
        Kernel::available().zip([true, false].into_iter().cycle().skip(rng.usize(..2)))
    {
        let options = SearchOptions {
            kernel,
            lines,
            offsets: rng.bool(),
            spans: rng.u8(..4) == 0,
            before: rng.u64(..8).saturating_sub(5),
            after: rng.u64(..8).saturating_sub(5),
            max_count: (rng.u8(..4) == 0).then(|| rng.u64(1..9)),
            threads: if rng.u8(..16) == 0 { 3 } else { 1 },
            ..SearchOptions::default()
        };
        let (found, stats) = search(bytes, rng.bool(), &query, &options);
        assert_eq!(found, search(text, false, &query, &options).0, "{pattern:?} {options:?}");
        total += stats;
    }
    total
}

#[test]
fn patterns_cut_out_of_fields_find_what_they_find_in_plain_text() {
    let mut rng = Rng::with_seed(60);
    let mut total = Stats::default();
    for round in 0..90 {
        let (lines, block_len) = [(12, 1 + rng.usize(..40)), (60, 300), (700, 9000)][round % 3];
        let text = sample_log(&mut rng, lines);
        let bytes = compress(&text, &lifting(block_len));
        (0..25).for_each(|_| total += compare_with_plain_text(&mut rng, &bytes, &text));
    }
    assert!(
        total.columns_read > 1000 && total.columns_skipped > 1000 && total.lines_checked > 1000
    );
}

#[test]
fn lines_are_found_among_many_columns_long_ids_and_phrases_of_many_fields() {
    let mut rng = Rng::with_seed(65);
    let mut text = String::new();
    for line in 0..3000 {
        // Long runs of one skeleton make phrases with more fields than a row of counts holds.
        if line % 1000 < 700 {
            text += &format!("tick {} {}\n", rng.u32(100..999), rng.u32(10_000..99_999));
            continue;
        }
        for digits in rng.u32(1..8)..rng.u32(10..19) {
            let number = rng.u64(10_u64.pow(digits - 1)..10_u64.pow(digits));
            text += &format!("{}{number} ", ["=", "#"][rng.usize(..2)]);
        }
        text += &format!("sum {:032x}{:032x}\n", rng.u128(..), rng.u128(..));
    }
    let bytes = compress(text.as_bytes(), &lifting(1 << 19));
    let archive = Archive::from_bytes(bytes.clone()).unwrap();
    let model = blocks(&archive)[0].model.clone().unwrap();
    let Ok(crate::codec::Model::Fixed(codebook)) = model.get() else { panic!("no codewords") };
    let columns = codebook.dictionary.layout().unwrap().columns();
    let most = |index| codebook.dictionary.fields_of(index).iter().copied().max().unwrap();
    assert!(columns.len() > 20 && columns.iter().any(|column| column.shape.len() == 64));
    assert!((0..columns.len()).any(|index| most(index) >= 128));
    for pattern in ["tick 7.7", "k .*00$", "#1234*", "sum .*abc", "sum", ""] {
        let search = |bytes| search(bytes, true, &extended(pattern), &SearchOptions::default()).0;
        assert!(!search(&bytes)[0].lines.is_empty(), "{pattern}");
        assert!(search(&bytes) == search(text.as_bytes()), "{pattern}");
    }
    (0..30).for_each(|_| _ = compare_with_plain_text(&mut rng, &bytes, text.as_bytes()));
}

#[test]
fn fields_that_joined_streams_cut_through_are_searched_whole() {
    let mut rng = Rng::with_seed(61);
    for _ in 0..30 {
        let text = sample_log(&mut rng, 40);
        let mut bytes = Vec::new();
        for part in text.chunks(rng.usize(100..600)) {
            let format = Some(if rng.u8(..4) == 0 { 1 } else { 2 });
            bytes.extend(compress(
                part,
                &CompressOptions { format, always_encode: rng.u8(..4) > 0, ..lifting(400) },
            ));
        }
        for _ in 0..20 {
            compare_with_plain_text(&mut rng, &bytes, &text);
        }
    }
}

#[test]
fn every_kernel_writes_the_same_bytes_and_reads_them_back() {
    let text = sample_log(&mut Rng::with_seed(63), 500);
    for options in [lifting(3000), CompressOptions { format: Some(1), ..lifting(3000) }] {
        let bytes = compress(&text, &options);
        for kernel in Kernel::available() {
            assert_eq!(compress(&text, &CompressOptions { kernel, ..options.clone() }), bytes);
            let mut file = tempfile::tempfile().unwrap();
            std::io::Write::write_all(&mut file, &bytes).unwrap();
            let archive = Archive::with_kernel(file, kernel).unwrap();
            let mut decoded = Vec::new();
            archive.decompress(&mut decoded).unwrap();
            assert_eq!(decoded, text);
            assert_eq!(
                archive.text().unwrap().byte_range(5..4000).unwrap().to_vec().unwrap(),
                text[5..4000]
            );
        }
    }
}

#[test]
fn members_of_one_block_have_their_own_columns() {
    let mut rng = Rng::with_seed(62);
    let text = sample_log(&mut rng, 200);
    let parts: Vec<&[u8]> = text.chunks(700).flat_map(|part| [part, &[]]).collect();
    let members: Vec<_> = parts.iter().map(|part| (Member::file("part"), part.to_vec())).collect();
    let bytes = compress_members(&members, &lifting(5000));
    for _ in 0..60 {
        let query = extended(&cut_pattern(&mut rng, &text));
        let (found, _) = search(&bytes, true, &query, &SearchOptions::default());
        let plain =
            |part: &&[u8]| search(part, false, &query, &SearchOptions::default()).0.remove(0).lines;
        assert!(found.into_iter().map(|member| member.lines).eq(parts.iter().map(plain)));
    }
}

#[test]
fn columns_are_read_only_where_their_values_matter() {
    let line = |n: u32| {
        format!(
            "{:02}:{:02}:{:02} job {} {}",
            n / 3600,
            n / 60 % 60,
            n % 60,
            100_000 + 7 * n,
            ["ok", "slow"][usize::from(n.is_multiple_of(5000))]
        )
    };
    let text = (0..40_000).map(line).collect::<Vec<_>>().join("\n");
    let bytes = compress(
        text.as_bytes(),
        &CompressOptions { block_len: 50_000, ..CompressOptions::default() },
    );
    let blocks = Archive::from_bytes(bytes.clone()).unwrap().list().unwrap().column_blocks;
    assert!(blocks > 15);
    for (pattern, count, most_read) in [
        ("slow", 8, 0),
        ("job [0-9]{6} ok$", 39_992, 0),
        ("job 240000 ", 1, 2),
        ("^05:17:", 60, 4),
        // Most blocks match throughout or not at all, which their least and greatest values show.
        ("job 1", 14_286, 2),
    ] {
        let (found, stats) = search(&bytes, true, &extended(pattern), &counting());
        assert_eq!(found[0].selected, count, "{pattern}");
        // The last line has no newline, so its fields are read if the pattern tells digits apart.
        assert!(
            stats.columns_read <= most_read + 2 * u64::from(most_read > 0),
            "{pattern}: {stats:?}"
        );
        assert_eq!(stats.columns_read + stats.columns_skipped, 2 * blocks);
    }
    let (_, stats) = search(&bytes, true, &extended("slow"), &SearchOptions::default());
    assert!((16..=18).contains(&stats.columns_read), "{stats:?}");
}

#[test]
fn columns_are_not_read_where_the_words_before_a_field_rule_a_match_out() {
    let mut rng = Rng::with_seed(64);
    let mut line = |n: u32| {
        let label = if n.is_multiple_of(9000) { "err =" } else { "took" };
        format!("job {} {label} {}\n", rng.u32(100_000..999_999), rng.u32(1000..1400))
    };
    let text: String = (0..60_000).map(&mut line).collect();
    let bytes = compress(text.as_bytes(), &lifting(30_000));
    let blocks = Archive::from_bytes(bytes.clone()).unwrap().list().unwrap().column_blocks;
    let query = extended("err = 1[01]");
    let (found, stats) = search(&bytes, true, &query, &SearchOptions::default());
    assert_eq!(found, search(text.as_bytes(), false, &query, &SearchOptions::default()).0);
    assert!(found[0].selected > 0 && blocks > 35);
    // Only seven blocks have such a line.
    assert!(stats.columns_read < blocks && stats.lines_checked < 30, "{stats:?}");
}

#[test]
fn an_address_is_not_sought_in_every_column_that_could_hold_a_part_of_it() {
    let mut rng = Rng::with_seed(66);
    let mut line = |n: u32| {
        let mut part = || rng.u32(100..255);
        let address = match n % 20_000 {
            7 => "203.111.113.177".into(),
            _ => format!("{}.{}.{}.{}", part(), part(), part(), part()),
        };
        format!("{address} a.{}.png b-{}.png c/{}.png d.{}\n", part(), part(), part(), part())
    };
    let text: String = (0..60_000).map(&mut line).collect();
    let bytes = compress(text.as_bytes(), &lifting(30_000));
    let options = SearchOptions { threads: 1, ..counting() };
    let (found, stats) = search(&bytes, true, &extended(r"203\.111\.113\.177"), &options);
    assert_eq!(found[0].selected, 3);
    // One line in forty has one of the parts in a name.
    assert!(stats.lines_checked < 300, "{stats:?}");
}
