//! Lines with very many matches.

use crate::common::{FORMS, Folder, printed};

/// A search that took quadratic time on these lines would need minutes, and is killed.
#[test]
fn no_engine_takes_quadratic_time() {
    const WORDS: usize = 300_000;
    let folder = Folder::new();
    let words = "word ".repeat(WORDS);
    folder.write("valid", format!("é{words}"));
    folder.write("starts-badly", [b"\xe9", words.as_bytes()].concat());
    folder.write("ends-badly", [words.as_bytes(), b"\xe9"].concat());
    folder
        .write("list", (0..5000).map(|number| format!("w{number}\n")).collect::<String>() + "word");
    let searches = [
        r"-P '\w+'",
        r"-P '\Ax|\w+|y\z'",
        r"-P '(*NO_JIT)\w+'",
        "-E 'word|word.*end'",
        "-E 'o|o(.....)*end'",
        "-i -f list",
        r"-E '(w)ord\1?'",
    ];
    for file in ["valid", "starts-badly", "ends-badly"] {
        for search in searches {
            let script = format!("ulimit -t 20; $vfgrep -ao {search} {file} | wc -l | tr -d ' '");
            assert_eq!(folder.shell(&script), printed(format!("{WORDS}\n")), "{search} {file}");
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn the_matches_of_a_line_are_not_all_held_at_once() {
    let folder = Folder::with("a".repeat(3_000_000) + "\n");
    let limit = crate::limits::allow_memory(32);
    let rows = [
        ("-o a f | wc -c", "6000000"),
        ("--color=always a f | wc -c", "54000001"),
        ("--json a f | tail -c 30 | sed 's/.*://'", "3000000}}}"),
    ];
    for (rest, expected) in rows {
        let result = folder.shell(&format!("{limit}; $vfgrep {rest} | tr -d ' '"));
        assert_eq!(result, printed(format!("{expected}\n")), "{rest}");
    }
}

/// The library stores 4,096 matches of a line, and the command finds the rest.
#[test]
fn no_match_is_lost_or_repeated_where_the_stored_ones_end() {
    for count in [4095, 4096, 4097, 9000] {
        // Under -i, `ſ` is searched as the shorter `S`. The line starts with a byte-order mark.
        let text = format!("\u{feff}{}\r\nx\n", "ſa-".repeat(count));
        let offsets: String = (0..count).map(|at| format!("{}:ſa\n", 3 + 4 * at)).collect();
        let coloured = format!("\u{feff}{}\r\n", "\x1b[01;31m\x1b[Kſa\x1b[m\x1b[K-".repeat(count));
        for form in &FORMS[..3] {
            let folder = Folder::with(form.store(&text));
            folder.write("list", (0..100).map(|at| format!("w{at}\n")).collect::<String>() + "sa");
            for search in ["ſa", "-E ſa+", "-P ſa+", r"-E (ſ)a\1?", "-i -f list", "--crlf -w ſa"]
            {
                assert_eq!(folder.run(format!("-ob {search} f")), printed(&offsets), "{search}");
                assert_eq!(folder.run(format!("--color=always {search} f")), printed(&coloured));
            }
        }
    }
}
