//! Makes a GIF of a dot that crosses a transparent canvas: `cargo run --example make_gif`.

use std::fs::File;
use std::time::Duration;

const SIDE: u32 = 64;

/// Red, green, blue and alpha, row by row.
fn draw(step: u32) -> Vec<u8> {
    let mut pixels = Vec::new();
    for y in 0..SIDE {
        for x in 0..SIDE {
            let is_dot = x.abs_diff(2 * step).pow(2) + y.abs_diff(SIDE / 2).pow(2) < 100;
            pixels.extend([230, 80, 20, if is_dot { 255 } else { 0 }]);
        }
    }
    pixels
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut encoder = imgpack::GifEncoder::new(File::create("dot.gif")?);
    for step in 0..30 {
        encoder.add_rgba(SIDE, SIDE, &draw(step), Duration::from_secs(1) / 30)?;
    }
    let made = encoder.finish()?;
    println!("dot.gif: {} frames, {} bytes", made.pictures, made.bytes_out);
    Ok(())
}
