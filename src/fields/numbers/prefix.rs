//! Canonical prefix codes of limited length.

/// The longest code, in bits. A decoder's table has an entry for each string this long.
pub(super) const MAX_LEN: usize = 10;

/// Huffman's code lengths for symbols with these `counts`, none of them 0, flattened to fit.
///
/// A decoder's table doubles with each bit of the longest code, so few tokens get a lower limit.
pub(super) fn lengths(counts: &[u32]) -> Vec<u8> {
    assert!(counts.len() <= 1 << MAX_LEN);
    let mut order: Vec<usize> = (0..counts.len()).collect();
    order.sort_by_key(|&symbol| counts[symbol]);
    // A code gets too long only for very rare symbols, so those are taken to be less rare.
    let total: u32 = counts.iter().sum();
    let longest =
        (total.ilog2().saturating_sub(1).max(counts.len().ilog2() + 2) as usize).min(MAX_LEN);
    let mut floor = (total >> (longest + 1)).max(1);
    loop {
        let depths = depths(order.iter().map(|&symbol| counts[symbol].max(floor).into()).collect());
        if depths.iter().all(|&depth| usize::from(depth) <= longest) {
            let mut lengths = vec![0; counts.len()];
            order.iter().zip(depths).for_each(|(&symbol, depth)| lengths[symbol] = depth.max(1));
            return lengths;
        }
        floor += floor.div_ceil(2);
    }
}

/// The depth of each leaf in a Huffman tree, given the leaves' `weights` in ascending order.
fn depths(mut weights: Vec<u64>) -> Vec<u8> {
    // Inner nodes are made in ascending order too, so the lightest is at the front of either list.
    let leaves = weights.len();
    let mut parents = vec![0; 2 * leaves - 1];
    let mut next_leaf = 0;
    let mut next_inner = leaves;
    for parent in leaves..parents.len() {
        let mut weight = 0;
        for _ in 0..2 {
            let takes_leaf = next_leaf < leaves
                && (next_inner == parent || weights[next_leaf] <= weights[next_inner]);
            let next = if takes_leaf { &mut next_leaf } else { &mut next_inner };
            weight += weights[*next];
            parents[*next] = parent;
            *next += 1;
        }
        weights.push(weight);
    }
    let mut depths = vec![0u8; parents.len()];
    for node in (0..parents.len() - 1).rev() {
        depths[node] = depths[parents[node]] + 1;
    }
    depths.truncate(leaves);
    depths
}

/// Hands out the codes of symbols in order: shorter codes come first, and then earlier symbols.
pub(super) struct Codes([u32; MAX_LEN + 1]);

impl Codes {
    /// Takes how many codes there are of each length. `None` if that is more than there can be.
    pub fn new(counts: [usize; MAX_LEN + 1]) -> Option<Self> {
        let mut firsts = [0; MAX_LEN + 1];
        let mut next = 0;
        for len in 1..=MAX_LEN {
            firsts[len] = 2 * next;
            next = firsts[len] + counts[len] as u32;
        }
        (next <= 1 << MAX_LEN).then_some(Self(firsts))
    }

    /// The next code of `len` bits, with its first bit lowest, as it lies in the stream.
    pub fn take(&mut self, len: u8) -> u32 {
        let next = &mut self.0[usize::from(len)];
        *next += 1;
        (*next - 1).reverse_bits() >> (32 - len)
    }
}
