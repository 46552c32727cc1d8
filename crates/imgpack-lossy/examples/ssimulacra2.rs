//! `ssimulacra2 WIDTH HEIGHT`: the score of each pair of RGB pictures on standard input, for `tools/lossy.py`.

use std::error::Error;
use std::io::Read;

use fast_ssim2::{PixelDescriptor, PixelSlice, compute_ssimulacra2};

fn main() -> Result<(), Box<dyn Error>> {
    let sides: Vec<u32> = std::env::args().skip(1).map(|side| side.parse()).collect::<Result<_, _>>()?;
    let [width, height] = sides[..] else { return Err("give a width and a height".into()) };
    let row_bytes = 3 * width as usize;
    let mut input = Vec::new();
    std::io::stdin().read_to_end(&mut input)?;
    for pair in input.chunks_exact(2 * row_bytes * height as usize) {
        let picture = |rgb| {
            PixelSlice::new(rgb, width, height, row_bytes, PixelDescriptor::RGB8_SRGB)
                .map_err(|error| error.to_string())
        };
        let (source, result) = pair.split_at(pair.len() / 2);
        println!("{}", compute_ssimulacra2(&picture(source)?, &picture(result)?)?);
    }
    Ok(())
}
