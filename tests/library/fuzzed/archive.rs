//! The archive reader, past the checksums.

use std::sync::LazyLock;

use memchr::memmem;
use vfgrep::{Query, QueryOptions, Syntax};

use crate::common::*;
use crate::forge::{Frame, MAGIC, mend, seal, sign};

/// More text than this would only slow the fuzzer down.
pub const MAX_TEXT_LEN: u64 = 1 << 16;

/// A literal, a pattern whose candidate lines are checked, and one that decodes everything.
static QUERIES: LazyLock<[Query; 3]> = LazyLock::new(|| {
    [("e", false), (r"(e|r)\1", false), ("e", true)].map(|(pattern, null_data)| {
        let mut options = QueryOptions::default();
        (options.syntax, options.utf8, options.null_data) = (Syntax::Extended, false, null_data);
        Query::new(pattern, &options).unwrap()
    })
});

/// Makes `input`, which is more or less an archive, pass its checksums. The first header's own
/// checksum, which is replaced anyway, chooses how much else is put right.
pub fn repair(input: &[u8]) -> Vec<u8> {
    let starts: Vec<usize> = memmem::find_iter(input, MAGIC).collect();
    let ends = starts.iter().copied().skip(1).chain([input.len()]);
    let frames =
        starts.iter().zip(ends).filter_map(|(&start, end)| Frame::parse(&input[start..end]));
    match input.get(32).map_or(0, |choice| choice % 4) {
        0 => {
            let mut bytes = input.to_vec();
            starts.iter().rev().for_each(|&start| mend(&mut bytes[start..]));
            bytes
        }
        1 => sign(&frames.collect::<Vec<_>>()),
        _ => seal(&frames.collect::<Vec<_>>()),
    }
}

/// Whether a search would take this text to be in some other format or encoding.
fn may_be_wrapped(text: &[u8]) -> bool {
    !text.iter().take(4).all(|&byte| byte == b'\n' || (b' '..=b'~').contains(&byte))
        || text.starts_with(b"BZh")
        || memmem::find(text, b"ustar").is_some()
        || memmem::find(text, &MAGIC[1..]).is_some()
}

/// No reader may panic, and if `verify` passes the archive, all must agree on what it holds.
/// Returns whether it did.
pub fn run(input: &[u8]) -> bool {
    let bytes = repair(input);
    let archive = open(&bytes);
    if archive.text().is_ok_and(|text| text.len() > MAX_TEXT_LEN) {
        return false;
    }
    let choice = usize::from(input.get(33).copied().unwrap_or(0));
    let way = WAYS[choice % 2];
    let salvaged = way.salvage(&bytes);
    let listing = way.list(&bytes);
    let searched = way.search(&bytes, &searcher(&QUERIES[choice / 2 % 3], choice & 64 == 0));
    let parts = archive.text().and_then(|text| {
        let middle = text.byte_range(text.len() / 3..text.len() - text.len() / 3)?;
        Ok([text.tail(2)?.to_vec()?, middle.to_vec()?, middle.line_range(1..)?.tail(1)?.to_vec()?])
    });
    let contents = salvaged.contents();
    let last_name =
        contents.iter().rev().find(|(_, text)| !text.is_empty()).and_then(|it| it.0.clone());
    let member = last_name.as_ref().map(|name| archive.member(name).and_then(|text| text.to_vec()));
    if way.verify(&bytes).is_err() {
        return false;
    }

    assert!(salvaged.errors.is_empty() && salvaged.losses.is_empty(), "{salvaged:?}");
    let sizes = contents.iter().map(|(_, text)| (text.len() as u64, lines_of(text).len() as u64));
    assert!(listing.unwrap().members.iter().map(|member| (member.len, member.lines)).eq(sizes));
    let text: Vec<u8> = contents.iter().flat_map(|(_, text)| text.clone()).collect();
    assert_eq!(archive.text().unwrap().to_vec().unwrap(), text);
    let tail = |text, count| lines_of(text).rchunks(count).next().unwrap_or_default().concat();
    let middle = &text[text.len() / 3..text.len() - text.len() / 3];
    assert_eq!(parts.unwrap(), [tail(&text, 2), middle.to_vec(), tail(middle, 1)]);
    if let Some(member) = member
        && let [(_, text)] = contents.iter().filter(|it| it.0 == last_name).collect::<Vec<_>>()[..]
    {
        assert_eq!(&member.unwrap(), text);
    }
    if choice / 2 % 3 == 0 && !contents.iter().any(|(_, text)| may_be_wrapped(text)) {
        let hits = naive_search(&contents, b"e");
        assert!(searched.errors.is_empty(), "{searched:?}");
        assert_eq!(searched.count, hits.len() as u64);
        assert!(choice & 64 != 0 || searched.hits == hits, "{searched:?}");
    }
    true
}
