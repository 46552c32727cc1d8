//! Writes a program's own samples as the strips of a TIFF: `cargo run --example write_tiff`.

use imgpack::tiff::{self, NewPage, Options, Value, tag};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // 16-bit grey, little-endian, row by row.
    let samples: Vec<u8> = (0..300u16).flat_map(|y| (0..200).map(move |x| x * y)).flat_map(u16::to_le_bytes).collect();
    let mut page = NewPage::new(200, 300, 1, 16, &samples)?;
    page.set_tag(tag::IMAGE_DESCRIPTION, Some(Value::text("A multiplication table")))?;

    // The default options choose the codec, the predictor and the height of the strips.
    tiff::create(&[page], &mut std::fs::File::create("table.tif")?, &Options::default())?;
    Ok(())
}
