//! The plain coder of Yamamoto and Yokoo: k - 1 separate trees, each a list of its nodes.

use crate::codec::alphabet::{Alphabet, ranks};

/// A node, as the ranks of the bytes that lead to it.
type Path = Vec<u8>;

/// The nodes below the root, in the order they were made, each with its number of children.
#[derive(Clone)]
struct Tree<'a> {
    alphabet: &'a Alphabet,
    nodes: Vec<(Path, usize)>,
}

impl<'a> Tree<'a> {
    /// The root and its children from rank `first` on.
    fn new(alphabet: &'a Alphabet, first: usize) -> Self {
        Self {
            alphabet,
            nodes: (first..alphabet.len()).map(|rank| (vec![rank as u8], 0)).collect(),
        }
    }

    fn weight(&self, path: &[u8]) -> u128 {
        let Self { alphabet, .. } = self;
        let fraction = |rank: u8| u64::from(alphabet.counts[usize::from(rank)]) << 32;
        let fractions = path.iter().map(|&rank| fraction(rank) / alphabet.total());
        fractions.fold(1 << 63, |weight, fraction| (weight * u128::from(fraction)) >> 32)
    }

    fn mean_len(&self) -> u128 {
        self.nodes.iter().map(|(path, _)| self.weight(path)).sum()
    }

    fn missing(&self, node: usize) -> usize {
        self.alphabet.len() - self.nodes[node].1
    }

    fn coded(&self) -> impl DoubleEndedIterator<Item = usize> {
        (0..self.nodes.len()).filter(|&node| self.missing(node) > 0)
    }

    fn next_child(&self, node: usize) -> Path {
        let (path, degree) = &self.nodes[node];
        [path, &[*degree as u8][..]].concat()
    }

    fn add_children(&mut self, node: usize, count: usize) {
        for _ in 0..count {
            self.nodes.push((self.next_child(node), 0));
            self.nodes[node].1 += 1;
        }
    }

    fn add_likeliest_children(&mut self, count: usize) {
        for _ in 0..count {
            let best = self.coded().rev().max_by_key(|&node| self.weight(&self.next_child(node)));
            let node = best.unwrap();
            self.add_children(node, if self.missing(node) == 2 { 2 } else { 1 });
        }
    }

    /// Algorithm 2 of Yoshida and Kida.
    fn grown(mut self, codewords: usize) -> Self {
        loop {
            let spare = codewords - self.coded().count();
            let best = self.coded().rev().max_by_key(|&node| self.weight(&self.nodes[node].0));
            let (node, missing) = best.map(|node| (node, self.missing(node))).unwrap();
            if missing - 1 > spare {
                self.add_likeliest_children(spare);
                return self;
            }
            let mut completed = self.clone();
            completed.add_children(node, missing);
            self.add_likeliest_children(missing - 1);
            if completed.mean_len() >= self.mean_len() {
                self = completed;
            }
        }
    }

    /// The nodes that have codewords, in postorder.
    fn by_codeword(&self) -> Vec<(Path, usize)> {
        let mut nodes: Vec<_> = self.coded().map(|node| self.nodes[node].clone()).collect();
        nodes.sort_by_key(|(path, _)| [path, &[u8::MAX][..]].concat());
        nodes
    }

    fn has(&self, path: &[u8]) -> bool {
        self.nodes.iter().any(|(node, _)| node == path)
    }
}

pub(super) struct Forest<'a>(Vec<Tree<'a>>);

impl<'a> Forest<'a> {
    /// Algorithm 6: every tree is grown from its root.
    pub fn each_afresh(alphabet: &'a Alphabet, codewords: usize) -> Self {
        let grow = |first| Tree::new(alphabet, first).grown(codewords);
        Self((0..alphabet.len() - 1).map(grow).collect())
    }

    /// As in Algorithm 8: every tree is grown from a copy of the last, less its first subtree.
    pub fn each_from_the_last(alphabet: &'a Alphabet, codewords: usize) -> Self {
        let mut tree = Tree::new(alphabet, 0);
        let grow = |first| {
            tree.nodes.retain(|(path, _)| usize::from(path[0]) >= first);
            tree = tree.clone().grown(codewords);
            tree.clone()
        };
        Self((0..alphabet.len() - 1).map(grow).collect())
    }

    /// Roots included.
    pub fn nodes(&self) -> usize {
        self.0.iter().map(|tree| 1 + tree.nodes.len()).sum()
    }

    /// Whether each tree, less its first subtree, is part of the next.
    pub fn is_nested(&self) -> bool {
        self.0.windows(2).zip(0..).all(|(pair, first)| {
            pair[0].nodes.iter().all(|(path, _)| path[0] == first || pair[1].has(path))
        })
    }

    /// The phrases of a tree by codeword, with a space between each two.
    pub fn spelled(&self, index: usize) -> String {
        let tree = &self.0[index];
        let letter = |&rank: &u8| char::from(tree.alphabet.bytes[usize::from(rank)]);
        let spell = |(path, _): &(Path, usize)| path.iter().map(letter).collect();
        tree.by_codeword().iter().map(spell).collect::<Vec<String>>().join(" ")
    }

    /// Algorithm 5, and then a codeword for the phrase that the text ends in.
    pub fn encode(&self, text: &[u8]) -> Vec<u32> {
        let ranks = ranks(&self.0[0].alphabet.bytes);
        let tables: Vec<_> = self.0.iter().map(Tree::by_codeword).collect();
        let find = |tree: usize, path: &Path| tables[tree].iter().position(|node| node.0 == *path);
        let (mut tree, mut path, mut codewords) = (0, Path::new(), Vec::new());
        for rank in text.iter().map(|&byte| ranks[usize::from(byte)].unwrap()) {
            if !self.0[tree].has(&[&path, &[rank][..]].concat()) {
                let codeword = find(tree, &path).unwrap();
                codewords.push(codeword as u32);
                tree = tables[tree][codeword].1;
                path.clear();
            }
            path.push(rank);
        }
        while find(tree, &path).is_none() {
            path.push(0);
        }
        codewords.extend(find(tree, &path).map(|codeword| codeword as u32));
        codewords
    }
}
