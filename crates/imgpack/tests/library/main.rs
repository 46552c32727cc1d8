//! The library as a program uses it, with the `image` and `tiff` crates as oracles.

mod gifs;
mod jobs;
mod tiffs;

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/../../fixtures/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}
