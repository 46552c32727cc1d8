//! Any bytes that start as a GIF, through the lossy encoder: it never panics, and its result passes its check.
#![no_main]

use imgpack::{Error, Format, Job, Level, Options};
use libfuzzer_sys::Corpus;

/// Larger inputs make a run too slow to find anything. This canvas still has several cells, and two scales of the metric.
const MOST_BYTES: usize = 384;
const MOST_PIXELS: u64 = 16 * 16;

libfuzzer_sys::fuzz_target!(|data: &[u8]| -> Corpus {
    if data.len() > MOST_BYTES || Format::detect(data) != Some(Format::Gif) {
        return Corpus::Reject;
    }
    // The file's length picks the options, so that real files can be seeds as they are.
    let choice = data.len();
    let mut options = Options::default();
    options.level = if choice.is_multiple_of(2) { Level::Fast } else { Level::Default };
    options.loss.quality = Some(1 + (choice * 37 % 99) as u8);
    options.loss.colours = choice.is_multiple_of(5).then_some(2 + (choice % 255) as u16);
    options.loss.max_size = choice.is_multiple_of(7).then_some(choice as u64 / 2);
    match Job::new().options(options).max_pixels(MOST_PIXELS).optimize(data) {
        Ok((output, _)) => assert!(output.len() as u64 <= options.loss.max_size.unwrap_or(choice as u64)),
        Err(error) => assert!(!matches!(error, Error::Verification(_) | Error::Read(_)), "{error}"),
    }
    Corpus::Keep
});
