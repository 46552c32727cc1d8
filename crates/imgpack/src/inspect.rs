//! Describing a file, and checking that two files hold the same image.

use imgpack_core::Monitor;
use imgpack_engine::Digests;
use imgpack_engine::io::read_all;
use serde::Serialize;

use crate::input::{Versions, while_unchanged};
use crate::{AsInput, Difference, Error, Info, Input, Job, Result, Score, Strip};

/// Describes a GIF or a TIFF, without decoding its pixels.
///
/// # Errors
/// If the input cannot be read, is neither format, or is too damaged to open.
pub fn info(input: impl AsInput) -> Result<Info> {
    let input = input.as_input();
    while_unchanged(input, || Info::of(&*input.open()?))
}

/// The first difference in image or metadata between two GIFs or two TIFFs, if there is one.
///
/// # Errors
/// If either is neither format, or too damaged to open.
pub fn verify(original: &[u8], copy: &[u8]) -> Result<Option<Difference>> {
    imgpack_engine::verify(&original, &copy, Strip::default(), Monitor::default())
}

/// What is known of a file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Description {
    /// `None` unless it is a GIF or a TIFF.
    #[serde(flatten)]
    pub info: Option<Info>,
    /// The digest of its pixels.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub digest: Option<String>,
}

/// How a copy differs from its original.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Verdict {
    /// The first difference.
    pub difference: Difference,
    /// How alike the two files look, if they are GIFs of one size whose pictures differ.
    pub score: Option<Score>,
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}", self.difference, self.score.map_or(String::new(), |score| format!("; {score}")))
    }
}

impl Job<'_> {
    /// The SHA-256 of the pixels of a GIF, TIFF, PNG, JPEG, WebP, BMP or PNM, in hexadecimal digits.
    ///
    /// The digest is the same in any lossless format or layout. Metadata, timing, masks and overviews do not count.
    /// The manual's page on TIFF defines it.
    ///
    /// # Errors
    /// If the input cannot be read or is damaged, a picture is past a limit, or the job is cancelled.
    pub fn digest(&self, input: impl AsInput) -> Result<String> {
        let digest = self.run(|monitor| digests_of(input.as_input(), monitor))?.whole();
        Ok(digest.iter().map(|byte| format!("{byte:02x}")).collect())
    }

    /// The [`info`] of a file, and its [`digest`](Self::digest) if that is wanted.
    pub fn describe(&self, input: impl AsInput, wants_digest: bool) -> Result<Description> {
        let input = input.as_input();
        while_unchanged(input, || {
            let bytes = &*input.open()?;
            let digest = wants_digest
                .then(|| self.digest(Input::Bytes { name: input.name(), bytes, is_private: false }))
                .transpose()?;
            match Info::of(bytes) {
                Err(Error::WrongFormat(_)) if wants_digest => Ok(Description { info: None, digest }),
                info => Ok(Description { info: Some(info?), digest }),
            }
        })
    }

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
    /// # Errors
    /// [`Error::Input`] if either cannot be read or is too damaged to open, and if the job is cancelled.
    pub fn judge(&self, original: impl AsInput, copy: impl AsInput) -> Result<Option<Verdict>> {
        use imgpack_gif::Difference::{Pixel, Uncertain};
        let inputs = [original.as_input(), copy.as_input()];
        let versions = Versions::of(&inputs);
        let [original, copy] = inputs.map(|input| input.open().map_err(|error| error.of_input(input.name())));
        let (original, copy) = (&*original?, &*copy?);
        let blame = |error: Error| error.of_input(inputs[usize::from(Info::of(original).is_ok())].name());
        let difference =
            self.run(|monitor| imgpack_engine::verify(original, copy, Strip::default(), monitor).map_err(blame));
        let Some(difference) = versions.unless_changed(difference)? else { return Ok(None) };
        let mut score = None;
        if matches!(difference, Difference::Gif(_)) {
            let [original, copy] = [original, copy].map(|source| read_all(source));
            // Files that cannot be played, or are too large to score, still differ.
            let (original, copy) = (original?, copy?);
            let scored = self.run(|monitor| Ok(imgpack_lossy::score(&original, &copy, 16, monitor.silent())?));
            score = if matches!(scored, Err(Error::Cancelled)) { scored? } else { scored.unwrap_or(None) };
        }
        let is_about_pictures = matches!(difference, Difference::Gif(Pixel { .. } | Uncertain(..)));
        Ok(Some(Verdict { score: score.filter(|&score| is_about_pictures || score != Score::PERFECT), difference }))
    }
}

fn digests_of(input: Input, monitor: Monitor) -> Result<Digests> {
    while_unchanged(input, || Digests::of(&*input.open()?, monitor))
}
