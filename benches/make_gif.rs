//! Making a GIF of 100 full-colour frames, beside the `image` crate's encoder at speed 10.
//!
//! The frames pan and zoom over a photograph. `IMGPACK_FILM` names an APNG to take them from instead.

use std::io::{BufReader, Cursor};
use std::time::Duration;

use fast_ssim2::{PixelDescriptor, PixelSlice, Ssimulacra2Config, compute_ssimulacra2_with_config};
use image::codecs::gif::{GifDecoder, GifEncoder};
use image::codecs::png::PngDecoder;
use image::imageops::FilterType;
use image::{AnimationDecoder, Delay, DynamicImage, Frame, RgbaImage};
use imgpack::Level;
use imgpack_benches::{best_times, wants_tables};

const FRAMES: usize = 100;
const DELAY: Duration = Duration::from_millis(40);

fn pan_and_zoom() -> Vec<RgbaImage> {
    let photograph = image::open(concat!(env!("CARGO_MANIFEST_DIR"), "/../fixtures/photo.tif")).unwrap();
    let large = photograph.resize_exact(1600, 1200, FilterType::CatmullRom);
    let view = |step: u32| large.crop_imm(3 * step, step, 1200 - 4 * step, 900 - 3 * step);
    (0..FRAMES as u32).map(|step| view(step).resize_exact(320, 240, FilterType::Triangle).into_rgba8()).collect()
}

fn frames() -> Vec<Frame> {
    let images = std::env::var_os("IMGPACK_FILM").map_or_else(pan_and_zoom, |path| {
        let decoder = PngDecoder::new(BufReader::new(std::fs::File::open(path).unwrap())).unwrap();
        decoder.apng().unwrap().into_frames().take(FRAMES).map(|frame| frame.unwrap().into_buffer()).collect()
    });
    // A short film goes to and fro.
    let order = images.iter().chain(images.iter().rev()).cycle().take(FRAMES);
    order.map(|image| Frame::from_parts(image.clone(), 0, 0, Delay::from_saturating_duration(DELAY))).collect()
}

fn theirs(frames: &[Frame]) -> Vec<u8> {
    let mut file = Vec::new();
    GifEncoder::new_with_speed(&mut file, 10).encode_frames(frames.iter().cloned()).unwrap();
    file
}

fn ours(frames: &[Frame], level: Level, quality: u8) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = imgpack::GifEncoder::new(&mut file).level(level).quality(quality);
    frames.iter().for_each(|frame| encoder.add_frame(frame).unwrap());
    encoder.finish().unwrap();
    file
}

/// The mean SSIMULACRA2 of every fourth frame, as the `image` crate decodes `file`.
fn score(frames: &[Frame], file: &[u8]) -> f64 {
    let decoded = GifDecoder::new(Cursor::new(file)).unwrap().into_frames().collect_frames().unwrap();
    // Equal frames may have merged.
    let repeats = |frame: &Frame| Duration::from(frame.delay()).div_duration_f64(DELAY).round() as usize;
    let shown = decoded.iter().flat_map(|frame| std::iter::repeat_n(frame, repeats(frame)));
    let score_of = |(wanted, shown): (&Frame, &Frame)| {
        let images = [wanted, shown].map(|frame| DynamicImage::from(frame.buffer().clone()).into_rgb8());
        let [wanted, shown] = images.each_ref().map(|image| {
            let (width, height) = image.dimensions();
            PixelSlice::new(image, width, height, 3 * width as usize, PixelDescriptor::RGB8_SRGB).unwrap()
        });
        compute_ssimulacra2_with_config(&wanted, &shown, &Ssimulacra2Config::default()).unwrap()
    };
    frames.iter().zip(shown).step_by(4).map(score_of).sum::<f64>() / FRAMES.div_ceil(4) as f64
}

fn table() {
    let frames = frames();
    let peer = theirs(&frames);
    let peer_score = score(&frames, &peer);
    println!("The image crate, with one thread: {} bytes, score {peer_score:.1}\n", peer.len());
    println!("| Ours | Score | Size over theirs | Speed, one thread | Speed, two threads |\n|---|---|---|---|---|");
    for level in [Level::Fast, Level::Default] {
        let is_no_worse = |&quality: &u8| score(&frames, &ours(&frames, level, quality)) >= peer_score;
        let quality = ((peer_score - 2.0).max(1.0) as u8..100).find(is_no_worse).unwrap_or(100);
        let file = ours(&frames, level, quality);
        let pools = [1, 2].map(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap());
        let encode = |_, coder: usize| match pools.get(coder) {
            Some(pool) => drop(pool.install(|| ours(&frames, level, quality))),
            None => drop(theirs(&frames)),
        };
        let times = best_times(1, 3, |_| 3, encode).remove(0);
        let size = file.len() as f64 / peer.len() as f64;
        let [one_thread, two_threads] = [times[0], times[1]].map(|time| times[2] / time);
        let score = score(&frames, &file);
        println!("| {level:?}, quality {quality} | {score:.1} | {size:.2} | {one_thread:.2} | {two_threads:.2} |");
    }
}

fn main() {
    if wants_tables() {
        table();
    }
}
