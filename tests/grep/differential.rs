//! Random searches, compared with those of the installed GNU grep.
//!
//! `VFGREP_ROUNDS` sets how many pairs of texts are made, each for ten searches, and
//! `VFGREP_SEED` the seed of the first. A failure names its seed, which can then be run alone.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use fastrand::Rng;

use crate::common::{Folder, Form, Ran, VF, VFGREP, run, run_piped};
use crate::generate::{self, Invocation};

const SEARCHES_PER_ROUND: usize = 10;

/// The `grep` on the path, if it is GNU's and no older than the version that we follow.
fn gnu_grep() -> Option<PathBuf> {
    let path = env::var_os("PATH")?;
    let grep =
        env::split_paths(&path).map(|folder| folder.join("grep")).find(|grep| grep.exists())?;
    let banner = String::from_utf8(Command::new(&grep).arg("-V").output().ok()?.stdout).ok()?;
    let (major, minor) =
        banner.lines().next()?.strip_prefix("grep (GNU grep) ")?.split_once('.')?;
    ((major.parse::<u32>().ok()?, minor.parse::<u32>().ok()?) >= (3, 8)).then_some(grep)
}

/// Why grep's answer is not one to follow, if it is not. `docs/vfgrep.md` has an example of each.
fn fault_of_grep(invocation: &Invocation, texts: &[Vec<u8>]) -> Option<&'static str> {
    let ill_formed =
        invocation.locale != "C" && texts.iter().any(|text| str::from_utf8(text).is_err());
    if ill_formed && invocation.has(&["-A", "-B", "-C", "-2"]) && !invocation.has(&["-a"]) {
        return Some("after a line that it holds back, it prints the wrong lines as context");
    }
    None
}

fn setting(name: &str, default: u64) -> u64 {
    env::var(name).map_or(default, |value| value.parse().expect("a number"))
}

/// What is compared: the output, the status, and which files were called binary.
fn essence(result: Ran) -> (String, i32, Vec<String>) {
    let notices = result.stderr.lines().filter(|line| line.ends_with("binary file matches"));
    let binary = notices.map(|line| line.trim_start_matches("vf").to_owned()).collect();
    (result.stdout, result.status, binary)
}

/// Runs the searches of one seed. Returns how many were compared, and the disagreements.
fn round(grep: &Path, seed: u64) -> (usize, Vec<String>) {
    let mut rng = Rng::with_seed(seed);
    let texts = [generate::text(&mut rng), generate::text(&mut rng)];
    let stores = [Form::Plain, VF, Form::Vf(rng.usize(1..12))].map(|form| {
        let (folder, stored) = (Folder::new(), texts.each_ref().map(|text| form.store(text)));
        folder.write("f", &stored[0]);
        folder.write("g", &stored[1]);
        (form, folder, stored)
    });
    let (mut compared, mut failures) = (0, Vec::new());
    for _ in 0..SEARCHES_PER_ROUND {
        let invocation = Invocation::new(&mut rng);
        let files: &[&str] = [&["f"][..], &["f"], &["f", "g"], &["-"]][rng.usize(..4)];
        if fault_of_grep(&invocation, &texts[..files.len()]).is_some() {
            continue;
        }
        let mut arguments = invocation.arguments();
        arguments.extend(files.iter().map(|&file| Vec::from(file)));
        let search = |program: &Path, (_, folder, stored): &(Form, Folder, [Vec<u8>; 2])| {
            let mut command = folder.program(program, &arguments);
            command.env("LC_ALL", invocation.locale).env("GREP_COLORS", invocation.colors);
            let piped = files == ["-"];
            let result =
                if piped { run_piped(&mut command, &stored[0]) } else { run(&mut command) };
            essence(Ran {
                stderr: result.stderr.replace(&*grep.to_string_lossy(), "grep"),
                ..result
            })
        };
        let expected = search(grep, &stores[0]);
        compared += 1;
        failures.extend(stores.iter().find_map(|store| {
            let (form, found) = (store.0, search(Path::new(VFGREP), store));
            (found != expected).then(|| {
                let texts = texts[..files.len()].iter().map(|text| text.escape_ascii().to_string());
                format!(
                    "seed {seed}, {form:?}, {files:?}: {invocation:?}\n  texts: {}\n  grep:   \
                     {expected:?}\n  vfgrep: {found:?}",
                    texts.collect::<Vec<_>>().join(" and ")
                )
            })
        }));
    }
    (compared, failures)
}

#[test]
fn output_and_status_are_those_of_gnu_grep() {
    let Some(grep) = gnu_grep() else {
        assert!(env::var_os("VFGREP_ROUNDS").is_none(), "GNU grep 3.8 or later is needed");
        return eprintln!("skipped: GNU grep 3.8 or later is not installed");
    };
    let (first, rounds) = (setting("VFGREP_SEED", 0), setting("VFGREP_ROUNDS", 20));
    let (mut compared, mut failures) = (0, Vec::new());
    for seed in first..first + rounds {
        let (count, found) = round(&grep, seed);
        compared += count;
        failures.extend(found);
    }
    println!("{compared} of {} searches compared", rounds as usize * SEARCHES_PER_ROUND);
    assert!(compared > 0);
    assert!(failures.is_empty(), "{} disagreements:\n{}", failures.len(), failures.join("\n"));
}
