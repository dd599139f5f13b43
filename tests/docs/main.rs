//! The examples in the README, the manual and `examples/`. `python/tests/test_docs.py` runs the
//! Python ones.
//!
//! A block marked `sh` must succeed. In one marked `console`, each line that starts with `$` is a
//! command, which must print the lines that follow it. The blocks of a page run in one new folder.

#![allow(dead_code, reason = "the examples' `main` functions are not called")]

#[path = "../../examples/context.rs"]
mod context;
#[path = "../../examples/count.rs"]
mod count;
mod links;
#[path = "../../examples/pack.rs"]
mod pack;
#[path = "../../examples/tail.rs"]
mod tail;

use std::io::Write;
use std::path::Path;
use std::process::{Command, Output};
use std::{env, fs};

use tempfile::TempDir;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Gives a page the files that it takes for granted. `cargo run` runs what is already built, and the
/// commands that would start these tests again only have to exist.
const SET_UP: &str = r#"
    cp -R "$ROOT/data" . && cp data/sample.log app.log && gzip -c app.log > old.log.gz
    mkdir -p var/log scripts bin && cp app.log old.log.gz data/sample.log.vf var/log
    printf '#!/bin/sh\n[ "$1 $2 $3" = "run --release --" ] && shift 3 && exec vfgrep "$@"\n' > bin/cargo
    printf '#!/bin/sh\n[ -x "$ROOT/scripts/test" ]\n' > scripts/test
    chmod +x bin/cargo scripts/test
"#;

/// The text of each block of `page` that is marked with one of `languages`, with that mark.
fn blocks(page: &str, languages: &[&str]) -> Vec<(String, String)> {
    let text = fs::read_to_string(Path::new(ROOT).join(page)).unwrap();
    let fenced = text.split("\n```").skip(1).step_by(2);
    let marked = fenced.map(|block| block.split_once('\n').unwrap());
    let wanted = marked.filter(|(language, _)| languages.contains(language));
    wanted.map(|(language, code)| (language.into(), format!("{code}\n"))).collect()
}

/// A folder in which scripts find our commands on the path.
struct Sandbox(TempDir);

impl Sandbox {
    fn new() -> Self {
        let sandbox = Self(TempDir::new().unwrap());
        sandbox.run(SET_UP);
        sandbox
    }

    fn output(&self, script: &str) -> Output {
        let built = Path::new(env!("CARGO_BIN_EXE_vf")).parent().unwrap().display();
        let here = self.0.path().display();
        let path = format!("{here}/bin:{built}:{}:/usr/sbin", env::var("PATH").unwrap());
        let script = format!("umask 022\n{}", script.replace(" /var/log", " var/log"));
        let mut shell = Command::new("sh");
        shell.args(["-ec", &script]).current_dir(&self.0);
        shell
            .env("PATH", path)
            .env("ROOT", ROOT)
            .env("LC_ALL", "C")
            .env("TZ", "UTC")
            .output()
            .unwrap()
    }

    /// Runs a script that must succeed without a message, and returns what it printed.
    fn run(&self, script: &str) -> String {
        let output = self.output(script);
        let messages = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && messages.is_empty(), "{script}\n{messages}");
        String::from_utf8(output.stdout).unwrap()
    }

    /// Whether `code` needs logrotate, and that is missing. In CI that is a failure.
    fn lacks_tool_for(&self, code: &str) -> bool {
        let lacks =
            code.contains("logrotate") && !self.output("command -v logrotate").status.success();
        if lacks {
            assert!(env::var_os("CI").is_none(), "logrotate is needed");
            // The test harness would hide what `eprintln!` prints.
            let _ = writeln!(std::io::stderr(), "skipped an example: logrotate is needed");
        }
        lacks
    }
}

/// Runs the shell examples of `page`, and returns how many blocks it has.
fn run_page(page: &str) -> usize {
    let (sandbox, blocks) = (Sandbox::new(), blocks(page, &["sh", "console"]));
    for (language, code) in blocks.iter().filter(|(_, code)| !sandbox.lacks_tool_for(code)) {
        if language == "sh" {
            sandbox.run(code);
            continue;
        }
        for example in format!("\n{}", code.trim_end()).split("\n$ ").skip(1) {
            let (command, expected) = example.split_once('\n').unwrap_or((example, ""));
            assert_eq!(sandbox.run(command).trim(), expected, "{command}");
        }
    }
    blocks.len()
}

#[test]
fn the_shell_examples_of_the_readme_work() {
    assert!(run_page("README.md") >= 3);
}

#[test]
fn the_shell_examples_of_the_guide_work() {
    assert!(run_page("docs/guide.md") >= 8);
}

#[test]
fn the_shell_examples_of_the_cookbook_work() {
    assert!(run_page("docs/cookbook.md") >= 5);
}

#[test]
fn the_shell_examples_of_the_reference_pages_work() {
    for page in ["counting", "formats", "index", "questions", "time", "vf"] {
        assert!(run_page(&format!("docs/{page}.md")) >= 1, "{page}");
    }
}

#[test]
fn logrotate_compresses_as_the_page_on_live_logs_says() {
    assert_eq!(run_page("docs/live.md"), 1);
}

#[test]
fn the_rust_in_the_guide_is_taken_from_the_examples() {
    let unindented = |code: &str| code.lines().map(str::trim).collect::<Vec<_>>().join("\n");
    let files = fs::read_dir(Path::new(ROOT).join("examples")).unwrap();
    let examples: String =
        files.map(|file| fs::read_to_string(file.unwrap().path()).unwrap()).collect();
    let blocks = blocks("docs/guide.md", &["rust"]);
    assert!(blocks.len() >= 3);
    for (_, code) in blocks {
        assert!(unindented(&examples).contains(&unindented(&code)), "{code}");
    }
}

#[test]
fn the_examples_do_what_the_commands_do() {
    let sandbox = Sandbox::new();
    let path = |name| sandbox.0.path().join(name).to_str().unwrap().to_owned();
    let (archive, gzip) = (path("data/sample.log.vf"), path("old.log.gz"));
    let mut out = Vec::new();
    count::count("FATAL", &[archive.clone(), gzip.clone()], &mut out).unwrap();
    context::search("fatal|panic", &archive, &mut out).unwrap();
    tail::tail(&archive, 10, &mut out).unwrap();
    let rest =
        sandbox.run("vfgrep -Ein -B1 --no-group-separator 'fatal|panic' app.log; tail app.log");
    assert_eq!(String::from_utf8(out).unwrap(), format!("{archive}: 6\n{gzip}: 6\n{rest}"));

    pack::pack(path("var").as_ref(), path("var.vf").as_ref()).unwrap();
    assert_eq!(sandbox.run("vfgrep -hc FATAL var.vf"), "6\n6\n6\n");
}
