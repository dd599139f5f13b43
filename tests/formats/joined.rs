//! Streams that follow one another, and going on after one that is damaged.

use vfgrep::{Encoding, SearchOptions};

use crate::support::*;

#[test]
fn any_stream_may_follow_any_other() {
    let Some(folder) = Folder::with(COMPRESSOR_TOOLS) else { return };
    // A line runs on from each stream into the next.
    let parts = [log("a", 40) + "one ", "two\n".to_owned() + &log("b", 400) + "three "];
    let whole = parts.concat() + &parts[0] + "\n";
    let expected = search(whole.as_bytes(), "");
    let [firsts, seconds] = parts.each_ref().map(|part| signed_streams(&folder, part));
    for (first_name, first) in &firsts {
        for (second_name, second) in &seconds {
            let joined = [&first[..], second, first, &gzip("\n")].concat();
            let name = format!("{first_name} and {second_name}");
            assert_reads(&joined, &name, &whole);
            assert!(search(&joined, &name) == expected, "{name}");
        }
    }
}

#[test]
fn an_append_job_may_switch_its_tool() {
    let Some(folder) = Folder::with("gzip") else { return };
    folder.make("seq 100 | gzip >a; seq 3000 | vf >>a; seq 3000 | vf >b; seq 100 | gzip >>b");
    folder.check("vfgrep -c . a b; cat a b | vfgrep -c .", "a:3100\nb:3100\n6200\n");
    folder.check("vfgrep -nx 100 a b", "a:100:100\na:200:100\nb:100:100\nb:3100:100\n");
    folder.check("vf cat a b | vfgrep -c .; vf convert -c b | vfgrep -c .", "6200\n3100\n");
}

#[test]
fn members_and_unnamed_text_may_follow_each_other() {
    let Some(folder) = Folder::with("tar zip") else { return };
    let parts = [
        (gzip("text\n"), ""),
        (vf("text\n"), ""),
        (archive_of(&[("m", b"text\n")], 100), "m"),
        (folder.make("echo text >t; tar c t"), "t"),
        (folder.make("echo text >z; zip -q - z | cat"), "z"),
    ];
    for (first, first_name) in &parts {
        for (second, second_name) in &parts {
            let joined = [&first[..], second].concat();
            let place = if first_name.is_empty() && second_name.is_empty() { "2:5" } else { "1:0" };
            let seen = search(&joined, "");
            assert_eq!(
                seen.lines,
                [format!("{first_name}:1:0:text"), format!("{second_name}:{place}:text")]
            );
            assert_eq!([seen.errors, seen.warnings].concat(), [""; 0]);
            assert_eq!(decode(&joined, "").text, b"text\ntext\n");
        }
    }
}

#[test]
fn an_encoding_carries_over_into_the_next_stream() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let mut latin1 = SearchOptions::default();
    latin1.encoding = Encoding::for_label("latin1").unwrap();
    let stores: [fn(Vec<u8>) -> Vec<u8>; 2] = [gzip, vf];
    for [first, second] in [stores, [vf, gzip]] {
        let joined = [first(utf16("\u{feff}é\n")), second(utf16("è\n"))].concat();
        assert_eq!(search(&joined, "").lines, [":1:0:é", ":2:3:è"]);
        let joined = [first(b"\xe9\n".into()), second(b"\xe8\n".into())].concat();
        assert_eq!(search_with(&searcher("", &latin1), &joined, "").lines, [":1:0:é", ":2:3:è"]);
    }
}

#[test]
fn a_stream_is_found_after_one_whose_writer_crashed() {
    let Some(folder) = Folder::with(COMPRESSOR_TOOLS) else { return };
    let later = log("day2", 300);
    let mut rng = fastrand::Rng::with_seed(4);
    let day2 = searcher("^day2 [0-9]* took [0-9]* ms$", &SearchOptions::default());
    let seconds = signed_streams(&folder, &later);
    for (first_name, first) in signed_streams(&folder, &log("day1", 900)) {
        for (second_name, second) in &seconds {
            let len = rng.usize(20..first.len() - 1);
            let joined = [&first[..len], second].concat();
            for seen in search_each_way(&day2, &joined, "") {
                let case = format!("{len} of {first_name}, then {second_name}: {:?}", seen.errors);
                // Nothing marks the end of `compress`, so its cut line may run on into the next.
                if first_name == "compress -f" {
                    assert!(seen.lines.len() >= 299 && later.ends_with(&seen.text), "{case}");
                } else {
                    assert!(
                        seen.text == later && !seen.errors.is_empty(),
                        "{case}: {}",
                        seen.lines.len()
                    );
                }
            }
        }
    }
}

#[test]
fn a_restarted_gzip_writer_loses_no_line() {
    let Some(folder) = Folder::with("python3 gzip") else { return };
    let crash = "python3 -c \"import zlib,sys; c=zlib.compressobj(6,8,31); \
                 sys.stdout.buffer.write(c.compress(b'day1\\n'*999)+c.flush(2))\"";
    let damage = "vfgrep: k: damaged gzip data: invalid block type\n";
    folder.make(&format!("{crash} >k; seq -f 'day2 %g' 3000 | gzip >>k"));
    folder.check("vfgrep -c day2 k", &format!("{damage}3000\nstatus 2"));
    folder.check("vfgrep -nx 'day2 1' k", &format!("{damage}1000:day2 1\nstatus 2"));
    folder.check("vf convert --rm k 2>/dev/null; ls k*", "k\n");
    folder.make(&format!("{{ {crash}; cat k; }} >twice"));
    folder.check("vfgrep -sc day twice", "4998\nstatus 2");
}

#[test]
fn a_stream_that_is_stored_inside_a_damaged_one_is_not_searched_again() {
    let Some(folder) = Folder::with("tar gzip") else { return };
    folder.write("inner.gz", gzip(log("a", 3000)));
    let whole = folder.make("tar c inner.gz a.log | gzip");
    let seen = search(&whole[..whole.len() - 4], "");
    assert_eq!(seen.members, ["inner.gz", "a.log"]);
    assert_eq!((seen.lines.len(), seen.errors.len()), (3001, 1));
}

#[test]
fn a_signature_in_damaged_data_is_not_enough() {
    let first = gzip(log("a", 50));
    let fake = [&first[..10], &[0xff; 40]].concat();
    let seen = search(&[&first[..first.len() - 8], &[0; 8], &fake.repeat(50)].concat(), "");
    assert_eq!((seen.lines.len(), seen.errors.len()), (50, 1));
}

#[test]
fn an_archive_after_plain_text_is_not_passed_over_in_silence() {
    let folder = Folder::new();
    let warning = "vfgrep: f: warning: .vf data follows plain text, so only its bytes are searched";
    for lines in [100, 100_000] {
        folder.write("f", [log("a", lines).into_bytes(), vf(log("later", 300))].concat());
        folder.check("vfgrep -x 'later 7 took .*' f", &format!("{warning}\nstatus 1"));
    }
}
