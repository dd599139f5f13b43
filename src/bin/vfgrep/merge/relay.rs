//! Carrying what the search of one input finds to the thread that merges, in batches.

use std::mem;
use std::path::Path;

use crossbeam_channel::Sender;
use vfgrep::{Error, Flow, Line, OwnedLine, Sink, Summary};

use crate::search::Search;

/// A batch is sent once it takes this much memory.
const BATCH_LEN: usize = 32 << 10;

/// One call of a sink.
pub enum Call {
    Begin(Option<Vec<u8>>),
    Line(OwnedLine),
    End(Summary),
    Damage(Error),
    Warning(String),
}

impl Call {
    pub fn make(self, sink: &mut impl Sink) {
        match self {
            Self::Begin(member) => _ = sink.begin(member.as_deref()),
            Self::Line(line) => _ = sink.line(&line.as_line()),
            Self::End(summary) => _ = sink.end(&summary),
            Self::Damage(error) => _ = sink.damage(error),
            Self::Warning(message) => sink.warning(&message),
        }
    }
}

#[derive(Default)]
pub struct Batch {
    pub calls: Vec<Call>,
    /// Whether the search has ended, and has closed its file.
    pub is_last: bool,
}

struct Relay {
    sender: Sender<Batch>,
    batch: Batch,
    len: usize,
}

/// Searches the file at `path`, or else standard input, and sends what it finds.
pub fn search(search: &Search, path: Option<&Path>, sender: Sender<Batch>) {
    let mut relay = Relay { sender, batch: Batch::default(), len: 0 };
    if let Err(error) = search.relay(path, &mut relay, Relay::send) {
        relay.push(Call::Damage(Error::Io(error)), 0);
    }
    relay.batch.is_last = true;
    relay.send();
}

impl Relay {
    /// Adds a call that holds `len` bytes of text.
    fn push(&mut self, call: Call, len: usize) -> Flow {
        self.batch.calls.push(call);
        self.len += size_of::<Call>() + len;
        if self.len >= BATCH_LEN {
            self.send();
        }
        Flow::Continue
    }

    fn send(&mut self) {
        if self.batch.is_last || !self.batch.calls.is_empty() {
            self.len = 0;
            // The merge takes every batch, unless the process is ending.
            let _ = self.sender.send(mem::take(&mut self.batch));
        }
    }
}

impl Sink for Relay {
    fn begin(&mut self, member: Option<&[u8]>) -> Flow {
        self.push(Call::Begin(member.map(Vec::from)), member.map_or(0, <[u8]>::len))
    }

    fn line(&mut self, line: &Line) -> Flow {
        self.push(Call::Line(line.into()), line.text.len() + size_of_val(line.spans))
    }

    fn end(&mut self, summary: &Summary) -> Flow {
        self.push(Call::End(summary.clone()), 0)
    }

    fn damage(&mut self, error: Error) -> vfgrep::Result<()> {
        self.push(Call::Damage(error), 0);
        Ok(())
    }

    fn warning(&mut self, message: &str) {
        self.push(Call::Warning(message.into()), message.len());
    }
}
