//! Compressing and searching, against the naive reference.

#[path = "../../../src/search/tests/reference.rs"]
mod reference;

use fastrand::Rng;
use vfgrep::{Flow, Line, Method, Query, QueryOptions, SearchOptions, Searcher, Sink, Syntax};

use crate::common::{WAYS, coding, compress, open};
use reference::{Grep, Printed};

/// What the bytes from 128 up stand for, so that the reference's patterns find something.
const WORDS: [&[u8]; 8] = [b"\n", b"\n\n", b"ab", b"error", b"INFO", b"node-25", b"o e", b"\xff"];

struct Printer(Vec<Printed>);

impl Sink for Printer {
    fn line(&mut self, line: &Line) -> Flow {
        self.0.push((line.number, line.offset, line.text.to_vec(), line.selected));
        Flow::Continue
    }
}

/// Four bytes choose the method, width, block length and where two streams meet; four more seed
/// the queries; the rest is the text. Returns whether any line was selected.
pub fn run(input: &[u8]) -> bool {
    let Some((&[method, bits, block_len, seam, a, b, c, d], rest)) = input.split_first_chunk()
    else {
        return false;
    };
    // No signature of another format starts like this.
    let mut text = b"a".to_vec();
    for byte in rest {
        let word = byte.checked_sub(128).map(|word| WORDS[usize::from(word) % WORDS.len()]);
        text.extend(word.unwrap_or(std::slice::from_ref(byte)));
    }
    if text.get(257..262) == Some(b"ustar") || text.starts_with(b"aVF\0") {
        return false;
    }
    let method = Method::ALL.get(usize::from(method % 16)).copied().unwrap_or_default();
    let mut options = coding(method, (usize::from(block_len).pow(2) / 32).max(1));
    options.bits = (bits < 128).then_some(8 + u32::from(bits % 11));
    options.level = 1 + u32::from(bits) % 9;
    let (first, second) = text.split_at(text.len().min(usize::from(seam).saturating_sub(128)));
    let bytes = [compress(first, &options), compress(second, &options)].concat();
    assert_eq!(open(&bytes).text().unwrap().to_vec().unwrap(), text);

    let mut rng = Rng::with_seed(u32::from_le_bytes([a, b, c, d]).into());
    let mut any_selected = false;
    for way in WAYS {
        let grep = Grep::random(&mut rng);
        let mut options = QueryOptions::default();
        (options.syntax, options.utf8, options.invert) = (Syntax::Extended, false, grep.invert);
        (options.ignore_case, options.word, options.whole_line) =
            (grep.ignore_case, grep.word, grep.whole_line);
        let query = Query::new(grep.expr.pattern(), &options).unwrap();
        let mut options = SearchOptions::default();
        (options.before, options.after) = (grep.before as u64, grep.after as u64);
        (options.max_count, options.threads) = (grep.max_count.map(|count| count as u64), 1);

        let (expected, mut printer) = (grep.run(&text), Printer(Vec::new()));
        Searcher::new(&query, &options).archive(&open(&bytes), &mut printer).unwrap();
        assert_eq!(printer.0, expected, "{} {grep:?}", grep.expr.pattern());
        options.lines = false;
        let counted = way.search(&bytes, &Searcher::new(&query, &options));
        let count = expected.iter().filter(|line| line.3).count() as u64;
        assert!(counted.errors.is_empty() && counted.count == count, "{grep:?} {counted:?}");
        any_selected |= count > 0;
    }
    any_selected
}
