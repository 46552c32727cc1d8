//! Pictures as a GIF.

use std::io::Write;

use imgpack_core::timing::ticks;
use imgpack_core::{FrameStream, FrameUpdate};
use imgpack_gif::{
    Composite, Cut, Dispute, Header, Indexed, Outcome, Plays, TRANSPARENT, optimize, recut, write_composites,
};

use super::Encoding;
use super::cutout::{REACH, cut_out};
use super::survey::{self, Survey};
use crate::io::read_all;
use crate::picture::{Model, OPAQUE, Picture, Stream, narrow};
use crate::report::Warnings;
use crate::{Error, FileType, Format, Part, Remedy, Result, Warning};

const OTHERS_CAN: &str = "PNG or TIFF can";
const LOSS_CAN: &str = "write a PNG or TIFF, or a lossy GIF with colours that look the same";

pub(super) const SPARE_DEPTH: &str = "the 16-bit depth; every colour fits 8 bits";
pub(super) const HIDDEN_COLOURS: &str = "the colours of fully transparent pixels";

pub(crate) fn write(encoding: &Encoding, output: &mut dyn Write, warnings: &mut Warnings) -> Result<()> {
    let mut losses = Warnings::new(Format::Gif);
    let survey = Survey::of(encoding, &mut losses)?;
    if let Some(recut) = with_own_frames(encoding, &losses, warnings)? {
        let report = optimize(&recut, output, &encoding.options.for_gif(), encoding.monitor.part(1.0 - survey::SHARE))?;
        if report.outcome != Outcome::Rewritten {
            output.write_all(&recut).map_err(Error::write)?;
        }
        return Ok(());
    }
    losses.list.into_iter().for_each(|warning| warnings.add(warning));

    let header = header(encoding, &survey, warnings)?;
    let refuse = |what: &str, way_out, input| {
        Format::Gif.refuse_with(what, way_out, Some(Remedy::AllowLoss)).of_input(encoding.animation.name_of(input))
    };
    if let Some(input) = survey.partial_alpha {
        let way_out = "write a PNG or TIFF, or a lossy GIF in which each pixel is opaque or transparent";
        return Err(refuse("partial alpha (transparency)", way_out, input));
    } else if let Some(input) = survey.deep_colour {
        return Err(refuse("16-bit colours", LOSS_CAN, input));
    }
    warnings.drop_if(survey.has_deep_layout, SPARE_DEPTH);
    if encoding.animation.plays.is_none() {
        let mut still = encoding.play(0.0)?;
        still.advance()?;
        if let Some(indexed) = indexed(&still.canvas().compacted()) {
            return Ok(indexed.write(&header, output, &encoding.options.for_gif(), encoding.monitor)?);
        }
    }
    warnings.drop_if(survey.hides_colour, HIDDEN_COLOURS);

    let play = || Composites::of(encoding, &header, Alpha::Kept, (1.0 - survey::SHARE) / 2.0);
    match write_composites(&header, play, survey.changed_pixels, output, &encoding.options.for_gif(), encoding.monitor)
    {
        Err(imgpack_gif::Error::Disputed { frame, dispute: Dispute::TooManyColours }) => {
            let selection = &encoding.animation.selection;
            let place = if selection.len() > 1 { format!(" in a frame (frame {frame})") } else { String::new() };
            let input = selection.get(frame).map_or(0, |frame| frame.input);
            Err(refuse(&format!("more than 256 colours{place}"), LOSS_CAN, input))
        }
        result => Ok(result?),
    }
}

/// The source with other timing, if it is one GIF whose encoded frames can stay. `losses` are those that the
/// survey found.
pub(super) fn with_own_frames(
    encoding: &Encoding,
    losses: &Warnings,
    warnings: &mut Warnings,
) -> Result<Option<Vec<u8>>> {
    let animation = encoding.animation;
    let Some(source) = animation.only_input().and_then(|input| input.file_of(FileType::Gif)) else { return Ok(None) };
    // A recut file keeps all that the source has, so a damaged source is encoded anew.
    let is_damaged = losses.list.iter().any(|warning| matches!(warning, Warning::Salvaged(..)));
    if is_damaged || animation.edits_pixels() || animation.plays.is_none() {
        return Ok(None);
    }
    let cuts: Vec<Cut> =
        animation.selection.iter().map(|frame| Cut { frame: frame.number, delay: ticks(frame.delay) }).collect();
    let mut source = read_all(source).map_err(|error| error.of_input(animation.name_of(0)))?;
    if encoding.options.strip.drops_unreferenced() {
        source = match imgpack_gif::strip(&source, encoding.options.strip) {
            Err(imgpack_gif::Error::NotStripped(_)) => return Ok(None),
            stripped => stripped?.bytes,
        };
    }
    Ok(recut(&source, &cuts, plays(encoding, warnings), &encoding.options.for_gif(), encoding.monitor)?)
}

