//! Taking turns: jobs run on many threads, and reach one shared thing in the order of their numbers.
//!
//! It is the turn of the first job that has not finished. That job may use the shared thing while it
//! runs. A later one may wait for its turn, or finish and leave its result parked; whichever thread
//! ends the turn before then delivers that result.
//!
//! The `pipeline` also orders parallel work, but passes whole results to a single thread. That suits
//! blocks. It does not suit files, whose output has no bound and may never be complete.
//!
//! Only the `vfgrep` command searches many files at once. It includes this module with `#[path]`, so
//! that the library need not export it.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use super::spawn::spawn_beside;

/// Calls `work` on up to `threads` threads, this one among them. Each call takes numbered jobs from
/// the iterator that it is given, which hands out every job once and in order.
pub fn share_out<J>(
    jobs: impl Iterator<Item = J> + Send,
    threads: usize,
    work: impl Fn(&mut dyn Iterator<Item = (usize, J)>) + Sync,
) {
    let queue = Mutex::new(jobs.enumerate());
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    let run = || work(&mut std::iter::from_fn(next));
    thread::scope(|scope| {
        for _ in 1..threads {
            // If no more threads can be started, those that there are do all the work.
            if spawn_beside(scope, run).is_err() {
                break;
            }
        }
        run();
    });
}

/// What the jobs take turns at.
pub trait Receiver {
    /// What a job leaves when it finishes.
    type Result;

    /// Takes all that `result` holds. To break is to give no later job a turn.
    fn receive(&mut self, result: &mut Self::Result) -> ControlFlow<()>;

    /// How many bytes of memory `result` would take while parked.
    fn weight(result: &Self::Result) -> usize;

    /// Moves what `result` holds to a new one, which is to be parked.
    fn detach(result: &mut Self::Result) -> Self::Result;
}

struct State<R: Receiver> {
    receiver: R,
    turn: usize,
    /// How many threads are waiting for `turn` to move.
    waiting: usize,
    /// The results of finished jobs, by number, each with its weight.
    parked: BTreeMap<usize, (R::Result, usize)>,
    parked_weight: usize,
}

/// A [`Receiver`], and whose turn it is. Every job number from 0 up must be finished once.
pub struct Turns<R: Receiver> {
    state: Mutex<State<R>>,
    turn_moved: Condvar,
    max_parked_weight: usize,
}

impl<R: Receiver> Turns<R> {
    /// A job whose result would bring the weight of the parked ones over the maximum waits instead.
    pub fn new(receiver: R, max_parked_weight: usize) -> Self {
        let state =
            State { receiver, turn: 0, waiting: 0, parked: BTreeMap::new(), parked_weight: 0 };
        Self { state: Mutex::new(state), turn_moved: Condvar::new(), max_parked_weight }
    }

    fn lock(&self) -> MutexGuard<'_, State<R>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wait_until(&self, ready: impl Fn(&State<R>) -> bool) -> MutexGuard<'_, State<R>> {
        let mut state = self.lock();
        state.waiting += 1;
        let waited = self.turn_moved.wait_while(state, |state| !ready(state));
        let mut state = waited.unwrap_or_else(PoisonError::into_inner);
        state.waiting -= 1;
        state
    }

    /// Whether it is the turn of job `number`. If so, it stays so until that job finishes.
    pub fn is_turn_of(&self, number: usize) -> bool {
        self.lock().turn == number
    }

    /// Waits for the turn of job `number`, and then lends it the receiver.
    pub fn in_turn(&self, number: usize, action: impl FnOnce(&mut R)) {
        action(&mut self.wait_until(|state| state.turn == number).receiver);
    }

    /// Lends the receiver, whosever turn it is. This is for when all turns are over.
    pub fn with_receiver<T>(&self, action: impl FnOnce(&mut R) -> T) -> T {
        action(&mut self.lock().receiver)
    }

    /// Finishes job `number`, and empties `result`. Breaks if the receiver did, in which case the
    /// jobs that are waiting for a turn wait for ever.
    pub fn finish(&self, number: usize, result: &mut R::Result) -> ControlFlow<()> {
        let weight = R::weight(result);
        let mut guard = self.wait_until(|state| {
            state.turn == number || state.parked_weight + weight <= self.max_parked_weight
        });
        let state = &mut *guard;
        if state.turn != number {
            state.parked_weight += weight;
            state.parked.insert(number, (R::detach(result), weight));
            return ControlFlow::Continue(());
        }
        state.receiver.receive(result)?;
        state.turn += 1;
        while let Some((mut result, weight)) = state.parked.remove(&state.turn) {
            state.parked_weight -= weight;
            state.receiver.receive(&mut result)?;
            state.turn += 1;
        }
        if state.waiting > 0 {
            self.turn_moved.notify_all();
        }
        ControlFlow::Continue(())
    }
}
