use std::process::Command;

use crate::{FIXTURES, Folder, Run, fixture};

fn data() -> Vec<u8> {
    FIXTURES.map(fixture).concat()
}

fn through(program: &str, arguments: &[&str], input: &[u8]) -> Vec<u8> {
    let mut command = Command::new(program);
    command.args(arguments);
    Run::of(command, input).ok().0.stdout
}

#[test]
fn every_format_round_trips_at_every_level() {
    let folder = Folder::with(&[]);
    for format in ["gif", "tiff", "pdf", "pdf --early-change 0", "compress", "deflate", "zlib", "gzip"] {
        for (level, input) in [(1, data()), (2, Vec::new()), (2, data()), (3, fixture("stack16.tif"))] {
            let packed = folder.pipe(&format!("stream encode -O{level} --format {format}"), &input).ok().0.stdout;
            let run = folder.pipe(&format!("stream decode --format {format}"), &packed).ok();
            assert!(run.0.stdout == input && run.stderr().is_empty(), "{format} {level}");
        }
    }
}

#[test]
fn other_decoders_read_our_streams() {
    let (folder, input) = (Folder::with(&[]), data());
    let encode = |format: &str| folder.pipe(&format!("stream encode --format {format}"), &input).ok().0.stdout;
    assert!(weezl::decode::Decoder::new(weezl::BitOrder::Lsb, 8).decode(&encode("gif")).unwrap() == input);
    assert!(
        weezl::decode::Decoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8).decode(&encode("pdf")).unwrap() == input
    );
    assert!(miniz_oxide::inflate::decompress_to_vec(&encode("deflate")).unwrap() == input);
    for format in (9..=16).map(|bits| format!("compress -b {bits}")).chain(["gzip".into()]) {
        assert!(through("gzip", &["-d"], &encode(&format)) == input, "{format}");
    }
}

#[test]
#[ignore = "needs `compress` from ncompress"]
fn we_read_ncompress_at_every_width() {
    let (folder, input) = (Folder::with(&[]), data().repeat(3));
    for bits in 10..=16 {
        let packed = through("compress", &["-cf", &format!("-b{bits}")], &input);
        assert!(folder.pipe("stream decode --format compress", &packed).ok().0.stdout == input, "{bits}");
    }
}

#[test]
fn gzip_members_follow_each_other() {
    let two = [through("gzip", &[], b"one "), through("gzip", &[], b"two")].concat();
    assert_eq!(Folder::with(&[]).pipe("stream decode --format gzip", &two).ok().stdout(), "one two");
}

#[test]
fn the_cap_stops_the_output() {
    let folder = Folder::with(&[]);
    for format in ["tiff", "compress", "zlib"] {
        let packed = folder.pipe(&format!("stream encode -O1 --format {format}"), &[0; 1 << 20]).ok().0.stdout;
        folder.pipe(&format!("stream decode --format {format} --max-size 1M"), &packed).ok();
        assert_eq!(
            folder
                .pipe(&format!("stream decode --format {format} --max-size 999"), &packed)
                .exits(1)
                .says("--max-size")
                .0
                .stdout
                .len(),
            999
        );
    }
}

#[test]
fn errors_give_the_position_or_the_cause() {
    let folder = Folder::with(&[]);
    folder.pipe("stream encode --format gif --code-size 2", &[0, 1, 9]).exits(1).says("symbol 9 at position 2");
    assert_eq!(
        folder.pipe("stream decode --format tiff", b"\x80\x18\x7F\xFF").exits(1).says("code 511 at bit 18").stdout(),
        "a"
    );
    folder.pipe("stream decode --format tiff", b"\x80\x18\x40").ok().says("no end code");
    folder.pipe("stream decode --format compress", b"plain").exits(1).says("not .Z");
    folder.pipe("stream decode --format zlib", b"\x78\x9C\x4B").exits(1).says("cut off");
    folder.pipe("stream decode --format gzip", b"plain").exits(1).says("header");
    folder.run("stream encode --format zlib --bits 12").exits(2);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = Folder::with(&["dithered.gif", "photo.tif"]);
    for line in [
        "stream encode --format gzip",
        "trace image dithered.gif",
        "optimize photo.tif -o -",
        "info photo.tif",
        "completions bash",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let input = std::fs::File::open(folder.path("photo.tif")).unwrap();
        let run = Run(folder.command(line.split(' ')).stdin(input).stdout(writer).output().unwrap()).ok();
        assert_eq!(run.stderr(), "", "{line}");
    }
}
