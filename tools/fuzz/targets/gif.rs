//! Any bytes that start as a small GIF, through `optimize`.
#![no_main]

mod optimize;

use libfuzzer_sys::Corpus;

/// Larger inputs make a run too slow to find anything. The `lzw` target covers long streams.
const MOST_BYTES: usize = 512;
const MOST_PIXELS: u64 = 48 * 48;

libfuzzer_sys::fuzz_target!(|data: &[u8]| -> Corpus {
    if data.len() > MOST_BYTES || imgpack::Format::detect(data) != Some(imgpack::Format::Gif) {
        return Corpus::Reject;
    }
    optimize::check(data, MOST_PIXELS);
    Corpus::Keep
});
