//! Taking turns: jobs run on many threads, and reach one shared thing in the order of their numbers.
//!
//! It is the turn of the first job that has not finished. That job may use the shared thing while it
//! runs. A later one may wait for its turn, or finish and leave its result parked; whichever thread
//! ends the turn before then delivers that result.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use super::spawn::spawn_beside;
use super::wait::{TABLE_WAIT, wait_awake};

/// Stands for the turn once no job is to get another.
const OVER: usize = usize::MAX;

/// Calls `work` with each job and its number, on up to `threads` threads, this one among them.
/// The jobs are begun in order. A thread takes no more of them once `work` returns `false`.
pub(crate) fn share_out<J>(
    jobs: impl Iterator<Item = J> + Send,
    threads: usize,
    work: impl Fn(usize, J) -> bool + Sync,
) {
    let queue = Mutex::new(jobs.enumerate());
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    let run = || _ = std::iter::from_fn(next).all(|(number, job)| work(number, job));
    thread::scope(|scope| {
        // If no more threads can be started, those that there are do all the work.
        (1..threads).all(|_| spawn_beside(scope, run).is_ok());
        run();
    });
}

struct State<S, R> {
    shared: S,
    /// How many threads are asleep until the turn moves.
    sleeping: usize,
    /// The results of finished jobs, by number, each with its weight.
    parked: BTreeMap<usize, (R, usize)>,
    parked_weight: usize,
}

/// The shared thing `S`, and whose turn it is. Each job from number 0 up finishes with a result `R`.
pub(crate) struct Turns<S, R> {
    state: Mutex<State<S, R>>,
    /// It changes only under the lock, which also orders all else. It is read without, as a hint.
    turn: AtomicUsize,
    turn_moved: Condvar,
    max_parked_weight: usize,
}

/// Ends all turns when it is dropped by a panic, so that no other thread waits for ever.
pub(crate) struct PanicGuard<'t, S, R>(pub &'t Turns<S, R>);

impl<S, R> Drop for PanicGuard<'_, S, R> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.end();
        }
    }
}

impl<S, R> Turns<S, R> {
    /// A job whose result would bring the weight of the parked ones over the maximum waits instead.
    pub fn new(shared: S, max_parked_weight: usize) -> Self {
        let state = State { shared, sleeping: 0, parked: BTreeMap::new(), parked_weight: 0 };
        let (turn, turn_moved) = Default::default();
        Self { state: Mutex::new(state), turn, turn_moved, max_parked_weight }
    }

    fn lock(&self) -> MutexGuard<'_, State<S, R>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for the turn of job `number`, or until `is_enough`. `None` if the turns have ended.
    fn wait(
        &self,
        number: usize,
        is_enough: impl Fn(&State<S, R>) -> bool,
    ) -> Option<MutexGuard<'_, State<S, R>>> {
        let is_due = || self.turn.load(Relaxed) >= number;
        let mut state = self.lock();
        if !is_due() && !is_enough(&state) {
            drop(state);
            wait_awake(TABLE_WAIT, || is_due().then_some(()));
            state = self.lock();
            state.sleeping += 1;
            let woken = self.turn_moved.wait_while(state, |state| !is_due() && !is_enough(state));
            state = woken.unwrap_or_else(PoisonError::into_inner);
            state.sleeping -= 1;
        }
        (!self.have_ended()).then_some(state)
    }

    /// Whether it is the turn of job `number`. If so, it stays so until that job finishes.
    pub fn is_turn_of(&self, number: usize) -> bool {
        self.turn.load(Relaxed) == number
    }

    /// Waits for the turn of job `number`, and lends it the shared thing, unless the turns end.
    pub fn in_turn<T>(&self, number: usize, act: impl FnOnce(&mut S) -> T) -> Option<T> {
        self.wait(number, |_| false).map(|mut state| act(&mut state.shared))
    }

    /// Finishes job `number`. Unless its `result` is parked, `receive` is called with it, and with
    /// the parked ones that follow it. If that returns `false`, the turns end.
    pub fn finish(
        &self,
        number: usize,
        result: R,
        weight: usize,
        mut receive: impl FnMut(&mut S, R) -> bool,
    ) {
        let fits = |state: &State<S, R>| weight <= self.max_parked_weight - state.parked_weight;
        let Some(mut state) = self.wait(number, fits) else { return };
        if !self.is_turn_of(number) {
            state.parked_weight += weight;
            state.parked.insert(number, (result, weight));
            return;
        }
        let mut turn = number;
        let mut next = Some((result, 0));
        while let Some((result, weight)) = next {
            state.parked_weight -= weight;
            turn = if receive(&mut state.shared, result) { turn + 1 } else { OVER };
            next = state.parked.remove(&turn);
        }
        self.move_to(turn, &state);
    }

    /// Gives no job another turn.
    pub fn end(&self) {
        self.move_to(OVER, &self.lock());
    }

    pub fn have_ended(&self) -> bool {
        self.is_turn_of(OVER)
    }

    fn move_to(&self, turn: usize, locked: &State<S, R>) {
        self.turn.store(turn, Relaxed);
        if locked.sleeping > 0 {
            self.turn_moved.notify_all();
        }
    }

    pub fn into_shared(self) -> S {
        self.state.into_inner().unwrap_or_else(PoisonError::into_inner).shared
    }
}
