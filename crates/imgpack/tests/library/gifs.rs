//! Making a GIF, and reading its frames.

use std::io::Cursor;
use std::time::Duration;

use image::codecs::gif::GifDecoder as Oracle;
use image::{AnimationDecoder, DynamicImage, RgbImage};
use imgpack::{Error, GifDecoder, GifEncoder, Level, Plays};

use crate::fixture;

fn shown(file: &[u8]) -> Vec<image::Frame> {
    Oracle::new(Cursor::new(file)).unwrap().into_frames().collect_frames().unwrap()
}

fn milliseconds(file: &[u8]) -> Vec<u128> {
    shown(file).iter().map(|frame| Duration::from(frame.delay()).as_millis()).collect()
}

/// Thousands of colours, which move.
fn photograph(step: u32) -> RgbImage {
    RgbImage::from_fn(96, 64, |x, y| {
        image::Rgb([(x + step) * 2, y * 3, 40 + (x + y + step) / 2].map(|value| value as u8))
    })
}

fn with_delays(delays: impl IntoIterator<Item = Duration>) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = GifEncoder::new(&mut file);
    for (grey, delay) in (0..).zip(delays) {
        encoder.add_rgb(1, 1, &[grey; 3], delay).unwrap();
    }
    encoder.finish().unwrap();
    file
}

#[test]
fn any_rgba_is_taken_and_few_colours_stay_exact() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut file = Vec::new();
    let mut encoder = GifEncoder::new(&mut file).plays(Plays::ONCE);
    let mut expected = Vec::new();
    for _ in 0..5 {
        // What is transparent has thousands of colours, and what shows has 200.
        let pixel = |alpha: u8| {
            if alpha < 128 { [random.u8(..), random.u8(..), 7, alpha] } else { [random.u8(..200), 9, 1, alpha] }
        };
        let pixels: Vec<[u8; 4]> = (0..=255).cycle().step_by(expected.len() + 1).take(40 * 30).map(pixel).collect();
        encoder.add_rgba(40, 30, pixels.as_flattened(), Duration::from_millis(50)).unwrap();
        expected.push(pixels);
    }
    let made = encoder.finish().unwrap();
    assert_eq!((made.reached, made.pictures, made.bytes_out), (None, 5, file.len() as u64));
    assert!(made.warnings.iter().any(|warning| warning.to_string().contains("partial alpha")));
    assert_eq!(GifDecoder::new(&file[..]).unwrap().plays(), Plays::ONCE);
    assert_eq!(shown(&file).len(), 5);
    for (frame, expected) in shown(&file).iter().zip(expected) {
        for (pixel, [red, green, blue, alpha]) in frame.buffer().pixels().zip(expected) {
            assert!(if alpha < 128 { pixel[3] == 0 } else { pixel.0 == [red, green, blue, 255] });
        }
    }
}

#[test]
fn the_running_time_is_exact() {
    for (rate, frames) in [(30, 90), (24, 48), (60, 120), (240, 240)] {
        let file = with_delays(vec![Duration::from_secs(1) / rate; frames]);
        let delays = milliseconds(&file);
        assert_eq!(delays.iter().sum::<u128>(), 1000 * frames as u128 / u128::from(rate), "at {rate} frames a second");
        assert!(delays.iter().all(|&delay| delay >= 20));
        assert_eq!(usize::from(shown(&file).last().unwrap().buffer()[(0, 0)][0]), frames - 1);
    }
    assert_eq!(
        milliseconds(&with_delays([Duration::from_secs(2000), Duration::from_secs(1)])).iter().sum::<u128>(),
        2_001_000
    );
}

