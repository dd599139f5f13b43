//! The work that a scan of crafted codewords takes.

use std::sync::Arc;

use super::codewords::CodedPiece;
use super::*;
use crate::SearchOptions;
use crate::dictionary::Dictionary;
use crate::error::{Corruption, Error};
use crate::search::lift::Lifted;
use crate::search::plan::Plan;
use crate::search::tests::{blocks, extended, small_archive};

#[test]
fn codewords_that_hold_more_than_their_piece_are_refused_without_being_walked() {
    let archive = small_archive();
    let block = &blocks(&archive)[0];
    let lifted = Arc::new(Lifted::new(block.model.clone().unwrap()));
    // "x…xx\n\n", with both newlines at the bottom of 10,000 rules.
    let rules = [[10, 10]].into_iter().chain((256..10_256).map(|id| [b'x'.into(), id]));
    let dictionary = Dictionary::new(rules.collect()).unwrap();
    let symbols = vec![10_256u16; 1 << 20];
    for (lines, newlines) in [(true, 2 << 20), (false, 1000)] {
        let options = SearchOptions { lines, offsets: false, ..SearchOptions::default() };
        let plan = Plan::new(&extended("x").0, &options);
        let mut piece = block.pieces[0].clone();
        (piece.facts.len, piece.facts.newlines) = (4 << 20, newlines);
        let coded = CodedPiece {
            plan: &plan,
            lifted: &lifted,
            dictionary: &dictionary,
            table: &plan.recipe().unwrap().lift(&dictionary, &[]).unwrap(),
            piece: &piece,
            symbols: &symbols,
            open_start: false,
            is_scanned: false,
            frame: 0,
        };
        let error = coded
            .search(codewords::Task::Search, None, &mut Default::default(), &mut Stats::default())
            .err();
        assert!(matches!(error, Some(Error::Corrupt { cause: Corruption::Counts, .. })));
    }
}
