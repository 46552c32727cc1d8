//! Checking that two files hold the same image and metadata.

use std::io::{self, BufReader};
use std::path::Path;

use imgpack_core::Monitor;
use imgpack_tiff::{Source, Tiff};

use crate::identify::{Container, head_of};
use crate::input::{Input, Versions, read_all, sequential};
use crate::{Difference, Error, Job, Score, Strip};

/// The first difference in image or metadata between two GIFs or two TIFFs, if there is one.
///
/// # Errors
/// If either is neither format, or too damaged to open.
pub fn verify(original: &[u8], copy: &[u8]) -> Result<Option<Difference>, Error> {
    compare(&original, &copy, Strip::default(), Monitor::default())
}

/// As [`verify`], for files, of which the copy lacks what `strip` names.
pub(crate) fn verify_stripped(original: &Path, copy: &Path, strip: Strip) -> Result<Option<Difference>, Error> {
    let paths = [original, copy];
    let versions = Versions::of(&paths);
    versions.unless_changed(compare(&Input::open(original)?, &Input::open(copy)?, strip, Monitor::default()))
}

/// How a copy differs from its original.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Verdict {
    /// The first difference.
    pub difference: Difference,
    /// How close they look, if they are GIFs of one size whose pictures differ.
    pub score: Option<Score>,
}

impl Job<'_> {
    /// As [`verify`], for files, and with the score of a lossy GIF. TIFFs are compared in bounded memory.
    pub fn judge(&self, original: &Path, copy: &Path) -> Result<Option<Verdict>, Error> {
        use imgpack_gif::Difference::{Pixel, Uncertain};
        let paths = [original, copy];
        let versions = Versions::of(&paths);
        let original = Input::open(original)?;
        let copy = Input::open(copy)?;
        let difference = self.run(|monitor| compare(&original, &copy, Strip::default(), monitor));
        let difference = versions.unless_changed(difference)?;
        let Some(difference) = difference else { return Ok(None) };
        let mut score = None;
        if matches!(difference, Difference::Gif(_)) {
            // Files that cannot be played, or are too large to score, still differ.
            score = imgpack_lossy::score(&read_all(&original)?, &read_all(&copy)?).ok().flatten();
        }
        let is_about_pictures = matches!(difference, Difference::Gif(Pixel { .. } | Uncertain(..)));
        Ok(Some(Verdict { score: score.filter(|&score| is_about_pictures || score != Score::PERFECT), difference }))
    }
}

fn compare(
    original: &dyn Source,
    copy: &dyn Source,
    strip: Strip,
    monitor: Monitor,
) -> Result<Option<Difference>, Error> {
    let strips = strip != Strip::default();
    Ok(match (Container::of(&head_of(original)?)?, Container::of(&head_of(copy)?)?) {
        (first, second) if first != second => Some(Difference::Format(first.into(), second.into())),
        _ if is_identical(original, copy).map_err(Error::read)? => None,
        (Container::Gif, _) => {
            let mut bytes = read_all(original)?;
            if strips {
                bytes = imgpack_gif::strip(&bytes, strip)?.bytes;
            }
            imgpack_gif::verify(&bytes, BufReader::new(sequential(copy)?), monitor)?.map(Difference::Gif)
        }
        (Container::Tiff, _) => {
            let mut tiff = Tiff::open(original)?;
            if strips {
                tiff = tiff.stripped(strip)?;
            }
            imgpack_tiff::verify(&tiff, &Tiff::open(copy)?, monitor)?.map(Difference::Tiff)
        }
    })
}

/// A copy of a file that cannot be opened is still the same file.
fn is_identical(a: &dyn Source, b: &dyn Source) -> io::Result<bool> {
    let len = a.size()?;
    Ok(len == b.size()? && imgpack_tiff::same_bytes(a, 0, b, 0, len)?)
}
