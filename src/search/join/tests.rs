//! The memory that joining holds.

use std::sync::Arc;

use super::carry::MAX_DICTIONARIES;
use super::*;
use crate::archive::Position;
use crate::search::lift::Lifted;
use crate::search::scan::{Found, Fragment};
use crate::search::tests::{Transcript, blocks, extended, small_archive};
use crate::{Binary, SearchOptions};

#[test]
fn pieces_that_wait_for_the_binary_probe_keep_few_dictionaries() {
    let archive = small_archive();
    let lifted = Arc::new(Lifted::new(blocks(&archive)[0].model.clone().unwrap()));
    let options = SearchOptions { binary: Binary::Detect, ..SearchOptions::default() };
    let plan = Plan::new(&extended("a{3}").0, &options);
    let mut member = MemberSearch::new(&plan, None, false);
    let mut sink = vec![Transcript::default()];
    for _ in 0..50 {
        let head = Fragment::Phrases { lifted: lifted.clone(), ids: vec![b'a'.into()], len: 1 };
        let extent = Position { bytes: 1, lines: 0 };
        member.push(Found { head: Some(head), extent, ..Found::default() }, &mut sink).unwrap();
    }
    assert_eq!(Arc::strong_count(&lifted), 1 + MAX_DICTIONARIES);
    member.finish(&mut sink).unwrap();
    assert_eq!(sink[0].lines, [(1, 0, vec![b'a'; 50], true)]);
}
