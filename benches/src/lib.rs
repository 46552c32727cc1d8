//! The rasters that the benchmarks run on, and paired timing.
//!
//! Criterion times a whole set per coder. The tables need every file's ratio to its peer, on machines
//! whose speed drifts, so [`best_times`] takes turns between the coders and keeps each one's best.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use criterion::Criterion;
use imgpack_tiff::{Codec, Level, Options, Tiff};

/// The uncompressed pixels of one file.
pub struct Sample {
    /// The file's name.
    pub name: String,
    /// The indexes of each frame, or the samples of each page.
    pub pictures: Vec<Vec<u8>>,
    /// A GIF's minimum code size.
    pub code_size: Option<u8>,
    /// The bytes of a pixel and of a row, in the first picture.
    pub shape: (usize, usize),
}

impl Sample {
    /// The bytes of all its pictures.
    pub fn bytes(&self) -> usize {
        self.pictures.iter().map(Vec::len).sum()
    }
}

/// What to take from a TIFF.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rows {
    /// The samples.
    Plain,
    /// What its codec sees: the samples after the predictor that suits them.
    Predicted,
}

/// The GIFs and TIFFs in these folders of `IMGPACK_CORPUS`, or the fixtures if that is not set.
pub fn samples(folders: &[&str], rows: Rows) -> Vec<Sample> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let folders: Vec<PathBuf> = match std::env::var_os("IMGPACK_CORPUS") {
        Some(corpus) => folders.iter().map(|folder| root.join(&corpus).join(folder)).collect(),
        None => vec![root.join("fixtures")],
    };
    let list =
        |folder: &PathBuf| std::fs::read_dir(folder).unwrap_or_else(|error| panic!("{}: {error}", folder.display()));
    let mut paths: Vec<PathBuf> = folders.iter().flat_map(list).map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let load = |path: PathBuf| {
        let name = path.file_name()?.to_string_lossy().into_owned();
        let bytes = std::fs::read(&path).ok()?;
        if bytes.starts_with(b"GIF") { gif_sample(name, &bytes) } else { tiff_sample(name, &bytes, rows) }
    };
    paths.into_iter().filter_map(load).collect()
}

fn gif_sample(name: String, bytes: &[u8]) -> Option<Sample> {
    let frames: Vec<_> = gif::DecodeOptions::new().read_info(bytes).ok()?.into_iter().map_while(Result::ok).collect();
    let largest = frames.iter().flat_map(|frame| frame.buffer.iter()).max()?;
    let code_size = Some((8 - largest.leading_zeros() as u8).max(2));
    let shape = (1, frames[0].width.into());
    Some(Sample {
        name,
        code_size,
        shape,
        pictures: frames.into_iter().map(|frame| frame.buffer.into_owned()).collect(),
    })
}

fn tiff_sample(name: String, bytes: &[u8], rows: Rows) -> Option<Sample> {
    let source = Tiff::open(&bytes).ok()?;
    let raster = *source.pages().first()?.raster().ok()?;
    let sample_bytes = usize::from(raster.bits_per_sample).div_ceil(8);
    if rows == Rows::Plain {
        let pictures = source
            .pages()
            .iter()
            .map(|page| Some(source.samples(page, source.size_of(page).ok()?, u64::MAX).ok()?.samples))
            .collect::<Option<_>>()?;
        return Some(Sample { name, pictures, code_size: None, shape: (sample_bytes, raster.row_bytes()) });
    }
    // Have the product choose and apply the predictor, then take the Deflate off again.
    let mut options = Options::default();
    let mut packed = Vec::new();
    options.codec = Some(Codec::Deflate);
    options.level = Level::Default;
    imgpack_tiff::optimize(&source, &mut packed, &options, Default::default()).ok()?;
    let packed = if packed.is_empty() { bytes } else { &packed };
    let tiff = Tiff::open(&packed).ok()?;
    let inflate = |page, index| miniz_oxide::inflate::decompress_to_vec_zlib(&tiff.chunk(page, index).ok()?).ok();
    let chunks =
        tiff.pages().iter().flat_map(|page| (0..page.chunk_count()).filter_map(move |index| inflate(page, index)));
    let is_planes = tiff.pages()[0].raster().ok()?.predictor == imgpack_tiff::Predictor::Float;
    let pixel = usize::from(raster.samples_per_pixel / raster.planes) * if is_planes { 1 } else { sample_bytes };
    Some(Sample {
        name,
        pictures: vec![chunks.flatten().collect()],
        code_size: None,
        shape: (pixel, raster.row_bytes()),
    })
}

/// The best time, in seconds, of each coder on each file: `[file][coder]`.
///
/// Each round goes through all files, so that no branch predictor learns a small one by heart.
pub fn best_times(
    files: usize,
    coders: usize,
    rounds: impl Fn(usize) -> usize,
    mut run: impl FnMut(usize, usize),
) -> Vec<Vec<f64>> {
    let mut best = vec![vec![f64::MAX; coders]; files];
    for round in 0..(0..coders).map(&rounds).max().unwrap_or(0) {
        for (file, times) in best.iter_mut().enumerate() {
            for (coder, time) in times.iter_mut().enumerate().filter(|(coder, _)| round < rounds(*coder)) {
                let started = Instant::now();
                run(file, coder);
                *time = time.min(started.elapsed().as_secs_f64());
            }
        }
    }
    best
}

/// The geometric mean.
pub fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(f64::ln).sum::<f64>() / count).exp()
}

/// Criterion with short runs, set up from the command line.
pub fn criterion() -> Criterion {
    let quick = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(200));
    quick.measurement_time(Duration::from_secs(1)).configure_from_args()
}

/// Whether to print the tables: under `cargo bench`, unless a filter leaves `table` out.
pub fn wants_tables() -> bool {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    arguments.iter().any(|argument| argument == "--bench")
        && arguments.iter().all(|argument| argument.starts_with('-') || argument == "table")
}
