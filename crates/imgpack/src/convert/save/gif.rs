//! Pictures as a GIF.

use std::time::Duration;

use imgpack_gif::{Canvas, Dispute, Indexed, Plays};
use rayon::prelude::*;

use super::{Losses, refuse};
use crate::convert::picture::{Colour, Document, Model, OPAQUE, Picture, narrow, widen};
use crate::{Error, Format, Options};

const OTHERS_CAN: &str = "PNG or TIFF can";
const TICK: Duration = Duration::from_millis(10);

pub(super) fn save(document: &Document, options: &Options, losses: &mut Losses) -> Result<Vec<u8>, Error> {
    let (pictures, first) = (&document.pictures, &document.pictures[0]);
    let (Ok(width), Ok(height)) = (first.width.try_into(), first.height.try_into()) else {
        return refuse(Format::Gif, "more than 65,535 pixels a side", OTHERS_CAN);
    };
    let survey = |picture: &Picture| picture.all_colours().fold(Survey::default(), Survey::with);
    let survey = pictures.par_iter().map(survey).reduce(Survey::default, Survey::join);
    if survey.has_partial_alpha {
        return refuse(Format::Gif, "partial alpha (transparency)", OTHERS_CAN);
    } else if survey.is_deep {
        return refuse(Format::Gif, "16-bit colours", OTHERS_CAN);
    }
    losses.note_if(first.metadata.resolution.is_some(), "the resolution");
    losses.note_if(first.metadata.orientation.is_some(), "the orientation");
    losses.note_if(pictures.iter().any(|picture| picture.bits == 16), "the 16-bit depth; every colour fits 8 bits");

    let mut canvas = Canvas::new(width, height);
    (canvas.plays, canvas.icc_profile) = (document.plays.unwrap_or(Plays::ONCE), first.metadata.icc_profile.clone());
    losses.note_if(matches!(canvas.plays, Plays::Times(times) if times.get() > 1 << 16), "a loop count above 65,536");
    let mut bytes = Vec::new();
    if let Some(indexed) = indexed(first).filter(|_| document.plays.is_none()) {
        canvas.write_indexed(&indexed, &mut bytes, &options.for_gif())?;
        return Ok(bytes);
    }
    losses.note_if(survey.hides_colour, "the colours of fully transparent pixels");
    let delays = delays(pictures, losses)?;
    let draw = |number: usize, pixels: &mut [[u8; 4]]| {
        pixels.iter_mut().zip(pictures[number].all_colours()).for_each(|(pixel, colour)| *pixel = narrow(colour));
        delays[number]
    };
    match canvas.write_animation(pictures.len(), &draw, &mut bytes, &options.for_gif()) {
        Err(imgpack_gif::Error::Disputed { frame, dispute: Dispute::TooManyColours }) => {
            let place = if pictures.len() > 1 { format!(" in a frame (frame {frame})") } else { String::new() };
            refuse(Format::Gif, format!("more than 256 colours{place}"), OTHERS_CAN)
        }
        result => Ok(result.map(|()| bytes)?),
    }
}

#[derive(Clone, Copy, Default)]
struct Survey {
    has_partial_alpha: bool,
    is_deep: bool,
    hides_colour: bool,
}

impl Survey {
    fn with(self, colour: Colour) -> Self {
        let (is_hidden, is_opaque) = (colour[3] == 0, colour[3] == OPAQUE);
        let is_deep = !is_hidden && widen(narrow(colour)) != colour;
        self.join(Self {
            has_partial_alpha: !is_hidden && !is_opaque,
            is_deep,
            hides_colour: is_hidden && colour != [0; 4],
        })
    }

    fn join(self, other: Self) -> Self {
        Self {
            has_partial_alpha: self.has_partial_alpha | other.has_partial_alpha,
            is_deep: self.is_deep | other.is_deep,
            hides_colour: self.hides_colour | other.hides_colour,
        }
    }
}

/// The picture with its own palette, if GIF can take that as it is.
fn indexed(picture: &Picture) -> Option<Indexed> {
    let Model::Palette(palette) = &picture.model else { return None };
    let mut clear = (0..palette.len()).filter(|&index| palette[index][3] != OPAQUE);
    let (transparent, second) = (clear.next(), clear.next());
    if palette.len() > 256 || second.is_some() {
        return None;
    }
    let indexes = (0..picture.height)
        .flat_map(|y| picture.values(y))
        .map(|index| (usize::from(index) < palette.len()).then_some(index as u8));
    let palette =
        palette.iter().map(|&colour| narrow(colour)).map(|[red, green, blue, _]| [red, green, blue]).collect();
    Some(Indexed {
        palette,
        transparent: transparent.map(|index| index as u8),
        indexes: indexes.collect::<Option<_>>()?,
    })
}

/// In hundredths of a second. The times at which frames end are rounded, so errors do not add up.
fn delays(pictures: &[Picture], losses: &mut Losses) -> Result<Vec<u16>, Error> {
    let (mut elapsed, mut ticks, mut delays) = (Duration::ZERO, 0, Vec::new());
    for picture in pictures {
        elapsed += picture.delay;
        let end = (elapsed + TICK / 2).as_nanos() / TICK.as_nanos();
        let Ok(delay) = u16::try_from(end - ticks) else {
            return refuse(Format::Gif, "a delay above 655 seconds", "PNG can");
        };
        let is_exact = picture.delay.abs_diff(TICK * delay.into()) < Duration::from_micros(10);
        losses.note_if(!is_exact, "exact frame delays; they are rounded to hundredths of a second");
        losses.note_if(
            delay < 2 && picture.delay > TICK,
            "the speed; browsers stretch a GIF's delays below 20 ms to 100 ms",
        );
        delays.push(delay);
        ticks = end;
    }
    Ok(delays)
}
