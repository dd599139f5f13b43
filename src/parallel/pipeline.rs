//! Jobs done in parallel, with their results taken in order and in bounded memory.
//!
//! The calling thread makes the jobs, takes the results, and works on jobs while it waits. Other
//! threads start only once jobs queue up, so that a small input pays for none. They end when no job
//! comes for a while, so that a search which is paused holds none.

use std::collections::VecDeque;
use std::num::NonZero;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::OnceLock;
use std::thread::{self, ScopedJoinHandle};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, TryRecvError, bounded};

use super::spawn::spawn_beside;
use super::wait::{JOB_WAIT, wait_awake};

/// Results that may wait for each thread.
const DEPTH: usize = 4;
/// More threads than this would only wait for the one that takes the results.
const MAX_THREADS: usize = 256;
/// A thread ends once it has had no job for this long.
const MAX_IDLE: Duration = Duration::from_millis(50);

/// The number of threads that the option `threads` stands for.
pub(crate) fn thread_count(threads: usize) -> usize {
    static CORES: OnceLock<usize> = OnceLock::new();
    let cores = || thread::available_parallelism().map_or(1, NonZero::get);
    if threads == 0 { *CORES.get_or_init(cores) } else { threads }.min(MAX_THREADS)
}

/// The next message, if one comes within `limit`, which is spent awake.
fn receive_soon<T>(channel: &Receiver<T>, limit: Duration) -> Option<T> {
    let poll =
        || Some(channel.try_recv()).filter(|polled| !matches!(polled, Err(TryRecvError::Empty)));
    wait_awake(limit, poll)?.ok()
}

pub(crate) struct Pipeline<'a, J, R> {
    /// Queues a job under its number.
    submit: &'a mut dyn FnMut(usize, J),
    work_here: &'a mut dyn FnMut(J) -> R,
    jobs: Receiver<(usize, J)>,
    results: Receiver<(usize, thread::Result<R>)>,
    /// Results from number `first` on; `None` for those not done yet.
    window: VecDeque<Option<R>>,
    first: usize,
    /// How many threads may work just now.
    share: &'a dyn Fn() -> usize,
}

/// How many jobs may be under way or done and not taken, for so many `threads`.
fn capacity(threads: usize) -> usize {
    if threads == 1 { 1 } else { threads * DEPTH }
}

/// Runs `drive` with a pipeline in which `work` does the jobs, given scratch space of its thread.
pub(crate) fn with_pipeline<J: Send, R: Send, S: Default, T>(
    threads: usize,
    work: impl Fn(&mut S, J) -> R + Sync,
    drive: impl FnOnce(&mut Pipeline<J, R>) -> T,
) -> T {
    let threads = thread_count(threads);
    with_growing_pipeline(threads, &|| threads, work, drive)
}

/// As [`with_pipeline`], with as many threads as `share` says. That may grow, from 1 to `threads`.
pub(crate) fn with_growing_pipeline<J: Send, R: Send, S: Default, T>(
    threads: usize,
    share: &dyn Fn() -> usize,
    work: impl Fn(&mut S, J) -> R + Sync,
    drive: impl FnOnce(&mut Pipeline<J, R>) -> T,
) -> T {
    let capacity = capacity(threads);
    let work = &work;
    thread::scope(|scope| {
        let (job_sender, jobs) = bounded::<(usize, J)>(capacity);
        let (result_sender, results) = bounded(capacity);
        let queue = jobs.clone();
        let mut helpers = Vec::new();
        let started = &mut helpers;
        let mut most_helpers = threads - 1;
        let mut submit = move |number, job| {
            let is_behind = !queue.is_empty();
            // This cannot fail or block: `queue` is open, and the window bounds what is in it.
            let _ = job_sender.send((number, job));
            started.retain(|helper: &ScopedJoinHandle<()>| !helper.is_finished());
            if is_behind && started.len() < most_helpers.min(share() - 1) {
                let (queue, result_sender) = (queue.clone(), result_sender.clone());
                // If no thread can be started, the caller does the jobs.
                let helper = spawn_beside(scope, move || {
                    let mut scratch = S::default();
                    // A thread earns its waits by working. Where jobs come slowly, as from a
                    // decompressor, it sleeps between them.
                    let mut credit = 8 * JOB_WAIT;
                    let mut idle_since = Instant::now();
                    while let Some((number, job)) = receive_soon(&queue, credit.min(JOB_WAIT))
                        .or_else(|| queue.recv_timeout(MAX_IDLE).ok())
                    {
                        let started = Instant::now();
                        credit = credit.saturating_sub((started - idle_since).min(JOB_WAIT));
                        let result = catch_unwind(AssertUnwindSafe(|| work(&mut scratch, job)));
                        if result_sender.send((number, result)).is_err() {
                            break;
                        }
                        idle_since = Instant::now();
                        credit += (idle_since - started) / 2;
                    }
                });
                most_helpers -= usize::from(helper.is_err());
                started.extend(helper);
            }
        };
        let mut scratch = S::default();
        let outcome = drive(&mut Pipeline {
            submit: &mut submit,
            work_here: &mut |job| work(&mut scratch, job),
            jobs,
            results,
            window: VecDeque::with_capacity(capacity),
            first: 0,
            share,
        });
        // This ends the queue. Were the scope left to wait for the threads, it would go to sleep.
        drop(submit);
        wait_awake(JOB_WAIT, || helpers.iter().all(|helper| helper.is_finished()).then_some(()));
        outcome
    })
}

