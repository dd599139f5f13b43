//! The memory that joining holds.

use std::sync::Arc;

use super::carry::MAX_DICTIONARIES;
use super::*;
use crate::archive::Position;
use crate::search::lift::Lifted;
use crate::search::scan::{Found, Fragment};
use crate::search::tests::{blocks, extended, small_archive};
use crate::{Binary, SearchOptions};

#[test]
fn pieces_that_wait_for_the_binary_probe_keep_few_dictionaries() {
    let archive = small_archive();
    let lifted = Arc::new(Lifted::new(blocks(&archive)[0].model.clone().unwrap()));
    let options = SearchOptions { binary: Binary::Detect, ..SearchOptions::default() };
    let plan = Plan::new(&extended("a{3}").0, &options);
    let mut member = MemberSearch::new(&plan, None, false);
    for _ in 0..50 {
        let head = Fragment::Phrases { lifted: lifted.clone(), ids: vec![b'a'.into()], len: 1 };
        let extent = Position { bytes: 1, lines: 0 };
        member.push(Found { head: Some(head), extent, ..Found::default() }).unwrap();
    }
    assert_eq!(Arc::strong_count(&lifted), 1 + MAX_DICTIONARIES);
    member.finish().unwrap();
    let [Call::Lines(batch)] = &member.calls[..] else { panic!("not one batch") };
    let line = batch.line(0);
    assert_eq!((batch.lines.len(), line.number, line.offset), (1, 1, 0));
    assert_eq!((line.text, line.selected), (&[b'a'; 50][..], true));
}
