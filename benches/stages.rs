//! Table building, scanning, decoding and parsing, each on its own.
//!
//! They run on the sample log, or on the file that `VFGREP_BENCH_TEXT` names.

use std::io::Write;
use std::{env, fs};

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use vfgrep::internals::Stages;
use vfgrep::{Archive, CompressOptions, Query, QueryOptions, Syntax, Writer};

const PATTERNS: [(&str, &str); 3] = [
    ("literal", "refused"),
    ("any-of", "timeout|refused|shutting down|retried"),
    ("no-literal", r"[0-9]+\.[0-9]+\.[0-9]+"),
];

fn prepare() -> Stages {
    let sample = concat!(env!("CARGO_MANIFEST_DIR"), "/data/sample.log");
    let text = fs::read(env::var_os("VFGREP_BENCH_TEXT").unwrap_or(sample.into())).expect("a text");
    // Format 1 has no columns, so the stages see the whole text.
    let mut options = CompressOptions::default();
    options.format = Some(1);
    let mut writer = Writer::new(Vec::new(), &options).unwrap();
    writer.write_all(&text).unwrap();
    Stages::new(&Archive::from_bytes(writer.finish().unwrap()).unwrap()).expect("text that shrinks")
}

fn stages(criterion: &mut Criterion) {
    let stages = prepare();
    let mut options = QueryOptions::default();
    options.syntax = Syntax::Extended;
    let queries = PATTERNS.map(|(name, pattern)| (name, Query::new(pattern, &options).unwrap()));

    let mut group = criterion.benchmark_group("table");
    group.throughput(Throughput::Elements(stages.phrases() as u64));
    for (name, query) in &queries {
        for kernel in Stages::kernels() {
            let lift = stages.lifter(query, kernel);
            group
                .bench_function(format!("{name}/{kernel}"), |bench| bench.iter(|| assert!(lift())));
        }
    }
    group.finish();

    let mut group = criterion.benchmark_group("text");
    group.throughput(Throughput::Bytes(stages.text.len() as u64));
    for (name, query) in &queries {
        let mut scan = stages.scanner(query).unwrap();
        group.bench_function(format!("scan/{name}"), |bench| bench.iter(&mut scan));
    }
    let mut text = Vec::new();
    group.bench_function("decode", |bench| bench.iter(|| assert!(stages.decode(&mut text))));
    let parse = stages.parser();
    for beam in [1, 2, 4] {
        group.bench_function(format!("parse/beam-{beam}"), |bench| bench.iter(|| parse(beam)));
    }
    group.finish();
}

criterion_group!(benches, stages);
criterion_main!(benches);
