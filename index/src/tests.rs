//! The crate as a whole: no match is lost, other zones are ruled out, and damage is noticed.

use std::fs::{self, File};
use std::io::{Seek, Write};

use fastrand::Rng;
use regex_syntax::ParserBuilder;
use regex_syntax::hir::Hir;

use crate::pages::PageWriter;
use crate::{Error, FileWriter, Folder, IndexFile, Part, PartBuilder, Plan};

const IDENTITY: u128 = 0x1234_5678_9abc;

fn part(zones: &[impl AsRef<[u8]>]) -> Part {
    let mut builder = PartBuilder::default();
    zones.iter().for_each(|zone| builder.add(Some(zone.as_ref())));
    builder.build().unwrap()
}

fn bytes(parts: &[Part]) -> Vec<u8> {
    let mut writer = FileWriter::new(Vec::new(), IDENTITY, Default::default());
    parts.iter().for_each(|part| writer.add(part).unwrap());
    writer.finish().unwrap()
}

fn open(bytes: &[u8]) -> Result<IndexFile, Error> {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(bytes).unwrap();
    IndexFile::new(file, IDENTITY)
}

fn plan(pattern: &str) -> Option<Plan> {
    Plan::new(&ParserBuilder::new().utf8(false).build().parse(pattern).unwrap())
}

fn id(random: &mut Rng) -> String {
    format!("{:032x}", random.u128(..))
}

#[test]
fn a_pattern_leads_to_the_zones_that_can_match() {
    let zones = [
        "open ext4_fill_super failed\n",
        "Connection refused by peer\n",
        "colour=ULTRAMARINE code 00012345\n",
        "ПРОВЕРКА связи, 接続がタイムアウトしました\n",
        "\u{212a}elvin ſcale\n",
        "abababababab xx_yyyyyyyyyyyyyyyyyyyy_zz\n",
        "split\nacross\n",
    ];
    let index = open(&bytes(&[part(&zones[..3]), part(&zones[3..])])).unwrap();
    let cases: [(&str, &[usize]); _] = [
        ("fill_super", &[0]),
        ("fill_duper", &[]),
        ("ion refused by", &[1]),
        (r"^\bopen\b.*failed$", &[0]),
        ("refused|ultramarine|nowhere", &[1, 2]),
        ("refused.*ultramarine", &[]),
        ("(?i)Colou?r=ultra", &[2]),
        ("ext[234]_f(i|a)ll", &[0]),
        ("code 0{3}1[0-9]345", &[2]),
        ("[0-9][0-9][0-9]12345", &[2]),
        ("(?i)проверка", &[3]),
        ("タイムアウト", &[3]),
        (r"(?-u:\xa0)РОВЕРК(?-u:\xd0)|(?-u:\x9f)РОВЕРК(?-u:\xd0)", &[3]),
        (r"(?-u:\xd0)(?-u:[\x9f\xa0])РОВ", &[3]),
        ("(?i)kelvin scale", &[4]),
        ("(ab){3,}", &[5]),
        ("xx_y{9,}_zz", &[5]),
        ("xx_y{20}_zz", &[5]),
        ("(refused.*)+peer", &[1]),
        ("(nowhere)*across", &[6]),
        ("(nowhere|nothing)?across", &[6]),
    ];
    for (pattern, expected) in cases {
        let candidates = index.candidates(&plan(pattern).expect(pattern), zones.len()).unwrap();
        let found: Vec<_> = (0..zones.len()).filter(|&zone| candidates[zone]).collect();
        assert_eq!(found, expected, "{pattern}");
    }
}

#[test]
fn some_patterns_have_no_plan() {
    for pattern in ["", "oops", "a.b.c.d.e", "[a-z]{20}", "refused|no", "(refused)*", "a b c"] {
        assert!(plan(pattern).is_none(), "{pattern}");
    }
    let deep = format!("{}refused{}", "(x*".repeat(100), ")+".repeat(100));
    let deep = ParserBuilder::new().nest_limit(1000).build().parse(&deep).unwrap();
    assert!(Plan::new(&deep).is_none());
}

#[test]
fn a_zone_without_text_is_always_a_candidate() {
    let mut builder = PartBuilder::default();
    [Some(&b"something\n"[..]), None, Some(b"")].into_iter().for_each(|zone| builder.add(zone));
    let index = open(&bytes(&[builder.build().unwrap()])).unwrap();
    assert_eq!(index.candidates(&plan("nothing").unwrap(), 3).unwrap(), [false, true, false]);
}

#[test]
fn a_log_of_ids_fits_its_budget_and_still_finds_them() {
    let mut random = Rng::with_seed(2);
    let ids: Vec<Vec<_>> = (0..16).map(|_| (0..400).map(|_| id(&mut random)).collect()).collect();
    let line =
        |id| format!("INFO [worker] handled request {id} for GET /v1/orders with status 200\n");
    let zones: Vec<String> = ids.iter().map(|ids| ids.iter().map(line).collect()).collect();
    let bytes = bytes(&[part(&zones)]);
    assert!(bytes.len() * 20 <= zones.concat().len(), "{} bytes", bytes.len());

    let (index, mut candidates) = (open(&bytes).unwrap(), 0);
    for (zone, ids) in ids.iter().enumerate() {
        for id in &ids[..10] {
            let found = index.candidates(&plan(id).unwrap(), zones.len()).unwrap();
            assert!(found[zone]);
            candidates += found.iter().filter(|&&found| found).count();
        }
    }
    assert!(candidates < 160 * 3 / 2, "{candidates} candidates for 160 ids");
    let common = index.candidates(&plan("handled request").unwrap(), zones.len()).unwrap();
    assert_eq!(common, [true; 16]);
}