impl<J, R> Pipeline<'_, J, R> {
    /// Adds a job. Call [`Self::due`] until it is `None` before adding another.
    pub fn push(&mut self, job: J) {
        (self.submit)(self.first + self.window.len(), job);
        self.window.push_back(None);
    }

    /// Adds a result that needs no work, under the same terms as [`Self::push`].
    pub fn push_result(&mut self, result: R) {
        self.window.push_back(Some(result));
    }

    /// The next result, if there is no room for more jobs until it is taken.
    pub fn due(&mut self) -> Option<R> {
        if self.window.len() < capacity((self.share)()) { None } else { self.wait() }
    }

    /// The next result, once it is done; `None` if all have been taken.
    pub fn wait(&mut self) -> Option<R> {
        while self.window.front()?.is_none() {
            let (number, result) = if let Ok(done) = self.results.try_recv() {
                done
            } else if let Ok((number, job)) = self.jobs.try_recv() {
                (number, Ok((self.work_here)(job)))
            } else {
                receive_soon(&self.results, JOB_WAIT).or_else(|| self.results.recv().ok())?
            };
            self.window[number - self.first] =
                Some(result.unwrap_or_else(|panic| resume_unwind(panic)));
        }
        self.first += 1;
        self.window.pop_front()?
    }
}

impl<J, R> Drop for Pipeline<'_, J, R> {
    /// Withdraws the jobs that no thread has begun.
    fn drop(&mut self) {
        self.jobs.try_iter().for_each(drop);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_come_in_order_at_any_thread_count() {
        for threads in [1, 2, 7] {
            let mut results = Vec::new();
            let square = |_: &mut (), job: u64| job * job;
            with_pipeline(threads, square, |pipeline| {
                for job in 0..500 {
                    if job % 7 == 0 {
                        pipeline.push_result(job * job)
                    } else {
                        pipeline.push(job)
                    }
                    results.extend(std::iter::from_fn(|| pipeline.due()));
                }
                results.extend(std::iter::from_fn(|| pipeline.wait()));
            });
            assert_eq!(results, (0..500).map(|job| job * job).collect::<Vec<_>>());
        }
    }

    #[test]
    fn jobs_are_held_back_until_the_share_of_threads_grows() {
        let share = std::cell::Cell::new(1);
        let (caller, where_done) =
            (thread::current().id(), |_: &mut (), ()| thread::current().id());
        with_growing_pipeline(3, &|| share.get(), where_done, |pipeline| {
            for _ in 0..50 {
                pipeline.push(());
                assert_eq!(pipeline.due(), Some(caller));
            }
            share.set(3);
            for queued in 1..=3 * DEPTH {
                pipeline.push(());
                assert_eq!(pipeline.due().is_some(), queued == 3 * DEPTH);
            }
        });
    }
}
