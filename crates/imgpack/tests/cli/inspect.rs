use crate::{FIXTURES, Folder, fixture};

#[test]
fn verify_names_the_first_difference() {
    let folder = Folder::with(&["photo.tif", "dithered.gif"]);
    let mut edited = fixture("photo.tif");
    let mut decoder = tiff::decoder::Decoder::new(std::io::Cursor::new(&edited)).unwrap();
    let first_strip = decoder.get_tag_u32_vec(tiff::tags::Tag::StripOffsets).unwrap()[0] as usize;
    edited[first_strip + 3 * (2 * 240 + 7)] ^= 1;
    folder.write("edited.tif", &edited);
    folder.run("verify photo.tif edited.tif").exits(1).prints("page 0: pixel (7, 2) differs");
    folder.run("verify dithered.gif photo.tif").exits(1).prints("one is a GIF and the other a TIFF");
    folder.run("verify photo.tif absent").exits(1).says("absent: cannot read");
    folder.run("verify absent photo.tif").exits(1).says("absent: cannot read");
}

#[test]
fn info_accounts_for_every_byte() {
    let folder = Folder::with(&FIXTURES);
    for info in folder.run(&format!("info --json {}", FIXTURES.join(" "))).ok().json() {
        let total: u64 = info["usage"].as_object().unwrap().values().map(|bytes| bytes.as_u64().unwrap()).sum();
        assert_eq!(total, fixture(info["path"].as_str().unwrap()).len() as u64);
    }
    insta::assert_snapshot!(folder.run("info bouncing.gif tiled.tif").ok().stdout());
}

#[test]
fn completions_and_help_know_the_flags() {
    let folder = Folder::with(&[]);
    for shell in ["bash", "zsh", "fish", "powershell"] {
        folder.run(&format!("completions {shell}")).ok().prints("rows-per-strip");
    }
    for command in ["", "optimize", "convert", "compare", "stream", "trace lzw", "trace lz77", "trace image"] {
        folder.run(&format!("{command} --help")).ok().prints("Examples:");
    }
}

#[test]
fn man_pages_have_the_text_of_the_help() {
    let folder = Folder::with(&[]);
    folder.run("man pages/man1").ok();
    let page = String::from_utf8(folder.read("pages/man1/imgpack-convert.1")).unwrap();
    for words in ["Play forwards and then back", "a video needs ffmpeg"] {
        folder.run("convert --help").ok().prints(words);
        assert!(page.contains(words), "{words}");
    }
    folder.run("man pages/man1/imgpack.1").exits(1).says("cannot write pages/man1/imgpack.1");
}

/// Node.js gives its children sockets, which cannot be opened by the name `/dev/stdin`.
#[cfg(unix)]
#[test]
fn every_command_reads_standard_input_that_has_no_name() {
    use std::io::Write;
    let folder = Folder::with(&["dithered.gif"]);
    for line in [
        "info -",
        "info --digest -",
        "verify - dithered.gif",
        "verify --pixels dithered.gif -",
        "compare -",
        "convert - -o a.png",
        "optimize - -o a.gif",
        "trace image - --summary",
        "trace lzw -",
    ] {
        let (mut ours, theirs) = std::os::unix::net::UnixStream::pair().unwrap();
        let mut command = folder.command(line.split_whitespace());
        command.stdin(std::os::fd::OwnedFd::from(theirs));
        let writer = std::thread::spawn(move || ours.write_all(&fixture("dithered.gif")));
        crate::Run(command.output().unwrap()).ok();
        writer.join().unwrap().unwrap();
    }
}

#[test]
fn a_file_that_is_cut_off_is_described_as_such_and_is_not_optimised() {
    let folder = Folder::with(&["stack16.tif", "bouncing.gif"]);
    folder.run("optimize stack16.tif --codec none -o whole.tif").ok();
    for (whole, cut) in [("whole.tif", "cut.tif"), ("bouncing.gif", "cut.gif")] {
        assert!(folder.run(&format!("info {whole} --json")).ok().json()[0]["damage"].is_null());
        let file = folder.read(whole);
        folder.write(cut, &file[..file.len() - 500]);
        folder.run(&format!("info {cut}")).ok().prints("  damaged: ");
    }
    folder.run("optimize cut.tif -o out.tif -q").exits(1).says("cut off");
}
