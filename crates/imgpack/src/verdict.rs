//! Checking that two files hold the same image, and scoring a GIF that does not.

use imgpack_core::{Monitor, Source};
use imgpack_engine::io::read_all;
use imgpack_engine::{JUDGED_PICTURES, Purpose, Request};
use imgpack_lossy::Pairing;

use crate::convert::folder::Listing;
use crate::convert::inputs::Inputs;
use crate::input::Versions;
use crate::inspect::digests_of;
use crate::{AsInput, Difference, Edits, Error, FileType, Format, Info, Input, Job, Options, Result, Score, Strip};

/// The first difference in image or metadata between two GIFs or two TIFFs, if there is one.
///
/// # Errors
/// If either is neither format, or too damaged to open.
pub fn verify(original: &[u8], copy: &[u8]) -> Result<Option<Difference>> {
    imgpack_engine::verify(&original, &copy, Strip::default(), Monitor::default())
}

/// How a copy differs from its original.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Verdict {
    /// The first difference.
    pub difference: Difference,
    /// How alike the two files look, if the copy is a GIF with the size of the original, and their pictures may differ.
    pub score: Option<Score>,
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}", self.difference, self.score.map_or(String::new(), |score| format!("; {score}")))
    }
}

impl Job<'_> {
    /// The first difference between the pixels of two files, in any of the formats that [`digest`](Self::digest) reads.
    ///
    /// If either is an animation, a picture that repeats the one before it does not count.
    ///
    /// # Errors
    /// [`Error::Input`] if either cannot be read, or is damaged.
    pub fn verify_pixels(&self, original: impl AsInput, copy: impl AsInput) -> Result<Option<Difference>> {
        let [original, copy] = [original.as_input(), copy.as_input()];
        self.run(|monitor| {
            let read =
                |input: Input| digests_of(input, monitor.part(0.5)).map_err(|error| error.of_input(input.name()));
            let (original, copy) = rayon::join(|| read(original), || read(copy));
            Ok(original?.difference(&copy?))
        })
    }

    /// As [`verify`], for files, and with the score of a lossy GIF. TIFFs are compared in bounded memory.
    ///
    /// If the copy is a GIF, the original may be anything that [`convert`](Self::convert) reads. They then differ, and the
    /// verdict says how alike they look.
    ///
    /// # Errors
    /// [`Error::Input`] if either cannot be read or is too damaged to open, and if the job is cancelled.
    pub fn judge(&self, original: impl AsInput, copy: impl AsInput) -> Result<Option<Verdict>> {
        let inputs = [original.as_input(), copy.as_input()];
        let versions = Versions::of(&inputs);
        let verdict = self.run(|monitor| {
            let copy = &*inputs[1].open().map_err(|error| error.of_input(inputs[1].name()))?;
            let is_gif = FileType::of_source(copy).is_ok_and(|file_type| file_type == FileType::Gif);
            if let Some(file_type) = type_of(inputs[0]).filter(|&file_type| is_gif && file_type != FileType::Gif) {
                return judge_converted(inputs[0], file_type, copy, monitor).map(Some);
            }
            let original = &*inputs[0].open().map_err(|error| error.of_input(inputs[0].name()))?;
            let blame = |error: Error| error.of_input(inputs[usize::from(Info::of(original).is_ok())].name());
            let difference = imgpack_engine::verify(original, copy, Strip::default(), monitor).map_err(blame)?;
            difference.map(|difference| with_score(difference, original, copy, monitor)).transpose()
        });
        versions.unless_changed(verdict)
    }
}

/// The type of `input`, unless looking would use it up.
fn type_of(input: Input) -> Option<FileType> {
    match input.path() {
        Some(path) if path.is_dir() => Some(FileType::Folder),
        _ if input.is_seekable() => FileType::of_source(&*input.open().ok()?).ok(),
        _ => None,
    }
}

fn judge_converted(original: Input, file_type: FileType, gif: &dyn Source, monitor: Monitor) -> Result<Verdict> {
    // A file for each picture has every frame of a video, at its own size.
    let request = Request::new(Options::default(), Edits::default(), Purpose::FileEach(Format::Gif))?;
    let listing = Listing::of(&[original])?;
    let inputs = Inputs::open(&listing.inputs(), None, &request, &|| Ok(()), monitor)?;
    let converter = inputs.converter(&request, monitor)?;
    let gif = read_all(gif)?;
    let (width, height) = imgpack_gif::shown_size(&gif)?;
    let [own, other] = [converter.size(monitor)?, imgpack_core::Area::sized(width.into(), height.into())];
    if own != other {
        let [own, other] = [own, other].map(|size| format!("{}x{}", size.width, size.height));
        return Ok(Verdict { difference: Difference::Samples(0, own, other), score: None });
    }
    let file_type = if file_type == FileType::Unknown { FileType::Video } else { file_type };
    Ok(Verdict { difference: Difference::Converted(file_type), score: converter.score(&gif, monitor)? })
}

fn with_score(difference: Difference, original: &dyn Source, copy: &dyn Source, monitor: Monitor) -> Result<Verdict> {
    use imgpack_gif::Difference::{Pixel, Uncertain};
    let mut score = None;
    if matches!(difference, Difference::Gif(_)) {
        let (original, copy) = (read_all(original)?, read_all(copy)?);
        // Files that cannot be played, or are too large to score, still differ.
        score = imgpack_lossy::score(&original, &copy, JUDGED_PICTURES, Pairing::SameTime, monitor.silent())
            .unwrap_or(None);
        monitor.check()?;
    }
    let is_about_pictures = matches!(difference, Difference::Gif(Pixel { .. } | Uncertain(..)));
    Ok(Verdict { score: score.filter(|&score| is_about_pictures || score != Score::PERFECT), difference })
}
