//! Cropping and resizing, as stages of a stream.

use std::sync::Arc;

use imgpack_core::{Area, FrameStream, FrameUpdate, Limits};

use super::metadata::Change;
use super::remap::Remap;
use super::{Edits, resize};
use crate::Error;
use crate::picture::{Metadata, Model, Origin, Picture, Stream, admit};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Geometry {
    crop: Option<Area>,
    width: Option<u32>,
    height: Option<u32>,
}

impl Geometry {
    pub(crate) fn of(edits: &Edits) -> Self {
        Self { crop: edits.crop, width: edits.width, height: edits.height }
    }

    pub(crate) fn is_identity(self) -> bool {
        self == Self::default()
    }

    pub(crate) fn apply(self, mut stream: Stream, limits: Limits) -> Stream {
        if self.is_identity() {
            return stream;
        }
        // Widths and positions mean those of the picture as it is shown.
        stream = upright(stream);
        if let Some(area) = self.crop {
            stream = Stage::after(stream, move |picture| crop(picture, area));
        }
        if self.width.is_some() || self.height.is_some() {
            stream = Stage::after(stream, move |picture| self.resize(picture, limits));
        }
        stream
    }

    fn resize(self, picture: &Picture, limits: Limits) -> Result<Option<Step>, Error> {
        let Picture { width, height, .. } = *picture;
        let across = self.width.map(|wanted| f64::from(wanted) / width as f64);
        let down = self.height.map(|wanted| f64::from(wanted) / height as f64);
        let factor = across.into_iter().chain(down).fold(f64::INFINITY, f64::min);
        if factor == 0.0 {
            return Err(Error::InvalidRequest(format!(
                "a width or height must be above 0; the picture is {width}x{height}"
            )));
        }
        let [new_width, new_height] = [width, height].map(|side| ((side as f64 * factor).round() as usize).max(1));
        admit(Area::sized(new_width, new_height), limits)?;
        let has_few_colours = matches!(picture.model, Model::Palette(_))
            || picture.layout.bits < 8
            || picture.origin == Origin::CompositedFromPalettes;
        Ok(if (new_width, new_height) == (width, height) {
            None
        } else if has_few_colours && factor.fract() == 0.0 {
            Some(Step::Remap(Remap::Enlarge(factor as usize)))
        } else {
            Some(Step::Resize(Area::sized(new_width, new_height)))
        })
    }
}

/// Turns each picture as its orientation says.
pub(crate) fn upright(stream: Stream) -> Stream {
    Stage::after(stream, |picture| Ok(picture.metadata.orientation.map(|turn| Step::Remap(Remap::Turn(turn)))))
}

fn crop(picture: &Picture, area: Area) -> Result<Option<Step>, Error> {
    if area.is_empty() || !picture.whole().contains(area) {
        let Area { left, top, width, height } = area;
        return Err(Error::InvalidRequest(format!(
            "the crop {width}x{height}+{left}+{top} is no part of the picture, which is {}x{}",
            picture.width, picture.height
        )));
    }
    Ok((area != picture.whole()).then_some(Step::Remap(Remap::Crop(area))))
}

/// What a stage does to one picture.
#[derive(Clone, Copy)]
enum Step {
    Remap(Remap),
    /// To this size.
    Resize(Area),
}

impl Step {
    /// The metadata that is still true afterwards.
    fn metadata(self, picture: &Picture) -> Metadata {
        let change = match self {
            Self::Remap(Remap::Turn(turn)) => Change::Turned(turn),
            Self::Remap(Remap::Crop(_)) => Change::Cropped,
            Self::Remap(Remap::Enlarge(factor)) => Change::Enlarged(factor as f64),
            Self::Resize(size) => Change::Resampled(size.width as f64 / picture.width as f64),
        };
        change.metadata_after(picture)
    }
}

/// Applies to each picture the step that `choose` gives for it, on the part that changed.
struct Stage<'a, F> {
    input: Stream<'a>,
    choose: F,
    /// `None` while pictures pass as they are.
    canvas: Option<Picture>,
    /// The metadata that the canvas's was made from.
    seen: Arc<Metadata>,
}

impl<'a, F: Fn(&Picture) -> Result<Option<Step>, Error> + Send + 'a> Stage<'a, F> {
    fn after(input: Stream<'a>, choose: F) -> Stream<'a> {
        Box::new(Self { input, choose, canvas: None, seen: Arc::default() })
    }
}

impl<F: Fn(&Picture) -> Result<Option<Step>, Error>> FrameStream for Stage<'_, F> {
    type Canvas = Picture;
    type Error = Error;

    fn advance(&mut self) -> Result<Option<FrameUpdate>, Error> {
        let Some(update) = self.input.advance()? else { return Ok(None) };
        let picture = self.input.canvas();
        let Some(step) = (self.choose)(picture)? else {
            self.canvas = None;
            return Ok(Some(update));
        };
        let mut canvas = match self.canvas.take().filter(|_| update.changed != picture.whole()) {
            Some(canvas) => canvas,
            None => {
                self.seen = Arc::default();
                match step {
                    Step::Remap(remap) => remap.canvas_for(picture)?,
                    Step::Resize(size) => resize::canvas_for(picture, size)?,
                }
            }
        };
        if !Arc::ptr_eq(&self.seen, &picture.metadata) {
            self.seen = picture.metadata.clone();
            canvas.metadata = Arc::new(step.metadata(picture));
        }
        let changed = match step {
            _ if update.changed.is_empty() => Area::default(),
            Step::Remap(remap) => remap.draw(picture, update.changed, &mut canvas),
            Step::Resize(_) => resize::draw(picture, update.changed, &mut canvas)?,
        };
        self.canvas = Some(canvas);
        Ok(Some(FrameUpdate { changed, ..update }))
    }

    fn canvas(&self) -> &Picture {
        self.canvas.as_ref().unwrap_or(self.input.canvas())
    }
}
