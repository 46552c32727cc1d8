//! Any bytes that start as a GIF, through `optimize`.
#![no_main]

mod optimize;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if imgpack::Format::detect(data) == Some(imgpack::Format::Gif) {
        optimize::check(data);
    }
});
