//! Single streams as the real tools write them, whole, cut short and damaged.

use crate::support::*;

#[test]
fn each_tool_s_stream_gives_its_text() {
    let Some(folder) = Folder::with(COMPRESSOR_TOOLS) else { return };
    let variants = [
        ("zstd --long=27 --no-check", "zst"),
        ("xz -C sha256 --x86 --lzma2=preset=0", "xz"),
        ("xz -F lzma --lzma1=preset=0,lc=1,lp=2,pb=0", "bin"),
        ("lzip -0 -b 100000", "lz"),
        ("lz4 --content-size -B4 --no-frame-crc", "lz4"),
        ("brotli -q 1 --large_window=26", "BR"),
        ("compress -f -b 12", "Z"),
    ];
    for text in [String::new(), "ERROR disk\n".into(), log("a", 12_000)] {
        folder.write("text", &text);
        for (command, suffix) in COMPRESSORS.into_iter().chain(variants) {
            assert_reads(
                &folder.make(&format!("{command} -c text")),
                &format!("{command}.{suffix}"),
                &text,
            );
        }
    }
    assert_reads(&snappy(log("a", 12_000)), "snappy", &log("a", 12_000));
}

#[test]
fn the_commands_read_the_new_formats() {
    let Some(folder) = Folder::with("zip xz lzip brotli") else { return };
    folder.make("zip a.zip a.log; xz -kF lzma a.log; lzip -k a.log; brotli a.log; rm a.log");
    folder.write("a.log.sz", snappy("ERROR disk\n"));
    folder.check("vfgrep ERROR a.zip", "a.zip:a.log:ERROR disk\n");
    for suffix in ["lzma", "lz", "br", "sz"] {
        let file = format!("a.log.{suffix}");
        folder.check(&format!("vfgrep -x 'ERROR disk' {file}"), "ERROR disk\n");
        folder.check(&format!("vfgrep --no-index -xc 'ERROR disk' {file}"), "1\n");
        folder.check(&format!("vf convert -f --rm {file} && vf cat a.log.vf"), "ERROR disk\n");
    }
}

#[test]
fn every_truncation_is_an_error_after_true_text() {
    let Some(folder) = Folder::with(COMPRESSOR_TOOLS) else { return };
    let text = log("a", 12);
    folder.write("text", &text);
    let made = COMPRESSORS[..8].iter().map(|(command, suffix)| {
        (folder.make(&format!("{command} -c text")), format!("a.{suffix}"))
    });
    for (stream, name) in made.chain([(snappy(&text), "a.sz".into())]) {
        for len in 1..stream.len() {
            let unpacked = decode(&stream[..len], &name);
            // Snappy has no mark at its end, so its signature alone is a whole stream.
            let is_whole = name == "a.sz" && len == 10;
            assert_eq!(unpacked.errors.len(), usize::from(!is_whole), "{len} of {name}");
            assert!(text.as_bytes().starts_with(&unpacked.text), "{len} of {name}");
            // Less than a signature is plain text.
            if len >= 6 && !is_whole {
                let seen = search(&stream[..len], &name);
                assert!(
                    seen.errors.len() == 1 && text.starts_with(&seen.text),
                    "{len} of {name}: {seen:?}"
                );
            }
        }
    }
}

#[test]
fn a_flipped_bit_is_seen_wherever_there_is_a_checksum() {
    let Some(folder) = Folder::with(COMPRESSOR_TOOLS) else { return };
    let text = log("a", 12);
    let mut rng = fastrand::Rng::with_seed(3);
    let brotli = ("brotli", folder.make("brotli -c a.log"));
    for (name, stream) in
        signed_streams(&folder, &text).into_iter().chain([brotli]).filter(|(name, _)| *name != "vf")
    {
        let has_checksum = !["xz -0 -F lzma", "lz4 -l", "compress -f", "brotli"].contains(&name);
        // Snappy's kind of chunk has no checksum, and one bit makes it a kind that is skipped.
        for at in (0..stream.len()).filter(|&at| name != "snappy" || at != 10) {
            let mut stream = stream.clone();
            stream[at] ^= 1 << rng.u8(..8);
            let found = decode(&stream, if name == "brotli" { "a.br" } else { "" });
            let is_seen = !found.errors.is_empty() || found.text == text.as_bytes();
            assert!(is_seen || !has_checksum, "byte {at} of {name}");
        }
    }
}