#[test]
fn full_colour_is_lossy_at_the_quality_or_size_that_is_asked_for() {
    let encode = |set: &dyn Fn(GifEncoder<'static, Vec<u8>>) -> GifEncoder<'static, Vec<u8>>| {
        let mut encoder = set(GifEncoder::new(Vec::new()).level(Level::Fast));
        (0..4).for_each(|step| encoder.add_rgb(96, 64, &photograph(5 * step), Duration::from_millis(40)).unwrap());
        encoder.finish().unwrap()
    };
    let plain = encode(&|encoder| encoder);
    assert!(plain.warnings.iter().any(|warning| warning.to_string().contains("lossy, at quality 90")));
    let lower = encode(&|encoder| encoder.quality(60));
    assert!(lower.bytes_out < plain.bytes_out && lower.reached.unwrap().score.mean() >= 58.0);
    assert!(encode(&|encoder| encoder.max_size(lower.bytes_out)).bytes_out <= lower.bytes_out);
}

#[test]
fn a_frame_that_does_not_fit_is_left_out_with_its_cause() {
    let mut file = Vec::new();
    assert!(GifEncoder::new(&mut file).finish().unwrap_err().to_string().contains("at least one frame"));
    let mut encoder = GifEncoder::new(&mut file);
    let delay = Duration::from_millis(40);
    encoder.add_rgb(2, 2, &[1; 12], delay).unwrap();
    let failures = [
        (encoder.add_rgb(3, 2, &[1; 18], delay), "the first frame has 2x2"),
        (encoder.add_rgba(2, 2, &[1; 12], delay), "4 bytes a pixel"),
        (encoder.add_rgb(0, 2, &[], delay), "from 1 to 65,535"),
        (encoder.add_rgb(2, 2, &[1; 12], Duration::MAX), "longer than a day"),
    ];
    for (result, cause) in failures {
        assert!(
            matches!(&result, Err(Error::InvalidRequest(message)) if message.to_string().contains(cause)),
            "{result:?}"
        );
    }
    encoder.finish().unwrap();
    assert_eq!(milliseconds(&file), [40]);
}

#[test]
fn frames_are_those_that_another_decoder_shows() {
    let file = fixture("bouncing.gif");
    let frames = GifDecoder::new(&file[..]).unwrap().into_frames().collect_frames().unwrap();
    assert_eq!(frames.len(), shown(&file).len());
    for (ours, theirs) in frames.iter().zip(shown(&file)) {
        assert_eq!(Duration::from(ours.delay()), Duration::from(theirs.delay()));
        assert!(ours.buffer().pixels().zip(theirs.buffer().pixels()).all(|(a, b)| a == b || a[3] | b[3] == 0));
    }
    let results: Vec<_> = GifDecoder::new(&file[..file.len() * 2 / 3]).unwrap().collect();
    let (last, before) = results.split_last().unwrap();
    assert!(before.len() > 1 && before.iter().all(Result::is_ok));
    assert!(last.as_ref().unwrap_err().to_string().contains("cut off"));
}

#[test]
fn as_in_browsers_a_large_first_frame_grows_the_canvas_and_no_delay_is_100_ms() {
    let mut file = Vec::new();
    let mut encoder = gif::Encoder::new(&mut file, 4, 3, &[0, 0, 0, 200, 10, 10]).unwrap();
    encoder.write_frame(&gif::Frame::from_indexed_pixels(4, 3, vec![1; 12], None)).unwrap();
    drop(encoder);
    file[6..10].copy_from_slice(&[2, 0, 2, 0]);
    let frame = GifDecoder::new(&file[..]).unwrap().next().unwrap().unwrap();
    assert_eq!((frame.width, frame.height, frame.delay), (4, 3, Duration::from_millis(100)));
    assert_eq!(frame.pixels, [200, 10, 10, 255].repeat(12));
}

#[test]
fn it_is_an_image_encoder() {
    let image = DynamicImage::ImageLuma8(image::GrayImage::from_fn(9, 7, |x, y| image::Luma([(x * y) as u8])));
    let mut file = Vec::new();
    image.write_with_encoder(GifEncoder::new(&mut file)).unwrap();
    assert_eq!(image::load_from_memory(&file).unwrap().to_rgb8(), image.to_rgb8());
}
