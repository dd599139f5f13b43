//! The best trees for given penalties, by dynamic programming from the root down.
//!
//! A byte costs its depth plus the penalty of the tree that it leads to. While penalties lie
//! between 0 and 1 a likelier byte is never better off deeper, so bytes are placed in order, and
//! all that matters of the tree above is how many nodes it leaves open on each level.

use rustc_hash::FxHashMap;

use super::tree::{MAX_TREES, Place};

/// For each rank and one past the last, the weight of the bytes from there on.
fn unplaced_weights(weights: &[f64]) -> Vec<f64> {
    let mut sums = vec![0.0; weights.len() + 1];
    (0..weights.len()).rev().for_each(|rank| sums[rank] = sums[rank + 1] + weights[rank]);
    sums
}

/// The two trees of AIFV-2, in cubic time. [`any_trees`] is its reference.
pub(super) fn two_trees(weights: &[f64], penalty: f64) -> Vec<Vec<Place>> {
    let search = TwoTrees::new(weights, penalty);
    // Tree 1 starts with the nodes 1 and 01 open.
    vec![search.tree(0, 1, 0), search.tree(1, 1, 1)]
}

struct TwoTrees {
    unplaced: Vec<f64>,
    penalty: f64,
    /// The least cost still to come, by bytes placed and then by [`Self::index`].
    costs: Vec<Vec<f64>>,
}

impl TwoTrees {
    fn new(weights: &[f64], penalty: f64) -> Self {
        let len = weights.len();
        let costs = (0..=len).rev().map(|left| vec![f64::INFINITY; Self::index(left + 1, 0)]);
        let mut search =
            Self { unplaced: unplaced_weights(weights), penalty, costs: costs.collect() };
        search.costs[len][0] = 0.0;
        for placed in (0..len).rev() {
            let left = len - placed;
            // States with equal `slots` can end their level in the same ways, but for how many
            // masters they have room for. So one running minimum serves them all.
            for slots in (1..=2 * left).rev() {
                let mut ending = f64::INFINITY;
                for here in slots.saturating_sub(left)..=slots / 2 {
                    let next = slots - 2 * here;
                    if slots <= left {
                        ending = ending.min(search.end_level(placed, slots, here));
                    }
                    let cost = ending.min(search.add_leaf(placed, here, next));
                    search.costs[placed][Self::index(here, next)] = cost;
                }
            }
        }
        search
    }

    /// Numbers the states with `here` nodes open on this level and `next` on the next.
    fn index(here: usize, next: usize) -> usize {
        (here + next) * (here + next + 1) / 2 + next
    }

    fn add_leaf(&self, placed: usize, here: usize, next: usize) -> f64 {
        if here == 0 { f64::INFINITY } else { self.costs[placed + 1][Self::index(here - 1, next)] }
    }

    /// Makes `masters` open nodes masters and splits the rest. Splitting all would leave `slots`
    /// nodes open on the next level.
    fn end_level(&self, placed: usize, slots: usize, masters: usize) -> f64 {
        let (before, after) = (self.unplaced[placed], self.unplaced[placed + masters]);
        let rest = self.costs[placed + masters][Self::index(slots - 2 * masters, masters)];
        self.penalty * (before - after) + after + rest
    }

    fn tree(&self, mut depth: usize, mut here: usize, mut next: usize) -> Vec<Place> {
        let mut places = Vec::new();
        while here + next > 0 {
            let (placed, slots) = (places.len(), 2 * here + next);
            let cost = self.costs[placed][Self::index(here, next)];
            if self.add_leaf(placed, here, next) == cost {
                places.push(Place { depth, degree: 0, on_spine: false });
                here -= 1;
                continue;
            }
            let masters =
                (0..=here).find(|&masters| self.end_level(placed, slots, masters) == cost);
            let masters = masters.expect("the cost came from one of these");
            places.resize(placed + masters, Place { depth, degree: 1, on_spine: false });
            (depth, here, next) = (depth + 1, slots - 2 * masters, masters);
        }
        places
    }
}

