//! What every reader owes an archive, whether it is sound or not.

use std::fmt::Debug;

use vfgrep::{Error, Listing, Loss, Query, Searcher};

use crate::common::*;

const NEEDLE: &str = "hit";

/// A sound archive, and the right answers about it. No two of its members have one name.
pub struct Truth {
    pub bytes: Vec<u8>,
    contents: Contents,
    text: Vec<u8>,
    hits: Vec<Hit>,
    listing: Listing,
    printer: Searcher,
    counter: Searcher,
}

/// Every complaint about damage names a place in the archive.
fn assert_placed<'a>(errors: impl IntoIterator<Item = &'a Error>, bytes: &[u8]) {
    for error in errors {
        let placed =
            matches!(error, Error::Corrupt { offset, .. } if *offset <= bytes.len() as u64);
        assert!(placed, "{error:?}");
    }
}

fn assert_right_or_refused<T: PartialEq<U> + Debug, U: Debug>(
    answer: Result<T, Error>,
    expected: U,
    bytes: &[u8],
) {
    match answer {
        Ok(answer) => assert_eq!(answer, expected),
        Err(error) => assert_placed([&error], bytes),
    }
}

/// Says which case it was, if an assertion fails while this is alive.
struct Case<'a>(&'a dyn Debug);

impl Drop for Case<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("the case was {:?}", self.0);
        }
    }
}

impl Truth {
    /// Checks that every reader finds `contents` in `bytes`.
    pub fn new(bytes: Vec<u8>, contents: Contents) -> Self {
        let query = Query::new(NEEDLE, &Default::default()).unwrap();
        let truth = Self {
            text: contents.iter().flat_map(|(_, text)| text.clone()).collect(),
            hits: naive_search(&contents, NEEDLE.as_bytes()),
            listing: open(&bytes).list().unwrap(),
            printer: searcher(&query, true),
            counter: searcher(&query, false),
            bytes,
            contents,
        };
        assert!(!truth.hits.is_empty());
        assert_eq!(open(&truth.bytes).text().unwrap().to_vec().unwrap(), truth.text);
        for way in WAYS {
            way.verify(&truth.bytes).unwrap();
            let salvaged = way.salvage(&truth.bytes);
            assert_eq!(salvaged.contents(), truth.contents);
            assert!(salvaged.errors.is_empty() && salvaged.losses.is_empty());
            let searched = way.search(&truth.bytes, &truth.printer);
            assert!(searched.errors.is_empty() && searched.hits == truth.hits, "{searched:?}");
        }
        truth
    }

    pub fn unnamed(bytes: Vec<u8>, text: &[u8]) -> Self {
        Self::new(bytes, vec![(None, text.to_vec())])
    }

    pub fn len(&self) -> usize {
        self.text.len()
    }

    /// Reads `damaged` in every way: the damage is seen, nothing false is handed out, and at most
    /// `may_lose` bytes of text are lost.
    pub fn judge(&self, damaged: &[u8], may_lose: usize, case: &dyn Debug) {
        let _case = Case(case);
        for way in WAYS {
            let _way = Case(&way);
            assert_placed([&way.verify(damaged).unwrap_err()], damaged);
            assert_right_or_refused(way.list(damaged), self.listing.clone(), damaged);
            let decoded = way.decode(damaged);
            self.judge_text(&decoded, damaged);
            assert!(decoded.len() + may_lose >= self.len(), "{decoded:?}");
            self.judge_salvage(way, damaged, may_lose);
            // No bytes at all are an empty plain text.
            if !damaged.is_empty() || way == Way::ByPosition {
                self.judge_search(way, damaged, &decoded);
            }
        }
        self.judge_access(damaged);
    }

    /// A fraction of [`Self::judge`]: verifies in one way and searches in the other.
    pub fn glance(&self, damaged: &[u8], [one, other]: [Way; 2], case: &dyn Debug) {
        let _case = Case(case);
        assert_placed([&one.verify(damaged).unwrap_err()], damaged);
        self.judge_lines(other, damaged);
    }

    fn text_of(&self, name: &Name) -> &[u8] {
        &self.contents.iter().find(|member| member.0 == *name).expect("no such member").1
    }

