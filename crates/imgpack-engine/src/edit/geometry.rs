//! The edits of a picture's shape and look, as stages of a stream.

use imgpack_core::{Area, Limits};

use super::display::Render;
use super::paint::Paint;
use super::remap::Remap;
use super::resize::{Resize, Resizing, is_enlarged_pixel_art};
use super::stage::stage;
use crate::picture::{Model, Picture, Stream, Subject, admit};
use crate::{Edits, Error, Filter, Fit, Flip, Format, Result, Rotation};

/// The pixel aspect ratios that are corrected. A lower one counts as square, and a higher one is not meant for display.
const OBLONG_PIXELS: std::ops::RangeInclusive<f64> = 1.02..=8.0;

/// A width or a height that is asked for.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Side {
    Pixels(u32),
    Share(f64),
}

impl Side {
    fn of(pixels: Option<u32>, share: Option<f64>) -> Option<Self> {
        pixels.map(Self::Pixels).or(share.map(Self::Share))
    }

    /// The factor that it asks of a side of so many `pixels`.
    fn factor(self, pixels: usize) -> f64 {
        match self {
            Self::Pixels(wanted) => f64::from(wanted) / pixels as f64,
            Self::Share(share) => share,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Geometry {
    pub(crate) crop: Option<Area>,
    rotation: Option<Rotation>,
    flip: Option<Flip>,
    width: Option<Side>,
    height: Option<Side>,
    no_enlarge: bool,
    pub(crate) fit: Fit,
    filter: Option<Filter>,
    background: Option<[u8; 3]>,
    matte: Option<[u8; 3]>,
    threshold: Option<u8>,
    /// Without a width or height, a picture is made smaller if it has more pixels than this.
    pub(crate) most_pixels: Option<usize>,
    /// The format that the pictures are for, if that is known.
    pub(crate) target: Option<Format>,
}

impl Geometry {
    pub(crate) fn of(edits: &Edits, target: Option<Format>) -> Self {
        let Edits { crop, rotation, flip, no_enlarge, fit, filter, background, matte, threshold, .. } = *edits;
        Self {
            crop,
            rotation,
            flip,
            width: Side::of(edits.width, edits.width_share),
            height: Side::of(edits.height, edits.height_share),
            no_enlarge,
            fit,
            filter,
            background,
            matte,
            threshold,
            target,
            most_pixels: None,
        }
    }

    pub(crate) fn is_identity(self) -> bool {
        self == Self {
            fit: self.fit,
            filter: self.filter,
            target: self.target,
            no_enlarge: self.no_enlarge,
            ..Self::default()
        }
    }

    /// Whether the edits may leave a picture with fewer pixels.
    pub(crate) fn may_reduce(self) -> bool {
        self.crop.is_some() || self.has_size()
    }

    pub(crate) fn resizing(self) -> Resizing {
        Resizing { filter: self.filter, target: self.target }
    }

    pub(crate) fn has_size(self) -> bool {
        self.width.or(self.height).is_some()
    }

    /// The size that is asked for, if both of its sides are, in pixels.
    pub(crate) fn frame(self) -> Option<Area> {
        let (Some(Side::Pixels(width)), Some(Side::Pixels(height))) = (self.width, self.height) else { return None };
        Some(Area::sized(width as usize, height as usize))
    }

    /// Crops, turns, resizes, pads and flattens each picture.
    pub(crate) fn apply(self, mut stream: Stream, limits: Limits) -> Stream {
        if self.is_identity() {
            return self.with_square_pixels(stream, limits);
        }
        // Widths and positions mean those of the picture as it is shown.
        stream = upright(stream);
        if let Some(area) = self.crop {
            stream =
                stage(stream, move |picture| if picture.metadata.is_cropped { Ok(None) } else { crop(picture, area) });
        }
        // A rotation or a flip is expressed as the Exif orientation that it would undo.
        let turn = self.rotation.map(|rotation| match rotation {
            Rotation::Quarter => 6,
            Rotation::Half => 3,
            Rotation::ThreeQuarters => 8,
        });
        let mirror = self.flip.map(|flip| if flip == Flip::Horizontal { 2 } else { 4 });
        for orientation in turn.into_iter().chain(mirror) {
            stream = stage(stream, move |_| Ok(Some(Remap::Turn(orientation))));
        }
        stream = self.with_square_pixels(stream, limits);
        let frame = self.frame();
        if let (Some(frame), Fit::Cover) = (frame, self.fit) {
            stream = stage(stream, move |picture| {
                let whole = picture.whole();
                crop(picture, middle_of(whole, if self.no_enlarge { frame.intersection(whole) } else { frame }))
            });
        }
        stream = resized(stream, move |picture| self.size_for(picture.whole()), self.resizing(), limits);
        if let (Some(frame), Fit::Pad) = (frame, self.fit) {
            stream = self.padded(stream, frame, limits);
        }
        self.background.map(Paint::Flatten).into_iter().fold(stream, painted_with)
    }

    /// The edits that leave only two levels of alpha or of grey.
    pub(super) fn cutoffs(self) -> impl Iterator<Item = Paint> {
        let matte = self.matte.filter(|_| self.background.is_none());
        matte.map(Paint::Matte).into_iter().chain(self.threshold.map(Paint::Threshold))
    }

    /// A GIF cannot say that its pixels are oblong, as those of a fax are. So they are repeated along their longer side.
    fn with_square_pixels(self, stream: Stream, limits: Limits) -> Stream {
        if self.target != Some(Format::Gif) {
            return stream;
        }
        let size_for = |picture: &Picture| {
            let aspect = picture.metadata.pixel_aspect.unwrap_or(1.0);
            let factors =
                [aspect, 1.0 / aspect].map(|factor| if OBLONG_PIXELS.contains(&factor) { factor } else { 1.0 });
            times_each(picture.whole(), factors)
        };
        resized(stream, size_for, Resizing { filter: self.filter.or(Some(Filter::Nearest)), ..self.resizing() }, limits)
    }

    /// Puts each picture in the middle of `frame`, on the background colour or else on transparency.
    fn padded(self, stream: Stream, frame: Area, limits: Limits) -> Stream {
        let colour = self.background;
        let larger_frame = move |picture: &Picture| {
            let frame = Some(frame.union(picture.whole())).filter(|&frame| frame != picture.whole());
            frame.map_or(Ok(None), |frame| admit(frame, limits).map(|()| Some(frame)))
        };
        // In a TIFF, maps and stacks keep their samples and get no further band. They are padded with their no-data value.
        let keeps_samples = move |picture: &Picture| {
            let is_deep_negative = picture.model == Model::Inverted && picture.is_deep();
            let is_measured = picture.subject() != Subject::Image || picture.model == Model::Bands || is_deep_negative;
            self.target == Some(Format::Tiff) && colour.is_none() && is_measured
        };
        let stream = stage(stream, move |picture| {
            Ok(larger_frame(picture)?.filter(|_| keeps_samples(picture)).map(Remap::Extend))
        });
        painted(stream, move |picture| Ok(larger_frame(picture)?.map(|frame| Paint::Pad(frame, colour))))
    }

    /// A size that a whole picture of this `size` can be given first, after which the edits have no resizing left to do.
    pub(crate) fn plain_size(self, size: Area) -> Option<Area> {
        if self.crop.is_some() || self.filter.is_some_and(|filter| filter != Filter::Lanczos) {
            return None;
        }
        let is_sideways = matches!(self.rotation, Some(Rotation::Quarter | Rotation::ThreeQuarters));
        let turned = |size: Area| if is_sideways { Area::sized(size.height, size.width) } else { size };
        let size = turned(size);
        if let (Some(frame), Fit::Cover) = (self.frame(), self.fit) {
            let factor = (frame.width as f64 / size.width as f64).max(frame.height as f64 / size.height as f64);
            return Some(turned(size.scaled(factor)));
        }
        let new = self.size_for(size);
        (self.size_for(new) == new).then(|| turned(new))
    }

    fn size_for(self, whole: Area) -> Area {
        let Area { width, height, .. } = whole;
        let allowed = |factor: f64| if self.no_enlarge { factor.min(1.0) } else { factor };
        let across = self.width.map(|side| allowed(side.factor(width)));
        let down = self.height.map(|side| allowed(side.factor(height)));
        let Some(factor) = across.into_iter().chain(down).reduce(f64::min) else {
            let factor = self.most_pixels.map_or(1.0, |most| (most as f64 / whole.pixels() as f64).sqrt());
            // Rounding down keeps within the limit.
            let side = |pixels: usize| ((pixels as f64 * factor.min(1.0)) as usize).max(1);
            return Area::sized(side(width), side(height));
        };
        match (across, down, self.fit) {
            (Some(across), Some(down), Fit::Cover | Fit::Stretch) => times_each(whole, [across, down]),
            _ => whole.scaled(factor),
        }
    }
}

/// Turns each picture as its orientation says.
pub(crate) fn upright(stream: Stream) -> Stream {
    stage(stream, |picture| Ok(picture.metadata.orientation.map(Remap::Turn)))
}

/// Brings pictures of any size to that of `frame`, in the way that `geometry` says. Padding does not resize.
pub(crate) fn fitted_to(mut stream: Stream, frame: Area, geometry: Geometry, limits: Limits) -> Stream {
    stream = upright(stream);
    if matches!(geometry.fit, Fit::Pad | Fit::Inside) {
        return geometry.padded(stream, frame, limits);
    }
    if geometry.fit == Fit::Cover {
        stream = stage(stream, move |picture| crop(picture, middle_of(picture.whole(), frame)));
    }
    resized(stream, move |_| frame, geometry.resizing(), limits)
}

/// Resizes each picture by a factor across, and one down.
pub(crate) fn scaled(stream: Stream, factors: [f64; 2], how: Resizing, limits: Limits) -> Stream {
    resized(stream, move |picture| times_each(picture.whole(), factors), how, limits)
}

/// Gives each picture the size that `size_for` says.
fn resized<'a>(
    stream: Stream<'a>,
    size_for: impl Fn(&Picture) -> Area + Copy + Send + 'a,
    how: Resizing,
    limits: Limits,
) -> Stream<'a> {
    let new_size = move |picture: &Picture| Some(size_for(picture)).filter(|&size| size != picture.whole());
    let stream = stage(stream, move |picture| {
        if new_size(picture).is_some() && how.needs_colours(picture) {
            Render::before_colouring(picture)
        } else {
            Ok(None)
        }
    });
    // One picture that is no pixel art settles it, so that an animation does not flicker between two filters.
    let mut may_be_pixel_art = how.filter.is_none() && matches!(how.target, Some(Format::Gif | Format::Png));
    stage(stream, move |picture| {
        let Some(size) = new_size(picture) else { return Ok(None) };
        admit(size, limits)?;
        may_be_pixel_art = may_be_pixel_art && is_enlarged_pixel_art(picture, size);
        let how = if may_be_pixel_art { Resizing { filter: Some(Filter::Nearest), ..how } } else { how };
        Resize::of(picture, size, how).map(Some)
    })
}

/// Applies `paint` to each picture that it changes.
pub(super) fn painted_with(stream: Stream, paint: Paint) -> Stream {
    painted(stream, move |picture| Ok(paint.changes(picture).then_some(paint)))
}

/// Applies to each picture the paint that `paint_for` gives it.
fn painted<'a>(
    stream: Stream<'a>,
    paint_for: impl Fn(&Picture) -> Result<Option<Paint>> + Copy + Send + 'a,
) -> Stream<'a> {
    let colouring =
        move |picture: &Picture| paint_for(picture)?.map_or(Ok(None), |_| Render::before_colouring(picture));
    stage(stage(stream, colouring), paint_for)
}

fn times_each(size: Area, [across, down]: [f64; 2]) -> Area {
    Area::sized(size.scaled(across).width, size.scaled(down).height)
}

/// The largest part in the middle of `whole` that has the shape of `frame`.
fn middle_of(whole: Area, frame: Area) -> Area {
    let factor = (whole.width as f64 / frame.width as f64).min(whole.height as f64 / frame.height as f64);
    let part = frame.scaled(factor).intersection(whole);
    Area { left: (whole.width - part.width) / 2, top: (whole.height - part.height) / 2, ..part }
}

fn crop(picture: &Picture, area: Area) -> Result<Option<Remap>> {
    if area.is_empty() || !picture.whole().contains(area) {
        let Area { left, top, width, height } = area;
        return Err(Error::invalid(format!(
            "the crop {width}x{height}+{left}+{top} does not fit inside the picture, which is {}x{}",
            picture.width, picture.height
        )));
    }
    Ok((area != picture.whole()).then_some(Remap::Crop(area)))
}
