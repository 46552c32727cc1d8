//! The edits of a picture's shape and look, as stages of a stream.

use std::sync::Arc;

use imgpack_core::{Area, Limits};

use super::metadata::Change;
use super::paint::Paint;
use super::remap::Remap;
use super::stage::{Stage, Step};
use super::{Edits, Filter, Fit, Flip, Rotation, resize};
use crate::Error;
use crate::picture::{Metadata, Model, Origin, Picture, Stream, admit};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Geometry {
    pub(crate) crop: Option<Area>,
    rotation: Option<Rotation>,
    flip: Option<Flip>,
    width: Option<u32>,
    height: Option<u32>,
    pub(crate) fit: Fit,
    pub(crate) filter: Option<Filter>,
    background: Option<[u8; 3]>,
    matte: Option<[u8; 3]>,
    threshold: Option<u8>,
    /// Without a width or height, a picture is made smaller if it has more pixels than this.
    pub(crate) most_pixels: Option<usize>,
    /// Whether the samples of maps and stacks keep their meaning, as they can in a TIFF, and not only their look.
    pub(crate) keeps_measures: bool,
}

impl Geometry {
    pub(crate) fn of(edits: &Edits) -> Self {
        let Edits { crop, rotation, flip, width, height, fit, filter, background, matte, threshold, .. } = *edits;
        Self { crop, rotation, flip, width, height, fit, filter, background, matte, threshold, ..Self::default() }
    }

    pub(crate) fn is_identity(self) -> bool {
        self == self.settings_alone()
    }

    /// With the way in which it would edit, and no edit.
    pub(crate) fn settings_alone(self) -> Self {
        Self { fit: self.fit, filter: self.filter, keeps_measures: self.keeps_measures, ..Self::default() }
    }

    /// The size that is asked for, if both of its sides are.
    pub(crate) fn frame(self) -> Option<Area> {
        self.width.zip(self.height).map(|(width, height)| Area::sized(width as usize, height as usize))
    }

    /// Pictures that are edited already pass as they are.
    pub(crate) fn apply(self, mut stream: Stream, limits: Limits) -> Stream {
        if self.is_identity() {
            return stream;
        }
        // Widths and positions mean those of the picture as it is shown.
        stream = upright(stream);
        if let Some(area) = self.crop {
            stream = unless_edited(
                stream,
                move |picture| if picture.metadata.is_cropped { Ok(None) } else { crop(picture, area) },
            );
        }
        // Each is the Exif orientation that it would undo.
        let turn = self.rotation.map(|rotation| match rotation {
            Rotation::Quarter => 6,
            Rotation::Half => 3,
            Rotation::ThreeQuarters => 8,
        });
        let mirror = self.flip.map(|flip| if flip == Flip::Horizontal { 2 } else { 4 });
        for orientation in turn.into_iter().chain(mirror) {
            stream = unless_edited(stream, move |_| Ok(Some(Reshape::Remap(Remap::Turn(orientation)))));
        }
        let frame = self.frame();
        if let (Some(frame), Fit::Cover) = (frame, self.fit) {
            stream = unless_edited(stream, move |picture| crop(picture, middle_of(picture.whole(), frame)));
        }
        stream = unless_edited(stream, move |picture| {
            resizing(picture, self.size_for(picture)?, self.filter_for(picture), limits)
        });
        if let (Some(frame), Fit::Pad) = (frame, self.fit) {
            stream = unless_edited(stream, move |picture| self.extending(picture, frame, limits));
            stream = unless_edited(stream, move |picture| Paint::padding(picture, frame, self.background, limits));
        }
        let flattening = self.background.map(Paint::Flatten).or(self.matte.map(Paint::Matte));
        for paint in flattening.into_iter().chain(self.threshold.map(Paint::Threshold)) {
            stream = unless_edited(stream, move |picture| paint.suited_to(picture));
        }
        stream
    }

    /// A stack's samples under a LUT would be mixed as colours, and so be lost.
    fn filter_for(self, picture: &Picture) -> Option<Filter> {
        let has_lut = picture.metadata.plane.is_some() && matches!(picture.model, Model::Palette(_) | Model::Inverted);
        self.filter.or((self.keeps_measures && has_lut).then_some(Filter::Nearest))
    }

    /// Pads a map or a stack, to which an alpha channel would be one more measure, with samples that are no data.
    fn extending(self, picture: &Picture, frame: Area, limits: Limits) -> Result<Option<Reshape>, Error> {
        let Metadata { plane, mask, .. } = &*picture.metadata;
        let is_measured = plane.is_some()
            || mask.is_some()
            || picture.metadata.no_data().is_some()
            || matches!(picture.model, Model::TiffOnly(_));
        let frame = frame.union(picture.whole());
        admit(frame, limits)?;
        let is_wanted = self.keeps_measures && is_measured && self.background.is_none() && frame != picture.whole();
        Ok(is_wanted.then_some(Reshape::Remap(Remap::Extend(frame))))
    }

    fn size_for(self, picture: &Picture) -> Result<Area, Error> {
        let Picture { width, height, .. } = *picture;
        let across = self.width.map(|wanted| f64::from(wanted) / width as f64);
        let down = self.height.map(|wanted| f64::from(wanted) / height as f64);
        let Some(factor) = across.into_iter().chain(down).reduce(f64::min) else {
            let factor = self.most_pixels.map_or(1.0, |most| (most as f64 / picture.whole().pixels() as f64).sqrt());
            // Rounding down keeps within the limit.
            let side = |pixels: usize| ((pixels as f64 * factor.min(1.0)) as usize).max(1);
            return Ok(Area::sized(side(width), side(height)));
        };
        if factor == 0.0 {
            return Err(Error::InvalidRequest(format!(
                "a width or height must be above 0; the picture is {width}x{height}"
            )));
        }
        let exact = self.frame().filter(|_| matches!(self.fit, Fit::Cover | Fit::Stretch));
        Ok(exact.unwrap_or_else(|| times(picture.whole(), factor)))
    }
}

