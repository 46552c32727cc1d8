//! Writing pictures in each format, and saying what a format cannot hold.

mod filters;
mod gif;
mod png;
mod tiff;

use super::picture::{Document, Model};
use crate::{Error, Format, Options, Warning};

/// Why a format cannot hold an image exactly.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{format} cannot hold {what}; {way_out}")]
#[non_exhaustive]
pub struct Refusal {
    /// The format.
    pub format: Format,
    /// What it cannot hold.
    pub what: String,
    /// What would do instead.
    pub way_out: &'static str,
}

fn refuse<T>(format: Format, what: impl Into<String>, way_out: &'static str) -> Result<T, Error> {
    Err(Refusal { format, what: what.into(), way_out }.into())
}

pub(crate) struct Saved {
    pub(crate) bytes: Vec<u8>,
    pub(crate) warnings: Vec<Warning>,
    /// Whether it is the document's original file, optimised.
    pub(crate) is_rewrite: bool,
}

/// What is being left out, each thing once.
struct Losses {
    format: Format,
    warnings: Vec<Warning>,
}

impl Losses {
    fn note_if(&mut self, is_lost: bool, what: &str) {
        let warning = Warning::Dropped(what.into(), self.format);
        if is_lost && !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }
}

pub(crate) fn save(document: &Document, format: Format, options: &Options) -> Result<Saved, Error> {
    options.validate()?;
    if let Some(saved) = rewrite(document, format, options)? {
        return Ok(saved);
    }
    let mut losses = Losses { format, warnings: Vec::new() };
    for (name, home) in document.pictures.iter().flat_map(|picture| &picture.metadata.others) {
        losses.note_if(*home != Some(format), name);
    }
    if format != Format::Tiff {
        check_is_one_image(document, &mut losses)?;
    }
    let bytes = match format {
        Format::Gif => gif::save(document, options, &mut losses)?,
        Format::Tiff => tiff::save(document, options, &mut losses)?,
        Format::Png => png::save(document, options.level, &mut losses)?,
    };
    Ok(Saved { bytes, warnings: losses.warnings, is_rewrite: false })
}

/// A whole file that stays in its format is optimised, which keeps everything in it.
fn rewrite(document: &Document, format: Format, options: &Options) -> Result<Option<Saved>, Error> {
    let Some((_, source)) = document.original.as_ref().filter(|(original, _)| *original == format) else {
        return Ok(None);
    };
    let (mut bytes, mut warnings) = (Vec::new(), Vec::new());
    if format == Format::Gif {
        imgpack_gif::optimize(source, &mut bytes, &options.for_gif(), &|_| {})?;
    } else {
        use imgpack_tiff::{Outcome, Reason, Tiff};
        let report = imgpack_tiff::optimize(&Tiff::open(source)?, &mut bytes, &options.for_tiff(), &|_| {})?;
        let is_mixed = report.warnings.iter().any(|warning| matches!(warning, imgpack_tiff::Warning::MixedCodings(_)));
        match report.outcome {
            _ if is_mixed => return Ok(None),
            Outcome::Rewritten | Outcome::Unchanged(Reason::NotSmaller | Reason::OldReaders | Reason::StaysFax) => {}
            Outcome::Unchanged(Reason::PointedTo(_) | Reason::SelfPointing) => {}
            Outcome::Unchanged(Reason::Unsafe(hazard)) => {
                warnings.push(Warning::Tiff(imgpack_tiff::Warning::LeftUncompressed(hazard)));
            }
            Outcome::Unchanged(_) => return Ok(None),
        }
        warnings.extend(report.warnings.into_iter().map(Warning::Tiff));
    }
    Ok(Some(Saved { bytes: if bytes.is_empty() { source.clone() } else { bytes }, warnings, is_rewrite: true }))
}

/// GIF and PNG hold one still or one animation, of ordinary colours, with one set of metadata.
fn check_is_one_image(document: &Document, losses: &mut Losses) -> Result<(), Error> {
    let (format, first) = (losses.format, &document.pictures[0]);
    for picture in &document.pictures {
        if let Model::TiffOnly(what) = picture.model {
            return refuse(format, what, "TIFF can");
        }
    }
    if document.pictures.len() > 1 && document.plays.is_none() {
        let way_out = "TIFF can; or pick one with --page, or animate them with --delay";
        return refuse(format, format!("{} pages", document.pictures.len()), way_out);
    }
    for picture in &document.pictures {
        if (picture.width, picture.height) != (first.width, first.height) {
            let sizes = format!("{}x{} and {}x{}", first.width, first.height, picture.width, picture.height);
            return refuse(format, format!("frames of different sizes ({sizes})"), "TIFF can");
        }
        let (ours, theirs) = (&picture.metadata, &first.metadata);
        losses.note_if(ours.icc_profile != theirs.icc_profile, "the ICC profiles of later frames");
        losses.note_if(ours.resolution != theirs.resolution, "the resolution of later frames");
        losses.note_if(ours.orientation != theirs.orientation, "the orientation of later frames");
        losses.note_if(ours.chunks != theirs.chunks && format == Format::Png, "the metadata of later frames");
    }
    Ok(())
}
