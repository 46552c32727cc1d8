use serde_json::json;

use crate::{Folder, fixture};

fn trace(line: &str) -> crate::Run {
    Folder::with(&[]).run(&format!("trace {line}"))
}

fn head(text: &str) -> String {
    text.lines().take(24).map(|line| format!("{line}\n")).collect()
}

#[test]
fn the_lzw_examples_in_both_directions() {
    for (name, text, flags, codes) in [
        ("binary", "001011011000011011011000", "--alphabet 01 --first-code 1", "1,1,2,4,5,2,5,3,6,11,8,10"),
        ("abc", "ABABBABCABABBA", "--alphabet ABC --first-code 1", "1,2,4,5,2,3,4,6,1"),
        ("kwkwk", "ABABBABCABBABBA", "--alphabet ABC --first-code 1", "1,2,4,5,2,3,6,10"),
        ("bytes", "babaa", "", "98,97,256,97"),
    ] {
        let (encode, decode) = (format!("lzw --text {text} {flags}"), format!("lzw --decode {codes} {flags}"));
        assert_eq!(trace(&format!("{encode} --json")).ok().json()[0]["codes"].to_string(), format!("[{codes}]"));
        assert_eq!(trace(&format!("{decode} --json")).ok().json()[0]["text"], text);
        insta::assert_snapshot!(format!("lzw_{name}"), trace(&encode).stdout() + "\n" + &trace(&decode).stdout());
    }
}

#[test]
fn each_policy_for_a_full_dictionary() {
    for policy in ["restart", "freeze", "unused", "prefixes"] {
        let run = trace(&format!(
            "lzw --text ABABABABBABBAABABABB --alphabet AB --width growing --entries 6 --when-full {policy}"
        ));
        insta::assert_snapshot!(format!("full_{policy}"), run.ok().stdout());
    }
}

#[test]
fn the_lz77_example_in_both_directions() {
    let (text, bits) = ("001010010000011011011000", "001010010110100100110110001111010110101100111110010011010000");
    let (encode, decode) = (
        format!("lz77 --alphabet 01 --window 8 --text {text}"),
        format!("lz77 --alphabet 01 --window 8 --decode {bits}"),
    );
    for line in [&encode, &decode] {
        let report = trace(&format!("{line} --json")).ok().json().remove(0);
        assert_eq!(report["phrases"], json!([[2, 2], [3, 0], [1, 5], [2, 6], [6, 2], [2, 0]]));
        assert_eq!((&report["bits"], &report["text"]), (&json!(bits), &json!(text)));
    }
    insta::assert_snapshot!("lz77", trace(&encode).stdout() + "\n" + &trace(&decode).stdout());
}

#[test]
fn text_may_come_from_a_file() {
    let folder = Folder::with(&[]);
    folder.write("text", "\u{FEFF}ABAB\r\n".as_bytes());
    folder.run("trace lzw text --alphabet AB").ok().prints("codes: 0 1 2\n");
    folder.write("binary", b"\x1B\xFF\x1B\xFF");
    folder.run("trace lzw binary").ok().prints(r"256 = \x1b\xff");
}

#[test]
fn errors_give_the_position_or_the_cause() {
    trace("lzw --text ABXB --alphabet AB").exits(1).says("'X' at position 2");
    trace("lzw --decode 1,2,9 --alphabet ABC --first-code 1").exits(1).says("code 9 at position 2");
    trace("lzw --decode-bits 0000").exits(1).says("cut off");
    trace("lzw --text A --alphabet ABA").exits(2).says("twice");
    trace("lz77 --decode 001010010110 --alphabet 01").exits(1).says("cut off inside the phrase that starts at bit 8");
    trace("lz77 --text 01 --alphabet 01 --window 6").exits(2).says("power of two");
}

#[test]
fn a_gif_frame_and_a_tiff_strip() {
    let folder = Folder::with(&["bouncing.gif", "dithered.gif", "stack16.tif", "photo.tif"]);
    insta::assert_snapshot!("gif_frame", head(&folder.run("trace image bouncing.gif --frame 3").ok().stdout()));
    insta::assert_snapshot!(
        "tiff_strip",
        head(&folder.run("trace image stack16.tif --page 1 --chunk 0").ok().stdout())
    );
    insta::assert_snapshot!("summary", folder.run("trace image dithered.gif --summary").ok().stdout());
    let report = folder.run("trace image bouncing.gif --json").ok().json().remove(0);
    assert_eq!(
        report["steps"].as_array().unwrap().iter().filter_map(|step| step["length"].as_u64()).sum::<u64>(),
        120 * 90
    );

    folder.run("trace image bouncing.gif --frame 14").exits(1).says("it has 14");
    folder.run("trace image stack16.tif --chunk 9").exits(1).says("numbered from 0");
    folder.run("trace image photo.tif").exits(1).says("not LZW");
}

#[test]
fn a_damaged_stream_is_traced_to_the_place() {
    let (folder, mut damaged) = (Folder::with(&[]), fixture("dithered.gif"));
    folder.write("cut.gif", &damaged[..2000]);
    folder.run("trace image cut.gif").exits(1).says("the stream ends at bit").says("of 76800 symbols");
    damaged[900..904].fill(0xFF);
    folder.write("bad.gif", &damaged);
    let run = folder.run("trace image bad.gif").exits(1).says("invalid code");
    let (table, error) = (run.stdout(), run.stderr());
    let last = table.lines().last().unwrap();
    assert!(
        last.contains("INVALID") && error.contains(&format!("at bit {},", last.split_whitespace().next().unwrap()))
    );
}

#[test]
fn a_heat_map_is_dark_where_pixels_are_cheap_and_marks_the_clears() {
    let folder = Folder::with(&["bouncing.gif"]);
    folder.run("trace image bouncing.gif --heatmap map.png").ok();
    let map = image::load_from_memory(&folder.read("map.png")).unwrap().to_rgb8();
    // The picture is enlarged four times, inside a margin of 16.
    let light = |x: u32, y: u32| map.get_pixel(16 + 4 * x + 2, 16 + 4 * y + 2).0.map(u32::from).iter().sum::<u32>();
    assert!(light(100, 30) < 100 && light(50, 85) > 200);
    assert_eq!(map.get_pixel(18, 18).0, [0, 220, 255]);
    folder.run("trace image bouncing.gif --heatmap bouncing.gif").exits(2);
}

#[test]
fn a_large_window_gives_a_table_or_is_refused_by_its_limit() {
    let folder = Folder::with(&[]);
    folder.write("text", &b"abcabd".repeat(6000));
    folder.run("trace lz77 text --window 32768").ok().prints("(262144)").prints("bits in: 288000");
    folder.write("long", &[7; 1 << 20]);
    folder.run("trace lz77 long --window 65536").exits(1).says("up to 524288 symbols");
}

#[test]
fn codes_whose_text_passes_the_limit_are_refused() {
    let ever_longer: Vec<String> = (0..2000).map(|code| code.to_string()).collect();
    let run = Folder::with(&[]).run(&format!("trace lzw --alphabet A --decode {}", ever_longer.join(",")));
    run.exits(1).says("up to 1048576 symbols");
}