/// One tree for each of `penalties`. With m trees and n bytes there are about n^(m+2) states.
pub(super) fn any_trees(weights: &[f64], penalties: &[f64]) -> Vec<Vec<Place>> {
    let unplaced = unplaced_weights(weights);
    let mut search = AnyTrees { weights, unplaced, penalties, best: FxHashMap::default() };
    (0..penalties.len() as u8).map(|index| search.tree(index)).collect()
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct State {
    placed: u8,
    /// The nodes open on this level and on those below, the spine's aside.
    open: [u8; MAX_TREES + 1],
    /// How many levels down the spine's open node is, and how many zeros the spine has after it.
    spine: Option<(u8, u8)>,
}

#[derive(Clone, Copy)]
enum Choice {
    Place { degree: u8, on_spine: bool },
    EndLevel,
}

impl State {
    fn open_nodes(self) -> usize {
        self.open.iter().copied().map(usize::from).sum::<usize>() + self.spine.iter().len()
    }

    fn after(mut self, step: Choice) -> Option<Self> {
        match step {
            Choice::Place { degree, on_spine: true } => {
                let (_, zeros) = self.spine.filter(|&(down, _)| down == 0 && degree > 0)?;
                self.spine = Some((degree + 1, zeros.checked_sub(degree + 1)?));
                self.placed += 1;
            }
            Choice::Place { degree, on_spine: false } => {
                self.open[0] = self.open[0].checked_sub(1)?;
                self.open[usize::from(degree) + 1] += u8::from(degree > 0);
                self.placed += 1;
            }
            Choice::EndLevel => {
                self.open[1] += 2 * std::mem::take(&mut self.open[0]);
                self.open.rotate_left(1);
                self.spine = match self.spine {
                    Some((0, zeros)) => {
                        self.open[0] += 1;
                        zeros.checked_sub(1).map(|zeros| (0, zeros))
                    }
                    spine => spine.map(|(down, zeros)| (down - 1, zeros)),
                };
            }
        }
        Some(self)
    }
}

struct AnyTrees<'a> {
    weights: &'a [f64],
    unplaced: Vec<f64>,
    penalties: &'a [f64],
    best: FxHashMap<State, (f64, Choice)>,
}

impl AnyTrees<'_> {
    /// The least cost still to come.
    fn cost(&mut self, state: State) -> f64 {
        let (placed, open) = (usize::from(state.placed), state.open_nodes());
        let left = self.weights.len() - placed;
        if open == 0 || open > left {
            return if open == left { 0.0 } else { f64::INFINITY };
        }
        if let Some(&(cost, _)) = self.best.get(&state) {
            return cost;
        }
        let mut best = (f64::INFINITY, Choice::EndLevel);
        let places = (0..self.penalties.len() as u8)
            .flat_map(|degree| [false, true].map(|on_spine| Choice::Place { degree, on_spine }));
        for step in places.chain([Choice::EndLevel]) {
            let Some(after) = state.after(step) else { continue };
            let price = match step {
                Choice::Place { degree, .. } => {
                    self.weights[placed] * self.penalties[degree as usize]
                }
                Choice::EndLevel => self.unplaced[placed],
            };
            let cost = price + self.cost(after);
            if cost < best.0 {
                best = (cost, step);
            }
        }
        self.best.insert(state, best);
        best.0
    }

    fn tree(&mut self, index: u8) -> Vec<Place> {
        let mut state = State { spine: (index > 0).then_some((0, index)), ..State::default() };
        state.open[0] = u8::from(index == 0);
        self.cost(state);
        let (mut places, mut depth) = (Vec::new(), 0);
        while let Some(&(_, step)) = self.best.get(&state) {
            match step {
                Choice::Place { degree, on_spine } => {
                    places.push(Place { depth, degree: degree.into(), on_spine });
                }
                Choice::EndLevel => depth += 1,
            }
            state = state.after(step).expect("the step was taken before");
        }
        places
    }
}
