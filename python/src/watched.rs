//! What every search of a job needs from its sink, whatever that does with the lines.

use std::sync::Arc;

use vfgrep::{Error, Flow, Line, Sink, Summary};

use crate::job::Link;

/// A sink that keeps the warnings for Python, and stops at the next member once the job is dropped.
pub struct Watched<'a, I, T> {
    pub sink: &'a mut dyn Sink,
    pub link: Arc<Link<I, T>>,
    pub warnings: Vec<String>,
    /// Whether any member so far has a timestamp, if that is known of any.
    pub has_timestamp: Option<bool>,
}

impl<I, T> Sink for Watched<'_, I, T> {
    fn begin(&mut self, member: Option<&[u8]>) -> Flow {
        if self.link.check().is_ok() { self.sink.begin(member) } else { Flow::Stop }
    }

    fn line(&mut self, line: &Line) -> Flow {
        self.sink.line(line)
    }

    fn end(&mut self, summary: &Summary) -> Flow {
        self.has_timestamp = self.has_timestamp.max(summary.has_timestamp);
        self.sink.end(summary)
    }

    fn damage(&mut self, error: Error) -> vfgrep::Result<()> {
        self.sink.damage(error)
    }

    fn warning(&mut self, message: &str) {
        self.warnings.push(message.into());
    }
}
