//! Choosing among members by glob.

use vfgrep::convert::Decoder;
use vfgrep::{MemberFilter, SearchOptions};

use crate::support::*;

/// Globs between spaces, of which those after a `-` exclude.
fn filter(globs: &str) -> MemberFilter {
    let mut filter = MemberFilter::default();
    for glob in globs.split_whitespace() {
        match glob.strip_prefix('-') {
            Some(glob) => filter.exclude(glob),
            None => filter.include(glob),
        };
    }
    filter
}

fn options(globs: &str) -> SearchOptions {
    let mut options = SearchOptions::default();
    options.members = filter(globs);
    options
}

fn decoder(globs: &str) -> Decoder {
    let mut decoder = Decoder::default();
    decoder.members = filter(globs);
    decoder
}

#[test]
fn globs_choose_alike_in_every_container() {
    let Some(folder) = Folder::with("tar zip") else { return };
    let names = ["a.log", "d/b.log", "d/debug.log", "notes"];
    folder.make("mkdir d");
    let texts = names.map(|name| log(name, 20));
    let members: Vec<_> = names.into_iter().zip(texts.iter().map(String::as_bytes)).collect();
    members.iter().for_each(|(name, text)| folder.write(name, text));
    let made = ["tar cz", "zip -q -"]
        .map(|command| folder.make(&format!("{command} {} | cat", names.join(" "))));
    for bytes in made.into_iter().chain([100, 1 << 20].map(|len| archive_of(&members, len))) {
        for (globs, chosen) in [
            ("", &[0, 1, 2, 3][..]),
            ("*.log", &[0, 1, 2]),
            ("b.log notes", &[1, 3]),
            ("d/*", &[1, 2]),
            ("-*.log", &[3]),
            ("*.log -debug*", &[0, 1]),
            ("-d/* b.log", &[0, 1, 3]),
            ("log", &[]),
        ] {
            let text: String = chosen.iter().map(|&index| &*texts[index]).collect();
            let seen = search_with(&searcher("", &options(globs)), &bytes, "");
            assert_eq!(seen.members, chosen.iter().map(|&index| names[index]).collect::<Vec<_>>());
            assert_eq!(seen.text, text, "{globs}");
            let unpacked = decode_with(&decoder(globs), &bytes);
            assert_eq!((unpacked.members.len(), unpacked.text), (chosen.len(), text.into()));
        }
    }
    assert_eq!(search_with(&searcher("", &options("x")), &gzip("unnamed\n"), "").text, "unnamed\n");
}

#[test]
fn globs_reach_into_nested_containers() {
    let Some(folder) = Folder::with("tar zip") else { return };
    folder.make("cp a.log b.txt; tar czf in.tar.gz a.log b.txt; vf compress -o in.vf a.log b.txt");
    let outers = ["zip -q -", "tar c", "vf compress -c"];
    for bytes in
        outers.map(|command| folder.make(&format!("{command} in.tar.gz in.vf b.txt | cat")))
    {
        for (globs, members) in [
            ("*.log", "in.tar.gz:a.log in.vf:a.log"),
            ("-*.txt", "in.tar.gz:a.log in.vf:a.log"),
            ("in.vf", "in.vf:a.log in.vf:b.txt"),
            ("in.vf:*.txt", "in.vf:b.txt"),
            ("*.txt -*.gz", "in.vf:b.txt b.txt"),
        ] {
            assert_eq!(
                search_with(&searcher("", &options(globs)), &bytes, "").members.join(" "),
                members
            );
        }
    }
}

#[test]
fn what_is_left_out_is_not_decoded() {
    let Some(folder) = Folder::with("zip") else { return };
    let long = log("long", 3000);
    folder.write("long", &long);
    let mut zip = folder.make("zip -q - long a.log | cat");
    zip[5000] ^= 1;
    assert_eq!(search(&zip, "").errors.len(), 1);
    assert_eq!(search_with(&searcher("", &options("-long")), &zip, "").errors, [""; 0]);
    assert_eq!(decode_with(&decoder("-long"), &zip).errors, [""; 0]);

    let bytes = archive_of(&[("long", long.as_bytes()), ("a.log", b"ERROR disk\n")], 4096);
    let searcher = searcher("", &options("-long"));
    searcher.reader(&bytes[..], &mut Seen::default()).unwrap();
    assert_eq!((searcher.stats().blocks_searched, searcher.stats().text_bytes), (1, 11));
}

#[test]
fn an_index_reports_no_member_that_is_left_out() {
    let folder = Folder::new();
    let texts =
        [log("a", 3000), log("b", 3000) + "needle\n", "needle\n".to_owned() + &log("c", 3000)];
    let members: Vec<_> =
        ["a", "b", "c"].into_iter().zip(texts.iter().map(String::as_bytes)).collect();
    folder.write("v.vf", archive_of(&members, 4096));
    folder.make("vf index .");
    for (globs, members, lines) in [("-b", ["a", "c"], 1), ("-a", ["b", "c"], 2)] {
        let searcher = searcher("needle", &options(globs));
        let mut seen = Seen::default();
        searcher.path(folder.path("v.vf"), &mut seen).unwrap();
        assert_eq!((seen.members, seen.lines.len()), (members.map(String::from).into(), lines));
        assert!(searcher.stats().blocks_skipped > 0);
    }
}

#[test]
fn a_shallow_decoder_does_as_zcat_does() {
    let Some(folder) = Folder::with("tar") else { return };
    let mut decoder = Decoder::default();
    decoder.plain = true;
    decoder.shallow = true;
    let tar = folder.make("tar c a.log");
    for (input, output) in [
        (gzip(&tar), tar.clone()),
        (tar.clone(), tar),
        (gzip(gzip("a")), gzip("a")),
        ([gzip("a"), b"b".into()].concat(), b"ab".into()),
        (Vec::new(), Vec::new()),
    ] {
        let unpacked = decode_with(&decoder, &input);
        assert_eq!((unpacked.text, unpacked.errors), (output, Vec::new()));
    }
}
