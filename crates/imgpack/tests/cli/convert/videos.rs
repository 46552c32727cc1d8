//! Videos that ffmpeg makes and decodes.

use std::process::Command;

use image::GenericImageView;

use super::{milliseconds, seen};
use crate::{Folder, Run, timeline};

/// Runs ffmpeg on the generated `source`, with the words of `line`.
fn make(folder: &Folder, source: &str, line: &str) -> Vec<u8> {
    let mut command = Command::new("ffmpeg");
    command.current_dir(folder.path("")).args(["-v", "error", "-y", "-f", "lavfi", "-i", source]);
    command.args(line.split_whitespace());
    Run::of(command, b"").ok().0.stdout
}

#[test]
#[ignore = "needs ffmpeg"]
fn the_running_time_stays_at_any_rate_and_in_any_container() {
    let folder = Folder::with(&[]);
    let uneven = r"-vf select=lt(n\,20)+gt(n\,100) -fps_mode vfr";
    let cases = [
        ("24", "", "a.mp4"),
        ("30000/1001", "", "a.mkv"),
        ("60", "", "a.mov"),
        ("60", uneven, "b.mp4"),
        ("60", uneven, "b.mkv"),
        ("25", "", "a.ts"),
        ("25", "", "a.avi"),
        ("25", "-c:v libx264", "b.avi"),
        ("25", "-output_ts_offset 5", "late.mkv"),
        ("25", "-x264opts open-gop=1:keyint=10", "open.mkv"),
        ("25", "-live 1", "a.webm"),
    ];
    for (rate, flags, name) in cases {
        make(&folder, &format!("testsrc2=s=64x48:r={rate}:d=2"), &format!("{flags} {name}"));
        assert_eq!(folder.run(&format!("convert {name} -o a.gif")).ok().stderr(), "");
        assert!(milliseconds(&folder.read("a.gif")).abs_diff(2000) <= 20, "{name}");
        folder.run(&format!("convert {name} --start 0.5 --end 1.9 -o a.gif")).ok();
        assert_eq!(milliseconds(&folder.read("a.gif")), 1400, "{name}");
    }
    folder.pipe("convert - -o a.gif", &folder.read("a.mp4")).ok().prints("48 pictures");
    let streamed = make(&folder, "testsrc2=s=64x48:r=10:d=1", "-f apng -");
    folder.pipe("convert - -o a.png", &streamed).ok();
    assert_eq!(timeline(&folder.read("a.png")).len(), 10);
}

#[test]
#[ignore = "needs ffmpeg"]
fn a_start_is_at_the_frame_that_shows_then() {
    let folder = Folder::with(&[]);
    make(
        &folder,
        "color=s=32x32:r=10:d=3,format=yuv444p,geq=16+N*7:128:128",
        "-g 13 -x264opts open-gop=1 -crf 1 a.mp4",
    );
    folder.run("convert a.mp4 -o whole.png").ok();
    folder.run("convert a.mp4 --start 1.25 -o part.png").ok();
    let mut expected = timeline(&folder.read("whole.png")).split_off(12);
    expected[0].1 = 50;
    assert!(timeline(&folder.read("part.png")) == expected);
    folder.run("convert a.mp4 --start 9 -o b.gif").exits(2).says("3.00 s");
}

