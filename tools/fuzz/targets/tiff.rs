//! Any bytes that start as a TIFF, through `optimize`.
#![no_main]

mod optimize;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if imgpack::Format::detect(data) == Some(imgpack::Format::Tiff) {
        optimize::check(data);
    }
});
