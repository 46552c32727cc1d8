//! Shrinks a file from a stranger, as a server would: `cargo run --example shrink_upload -- IN OUT`.

use std::time::{Duration, Instant};

use imgpack::{Error, Job};

/// The bytes to store, or the HTTP status and message to answer with.
fn shrink(upload: &[u8]) -> Result<Vec<u8>, (u16, String)> {
    let deadline = Instant::now() + Duration::from_secs(5);
    let job =
        Job::new().quality(80).max_pixels(50_000_000).max_memory(500_000_000).cancel_when(|| Instant::now() > deadline);
    match job.optimize(upload) {
        Ok((smaller, _report)) => Ok(smaller),
        // It is within the limits, and only slow to shrink.
        Err(Error::Cancelled) => Ok(upload.to_vec()),
        Err(error @ (Error::TooManyPixels(_) | Error::Memory(_))) => Err((413, error.to_string())),
        Err(error) => Err((400, error.to_string())),
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let paths: Vec<_> = std::env::args_os().skip(1).collect();
    let [input, output] = &paths[..] else { return Err("give an input and an output".into()) };
    let upload = std::fs::read(input)?;
    let stored = shrink(&upload).map_err(|(status, message)| format!("{status}: {message}"))?;
    println!("{} bytes became {}", upload.len(), stored.len());
    Ok(std::fs::write(output, stored)?)
}
