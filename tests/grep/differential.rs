//! Random searches, compared with those of the installed GNU grep.
//!
//! Where the two differ, the search must be of a kind that grep is known to get wrong, and our answer
//! must be that of the plain grep in `reference/`.
//!
//! `VFGREP_ROUNDS` sets how many pairs of texts are made, each for ten searches, and
//! `VFGREP_SEED` the seed of the first. A failure names its seed, which can then be run alone.
//! `VFGREP_COMMAND` names another build to test, such as one for another CPU.

use std::collections::BTreeMap;
use std::env;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use fastrand::Rng;

use crate::common::{Folder, Form, Ran, VF, VFGREP, run, run_piped, skip};
use crate::faults::Disagreement;
use crate::generate::{self, Invocation};
use crate::reference;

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

fn setting(name: &str, default: u64) -> u64 {
    env::var(name).map_or(default, |value| value.parse().expect("a number"))
}

/// What is compared: the output, the status, and which files were called binary.
fn essence(result: Ran) -> (String, i32, Vec<String>) {
    let notices = result.stderr.lines().filter(|line| line.ends_with("binary file matches"));
    let binary = notices.map(str::to_owned).collect();
    (result.stdout, result.status, binary)
}

/// Whether grep finds that the patterns of `invocation` match an empty line.
fn matches_empty(grep: &Path, folder: &Folder, invocation: &Invocation) -> bool {
    let mut command = folder.program(grep, &[invocation.options[0].into()]);
    command.args(invocation.patterns.iter().flat_map(|pattern| ["-e", pattern]));
    run_piped(&mut command, b"\n").status == 0
}

/// Whether grep refuses `pattern` in the syntax and locale of `invocation`.
fn refuses(grep: &Path, folder: &Folder, invocation: &Invocation, pattern: &str) -> bool {
    let mut command = folder.program(grep, &[invocation.options[0].into()]);
    run(command.args(["-e", pattern]).env("LC_ALL", invocation.locale)).status == 2
}

/// Runs the searches of one seed. Counts them by verdict, and returns those that went wrong.
fn round(grep: &Path, seed: u64, verdicts: &mut BTreeMap<&str, usize>) -> Vec<String> {
    let mut rng = Rng::with_seed(seed);
    let texts = [generate::text(&mut rng), generate::text(&mut rng)];
    let forms = [Form::Plain, VF, Form::Vf(rng.usize(1..12))];
    let stores = forms.map(|form| {
        let (folder, first) = (Folder::new(), form.store(&texts[0]));
        folder.write("f", &first);
        folder.write("g", form.store(&texts[1]));
        (folder, first)
    });
    let vfgrep = PathBuf::from(env::var_os("VFGREP_COMMAND").unwrap_or(VFGREP.into()));
    let mut failures = Vec::new();
    for _ in 0..SEARCHES_PER_ROUND {
        let invocation = Invocation::new(&mut rng);
        let files: &[&str] = [&["f"][..], &["f"], &["f", "g"], &["-"]][rng.usize(..4)];
        let texts = &texts[..files.len()];
        let search = |program: &Path, (folder, first): &(Folder, Vec<u8>)| {
            let mut command = folder.program(program, &invocation.arguments());
            command.arg0("vfgrep").args(files);
            command.env("LC_ALL", invocation.locale).env("GREP_COLORS", invocation.colors);
            essence(if files == ["-"] { run_piped(&mut command, first) } else { run(&mut command) })
        };
        let expected = search(grep, &stores[0]);
        let found = stores.each_ref().map(|store| search(&vfgrep, store));
        let reference = if expected.1 == 2 || found[0].1 == 2 {
            // The reference takes only valid patterns. grep is right about each one given alone.
            let refused =
                invocation.patterns.iter().any(|it| refuses(grep, &stores[0].0, &invocation, it));
            refused.then(|| (String::new(), 2, Vec::new()))
        } else {
            let inputs = files.iter().zip(texts).map(|(name, text)| reference::File { name, text });
            Some(essence(reference::search(&invocation, &inputs.collect::<Vec<_>>())))
        };
        // No fault of grep's excuses a difference between the forms, or from the reference.
        let verdict = match &found[0] {
            plain if found.iter().any(|other| other != plain) => None,
            plain if reference.as_ref() != Some(plain) && (plain.1, expected.1) != (2, 2) => None,
            plain if *plain == expected => Some("the same"),
            plain => Disagreement {
                invocation: &invocation,
                texts,
                grep: (&expected.0, expected.1),
                vfgrep: (&plain.0, plain.1),
                matches_empty: matches_empty(grep, &stores[0].0, &invocation),
            }
            .fault(),
        };
        *verdicts.entry(verdict.unwrap_or("wrong")).or_default() += 1;
        if verdict.is_none() {
            let texts: Vec<_> = texts.iter().map(|text| text.escape_ascii().to_string()).collect();
            let mut failure = format!("seed {seed}, {files:?}: {invocation:?}\n");
            failure += &format!("  texts: {}\n  grep: {expected:?}\n", texts.join(" and "));
            failure += &format!("  reference: {reference:?}\n");
            for (form, found) in forms.iter().zip(&found) {
                failure += &format!("  {form:?}: {found:?}\n");
            }
            failures.push(failure);
        }
    }
    failures
}

#[test]
fn output_and_status_are_those_of_gnu_grep() {
    let Some(grep) = gnu_grep() else {
        assert!(env::var_os("VFGREP_ROUNDS").is_none(), "GNU grep 3.8 or later is needed");
        return skip("GNU grep 3.8 or later");
    };
    let (first, rounds) = (setting("VFGREP_SEED", 0), setting("VFGREP_ROUNDS", 20));
    let mut verdicts = BTreeMap::new();
    let failures: String =
        (first..first + rounds).flat_map(|seed| round(&grep, seed, &mut verdicts)).collect();
    println!("{verdicts:#?}");
    assert!(failures.is_empty(), "{failures}");
    // grep is seldom wrong, so a fault of ours cannot hide among its own if it shows often.
    let searches = rounds as usize * SEARCHES_PER_ROUND;
    assert!(searches - verdicts["the same"] <= 2 + searches / 50);
}