fn plays(encoding: &Encoding, warnings: &mut Warnings) -> Plays {
    let plays = encoding.animation.plays.unwrap_or(Plays::ONCE);
    warnings.drop_if(matches!(plays, Plays::Times(times) if times.get() > 1 << 16), "a loop count above 65,536");
    plays
}

pub(super) fn header(encoding: &Encoding, survey: &Survey, warnings: &mut Warnings) -> Result<Header> {
    let (Ok(width), Ok(height)) = (survey.whole.width.try_into(), survey.whole.height.try_into()) else {
        return Err(Format::Gif.refuse("more than 65,535 pixels a side", OTHERS_CAN));
    };
    let metadata = &survey.metadata;
    warnings.drop_if(metadata.resolution.is_some(), Part::RESOLUTION);
    let is_grey_profile = metadata.profile().is_some_and(|profile| profile.get(16..20) == Some(b"GRAY"));
    warnings.drop_if(is_grey_profile, "the ICC profile, which is for other channels than the pixels have");
    Ok(Header::new(width, height, plays(encoding, warnings), metadata.profile().filter(|_| !is_grey_profile)))
}

/// The picture with its own palette, if GIF can take that as it is.
fn indexed(picture: &Picture) -> Option<Indexed> {
    let Model::Palette(palette) = &picture.model else { return None };
    let mut clear = (0..palette.len()).filter(|&index| palette[index][3] != OPAQUE);
    let transparent = clear.next();
    if palette.len() > 256 || clear.next().is_some() {
        return None;
    }
    let values = (0..picture.height).flat_map(|y| picture.values(y, 0..picture.width));
    let indexes = values.map(|index| (usize::from(index) < palette.len()).then_some(index as u8));
    Some(Indexed {
        indexes: indexes.collect::<Option<_>>()?,
        palette: palette.iter().map(|&colour| narrow(colour)).map(|[red, green, blue, _]| [red, green, blue]).collect(),
        transparent: transparent.map(|index| index as u8),
    })
}

/// What becomes of partial alpha.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Alpha {
    /// It stays, so the pictures are for a GIF only if they have none.
    Kept,
    CutOut,
}

/// The stage that turns pictures into what a GIF can show: 8 bits, and pixels that are opaque or transparent.
pub(super) struct Composites<'a> {
    stream: Stream<'a>,
    composite: Composite,
    alpha: Alpha,
    scratch: Vec<[u8; 4]>,
}

impl<'a> Composites<'a> {
    pub(super) fn of(encoding: &Encoding<'a>, header: &Header, alpha: Alpha, share: f64) -> imgpack_gif::Result<Self> {
        let stream = encoding.play(share).map_err(Error::through_gif)?;
        let composite = Composite::new(header.screen.width, header.screen.height);
        Ok(Self { stream, composite, alpha, scratch: Vec::new() })
    }
}

impl FrameStream for Composites<'_> {
    type Canvas = Composite;
    type Error = imgpack_gif::Error;

    fn advance(&mut self) -> Result<Option<FrameUpdate>, Self::Error> {
        let Some(update) = self.stream.advance().map_err(Error::through_gif)? else { return Ok(None) };
        let picture = self.stream.canvas();
        if (picture.width, picture.height) != (self.composite.width().into(), self.composite.height().into()) {
            return Err(Error::Changed.through_gif());
        }
        // A change in partial alpha can change what becomes of its neighbours.
        let changed =
            if self.alpha == Alpha::CutOut { update.changed.grown(REACH, picture.whole()) } else { update.changed };
        for (y, span) in changed.rows().zip(changed.spans(picture.width)) {
            let row = picture.rgba(y, changed.columns(), &mut self.scratch);
            let pixels = self.composite.pixels_mut()[span].iter_mut().zip(row);
            if self.alpha == Alpha::CutOut {
                pixels.zip(changed.columns()).for_each(|((pixel, &rgba), x)| *pixel = cut_out(picture, x, y, rgba));
            } else {
                pixels.for_each(|(pixel, &rgba)| {
                    *pixel = if rgba[3] == 0 { TRANSPARENT } else { u32::from_le_bytes(rgba) }
                });
            }
        }
        Ok(Some(FrameUpdate { changed, ..update }))
    }

    fn canvas(&self) -> &Composite {
        &self.composite
    }
}
