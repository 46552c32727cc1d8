//! Lossless conversion to GIF, TIFF and PNG.

mod check;
mod load;
pub(crate) mod picture;
mod save;

use std::io::Write;
use std::path::Path;
use std::time::Duration;

use imgpack_gif::Plays;

use crate::input::{Input, read_all};
use crate::output::{Output, is_same_path};
use crate::{Destination, Difference, Error, Format, Options, Warning};
pub(crate) use load::load;
use picture::Document;
pub use save::Refusal;
pub(crate) use save::save;

/// What to convert to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Conversion {
    /// The format.
    pub format: Format,
    /// How to encode it.
    pub options: Options,
    /// Take only this page or frame of each input, counted from 0.
    pub page: Option<usize>,
    /// Make an animation with this delay for every frame. It loops unless its source says otherwise.
    pub delay: Option<Duration>,
}

impl Conversion {
    /// All of the input, to `format`, with default options.
    pub fn to(format: Format) -> Self {
        Self { format, options: Options::default(), page: None, delay: None }
    }
}

/// The result of a conversion.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Converted {
    /// The size of all inputs.
    pub bytes_in: u64,
    /// The size of the output.
    pub bytes_out: u64,
    /// How many pages or frames went into it.
    pub pictures: usize,
    /// What the format had no place for, and anything else that the user should know.
    pub warnings: Vec<Warning>,
}

/// Converts GIF, TIFF, PNG, APNG, BMP, PNM, JPEG or WebP files to one GIF, TIFF or PNG.
///
/// Several inputs become the pages of a TIFF, or with a delay the frames of an animation. The result
/// is read back, decoded and compared with the pictures before it gets its name.
///
/// # Errors
/// [`Error::Refused`] if the format cannot hold the pixels exactly, [`Error::Input`] if an input is
/// unreadable, and as [`optimize_file`](crate::optimize_file). No input is ever replaced.
pub fn convert(
    inputs: &[impl AsRef<Path>],
    destination: Destination,
    conversion: &Conversion,
) -> Result<Converted, Error> {
    let format = conversion.format;
    if format == Format::Tiff && conversion.delay.is_some() {
        return Err(Error::InvalidRequest("a TIFF has no delays; animate to GIF or PNG".into()));
    }
    if matches!(&destination, Destination::File(target) if inputs.iter().any(|input| is_same_path(input.as_ref(), target)))
    {
        return Err(Error::InvalidRequest(
            "the output would replace an input; `optimize --in-place` does that safely".into(),
        ));
    }
    let (mut documents, mut bytes_in, mut permissions) = (Vec::new(), 0, None);
    for path in inputs.iter().map(AsRef::as_ref) {
        let mut read = || {
            let input = Input::open(path)?;
            let bytes = read_all(&input.file)?;
            bytes_in += bytes.len() as u64;
            permissions = permissions.take().or(input.metadata);
            load(bytes, conversion.page)
        };
        documents.push(read().map_err(|source| Error::Input { path: path.into(), source: Box::new(source) })?);
    }
    let document = join(documents, conversion.delay)?;
    let saved = save(&document, format, &conversion.options)?;

    let mut output = Output::create(destination, permissions.as_ref())?;
    output.file.write_all(&saved.bytes).map_err(|error| Error::write(error).at(&output.name))?;
    let converted = Converted {
        bytes_in,
        bytes_out: saved.bytes.len() as u64,
        pictures: document.pictures.len(),
        warnings: saved.warnings,
    };
    drop(saved.bytes);
    let written = read_all(&output.file)?;
    match document.original.as_ref().filter(|_| saved.is_rewrite) {
        Some((_, original)) => {
            crate::verify(original, &written)?.map_or(Ok(()), |difference| Err(Error::Verification(difference)))?
        }
        None => check(&document, load(written, None), format)?,
    }
    output.sync()?;
    output.deliver().map(|()| converted)
}

/// Fails unless `decoded` has the pictures of `document`.
pub(crate) fn check(document: &Document, decoded: Result<Document, Error>, format: Format) -> Result<(), Error> {
    let difference = match decoded {
        Ok(decoded) => check::difference(document, &decoded, format),
        Err(error) => Some(Difference::Unreadable(error.to_string())),
    };
    difference.map_or(Ok(()), |difference| Err(Error::Verification(difference)))
}

fn join(documents: Vec<Document>, delay: Option<Duration>) -> Result<Document, Error> {
    let mut documents = documents.into_iter();
    let mut joined = documents.next().ok_or(Error::InvalidRequest("there is nothing to convert".into()))?;
    for mut next in documents {
        joined.pictures.append(&mut next.pictures);
        // Animations can follow each other as they are; a still among them has no delay.
        (joined.plays, joined.original) = (next.plays.and(joined.plays), None);
    }
    if let Some(delay) = delay {
        joined.pictures.iter_mut().for_each(|picture| picture.delay = delay);
        (joined.plays, joined.original) = (joined.plays.or(Some(Plays::Forever)), None);
    }
    Ok(joined)
}
