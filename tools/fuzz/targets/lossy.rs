//! Any bytes that start as a GIF, through the lossy encoder: it never panics, and its result passes its check.
#![no_main]

use imgpack::{Error, Format, Level, Options};

/// A larger canvas makes a run too slow to find anything.
const MOST_PIXELS: usize = 128 * 128;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let (Some(Format::Gif), Some(&[a, b, c, d])) = (Format::detect(data), data.get(6..10)) else { return };
    if usize::from(u16::from_le_bytes([a, b])) * usize::from(u16::from_le_bytes([c, d])) > MOST_PIXELS {
        return;
    }
    // The file's length picks the options, so that real files can be seeds as they are.
    let choice = data.len();
    let mut options = Options::default();
    options.level = if choice.is_multiple_of(2) { Level::Fast } else { Level::Default };
    options.loss.quality = Some(1 + (choice * 37 % 99) as u8);
    options.loss.colours = choice.is_multiple_of(5).then_some(2 + (choice % 255) as u16);
    options.loss.max_size = choice.is_multiple_of(7).then_some(choice as u64 / 2);
    match imgpack::optimize(data, &options) {
        Ok((output, _)) => assert!(output.len() as u64 <= options.loss.max_size.unwrap_or(choice as u64)),
        Err(error) => assert!(!matches!(error, Error::Verification(_) | Error::Read(_)), "{error}"),
    }
});
