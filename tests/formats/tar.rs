//! Tar files as the real tools write them.

use crate::support::*;

/// Sets the kind of the entry whose header starts `tar`.
fn set_kind(tar: &mut [u8], kind: u8) {
    let mut header = ::tar::Header::from_byte_slice(&tar[..512]).clone();
    header.as_old_mut().linkflag = [kind];
    header.set_cksum();
    tar[..512].copy_from_slice(header.as_bytes());
}

#[test]
fn each_tool_s_form_is_read() {
    let Some(folder) = Folder::with("tar bsdtar python3 gzip brotli") else { return };
    folder.write("b.log", log("b", 100));
    let text = "ERROR disk\n".to_owned() + &log("b", 100);
    let python = |format: &str| {
        let open = format!(
            "tarfile.open(fileobj=sys.stdout.buffer,mode='w|',format=tarfile.{format}_FORMAT)"
        );
        format!(
            "python3 -c \"import sys,tarfile; t={open}; [t.add(n) for n in sys.argv[1:]]; t.close()\""
        )
    };
    let gnu =
        ["v7", "oldgnu", "gnu", "ustar", "posix"].map(|format| format!("tar -c --format={format}"));
    let bsd =
        ["v7tar", "ustar", "pax", "gnutar"].map(|format| format!("bsdtar -cf - --format={format}"));
    let others =
        ["tar -V nightly -cz", "tar -V nightly -c --format=posix", "tar -cb 1", "bsdtar -czf -"];
    for command in
        gnu.into_iter().chain(bsd).chain(others.map(String::from)).chain(["GNU", "PAX"].map(python))
    {
        let file = folder.make(&format!("{command} a.log b.log"));
        assert_reads(&file, &command, &text);
        assert_eq!(search(&file, "").members, ["a.log", "b.log"], "{command}");
    }
    assert_eq!(
        search(&folder.make("tar c a.log | brotli"), "a.tar.br").lines,
        ["a.log:1:0:ERROR disk"]
    );
    assert_reads(&folder.make("tar czT /dev/null"), "empty.tar.gz", "");
}

#[test]
fn a_solaris_access_list_is_not_a_member() {
    let Some(folder) = Folder::with("tar") else { return };
    let mut list = folder.make("mkdir d; printf '1000003\\0user::rw-\\0' >d/a.log; tar cC d a.log");
    set_kind(&mut list, b'A');
    let file = [&list[..1024], &folder.make("tar c a.log")].concat();
    assert_reads(&file, "", "ERROR disk\n");
    assert_eq!(decode(&file, "").members.len(), 1);
}

#[test]
fn a_file_without_its_end_mark_is_never_removed() {
    let Some(folder) = Folder::with("tar") else { return };
    folder.make("tar c a.log | head -c 1024 >none; tar c a.log | head -c 1536 >half");
    let cut = "vfgrep: none: damaged tar data: it is cut short\nstatus 2";
    folder.check("vfgrep -h ERROR none", &format!("ERROR disk\n{cut}"));
    let half = "vfgrep: half: warning: the tar data has only half of its end mark\n";
    folder.check("vfgrep -h ERROR half 2>err; cat err", &format!("ERROR disk\n{half}"));
    folder.check("vf convert --rm none half 2>/dev/null; ls half* none*", "half\nhalf.vf\nnone\n");
}

#[test]
fn later_members_are_found_after_a_damaged_header() {
    let Some(folder) = Folder::with("tar") else { return };
    let file = folder.make("seq 500 >b; cp a.log c; tar c a.log b c");
    for (range, byte) in [(1024..1025, b'x'), (1024..1536, 0), (1024..2048, 0)] {
        let mut file = file.clone();
        file[range].fill(byte);
        let seen = search(&file, "");
        assert_eq!((seen.members, seen.errors.len()), (vec!["a.log".into(), "c".into()], 1));
    }
}

#[test]
fn a_member_from_another_volume_is_named_and_the_rest_are_read() {
    let Some(folder) = Folder::with("tar") else { return };
    let mut file = folder.make("cp a.log b; tar c b a.log");
    set_kind(&mut file, b'M');
    folder.write("t", file);
    let message =
        "vfgrep: t:b: cannot read tar data: it needs the volume in which this member starts";
    folder.check("vfgrep ERROR t", &format!("{message}\nt:a.log:ERROR disk\nstatus 2"));
}
