//! Random animations that are interlaced, blended and disposed, against other people's players.

use std::process::Command;

use fastrand::Rng;

use super::chunk;
use crate::{Folder, Run, timeline};

const WIDTH: usize = 22;
const HEIGHT: usize = 18;
const SEEDS: std::ops::Range<u64> = 0..40;

/// The first column and row of each pass of Adam7, and its steps across and down.
const ADAM7: [[usize; 4]; 7] =
    [[0, 0, 8, 8], [4, 0, 8, 8], [0, 4, 4, 8], [2, 0, 4, 4], [0, 2, 2, 4], [1, 0, 2, 2], [0, 1, 1, 2]];

type Pixels = Vec<[u8; 4]>;

struct Frame {
    left: usize,
    top: usize,
    width: usize,
    height: usize,
    pixels: Pixels,
    is_blended: bool,
    /// Keep, clear or restore, from 0.
    disposal: u8,
}

/// Frames at even positions, as WebP needs them, in 64 colours and these alphas.
fn frames(rng: &mut Rng, alphas: &[u8]) -> Vec<Frame> {
    let frame = |number: usize| {
        let [left, top] = [WIDTH, HEIGHT].map(|side| if number == 0 { 0 } else { rng.usize(..side) & !1 });
        let [width, height] =
            [WIDTH - left, HEIGHT - top].map(|room| if number == 0 { room } else { rng.usize(1..=room) });
        let pixel = |_| [rng.u8(..4) * 85, rng.u8(..4) * 85, rng.u8(..4) * 85, alphas[rng.usize(..alphas.len())]];
        let pixels = (0..width * height).map(pixel).collect();
        Frame { left, top, width, height, pixels, is_blended: rng.bool(), disposal: rng.u8(..3) }
    };
    (0..6).map(frame).collect()
}

fn png_rows(frame: &Frame, is_interlaced: bool) -> Vec<u8> {
    let passes: &[[usize; 4]] = if is_interlaced { &ADAM7 } else { &[[0, 0, 1, 1]] };
    let mut rows = Vec::new();
    for &[left, top, across, down] in passes.iter().filter(|pass| pass[0] < frame.width) {
        for row in frame.pixels.chunks(frame.width).skip(top).step_by(down) {
            rows.push(0);
            rows.extend(row.iter().skip(left).step_by(across).flatten());
        }
    }
    miniz_oxide::deflate::compress_to_vec_zlib(&rows, 1)
}

fn apng(frames: &[Frame], is_interlaced: bool) -> Vec<u8> {
    let words =
        |values: &[usize]| -> Vec<u8> { values.iter().flat_map(|&value| (value as u32).to_be_bytes()).collect() };
    let mut file = b"\x89PNG\r\n\x1A\n".to_vec();
    file.extend(chunk(b"IHDR", &[words(&[WIDTH, HEIGHT]), vec![8, 6, 0, 0, is_interlaced.into()]].concat()));
    file.extend(chunk(b"acTL", &words(&[frames.len(), 0])));
    for (number, frame) in frames.iter().enumerate() {
        let mut control = words(&[(2 * number).saturating_sub(1), frame.width, frame.height, frame.left, frame.top]);
        control.extend([0, 4, 0, 100, frame.disposal, frame.is_blended.into()]);
        file.extend(chunk(b"fcTL", &control));
        let data = png_rows(frame, is_interlaced);
        file.extend(if number == 0 {
            chunk(b"IDAT", &data)
        } else {
            chunk(b"fdAT", &[words(&[2 * number]), data].concat())
        });
    }
    [file, chunk(b"IEND", b"")].concat()
}

fn webp(frames: &[Frame]) -> Vec<u8> {
    let triples =
        |values: &[usize]| -> Vec<u8> { values.iter().flat_map(|value| value.to_le_bytes()[..3].to_vec()).collect() };
    let riff = |name: &[u8], data: &[u8]| [name, &(data.len() as u32).to_le_bytes(), data].concat();
    let mut body = b"WEBP".to_vec();
    body.extend(riff(b"VP8X", &[vec![0x12, 0, 0, 0], triples(&[WIDTH - 1, HEIGHT - 1])].concat()));
    body.extend(riff(b"ANIM", &[9, 9, 9, 255, 0, 0]));
    for frame in frames {
        let mut data = triples(&[frame.left / 2, frame.top / 2, frame.width - 1, frame.height - 1, 40]);
        data.push(u8::from(!frame.is_blended) << 1 | frame.disposal & 1);
        let still = webp::Encoder::from_rgba(frame.pixels.as_flattened(), frame.width as u32, frame.height as u32);
        data.extend(&still.encode_lossless()[12..]);
        body.extend(riff(b"ANMF", &data));
    }
    riff(b"RIFF", &body)
}