#[test]
fn no_string_is_lost_whatever_the_bytes_and_the_room() {
    let mut random = Rng::with_seed(3);
    let pieces = ["a", "B", "_", "7", " ", "\n", "ß", "İ", "Σ", "\u{212a}", "私", "Ⱥ", "log", "\0"];
    let mut pieces = pieces.map(str::as_bytes).to_vec();
    pieces.extend([&b"\xc3"[..], b"\x84", b"\xe2\x84", b"\xff"]);
    for zone_len in [5, 40, 300, 5000] {
        let mut zone = || -> Vec<u8> {
            (0..zone_len).flat_map(|_| *random.choice(&pieces).unwrap()).copied().collect()
        };
        let mut zones: Vec<_> = (0..9).map(|_| zone()).collect();
        zones.extend(vec![zones[0].clone(); 3]);
        let index = open(&bytes(&[part(&zones)])).unwrap();
        for _ in 0..200 {
            let zone = random.usize(..zones.len());
            let rest = &zones[zone][random.usize(..zones[zone].len())..];
            let string = &rest[..rest.len().min(random.usize(5..80))];
            if let Some(plan) = Plan::new(&Hir::literal(string)) {
                assert!(index.candidates(&plan, zones.len()).unwrap()[zone], "{string:?}");
            }
        }
    }
}

#[test]
fn damage_gives_an_error_or_the_right_answer() {
    let mut random = Rng::with_seed(4);
    let zones: Vec<_> = (0..60).map(|_| id(&mut random)).collect();
    let sound = bytes(&[part(&zones[..30]), part(&zones[30..])]);
    let plan = plan(&format!("{}|{}", zones[3], zones[50])).unwrap();
    let right = open(&sound).unwrap().candidates(&plan, 60).unwrap();
    assert!(right[3] && right[50]);
    for at in (0..sound.len()).step_by(97).chain(sound.len() - 40..sound.len()) {
        let mut flipped = sound.clone();
        flipped[at] ^= 1 << random.u8(..8);
        for damaged in [&flipped[..], &sound[..at], &sound[..at / 1024 * 1024]] {
            assert!(open(damaged).and_then(|index| index.verify()).is_err());
            match open(damaged).and_then(|index| index.candidates(&plan, 60)) {
                Ok(candidates) => assert_eq!(candidates, right),
                Err(error) => assert!(!matches!(error, Error::OtherFormat)),
            }
        }
    }
    assert!(open(&sound).unwrap().candidates(&plan, 59).is_err());
}

#[test]
fn nonsense_with_the_right_checksums_is_survived() {
    let mut random = Rng::with_seed(5);
    let zones: Vec<_> = (0..30).map(|_| id(&mut random)).collect();
    let sound = bytes(&[part(&zones)]);
    let content: Vec<u8> =
        sound.chunks(1024).flat_map(|page| &page[..page.len() - 4]).copied().collect();
    let (plan, mut refused) = (plan(&zones[0]).unwrap(), 0);
    for _ in 0..500 {
        let mut content = content.clone();
        let at = content.len() - 1 - random.usize(..1500);
        content[at] = random.u8(..);
        let mut pages = PageWriter::new(Vec::new(), IDENTITY);
        pages.write(&content).unwrap();
        match open(&pages.finish().unwrap()).and_then(|index| index.candidates(&plan, 30)) {
            Ok(candidates) => assert_eq!(candidates.len(), 30),
            Err(_) => refused += 1,
        }
    }
    assert!(refused > 100, "{refused}");
}

#[test]
fn another_format_or_text_is_told_from_this_one() {
    let other =
        FileWriter::new(Vec::new(), IDENTITY, Default::default()).finish_as([0; 4]).unwrap();
    assert!(matches!(open(&other), Err(Error::OtherFormat)));
    let mut file = FileWriter::new(tempfile::tempfile().unwrap(), 1 << 100, Default::default())
        .finish()
        .unwrap();
    file.rewind().unwrap();
    assert!(matches!(IndexFile::new(file, 1 << 101), Err(Error::Damaged(_))));
}

#[test]
fn writers_take_turns_and_leave_nothing_half_done() {
    let parent = tempfile::tempdir().unwrap();
    assert!(Folder::find(parent.path()).is_none());
    let folder = Folder::create(parent.path()).unwrap();
    let locked = folder.lock(false).unwrap().unwrap();
    assert!(folder.lock(false).unwrap().is_none());

    let mut draft = locked.draft(IDENTITY).unwrap();
    draft.write_all(b"half").unwrap();
    assert!(folder.open(IDENTITY).unwrap().is_none());
    drop(draft);
    assert!(folder.files().unwrap().is_empty());

    File::create(folder.path().join("left-by-a-crash.draft")).unwrap();
    fs::write(folder.path().join("notes.txt"), "not ours").unwrap();
    assert_eq!(locked.prune([]).unwrap(), 1);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}
