//! Writes a stack of 16-bit pages as a TIFF: `cargo run --example write_tiff`.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut encoder = imgpack::TiffEncoder::new(std::fs::File::create("tables.tif")?);
    for page in 0..3 {
        let samples: Vec<u16> = (0..300).flat_map(|y| (0..200).map(move |x| x * y + page)).collect();
        encoder.add_page(200, 300, 1, &samples)?;
    }
    encoder.finish()?;
    Ok(())
}
