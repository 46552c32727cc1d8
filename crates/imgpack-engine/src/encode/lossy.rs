//! Pictures as a GIF that loses what the user allows.

use std::io::{BufReader, Write};

use imgpack_core::Source;
use imgpack_gif::Header;
use imgpack_lossy::{Animation, Pairing, Reached, Replay, Score, score};

use super::gif::{self, Alpha, Composites};
use super::survey::{self, Survey};
use super::{Encoding, check};
use crate::io::Sequential;
use crate::report::Warnings;
use crate::{Difference, Error, Format, Result, Warning};

/// So many pictures are scored against a source with partial alpha.
const SCORED_PICTURES: usize = 6;

/// So many are scored when two files are compared.
pub const JUDGED_PICTURES: usize = 16;

/// What a lossy file was made from, and the error bound that it is checked against.
pub(crate) struct Lossy {
    /// Its score is against the pictures with their alpha cut out, which is what a quality can hold for.
    pub(crate) reached: Reached,
    /// The score against the pictures as they are, if they have partial alpha.
    pub(crate) score_with_alpha: Option<Score>,
    origin: Origin,
}

enum Origin {
    /// The source's own frames, with the animation's timing.
    Gif(Vec<u8>),
    Pictures(Canvas),
}

/// How the pictures are brought into a GIF.
struct Canvas {
    header: Header,
    alpha: Alpha,
}

struct Pictures<'a> {
    encoding: &'a Encoding<'a>,
    canvas: &'a Canvas,
}

impl Replay for Pictures<'_> {
    fn play(&self) -> imgpack_gif::Result<Box<imgpack_gif::CompositeStream<'_>>> {
        Ok(Box::new(Composites::of(self.encoding, &self.canvas.header, self.canvas.alpha, 0.0)?))
    }
}

/// Writes the GIF, and gives what its check needs. `None` if the file is lossless after all.
pub(crate) fn write(encoding: &Encoding, output: &mut dyn Write, warnings: &mut Warnings) -> Result<Option<Lossy>> {
    let mut losses = Warnings::new(Format::Gif);
    let survey = Survey::of(encoding, &mut losses)?;
    let loss = &encoding.options.loss;
    let options = &encoding.options.for_gif();
    let monitor = encoding.monitor.part(1.0 - survey::SHARE);

    // A GIF that was made lossy before stays small only if its own frames are reused.
    if let Some(recut) = gif::with_own_frames(encoding, &losses, warnings)? {
        match Animation::of_gif(&recut)?.encode(output, loss, options, monitor) {
            // The GIF's own frames are unsuitable, but its pictures as browsers show them may still be encoded.
            Err(imgpack_lossy::Error::Gif(imgpack_gif::Error::InvalidRequest(_))) => {}
            reached => {
                let reached = Some(reached?).filter(|reached| !reached.is_lossless());
                return Ok(reached.map(|reached| Lossy {
                    reached,
                    score_with_alpha: None,
                    origin: Origin::Gif(recut),
                }));
            }
        }
    }

    losses.list.into_iter().for_each(|warning| warnings.add(warning));
    let alpha = if survey.partial_alpha.is_some() { Alpha::CutOut } else { Alpha::Kept };
    let canvas = Canvas { header: gif::header(encoding, &survey, warnings)?, alpha };
    let pictures = Pictures { encoding, canvas: &canvas };
    let animation = Animation::new(canvas.header.clone(), &pictures);
    let mut score_with_alpha = None;
    let reached = if alpha == Alpha::CutOut {
        warnings.add(Warning::AlphaCut);
        let mut file = Vec::new();
        let reached = animation.encode(&mut file, loss, options, monitor)?;
        let source = Pictures { encoding, canvas: &Canvas { header: canvas.header.clone(), alpha: Alpha::Kept } };
        score_with_alpha = score(&source, &file, SCORED_PICTURES, Pairing::SameTime, monitor.silent())?;
        output.write_all(&file).map_err(Error::write)?;
        reached
    } else {
        animation.encode(output, loss, options, monitor)?
    };
    if reached.is_lossless() && survey.partial_alpha.is_none() && survey.deep_colour.is_none() {
        warnings.drop_if(survey.has_deep_layout, gif::SPARE_DEPTH);
        warnings.drop_if(survey.hides_colour, gif::HIDDEN_COLOURS);
        return Ok(None);
    }
    Ok(Some(Lossy { reached, score_with_alpha, origin: Origin::Pictures(canvas) }))
}

/// How much `gif` looks like the pictures of `encoding`, from which any program may have made it.
pub(crate) fn score_of(gif: &Vec<u8>, encoding: &Encoding) -> Result<Option<Score>> {
    let survey = Survey::of(encoding, &mut Warnings::new(Format::Gif))?;
    let canvas =
        &Canvas { header: gif::header(encoding, &survey, &mut Warnings::new(Format::Gif))?, alpha: Alpha::Kept };
    let pairing = if encoding.animation.plays.is_some() { Pairing::Closest } else { Pairing::ClosestUntimed };
    Ok(score(&Pictures { encoding, canvas }, gif, JUDGED_PICTURES, pairing, encoding.monitor.silent())?)
}

impl Lossy {
    /// Checks that `written` has the animation's timing and transparency, and every pixel is within the bound.
    pub(crate) fn check(&self, encoding: &Encoding, written: &dyn Source) -> Result<Option<Difference>> {
        let written = BufReader::new(Sequential::new(written)?);
        let (bound, monitor) = (self.reached.bound, encoding.monitor);
        let verdict = match &self.origin {
            Origin::Gif(exact) => {
                if let Some(difference) = check::timeline(encoding, exact)? {
                    return Ok(Some(difference));
                }
                Animation::of_gif(exact)?.check(written, bound, monitor)
            }
            Origin::Pictures(canvas) => {
                Animation::new(canvas.header.clone(), &Pictures { encoding, canvas }).check(written, bound, monitor)
            }
        };
        Ok(verdict?.map(Difference::Gif))
    }
}
