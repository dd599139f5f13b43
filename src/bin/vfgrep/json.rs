//! Results as JSON Lines, in the schema of ripgrep.

use std::mem;
use std::ops::ControlFlow;
use std::time::{Duration, Instant, SystemTime};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use vfgrep::{Line, Query, Result, Summary};

use crate::args::Args;
use crate::outcome::Totals;
use crate::output::Output;
use crate::spans;

/// Prints the records of one member.
pub struct JsonPrinter<'a> {
    query: &'a Query,
    /// The member's name, as JSON.
    path: Vec<u8>,
    terminator: u8,
    /// Whether each line's record has its time.
    has_times: bool,
    /// Whether the `begin` record is out. A member with nothing to show gets no records.
    pub begun: bool,
    started: Instant,
    bytes_printed: u64,
    matches: u64,
    line: Vec<u8>,
}

/// Appends `{"text":...}`, or `{"bytes":...}` in Base64 for what is not UTF-8.
fn put_data(out: &mut Vec<u8>, data: &[u8]) {
    if let Ok(text) = simdutf8::basic::from_utf8(data) {
        out.extend_from_slice(br#"{"text":"#);
        // Writing a string to memory cannot fail.
        let _ = serde_json::to_writer(&mut *out, text);
        out.push(b'}');
    } else {
        out.extend_from_slice(br#"{"bytes":""#);
        out.extend_from_slice(STANDARD.encode(data).as_bytes());
        out.extend_from_slice(br#""}"#);
    }
}

fn put_number(out: &mut Vec<u8>, key: &str, number: impl itoa::Integer) {
    out.extend_from_slice(key.as_bytes());
    out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
}

/// Appends the `time` field, in the form of RFC 3339 and in UTC.
fn put_time(out: &mut Vec<u8>, time: Option<SystemTime>) {
    match time.and_then(|time| jiff::Timestamp::try_from(time).ok()) {
        Some(time) => out.extend(format!(r#","time":"{time}""#).bytes()),
        None => out.extend_from_slice(br#","time":null"#),
    }
}

fn put_duration(out: &mut Vec<u8>, duration: Duration) {
    put_number(out, r#"{"secs":"#, duration.as_secs());
    put_number(out, r#","nanos":"#, duration.subsec_nanos());
    out.extend(format!(r#","human":"{:.6}s"}}"#, duration.as_secs_f64()).bytes());
}

/// Appends the `stats` field, and closes the record.
fn put_stats(out: &mut Vec<u8>, totals: &Totals) {
    out.extend_from_slice(br#","stats":{"elapsed":"#);
    put_duration(out, totals.elapsed);
    put_number(out, r#","searches":"#, totals.members);
    put_number(out, r#","searches_with_match":"#, totals.members_matched);
    put_number(out, r#","bytes_searched":"#, totals.bytes_searched);
    put_number(out, r#","bytes_printed":"#, totals.bytes_printed);
    put_number(out, r#","matched_lines":"#, totals.lines);
    put_number(out, r#","matches":"#, totals.matches);
    out.extend_from_slice(b"}}}\n");
}

/// The record that ends the output.
pub fn summary(totals: &Totals, elapsed: Duration) -> Vec<u8> {
    let mut out = br#"{"type":"summary","data":{"elapsed_total":"#.to_vec();
    put_duration(&mut out, elapsed);
    put_stats(&mut out, totals);
    out
}

impl<'a> JsonPrinter<'a> {
    pub fn new(query: &'a Query, args: &Args, name: &[u8]) -> Self {
        let mut path = Vec::new();
        put_data(&mut path, name);
        Self {
            query,
            path,
            terminator: if args.query.null_data { 0 } else { b'\n' },
            has_times: args.has_time_option(),
            begun: false,
            started: Instant::now(),
            bytes_printed: 0,
            matches: 0,
            line: Vec::new(),
        }
    }

    /// Prepares for the records that a `later` printer has made, and counts them as its own.
    pub fn absorb(&mut self, output: &mut Output, later: &Self) {
        let start = output.text().len();
        self.begin(output.text());
        self.bytes_printed += (output.text().len() - start) as u64 + later.bytes_printed;
        self.matches += later.matches;
    }

    /// Prints the `begin` record, if that is still due.
    fn begin(&mut self, out: &mut Vec<u8>) {
        if !mem::replace(&mut self.begun, true) {
            self.open(out, "begin");
            out.extend_from_slice(b"}}\n");
        }
    }

    /// Starts a record of this `kind`.
    fn open(&mut self, out: &mut Vec<u8>, kind: &str) {
        self.begin(out);
        for part in [br#"{"type":""#, kind.as_bytes(), br#"","data":{"path":"#, &self.path] {
            out.extend_from_slice(part);
        }
    }

    /// Fails if the search for the matches in `line` hits a limit.
    #[inline(never)]
    pub fn line(&mut self, output: &mut Output, line: &Line) -> Result<()> {
        let out = output.text();
        let start = out.len();
        self.open(out, if line.selected { "match" } else { "context" });
        self.line.clear();
        self.line.extend_from_slice(line.text);
        self.line.extend(line.terminated.then_some(self.terminator));
        out.extend_from_slice(br#","lines":"#);
        put_data(out, &self.line);
        put_number(out, r#","line_number":"#, line.number);
        put_number(out, r#","absolute_offset":"#, line.offset);
        if self.has_times {
            put_time(out, line.time);
        }
        out.extend_from_slice(br#","submatches":["#);
        self.bytes_printed += (out.len() - start) as u64;
        let mut separator: &[u8] = b"";
        let listed = spans::for_each(self.query, line, |span| {
            output.continue_record();
            let out = output.text();
            let start = out.len();
            out.extend_from_slice(mem::replace(&mut separator, b","));
            out.extend_from_slice(br#"{"match":"#);
            put_data(out, &line.text[span.clone()]);
            put_number(out, r#","start":"#, span.start);
            put_number(out, r#","end":"#, span.end);
            out.push(b'}');
            self.matches += u64::from(line.selected);
            self.bytes_printed += (out.len() - start) as u64;
            ControlFlow::Continue(())
        });
        let close = b"]}}\n";
        output.text().extend_from_slice(close);
        self.bytes_printed += close.len() as u64;
        output.end_record();
        listed
    }

    /// Ends the member, and completes its `totals`.
    pub fn end(&mut self, output: &mut Output, summary: &Summary, totals: &mut Totals) {
        totals.elapsed = self.started.elapsed();
        totals.bytes_printed = self.bytes_printed;
        totals.matches = self.matches;
        if !self.begun && !summary.binary_match {
            return;
        }
        let out = output.text();
        self.open(out, "end");
        match summary.binary {
            Some(offset) => put_number(out, r#","binary_offset":"#, offset),
            None => out.extend_from_slice(br#","binary_offset":null"#),
        }
        put_stats(out, totals);
        output.end_record();
    }
}
