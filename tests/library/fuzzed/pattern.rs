//! The pattern parser, and the engines that it feeds.

use std::ops::Range;
use std::sync::LazyLock;

use vfgrep::{Flow, Line, Method, Query, QueryOptions, SearchOptions, Searcher, Sink, Syntax};

use crate::common::{coding, compress, open};

const TEXT: &[u8] =
    b"a\nab\nabab ba\n\nerror 42: a.b*c\r\n(a|b){2} [x-z]^$\\\nA_b-C\tcaf\xc3\xa9\n\
    \xe7\xa7\x81\xc3\x89\xc5\xbf\xe2\x84\xaa\n\xff a\xc3\n\0a\naaaaaaaab\nlast";

static ARCHIVE: LazyLock<Vec<u8>> = LazyLock::new(|| compress(TEXT, &coding(Method::Repair, 40)));

/// The number of each selected line, and its matches.
#[derive(Debug, Default, PartialEq)]
struct Matches(Vec<(u64, Vec<Range<usize>>)>);

impl Sink for Matches {
    fn line(&mut self, line: &Line) -> Flow {
        let mut end = 0;
        for span in line.spans {
            assert!(end <= span.start && span.start < span.end && span.end <= line.text.len());
            end = span.end;
        }
        self.0.push((line.number, line.spans.to_vec()));
        Flow::Continue
    }
}

/// The first byte holds options, and the rest is the pattern. It is refused, or it selects the
/// same lines on codewords as on plain text, which other engines search. Returns whether it ran.
pub fn run(input: &[u8]) -> bool {
    let Some((&choice, pattern)) = input.split_first() else { return false };
    let mut options = QueryOptions::default();
    options.syntax =
        [Syntax::Basic, Syntax::Extended, Syntax::Fixed, Syntax::Extended][usize::from(choice % 4)];
    [
        options.ignore_case,
        options.word,
        options.whole_line,
        options.utf8,
        options.crlf,
        options.null_data,
    ] = [2, 3, 4, 5, 6, 7].map(|bit| choice >> bit & 1 == 1);
    let query = match Query::new(pattern, &options) {
        Ok(query) => query,
        Err(error) => {
            assert!(!error.to_string().is_empty());
            return false;
        }
    };
    let mut options = SearchOptions::default();
    (options.spans, options.threads) = (true, 1);
    let searcher = Searcher::new(&query, &options);
    let (mut plain, mut coded) = (Matches::default(), Matches::default());
    let results =
        [searcher.reader(TEXT, &mut plain), searcher.archive(&open(&ARCHIVE), &mut coded)];
    for result in results {
        match result {
            Ok(()) => {}
            Err(vfgrep::Error::Limit { .. }) => return false,
            Err(error) => panic!("{error}"),
        }
    }
    assert_eq!(plain, coded, "{}", pattern.escape_ascii());
    true
}
