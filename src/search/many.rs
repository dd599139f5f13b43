//! Searching many inputs at once, one on each thread, with the results in the order of the inputs.
//!
//! The inputs take turns at the sink. The one whose turn it is calls it as it goes. Later ones hold
//! their calls, and wait for their turn when they hold too much.

use super::call::{Call, Caller};
use super::collect::Origin;
use super::input::SearchInput;
use super::searcher::Searcher;
use super::sink::{Flow, Sink};
use crate::error::{Error, Result};
use crate::parallel::{Buffers, PanicGuard, Turns, share_out, thread_count};

/// More files than this at once would only use up descriptors.
const MAX_WORKERS: usize = 64;
/// How much an input that is being searched may hold before it waits for its turn.
const MAX_HELD: usize = 4 << 20;
/// How much memory all the finished inputs may take while they wait for theirs.
const MAX_PARKED: usize = 8 << 20;

/// The calls of one input that wait for its turn.
struct Held {
    /// `None` once the sink has been told of it.
    origin: Option<Origin>,
    calls: Vec<Call>,
    weight: usize,
}

/// What the inputs take turns at.
struct Shared<'s> {
    sink: &'s mut (dyn Sink + Send),
    buffers: &'s Buffers,
    caller: Caller,
    failure: Option<Error>,
}

impl Shared<'_> {
    /// Makes the calls that are `held`, and returns the answer to the last.
    fn call(&mut self, held: &mut Held) -> Flow {
        if let Some(origin) = held.origin.take() {
            self.sink.switch(&origin);
        }
        held.weight = 0;
        let mut flow = Flow::Continue;
        for call in held.calls.drain(..) {
            flow = self.caller.call(call, self.sink, self.buffers).unwrap_or_else(|error| {
                self.failure = Some(error);
                Flow::Stop
            });
            if flow == Flow::Stop {
                break;
            }
        }
        flow
    }
}

impl Searcher {
    /// Searches the `inputs`, several at once, and calls the sink as if it searched one after
    /// another. Those calls are made one at a time, on any of the search's threads.
    ///
    /// Memory is bounded, and no more files are opened than the process's limit allows.
    pub fn search_all(
        &self,
        inputs: impl IntoIterator<Item = SearchInput, IntoIter: Send>,
        sink: &mut (dyn Sink + Send),
    ) -> Result<()> {
        // Looking ahead shows how many inputs there are to share the threads.
        let mut inputs = inputs.into_iter().fuse();
        let mut first: Vec<_> = inputs.by_ref().take(2).collect();
        if first.len() < 2 {
            return first.pop().map_or(Ok(()), |only| self.search(only, sink));
        }
        let threads = thread_count(self.plan.options.threads);
        let most = threads.min(MAX_WORKERS).min(max_open_inputs());
        first.extend(inputs.by_ref().take(most.saturating_sub(first.len())));
        let workers = most.min(first.len());

        let collector = sink.collector();
        let buffers = &self.plan.buffers;
        let shared = Shared { sink, buffers, caller: Caller::default(), failure: None };
        let turns = Turns::new(shared, MAX_PARKED);
        share_out(first.into_iter().chain(inputs), workers, |number, input| {
            let _guard = PanicGuard(&turns);
            let origin = input.origin(number);
            let leads = || turns.is_turn_of(number);
            let mut run = self.run(collector.as_deref(), &origin);
            run.threads = threads.div_ceil(workers);
            run.leads = Some(&leads);
            let mut held = Held { origin: Some(origin.clone()), calls: Vec::new(), weight: 0 };
            let searched = input.search(run, &mut |call| Ok(take(&turns, number, &mut held, call)));
            held.calls.extend(searched.err().map(Call::Damage));
            let weight = size_of::<Held>() + origin.label.len() + held.weight;
            turns.finish(number, held, weight, |shared, mut held| {
                shared.call(&mut held) != Flow::Stop
            });
            !turns.have_ended()
        });
        let is_whole = !turns.have_ended();
        let Shared { sink, failure, .. } = turns.into_shared();
        if is_whole {
            self.tell_of_keys(sink);
        }
        failure.map_or(Ok(()), Err)
    }
}

/// Makes a `call` of input `number`, or adds it to those that are `held`.
fn take(turns: &Turns<Shared, Held>, number: usize, held: &mut Held, mut call: Call) -> Flow {
    if !turns.is_turn_of(number) && !turns.have_ended() && !matches!(call, Call::Idle) {
        if matches!(call, Call::Progress) {
            return Flow::Continue;
        }
        held.weight += call.shrink();
        if held.weight < MAX_HELD {
            held.calls.push(call);
            return Flow::Continue;
        }
    }
    held.calls.push(call);
    let flow = turns.in_turn(number, |shared| shared.call(held)).unwrap_or(Flow::Stop);
    if flow == Flow::Stop {
        turns.end();
    }
    flow
}

/// How many inputs may be open at once, under the process's limit on descriptors.
pub(super) fn max_open_inputs() -> usize {
    #[cfg(unix)]
    {
        /// With a limit as high as this, the descriptors in use are not worth counting.
        const AMPLE: usize = 256;
        /// So many are left for the caller's walk through folders.
        const SPARE: usize = 4;
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
        // SAFETY: the pointer is to one record. If the call fails, it leaves that as it is.
        unsafe { libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) };
        let limit = usize::try_from(limit.rlim_cur).unwrap_or(usize::MAX);
        if limit >= AMPLE {
            return limit - AMPLE / 2;
        }
        // SAFETY: asking for the flags of a descriptor changes nothing, be it open or not.
        let is_free = |descriptor: &i32| unsafe { libc::fcntl(*descriptor, libc::F_GETFD) } < 0;
        // The search of a file may hold its index open too.
        ((0..limit as i32).filter(is_free).count().saturating_sub(SPARE) / 2).max(1)
    }
    #[cfg(not(unix))]
    usize::MAX
}