    fn judge_text(&self, recovered: &Recovered, damaged: &[u8]) {
        assert_placed(&recovered.errors, damaged);
        assert!(!recovered.errors.is_empty() || recovered.contents() == self.contents);
        let mut last_end = (0, 0);
        for &(index, offset, ref bytes) in &recovered.stretches {
            let text = self.text_of(&recovered.name(index));
            assert_eq!(text.get(offset..offset + bytes.len()), Some(&bytes[..]), "{recovered:?}");
            assert!(last_end <= (index, offset), "{recovered:?}");
            last_end = (index, offset + bytes.len());
        }
    }

    /// Every byte is either recovered or listed as lost.
    pub fn judge_salvage(&self, way: Way, damaged: &[u8], may_lose: usize) {
        let salvaged = way.salvage(damaged);
        assert!(salvaged.len() + may_lose >= self.len(), "{salvaged:?}");
        if let [Error::NotAnArchive] = salvaged.errors[..] {
            return;
        }
        self.judge_text(&salvaged, damaged);
        let (mut nameless, mut counted, mut uncounted, mut open_ended) = (0, 0, false, false);
        for loss in &salvaged.losses {
            match loss {
                Loss::Members { count: Some(count), .. } => counted += count,
                Loss::Members { .. } => uncounted = true,
                Loss::Text { end, .. } => open_ended |= end.is_none(),
                _ => unreachable!(),
            }
        }
        for (name, text) in &self.contents {
            let mut accounted = vec![0; text.len()];
            let mut known = (0..salvaged.members.len()).any(|index| salvaged.name(index) == *name);
            for (index, offset, bytes) in &salvaged.stretches {
                if salvaged.name(*index) == *name {
                    accounted[*offset..][..bytes.len()].iter_mut().for_each(|times| *times += 1);
                }
            }
            for loss in &salvaged.losses {
                if let Loss::Text { member, start, end, .. } = loss
                    && member == name
                {
                    let range = *start as usize..end.map_or(text.len(), |end| end as usize);
                    accounted[range].iter_mut().for_each(|times| *times += 1);
                    known = true;
                }
            }
            assert!(!known || accounted.iter().all(|&times| times == 1), "{name:?} {salvaged:?}");
            nameless += u64::from(!known);
        }
        let unbounded = uncounted || (open_ended && salvaged.members.is_empty());
        assert!(nameless == counted || (nameless > counted && unbounded), "{salvaged:?}");
    }

    fn judge_lines(&self, way: Way, damaged: &[u8]) -> Searched {
        let printed = way.search(damaged, &self.printer);
        assert_placed(&printed.errors, damaged);
        let mut rest = self.hits.iter();
        assert!(printed.hits.iter().all(|hit| rest.any(|right| right == hit)), "{printed:?}");
        assert!(!printed.errors.is_empty() || printed.hits == self.hits, "{printed:?}");
        printed
    }

    fn judge_search(&self, way: Way, damaged: &[u8], decoded: &Recovered) {
        let printed = self.judge_lines(way, damaged);
        // A line that lies well inside an intact piece is still found.
        for hit @ (name, _, start, line) in &self.hits {
            let start = *start as usize;
            let intact = decoded.stretches.iter().any(|&(index, offset, ref bytes)| {
                offset < start
                    && start + line.len() < offset + bytes.len()
                    && decoded.name(index) == *name
            });
            assert!(!intact || printed.hits.contains(hit), "{hit:?} {printed:?}");
        }
        let counted = way.search(damaged, &self.counter);
        assert_placed(&counted.errors, damaged);
        assert_eq!(counted.count, printed.hits.len() as u64);
        assert!(!counted.errors.is_empty() || counted.count == self.hits.len() as u64);
    }

    fn judge_access(&self, damaged: &[u8]) {
        let archive = open(damaged);
        let text = match archive.text() {
            Ok(text) => text,
            Err(error) => return assert_placed([&error], damaged),
        };
        let lines = lines_of(&self.text);
        let middle = self.len() / 3..self.len() / 2;
        for (part, expected) in [
            (Ok(text.clone()), self.text.clone()),
            (text.byte_range(middle.start as u64..middle.end as u64), self.text[middle].to_vec()),
            (text.line_range(2..=3), lines[1..3].concat()),
            (text.tail(2), lines[lines.len() - 2..].concat()),
        ] {
            assert_right_or_refused(part.and_then(|part| part.to_vec()), expected, damaged);
        }
        for (name, expected) in self.contents.iter().filter(|(_, text)| !text.is_empty()) {
            if let Some(name) = name {
                let found = archive.member(name).and_then(|text| text.to_vec());
                assert_right_or_refused(found, &expected[..], damaged);
            }
        }
    }
}