#[test]
#[ignore = "needs ffmpeg"]
fn colours_shape_and_alpha_are_those_that_a_player_shows() {
    let folder = Folder::with(&[]);
    let first_frame = |name: &str| first_frame(&folder, name, "--page 0");
    let orange = "color=0xD06020:s=64x32:d=0.2,format=rgb24";
    for (matrix, tag, range) in [("bt709", "bt709", "tv"), ("bt601", "smpte170m", "tv"), ("bt709", "bt709", "pc")] {
        let scale = format!("scale=out_color_matrix={matrix}:out_range={range}");
        make(&folder, orange, &format!("-vf {scale},format=yuv420p -colorspace {tag} -color_range {range} a.mp4"));
        let pixel = first_frame("a.mp4").get_pixel(9, 9).0;
        assert!(pixel.iter().zip([0xD0, 0x60, 0x20]).all(|(a, b)| a.abs_diff(b) <= 3), "{matrix} {range}: {pixel:?}");
    }
    make(&folder, orange, "-vf setsar=2 wide.mp4");
    assert_eq!(first_frame("wide.mp4").dimensions(), (128, 32));

    // The matrix in the track's header, 44 bytes after its name, gets a quarter turn.
    let mut turned = folder.read("a.mp4");
    let matrix = turned.windows(4).position(|name| name == b"tkhd").unwrap() + 44;
    turned.splice(matrix..matrix + 20, [0, 0x10000, 0, -0x10000, 0].map(i32::to_be_bytes).concat());
    folder.write("turned.mp4", &turned);
    assert_eq!(first_frame("turned.mp4").dimensions(), (32, 64));

    for (codec, name) in
        [("libvpx-vp9 -pix_fmt yuva420p", "a.webm"), ("qtrle", "a.mov"), ("prores_ks -pix_fmt yuva444p10le", "b.mov")]
    {
        make(&folder, "color=red:s=32x32:d=0.2,format=rgba,pad=64:32:color=black@0", &format!("-c:v {codec} {name}"));
        assert_eq!([8, 56].map(|x| first_frame(name).get_pixel(x, 9)[3]), [255, 0], "{name}");
    }

    // In PQ, the white of paper is 58% of the signal. Untreated, it would be 148.
    let tags = "-vf setparams=colorspace=bt2020nc:color_primaries=bt2020:color_trc=smpte2084";
    make(&folder, "color=0x949494:s=32x32:d=0.2", &format!("-c:v ffv1 -pix_fmt yuv420p10le {tags} hdr.mkv"));
    assert!(first_frame("hdr.mkv").get_pixel(9, 9)[1] > 200);
}

#[test]
#[ignore = "needs ffmpeg"]
fn a_name_is_only_a_name_and_a_playlist_is_no_video() {
    let folder = Folder::with(&[]);
    make(&folder, "testsrc2=s=32x32:r=5:d=1", "a.mp4");
    for name in ["concat:a.mp4|a.mp4", "pipe:0", "-y", "%d.mp4", "a\n[error] b.m3u8"] {
        folder.write(name, &folder.read("a.mp4"));
        let run = Run::of(folder.command(["convert", "-o", "a.gif", "--", name]), b"");
        assert_eq!(run.ok().prints("5 pictures").stderr(), "");
    }
    folder.write("list.mp4", b"ffconcat version 1.0\nfile a.mp4\n");
    folder.run("convert list.mp4 -o b.gif").exits(1).says("it is text");
}

#[test]
#[ignore = "needs ffmpeg"]
fn a_video_that_is_cut_off_or_has_no_picture_fails_with_the_reason() {
    let folder = Folder::with(&[]);
    for (flags, name, reason) in [("", "a.mp4", "moov atom not found"), ("-movflags faststart", "b.mp4", "cut off")]
        .into_iter()
        .chain(["a.mkv", "a.flv", "a.mxf", "a.wmv", "a.avi"].map(|name| ("", name, "cut off")))
        .chain([("-vf setfield=tff", "a.y4m", "cut off")])
    {
        make(&folder, "testsrc2=s=128x96:d=4", &format!("{flags} {name}"));
        let whole = folder.read(name);
        folder.write(name, &whole[..whole.len() / 2]);
        folder.run(&format!("convert {name} -o a.gif")).exits(1).says(reason);
    }
    folder.run("convert a.avi --end 0.5 -o part.gif").ok();
    make(&folder, "sine=d=1", "sound.m4a");
    folder.run("convert sound.m4a -o a.gif").exits(1).says("no video track");
    assert!(!folder.path("a.gif").exists());
}

