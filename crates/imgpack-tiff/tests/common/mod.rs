//! A plain TIFF writer and reader for the tests. They share no code with the crate, and their codecs
//! are weezl and miniz_oxide.
#![allow(dead_code, reason = "each test binary uses a part")]

mod reader;
mod writer;

use imgpack_tiff::{Codec, Error, Level, Options, Outcome, Readers, Reason, Report, Strip, Tiff};
pub use reader::parse;
pub use writer::{Builder, Spec, Tags};

pub const BYTE: u16 = 1;
pub const ASCII: u16 = 2;
pub const SHORT: u16 = 3;
pub const LONG: u16 = 4;
pub const UNDEFINED: u16 = 7;
pub const IFD: u16 = 13;

fn type_size(kind: u16) -> usize {
    [0, 1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4, 0, 0, 8, 8, 8].get(usize::from(kind)).copied().unwrap_or(0)
}

pub fn with_codec(codec: Codec) -> Options {
    let mut options = Options::default();
    (options.codec, options.level) = (Some(codec), Level::Fast);
    options
}

/// The result, checked by the crate's own verifier. Empty if the file was left unchanged.
pub fn optimize(source: &[u8], options: &Options) -> (Vec<u8>, Report) {
    let (tiff, mut output) = (Tiff::open(&source).unwrap(), Vec::new());
    let report = imgpack_tiff::optimize(&tiff, &mut output, options, Default::default()).unwrap();
    assert_eq!(output.is_empty(), report.outcome != Outcome::Rewritten);
    if !output.is_empty() {
        assert_eq!(imgpack_tiff::verify(&tiff, &Tiff::open(&output).unwrap(), Default::default()).unwrap(), None);
    }
    (output, report)
}

#[track_caller]
pub fn rewritten(source: &[u8], options: &Options) -> Vec<u8> {
    let (output, report) = optimize(source, options);
    assert_eq!(report.outcome, Outcome::Rewritten);
    output
}

/// Why the file is left alone even when a codec is named.
#[track_caller]
pub fn reason(source: &[u8]) -> Reason {
    match optimize(source, &with_codec(Codec::Deflate)).1.outcome {
        Outcome::Unchanged(reason) => reason,
        Outcome::Rewritten => panic!("it was rewritten"),
    }
}

/// A little-endian classic file of one page, whose tags `edit` may change.
pub fn file_with(spec: Spec, edit: impl FnOnce(&mut Builder, &mut Tags)) -> Vec<u8> {
    let mut builder = Builder::default();
    let mut tags = builder.page(&spec);
    edit(&mut builder, &mut tags);
    builder.finish(&[tags])
}

pub fn contains(file: &[u8], part: &[u8]) -> bool {
    file.windows(part.len()).any(|window| window == part)
}

/// The same bytes without a pattern at every call.
pub fn noise(len: usize) -> Vec<u8> {
    let mut state = 1u64;
    let next = |_| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 56) as u8
    };
    (0..len).map(next).collect()
}

pub fn strip(unreferenced: bool, metadata: bool) -> Strip {
    let mut strip = Strip::default();
    strip.unreferenced = unreferenced;
    strip.metadata = metadata;
    strip
}

/// The checked result, or the source if it was left alone.
pub fn stripped(source: &[u8], strip: Strip) -> (Vec<u8>, Report) {
    let view = Tiff::open(&source).unwrap().stripped(strip).unwrap();
    let mut output = Vec::new();
    let report = imgpack_tiff::optimize(&view, &mut output, &Options::default(), Default::default()).unwrap();
    if output.is_empty() {
        return (source.to_vec(), report);
    }
    assert_eq!(imgpack_tiff::verify(&view, &Tiff::open(&output).unwrap(), Default::default()).unwrap(), None);
    assert!(output.len() <= source.len());
    (output, report)
}

/// Why the metadata of `source` cannot be stripped.
#[track_caller]
pub fn why_not_stripped(source: &[u8]) -> Reason {
    let view = Tiff::open(&source).unwrap().stripped(strip(false, true));
    match view.and_then(|view| imgpack_tiff::optimize(&view, &mut Vec::new(), &Options::default(), Default::default()))
    {
        Err(Error::NotStripped(reason)) => reason,
        other => panic!("it did not fail for its metadata: {other:?}"),
    }
}

pub fn reading(readers: Readers) -> Options {
    Options { readers, ..Default::default() }
}

/// Writes `pages` to `file`, as a new TIFF.
pub fn create(pages: &[imgpack_tiff::NewPage], file: &mut Vec<u8>, options: &imgpack_tiff::Options) {
    let mut builder = imgpack_tiff::Builder::new(Vec::new());
    pages.iter().for_each(|page| builder.add(page).unwrap());
    builder.finish(file, options, Default::default(), Default::default()).unwrap();
}