fn gif(frames: &[Frame], rng: &mut Rng) -> Vec<u8> {
    use gif::DisposalMethod::{Background, Keep, Previous};
    let palette: Vec<u8> =
        (0..65u8).flat_map(|index| [index >> 4 & 3, index >> 2 & 3, index & 3].map(|level| level * 85)).collect();
    let index =
        |&[red, green, blue, alpha]: &[u8; 4]| if alpha == 0 { 64 } else { red / 85 * 16 + green / 85 * 4 + blue / 85 };
    let mut encoder = gif::Encoder::new(Vec::new(), WIDTH as u16, HEIGHT as u16, &palette).unwrap();
    for frame in frames {
        let interlaced = rng.bool();
        let passes: &[(usize, usize)] = if interlaced { &[(0, 8), (4, 8), (2, 4), (1, 2)] } else { &[(0, 1)] };
        let rows = passes.iter().flat_map(|&(first, step)| frame.pixels.chunks(frame.width).skip(first).step_by(step));
        let frame = gif::Frame {
            left: frame.left as u16,
            top: frame.top as u16,
            width: frame.width as u16,
            height: frame.height as u16,
            delay: 4,
            dispose: [Keep, Background, Previous][usize::from(frame.disposal)],
            transparent: Some(64),
            interlaced,
            buffer: rows.flatten().map(index).collect(),
            ..Default::default()
        };
        encoder.write_frame(&frame).unwrap();
    }
    encoder.into_inner().unwrap()
}

/// Each picture that `convert` finds in `source`.
fn converted(source: &[u8]) -> Vec<Pixels> {
    let folder = Folder::with(&[]);
    folder.pipe("convert - -o %d.png", source).ok();
    let read = |name: String| super::seen(&folder.read(name)).to_rgba8().as_chunks().0.to_vec();
    folder.files().into_iter().map(read).collect()
}

/// Blending rounds differently from player to player, and the colour of a faint pixel counts for little.
#[track_caller]
fn assert_alike(ours: &[Pixels], theirs: &[Pixels], tolerance: u32, seed: u64) {
    let weighted = |&[red, green, blue, alpha]: &[u8; 4]| {
        [red, green, blue, 255].map(|value| u32::from(value) * u32::from(alpha) / 255)
    };
    assert_eq!(ours.concat().len(), theirs.concat().len(), "seed {seed}");
    for (a, b) in ours.concat().iter().zip(&theirs.concat()) {
        let is_near = weighted(a).into_iter().zip(weighted(b)).all(|(a, b)| a.abs_diff(b) <= tolerance);
        assert!(is_near, "seed {seed}: {a:?} and {b:?}");
    }
}

/// Even seeds have no partial alpha, and must be exact.
fn alphas_and_tolerance(seed: u64) -> (&'static [u8], u32) {
    if seed.is_multiple_of(2) { (&[0, 255, 255], 0) } else { (&[0, 90, 200, 255], 4) }
}

fn ffmpeg(file: &[u8]) -> Vec<Pixels> {
    let folder = Folder::with(&[]);
    folder.write("a.png", file);
    let mut command = Command::new("ffmpeg");
    command.args(["-v", "error", "-i"]).arg(folder.path("a.png"));
    command.args("-vsync passthrough -f rawvideo -pix_fmt rgba -".split(' '));
    let raw = Run::of(command, b"").ok().0.stdout;
    raw.as_chunks().0.chunks(WIDTH * HEIGHT).map(<[_]>::to_vec).collect()
}

#[test]
#[ignore = "needs ffmpeg"]
fn apngs_are_read_and_written_as_ffmpeg_plays_them() {
    for seed in SEEDS {
        let (alphas, tolerance) = alphas_and_tolerance(seed);
        let frames = frames(&mut Rng::with_seed(seed), alphas);
        let mut ours = converted(&apng(&frames, false));
        assert_alike(&ours, &ffmpeg(&apng(&frames, false)), tolerance, seed);

        let mut written =
            ffmpeg(&Folder::with(&[]).pipe("convert - --to png -o -", &apng(&frames, true)).ok().0.stdout);
        written.dedup();
        ours.dedup();
        assert_alike(&ours, &written, 0, seed);
    }
}

#[test]
fn interlacing_changes_no_frame_of_an_apng() {
    for seed in SEEDS {
        let frames = frames(&mut Rng::with_seed(seed), alphas_and_tolerance(seed).0);
        assert!(converted(&apng(&frames, true)) == converted(&apng(&frames, false)), "seed {seed}");
    }
}

#[test]
fn webps_are_read_as_libwebp_plays_them() {
    for seed in SEEDS {
        let (alphas, tolerance) = alphas_and_tolerance(seed);
        let file = webp(&frames(&mut Rng::with_seed(seed), alphas));
        let played = webp::AnimDecoder::new(&file).decode().unwrap();
        let theirs: Vec<Pixels> = played.into_iter().map(|frame| frame.get_image().as_chunks().0.to_vec()).collect();
        assert_alike(&converted(&file), &theirs, tolerance, seed);
    }
}

#[test]
fn gifs_go_to_apng_and_back_as_the_gif_crate_plays_them() {
    let folder = Folder::with(&[]);
    for seed in SEEDS {
        let mut rng = Rng::with_seed(seed);
        let file = gif(&frames(&mut rng, &[0, 255]), &mut rng);
        folder.pipe("convert - -o a.png", &file).ok();
        folder.run("convert a.png -o b.gif").ok();
        assert!(timeline(&folder.read("b.gif")) == timeline(&file), "seed {seed}");

        folder.pipe("convert - --page 2- -o c.gif", &file).ok();
        let pictures = |file: &[u8]| -> Vec<Pixels> { timeline(file).into_iter().map(|shown| shown.0).collect() };
        let mut expected = converted(&file).split_off(2);
        expected.dedup();
        assert!(pictures(&folder.read("c.gif")) == expected, "seed {seed}");
    }
}