#[test]
#[ignore = "needs ffmpeg"]
fn a_subsampled_ycbcr_tiff_is_shown_and_can_be_cropped() {
    let folder = Folder::with(&[]);
    make(&folder, "color=0xD06020:s=16x10,pad=32:20:color=0x2060D0", "-frames:v 1 -pix_fmt yuv420p a.tif");
    folder.run("convert a.tif --crop 20x15+1+1 -o b.tif").ok();
    for name in ["a.tif", "b.tif"] {
        folder.run(&format!("convert {name} -o a.png")).ok();
        let shown = seen(&folder.read("a.png"));
        for (pixel, expected) in
            [(shown.get_pixel(3, 3), [0xD0, 0x60, 0x20]), (shown.get_pixel(18, 13), [0x20, 0x60, 0xD0])]
        {
            assert!(pixel.0.iter().zip(expected).all(|(a, b)| a.abs_diff(b) <= 3), "{name}: {pixel:?}");
        }
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn one_frame_of_a_video_is_a_still_and_keeps_its_time_among_others() {
    let folder = Folder::with(&[]);
    make(&folder, "testsrc2=s=32x32:r=10:d=1", "a.mp4");
    make(&folder, "color=s=32x32:r=10:d=0.1", "one.mp4");
    assert_eq!(folder.run("convert a.mp4 --page 3 -o a.png").ok().stderr(), "");
    folder.run("convert a.mp4 one.mp4 -o a.gif").ok();
    assert_eq!(milliseconds(&folder.read("a.gif")), 1100);
}

#[test]
#[ignore = "needs ffmpeg"]
fn a_frame_that_ffmpeg_tags_as_ordinary_video_keeps_its_colours() {
    let folder = Folder::with(&[]);
    for space in ["bt709", "smpte170m"] {
        let source = format!("color=0xD06020:s=8x8,format=rgb24,setparams=color_primaries={space}:color_trc={space}");
        make(&folder, &source, "-frames:v 1 a.png");
        folder.run("convert a.png --flip vertical -o a.gif").ok();
        assert_eq!(seen(&folder.read("a.gif")).get_pixel(1, 1), seen(&folder.read("a.png")).get_pixel(1, 1), "{space}");
    }
}

/// The first frame of what the video with this `name` becomes.
fn first_frame(folder: &Folder, name: &str, flags: &str) -> image::DynamicImage {
    assert_eq!(folder.run(&format!("convert {name} {flags} -o a.png")).ok().stderr(), "");
    seen(&folder.read("a.png"))
}

#[test]
#[ignore = "needs ffmpeg"]
fn a_frame_of_another_shape_is_fitted_and_not_stretched() {
    let folder = Folder::with(&[]);
    let parts = ["64x32", "32x32"].map(|size| make(&folder, &format!("color=white:s={size}:d=0.2"), "-f h264 -"));
    folder.write("a.h264", &parts.concat());
    for (flags, edge) in [("", 0), ("--fit cover", 255), ("--background white", 255), ("--crop 40x8+2+8", 0)] {
        let last = first_frame(&folder, "a.h264", &format!("--page 9 {flags}"));
        assert_eq!([4, 32].map(|x| last.get_pixel(x, 4)[1]), [edge, 255], "{flags}");
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn light_and_alpha_are_what_the_file_means() {
    let folder = Folder::with(&[]);
    let grey = |transfer: &str| format!("color=0x373737:s=16x16:d=0.04,format=bgr0,setparams=color_trc={transfer}");
    make(&folder, &grey("linear"), "-c:v ffv1 -color_trc linear linear.mkv");
    assert_eq!(first_frame(&folder, "linear.mkv", "").get_pixel(1, 1)[1], 128);

    make(&folder, &grey("bt470bg"), "-c:v ffv1 -color_trc gamma28 pal.mkv");
    assert_eq!(first_frame(&folder, "pal.mkv", "").get_pixel(1, 1)[1], 0x37);
    make(&folder, "color=s=16x16:d=0.04", "-c:v ffv1 -pix_fmt yuva444p10le opaque.mkv");
    assert_eq!(first_frame(&folder, "opaque.mkv", "").into_rgba16().get_pixel(1, 1)[3], u16::MAX);

    // A frame of HDR is the same as a video and as a PNG.
    make(&folder, &grey("smpte2084"), "-c:v ffv1 -color_trc smpte2084 pq.mkv");
    let mut png = Vec::new();
    let mut encoder = png::Encoder::new(&mut png, 1, 1);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header().unwrap();
    writer.write_chunk(png::chunk::cICP, &[1, 16, 0, 1]).unwrap();
    writer.write_image_data(&[0x37; 3]).unwrap();
    writer.finish().unwrap();
    folder.write("pq.png", &png);
    assert_eq!(folder.run("convert pq.png -o a.gif").ok().stderr(), "");
    let shown = seen(&folder.read("a.gif")).get_pixel(0, 0);
    assert!(shown == first_frame(&folder, "pq.mkv", "").get_pixel(0, 0) && shown[1] < 0x30, "{shown:?}");

    make(&folder, "color=red@0:s=16x16:d=0.04,format=bgra", "-c:v rawvideo unused.avi");
    assert_eq!(first_frame(&folder, "unused.avi", "").get_pixel(1, 1).0, [255, 0, 0, 255]);

    make(&folder, "color=s=16x16:d=0.04,setparams=colorspace=ycgco", "-colorspace ycgco -c:v ffv1 ycgco.mkv");
    folder.run("convert ycgco.mkv -o a.png").exits(1).says("not supported");
}

#[test]
#[ignore = "needs ffmpeg"]
fn an_avif_is_its_frames_with_their_alpha_and_a_title_is_only_a_title() {
    let folder = Folder::with(&[]);
    let half = "color=red:s=32x32:r=10:d=0.3,format=rgba,pad=64:32:color=black@0";
    let tracks = "-filter_complex split[a][b];[a]format=yuv420p[c];[b]alphaextract,setparams=colorspace=bt470bg[d] -map [c] -map [d]";
    make(&folder, half, &format!("{tracks} -c:v libaom-av1 -cpu-used 8 a.avif"));
    assert_eq!([8, 56].map(|x| first_frame(&folder, "a.avif", "").get_pixel(x, 9)[3]), [255, 0]);
    assert_eq!(milliseconds(&folder.read("a.png")), 300);

    folder.write("tags", b";FFMETADATA1\ntitle=a\\\n[error] boom\n");
    make(&folder, half, "-i tags -map_metadata 1 titled.mkv");
    first_frame(&folder, "titled.mkv", "");
}

#[test]
#[ignore = "needs ffmpeg"]
fn a_last_frame_keeps_its_own_time_beside_a_longer_sound() {
    let folder = Folder::with(&[]);
    for (last, total) in [(300, 3300), (2, 320)] {
        make(&folder, "testsrc2=s=32x32:r=10:d=0.4", &format!("-final_delay {last} a.gif"));
        make(&folder, "sine=d=5", "-i a.gif -c:v copy a.mov");
        first_frame(&folder, "a.mov", "");
        assert_eq!(milliseconds(&folder.read("a.png")), total);
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn a_large_video_keeps_its_size_if_the_limit_has_room_for_it() {
    let folder = Folder::with(&[]);
    make(&folder, "color=s=1280x720:r=10:d=0.5", "-c:v ffv1 a.mkv");
    for (limit, width) in [("100k", 923), ("1M", 1280)] {
        let report = folder.run(&format!("convert a.mkv --max-size {limit} --json -o a.gif")).ok().json().remove(0);
        assert_eq!(report["chosen"]["width"], width, "{report}");
    }
}

#[test]
#[ignore = "needs ffmpeg"]
fn a_poster_is_not_taken_for_the_film() {
    let folder = Folder::with(&[]);
    let tracks = "-f lavfi -i color=s=64x64:r=10:d=0.1 -map 0 -map 1 -c:v ffv1 -disposition:v default";
    make(&folder, "testsrc2=s=32x32:r=10:d=1", &format!("{tracks} a.mkv"));
    assert_eq!(first_frame(&folder, "a.mkv", "").dimensions(), (32, 32));
}

#[test]
#[ignore = "needs ffmpeg, GDAL, tifffile and Pillow"]
fn random_videos_agree_with_ffmpeg() {
    crate::differential("--videos --cases 60");
}
