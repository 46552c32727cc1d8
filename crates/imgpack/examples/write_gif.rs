//! Writes a program's own pixels as the frames of a GIF: `cargo run --example write_gif`.

use imgpack::gif::{Canvas, Options, Plays};

const SIDE: usize = 64;

/// A dot that crosses a transparent canvas. Returns the delay, in hundredths of a second.
fn draw(frame: usize, pixels: &mut [[u8; 4]]) -> u16 {
    for (index, pixel) in pixels.iter_mut().enumerate() {
        let dx = (index % SIDE).abs_diff(4 * frame);
        let dy = (index / SIDE).abs_diff(SIDE / 2);
        *pixel = if dx * dx + dy * dy < 100 { [230, 80, 20, 255] } else { [0; 4] };
    }
    4
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut canvas = Canvas::new(SIDE as u16, SIDE as u16);
    canvas.plays = Plays::Forever;
    let mut file = Vec::new();
    canvas.write_animation(16, &draw, &mut file, &Options::default())?;
    Ok(std::fs::write("dot.gif", file)?)
}
