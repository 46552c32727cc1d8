//! Any bytes as the input of `convert`: it never panics, and what it writes passes its check.
#![no_main]

use std::io::Write;

use imgpack::{Conversion, Destination, Edits, Error, Format, Level};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    // The file's length picks the options, so that real files can be seeds as they are.
    let choice = data.len();
    let mut conversion = Conversion::to([Format::Png, Format::Tiff, Format::Gif][choice % 3]);
    conversion.options.level = Level::Fast;
    conversion.page = choice.is_multiple_of(5).then_some(choice % 2);
    let mut edits = Edits::default();
    edits.width = choice.is_multiple_of(7).then_some(1 + choice as u32 % 40);

    let mut input = tempfile::NamedTempFile::new().unwrap();
    input.write_all(data).unwrap();
    if let Err(error) = imgpack::convert_with(&[input.path()], Destination::Discard, &conversion, &edits, &|_| {}) {
        assert!(!matches!(error, Error::Verification(_)), "{error}");
    }
});
