//! Tone mapping of HDR pictures and video for an sRGB screen.
//!
//! ffmpeg's own tone maps need libzimg or a GPU, which conda-forge's build and others lack, and an HDR PNG needs a map too.

use moxcms::{ColorProfile, TransferCharacteristics};

use crate::picture::Colour;

/// The steps of the tables, which are finer than 10-bit video.
const STEPS: usize = 4096;

/// The luminance in cd/m² of diffuse white, by BT.2408, and of the peak for which HLG is defined.
const WHITE: f32 = 203.0;
const HLG_PEAK: f32 = 1000.0;

/// Light above this share of white is compressed, so that highlights keep their detail.
const KNEE: f32 = 0.6;

/// How samples stand for light.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Transfer {
    /// SMPTE ST 2084.
    Pq,
    /// Hybrid log-gamma.
    Hlg,
}

pub(super) struct ToneMap {
    transfer: Transfer,
    /// The light of each step of a sample, as a multiple of diffuse white.
    light: Vec<f32>,
    to_srgb: [[f32; 3]; 3],
    /// The sRGB level of each step of light.
    levels: Vec<f32>,
}

/// The value of a table of [`STEPS`] at a `share` of its length.
#[inline]
fn looked_up(table: &[f32], share: f32) -> f32 {
    let place = share.clamp(0.0, 1.0) * STEPS as f32;
    let step = (place as usize).min(STEPS - 1);
    table[step] + (place - step as f32) * (table[step + 1] - table[step])
}

impl ToneMap {
    /// A tone map for samples with this `transfer` curve and the primaries of `space`.
    pub(super) fn new(transfer: Transfer, space: &ColorProfile) -> Self {
        let shares = || (0..=STEPS).map(|step| step as f64 / STEPS as f64);
        Self {
            transfer,
            light: shares().map(|share| light_of(transfer, share) as f32).collect(),
            to_srgb: space.transform_matrix(&ColorProfile::new_srgb()).v.map(|row| row.map(|weight| weight as f32)),
            levels: shares().map(|share| (65535.0 * TransferCharacteristics::Srgb.gamma(share)) as f32).collect(),
        }
    }

    #[inline]
    pub(super) fn srgb(&self, [red, green, blue, alpha]: Colour) -> Colour {
        let [red, green, blue] = [red, green, blue].map(|sample| looked_up(&self.light, f32::from(sample) / 65535.0));
        // HLG stores the light that reached the camera, which a screen shows with a gamma of 1.2.
        let gain = if self.transfer == Transfer::Hlg {
            (0.2627 * red + 0.678 * green + 0.0593 * blue).powf(0.2) * HLG_PEAK / WHITE
        } else {
            1.0
        };
        let light = self.to_srgb.map(|[a, b, c]| gain * (a * red + b * green + c * blue));
        // The brightest channel decides, so that hues stay.
        let peak = light[0].max(light[1]).max(light[2]);
        let excess = peak - KNEE;
        let scale = if excess > 0.0 { (KNEE + (1.0 - KNEE) * excess / (excess + 1.0 - KNEE)) / peak } else { 1.0 };
        let [red, green, blue] = light.map(|light| (looked_up(&self.levels, light * scale) + 0.5) as u16);
        [red, green, blue, alpha]
    }
}

/// The linear light of a `sample`, by the curves and constants of BT.2100.
fn light_of(transfer: Transfer, sample: f64) -> f64 {
    match transfer {
        Transfer::Pq => {
            let root = sample.powf(1.0 / 78.843_75);
            let light =
                ((root - 0.835_937_5).max(0.0) / (18.851_562_5 - 18.6875 * root)).powf(1.0 / 0.159_301_757_812_5);
            10_000.0 * light / f64::from(WHITE)
        }
        Transfer::Hlg if sample <= 0.5 => sample * sample / 3.0,
        Transfer::Hlg => (((sample - 0.559_910_73) / 0.178_832_77).exp() + 0.284_668_92) / 12.0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn diffuse_white_is_a_light_grey_in_both_kinds_of_hdr() {
        // BT.2408 puts diffuse white at 58% of PQ and at 75% of HLG.
        for (transfer, white) in [(Transfer::Pq, 0.5807), (Transfer::Hlg, 0.75)] {
            let map = ToneMap::new(transfer, &ColorProfile::new_bt2020());
            let levels = |share: f32| map.srgb([(share * 65535.0) as u16; 4]).map(|level| level / 257);
            assert!(levels(white)[..3].iter().all(|level| (229..=233).contains(level)), "{:?}", levels(white));
            assert!(levels(1.0)[0] > 248 && levels(0.0) == [0; 4]);
        }
    }
}
