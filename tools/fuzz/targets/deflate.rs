//! Any bytes, at any level and with any hint, inflate to themselves.
#![no_main]

use lz77::Raster;
use lz77::deflate::{Compressor, Level, max_compressed_len};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&[level, pixel, row, repeats], bytes)) = data.split_first_chunk() else { return };
    // Repeating some inputs takes them past the end of the window.
    let mut input = bytes.repeat(1 + usize::from(repeats.saturating_sub(240)));
    if repeats % 2 == 1 {
        // Each copy then differs, and the matches stay short.
        input.iter_mut().enumerate().for_each(|(at, byte)| *byte ^= (at * at % 8191 % 3) as u8);
    }
    let mut compressor = Compressor::new(Level::new(1 + level % 9).unwrap());
    let mut packed = Vec::new();
    compressor.set_raster((pixel > 0).then(|| Raster::new(pixel.into(), row.into())));
    compressor.zlib(&input, &mut packed);
    assert!(packed.len() <= max_compressed_len(input.len()));
    assert!(miniz_oxide::inflate::decompress_to_vec_zlib(&packed).unwrap() == input);
});
