//! `optimize` never panics, and what it writes passes its check.

use imgpack::{Codec, Error, Job, Level, Options, Readers, RowsPerStrip};

/// The file's length picks the options, so that real files can be seeds as they are.
pub fn check(file: &[u8], most_pixels: u64) {
    let choice = file.len();
    let mut options = Options::default();
    options.level = match choice % 13 {
        0..3 => Level::Fast,
        3 => Level::Best,
        _ => Level::Default,
    };
    options.codec =
        [None, Some(Codec::Lzw), Some(Codec::Deflate), Some(Codec::None), Some(Codec::Group4)][choice / 2 % 5];
    options.strip.unreferenced = choice.is_multiple_of(3);
    options.strip.metadata = choice % 11 < 4;
    if choice % 7 == 1 {
        options.readers = Readers::Modern;
    } else if choice.is_multiple_of(7) {
        options.readers = Readers::Old;
        options.rows_per_strip = RowsPerStrip::Fixed(3.try_into().unwrap());
    }
    match Job::new().options(options).max_pixels(most_pixels).optimize(file) {
        Ok((output, _)) => {
            let is_ordered = options.codec.is_some() || options.readers == Readers::Old || options.strip.metadata;
            assert!(output.len() <= file.len() || is_ordered)
        }
        Err(error) => assert!(!matches!(error, Error::Verification(_) | Error::Read(_)), "{error}"),
    }
}
