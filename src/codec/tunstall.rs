//! Tunstall's code: the likeliest leaf gets all its children, for as long as codewords last.

use super::Method;
use super::alphabet::Alphabet;
use super::tree::{Grower, Growth};
use crate::error::Corruption;

pub(super) static GROWER: Grower = Grower { method: Method::Tunstall, usual_width: 16, grow };

fn grow(alphabet: &Alphabet, codewords: usize) -> Result<Growth, Corruption> {
    let mut growth = Growth::new(alphabet);
    for _ in 0..(codewords - alphabet.len()) / (alphabet.len() - 1) {
        let leaf = growth.likeliest();
        growth.complete(leaf);
    }
    Ok(growth)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn phrases(counts: &[u32], codewords: usize) -> String {
        let (tree, dictionary) = GROWER.build(&Alphabet::letters(counts), codewords).unwrap();
        tree.spelled(&dictionary, 0)
    }

    #[test]
    fn only_leaves_have_codewords_and_some_may_be_left_over() {
        assert_eq!(phrases(&[6, 3, 1], 7), "aaa aab aac ab ac b c");
        assert_eq!(phrases(&[6, 3, 1], 8), "aaa aab aac ab ac b c");
        assert_eq!(phrases(&[6, 3, 1], 9), "aaa aab aac ab ac ba bb bc c");
    }

    #[test]
    fn the_older_of_two_equal_leaves_grows_first() {
        assert_eq!(phrases(&[1, 1], 5), "aaa aab ab ba bb");
    }
}
