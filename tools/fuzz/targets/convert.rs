//! Any bytes as the input of `convert`: it never panics, and what it writes passes its check.
#![no_main]

use std::io::Write;

use imgpack::{Destination, Edits, Error, Format, Job, Level};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    // The file's length picks the options, so that real files can be seeds as they are.
    let choice = data.len();
    let format = [Format::Png, Format::Tiff, Format::Gif][choice % 3];
    let mut edits = Edits::default();
    edits.pages = choice.is_multiple_of(5).then(|| (choice % 2).into());
    edits.width = choice.is_multiple_of(7).then_some(1 + choice as u32 % 40);

    let mut input = tempfile::NamedTempFile::new().unwrap();
    input.write_all(data).unwrap();
    if let Err(error) = Job::new().level(Level::Fast).convert(&[input.path()], Destination::Discard, format, &edits) {
        assert!(!matches!(error, Error::Verification(_)), "{error}");
    }
});
