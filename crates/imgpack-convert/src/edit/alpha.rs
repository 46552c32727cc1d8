//! Filtering the pictures with alpha that only TIFF holds: floats, associated alpha, and extra channels.
//!
//! Colours are filtered premultiplied, so that what is transparent adds nothing. The filter overshoots, and
//! dividing by a small alpha magnifies that, so results are held to what the source allows.

use imgpack_tiff::tag;

use crate::Error;
use crate::picture::{Layout, Model, Picture};

/// Values of ExtraSamples.
const ASSOCIATED: u64 = 1;
const UNASSOCIATED: u64 = 2;

/// Where a picture's alpha is, and what it means.
pub(super) struct Alpha {
    layout: Layout,
    /// How many of the first channels are colours.
    colours: usize,
    channel: usize,
    is_associated: bool,
}

impl Alpha {
    /// `None` for a picture without alpha, and for the usual kinds, which the resizer handles itself.
    pub(super) fn of(picture: &Picture) -> Option<Self> {
        let Model::TiffOnly(_) = picture.model else { return None };
        let layout = picture.layout;
        let value = |wanted| picture.metadata.meaning.iter().rfind(|(tag, _)| *tag == wanted)?.1.as_ref();
        let extras: Vec<u64> = match value(tag::EXTRA_SAMPLES) {
            Some(extras) => extras.integers().collect(),
            // Old writers leave the tag out of RGBA.
            None if layout.channels == 4 && value(tag::PHOTOMETRIC_INTERPRETATION)?.integers().eq([2]) => {
                vec![UNASSOCIATED]
            }
            None => return None,
        };
        let colours = layout.channels.checked_sub(extras.len())?;
        let extra = extras.iter().position(|&kind| kind == ASSOCIATED || kind == UNASSOCIATED)?;
        Some(Self { layout, colours, channel: colours + extra, is_associated: extras[extra] == ASSOCIATED })
    }

    /// Gives `samples` to `filter` as premultiplied floats, and turns its result back.
    pub(super) fn around(
        &self,
        samples: &[u8],
        filter: impl FnOnce(&[u8]) -> Result<Vec<u8>, Error>,
    ) -> Result<Vec<u8>, Error> {
        let mut values = decoded(samples, self.layout.bits);
        let mut most_alpha = 0.0_f32;
        // The range of the colours that show, as they are when not premultiplied.
        let mut least = 0.0_f32;
        let mut most = 0.0_f32;
        for pixel in values.chunks_exact_mut(self.layout.channels) {
            let alpha = pixel[self.channel].max(0.0);
            most_alpha = most_alpha.max(alpha);
            for colour in &mut pixel[..self.colours] {
                if !self.is_associated {
                    *colour *= alpha;
                }
                // Associated colour without alpha is light that adds up, and makes the range infinite.
                let straight = if *colour == 0.0 { 0.0 } else { *colour / alpha };
                least = least.min(straight);
                most = most.max(straight);
            }
        }
        let mut values = decoded(&filter(&encoded(&values, 32))?, 32);
        for pixel in values.chunks_exact_mut(self.layout.channels) {
            let unrounded = pixel[self.channel].min(most_alpha).max(0.0);
            let alpha = if self.layout.bits == 32 { unrounded } else { unrounded.round() };
            let filtered_alpha = std::mem::replace(&mut pixel[self.channel], alpha);
            for colour in &mut pixel[..self.colours] {
                *colour = if self.is_associated {
                    // Infinity times 0 is NaN, which `min` and `max` pass over.
                    colour.min(most * alpha).max(least * alpha)
                } else if alpha > 0.0 {
                    (*colour / filtered_alpha).min(most).max(least)
                } else {
                    0.0
                };
            }
        }
        Ok(encoded(&values, self.layout.bits))
    }
}

/// Little-endian unsigned samples of 8 or 16 bits, or floats of 32.
fn decoded(samples: &[u8], bits: usize) -> Vec<f32> {
    match bits {
        8 => samples.iter().map(|&sample| sample.into()).collect(),
        16 => samples.as_chunks().0.iter().map(|&sample| u16::from_le_bytes(sample).into()).collect(),
        _ => samples.as_chunks().0.iter().map(|&sample| f32::from_le_bytes(sample)).collect(),
    }
}

fn encoded(values: &[f32], bits: usize) -> Vec<u8> {
    match bits {
        8 => values.iter().map(|value| value.round() as u8).collect(),
        16 => values.iter().flat_map(|value| (value.round() as u16).to_le_bytes()).collect(),
        _ => values.iter().flat_map(|value| value.to_le_bytes()).collect(),
    }
}