fn unless_edited<'a, S: Step>(
    stream: Stream<'a>,
    choose: impl Fn(&Picture) -> Result<Option<S>, Error> + Send + 'a,
) -> Stream<'a> {
    Stage::after(stream, move |picture| if picture.is_edited { Ok(None) } else { choose(picture) })
}

/// Turns each picture as its orientation says.
pub(crate) fn upright(stream: Stream) -> Stream {
    Stage::after(stream, |picture| Ok(picture.metadata.orientation.map(|turn| Reshape::Remap(Remap::Turn(turn)))))
}

/// Brings pictures of any size to that of `frame`, in the way that `geometry` says. Padding does not resize.
pub(crate) fn fitted_to(
    mut stream: Stream,
    frame: Area,
    geometry: Geometry,
    background: Option<[u8; 3]>,
    limits: Limits,
) -> Stream {
    stream = upright(stream);
    if geometry.fit == Fit::Pad {
        return Stage::after(stream, move |picture| Paint::padding(picture, frame, background, limits));
    }
    if geometry.fit == Fit::Cover {
        stream = Stage::after(stream, move |picture| crop(picture, middle_of(picture.whole(), frame)));
    }
    Stage::after(stream, move |picture| resizing(picture, frame, geometry.filter, limits))
}

/// Resizes each picture by a factor across, and one down.
pub(crate) fn scaled(stream: Stream, [across, down]: [f64; 2], filter: Option<Filter>, limits: Limits) -> Stream {
    Stage::after(stream, move |picture| {
        let size = Area::sized(times(picture.whole(), across).width, times(picture.whole(), down).height);
        resizing(picture, size, filter, limits)
    })
}

pub(super) fn times(size: Area, factor: f64) -> Area {
    let side = |pixels: usize| ((pixels as f64 * factor).round() as usize).max(1);
    Area::sized(side(size.width), side(size.height))
}

/// The largest part in the middle of `whole` that has the shape of `frame`.
fn middle_of(whole: Area, frame: Area) -> Area {
    let factor = (whole.width as f64 / frame.width as f64).min(whole.height as f64 / frame.height as f64);
    let part = times(frame, factor).intersection(whole);
    Area { left: (whole.width - part.width) / 2, top: (whole.height - part.height) / 2, ..part }
}

fn crop(picture: &Picture, area: Area) -> Result<Option<Reshape>, Error> {
    if area.is_empty() || !picture.whole().contains(area) {
        let Area { left, top, width, height } = area;
        return Err(Error::InvalidRequest(format!(
            "the crop {width}x{height}+{left}+{top} does not fit inside the picture, which is {}x{}",
            picture.width, picture.height
        )));
    }
    Ok((area != picture.whole()).then_some(Reshape::Remap(Remap::Crop(area))))
}

fn resizing(picture: &Picture, size: Area, filter: Option<Filter>, limits: Limits) -> Result<Option<Reshape>, Error> {
    if size == picture.whole() {
        return Ok(None);
    }
    admit(size, limits)?;
    let has_few_colours = matches!(picture.model, Model::Palette(_))
        || picture.layout.bits < 8
        || picture.origin == Origin::CompositedFromPalettes;
    let factor = size.width / picture.width;
    let is_whole_factor = size == Area::sized(factor * picture.width, factor.saturating_mul(picture.height));
    let usual = if has_few_colours && is_whole_factor { Filter::Nearest } else { Filter::Lanczos };
    Ok(Some(match filter.unwrap_or(usual) {
        filter if filter != Filter::Nearest && resize::may_mix(picture) => Reshape::Resize(size, filter),
        _ => Reshape::Remap(Remap::Nearest(size)),
    }))
}

#[derive(Clone, Copy)]
enum Reshape {
    Remap(Remap),
    /// To this size.
    Resize(Area, Filter),
}

impl Step for Reshape {
    fn canvas_for(&self, picture: &Picture) -> Result<Picture, Error> {
        match *self {
            Self::Remap(remap) => remap.canvas_for(picture),
            Self::Resize(size, _) => resize::canvas_for(picture, size),
        }
    }

    fn metadata(&self, picture: &Picture) -> Metadata {
        let whole = picture.whole();
        let (change, remap) = match *self {
            Self::Remap(remap @ Remap::Turn(turn)) => (Change::Turned(turn), remap),
            Self::Remap(remap @ Remap::Crop(area)) => (Change::cropping(area), remap),
            Self::Remap(remap @ Remap::Nearest(size)) => (Change::Picked(size), remap),
            Self::Remap(remap @ Remap::Extend(frame)) => (Change::padding(whole, frame), remap),
            Self::Resize(size, _) => (Change::Resampled(size), Remap::Nearest(size)),
        };
        let mut metadata = change.metadata_after(picture);
        if let Some(mask) = metadata.mask.take() {
            match remap.canvas_for(&mask) {
                Ok(mut canvas) => {
                    remap.draw(&mask, whole, &mut canvas);
                    metadata.mask = Some(Arc::new(canvas));
                }
                Err(_) => metadata.lose("the mask"),
            }
        }
        metadata
    }

    fn draw(&self, picture: &Picture, changed: Area, canvas: &mut Picture) -> Result<Area, Error> {
        match *self {
            Self::Remap(remap) => Ok(remap.draw(picture, changed, canvas)),
            Self::Resize(_, filter) => resize::draw(picture, changed, canvas, filter),
        }
    }
}