#[test]
fn an_empty_block_is_not_the_end() {
    let lz4 = b"\x04\x22\x4d\x18\x60\x40\x82\x04\0\0\x80one\n\0\0\0\x80\x04\0\0\x80two\n\0\0\0\0";
    let compressed = [&lz4[..15], b"\x01\0\0\0\0", &lz4[19..]].concat();
    let legacy = b"\x02\x21\x4c\x18\x05\0\0\0\x40one\n\x01\0\0\0\0\x05\0\0\0\x40two\n";
    let zstd = b"\x28\xb5\x2f\xfd\0\0\x20\0\0one\n\0\0\0\x21\0\0two\n";
    // An empty stored chunk, and then one of padding.
    let empty_chunks = b"\x01\x04\0\0\xd8\xea\x82\xa2\xfe\x01\0\0\0";
    let snappy = [&snappy("one\n")[..], empty_chunks, &snappy("two\n")[10..]].concat();
    for stream in [&lz4[..], &compressed, legacy, zstd, &snappy] {
        assert_reads(stream, "", "one\ntwo\n");
    }
    assert_eq!(decode(&lz4[..19], "").errors, ["damaged lz4 data: it is cut short"]);
}

#[test]
fn text_that_is_named_like_brotli_or_begins_like_a_format_is_text() {
    let long = log("a", 100);
    for text in ["", "Kenavo\n", "LZIP is a format\n", "PK\n", "]\n", "hsqs\n", "Rar!\n", &long] {
        for name in ["example.com.br", "a.lzma", "a.zip"] {
            let seen = search(text.as_bytes(), name);
            assert_eq!((&*seen.text, seen.errors.len(), seen.warnings.len()), (text, 0, 0));
        }
    }
    assert_reads(&gzip("one\n"), "misnamed.br", "one\n");
}

#[test]
fn a_container_that_cannot_be_read_is_named_and_keeps_its_status() {
    let Some(folder) = Folder::with("tar") else { return };
    folder.write("a.7z", b"7z\xbc\xaf\x27\x1c\0\x04\nhit\n");
    folder.write("a.rar", b"Rar!\x1a\x07\x01\0\x33\x92\xb5\xe5\x0a\x01\x05\x06");
    let warning = |name: &str, format: &str| {
        format!(
            "vfgrep: {name}: warning: {format} data cannot be unpacked, so only its bytes are searched\n"
        )
    };
    folder.check("vfgrep -c hit a.7z", &(warning("a.7z", "7z") + "1\n"));
    folder.check("vfgrep hit a.rar", &(warning("a.rar", "rar") + "status 1"));
    folder.check("cat a.rar | vfgrep --label=L hit", &(warning("L", "rar") + "status 1"));
    folder.check("tar cf t a.rar; vfgrep hit t", &(warning("t:a.rar", "rar") + "status 1"));
    folder.check(
        "vf compress -o v a.rar a.log; vfgrep hit v",
        &(warning("v:a.rar", "rar") + "status 1"),
    );
    let refusal = "vf: a.7z: cannot read 7z data: it needs another tool to unpack it\nstatus 1";
    folder.check("vf convert a.7z", refusal);
}

#[test]
fn what_needs_something_more_is_not_called_damaged() {
    let Some(folder) = Folder::with("lz4") else { return };
    folder.write("text", log("a", 100));
    let needs_dictionary = b"\x28\xb5\x2f\xfd\x01\0\x07\x11\0\0hi".to_vec();
    for (stream, needs) in [
        (needs_dictionary, "zstd data: it needs the dictionary that it was made with"),
        (
            folder.make("lz4 -D text -c text"),
            "lz4 data: it needs text from before its start, such as a dictionary's",
        ),
        (b"\x1f\x9d\x91abc".to_vec(), "compress (.Z) data: it needs codes of 17 bits"),
    ] {
        assert_eq!(search(&stream, "").errors, [format!("cannot read {needs}")]);
    }
}

#[test]
fn trailing_data_that_the_format_s_tool_ignores_is_a_warning() {
    let Some(folder) = Folder::with("bzip2 lzip tar zip xz") else { return };
    let makers =
        [("bzip2", "bzip2 -c"), ("lzip", "lzip -c"), ("tar", "tar c"), ("zip", "zip -q -")];
    for (format, command) in makers {
        folder.make(&format!("{{ {command} a.log | cat; echo signed by me; }} >f"));
        let warning = format!("other data follows the {format} data, and is ignored");
        folder.check(
            "vfgrep -h ERROR f 2>err; cat err",
            &format!("ERROR disk\nvfgrep: f: warning: {warning}\n"),
        );
        folder.check("vf convert -f --rm f 2>/dev/null; vf cat f.vf; ls f", "ERROR disk\nf\n");
    }
    let damage = "ERROR disk\nvfgrep: f: damaged xz data: other data follows its end\nstatus 2";
    folder.check("{ xz -c a.log; echo signed by me; } >f; vfgrep ERROR f", damage);
}
