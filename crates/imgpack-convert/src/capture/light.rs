//! The light of wide-gamut and HDR video, as an sRGB screen can show it.

use moxcms::{ColorProfile, TransferCharacteristics};

/// The steps of the tables, which are finer than 10-bit video.
const STEPS: usize = 4096;

/// The candelas a square metre of diffuse white, by BT.2408; and of the peak for which HLG is defined.
const WHITE: f32 = 203.0;
const HLG_PEAK: f32 = 1000.0;

/// Light above this share of white is compressed, so that highlights keep their detail.
const KNEE: f32 = 0.6;

/// How samples stand for light.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Transfer {
    /// As on an ordinary screen.
    #[default]
    Standard,
    /// SMPTE ST 2084.
    Pq,
    /// Hybrid log-gamma.
    Hlg,
}

/// What red, green and blue are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Primaries {
    /// Those of sRGB, or near enough.
    #[default]
    Standard,
    /// Those of Display P3.
    P3,
    /// Those of BT.2020.
    Bt2020,
}

pub(super) struct ToneMap {
    transfer: Transfer,
    /// The light of each step of a sample, in whites.
    light: Vec<f32>,
    to_srgb: [[f32; 3]; 3],
    /// The sRGB level of each step of light.
    levels: Vec<u8>,
}

impl ToneMap {
    /// `None` if the samples can be taken as sRGB.
    pub(super) fn new(transfer: Transfer, primaries: Primaries) -> Option<Self> {
        let space = match primaries {
            Primaries::Standard if transfer == Transfer::Standard => return None,
            Primaries::Standard => ColorProfile::new_srgb(),
            Primaries::P3 => ColorProfile::new_display_p3(),
            Primaries::Bt2020 => ColorProfile::new_bt2020(),
        };
        let shares = || (0..=STEPS).map(|step| step as f64 / STEPS as f64);
        Some(Self {
            transfer,
            light: shares().map(|share| light_of(transfer, share) as f32).collect(),
            to_srgb: space.transform_matrix(&ColorProfile::new_srgb()).v.map(|row| row.map(|weight| weight as f32)),
            levels: shares().map(|share| (255.0 * TransferCharacteristics::Srgb.gamma(share)).round() as u8).collect(),
        })
    }

    /// For samples from 0 to 1.
    #[inline]
    pub(super) fn srgb(&self, samples: [f32; 3]) -> [u8; 3] {
        let step = |share: f32| ((share * STEPS as f32 + 0.5) as usize).min(STEPS);
        let [red, green, blue] = samples.map(|sample| self.light[step(sample)]);
        // HLG holds the light of the scene, which a screen shows with a gamma of 1.2.
        let gain = if self.transfer == Transfer::Hlg {
            (0.2627 * red + 0.678 * green + 0.0593 * blue).powf(0.2) * HLG_PEAK / WHITE
        } else {
            1.0
        };
        let light = self.to_srgb.map(|[a, b, c]| gain * (a * red + b * green + c * blue));
        // The brightest channel decides, so that hues stay.
        let peak = light[0].max(light[1]).max(light[2]);
        let excess = peak - KNEE;
        let is_compressed = self.transfer != Transfer::Standard && excess > 0.0;
        let scale = if is_compressed { (KNEE + (1.0 - KNEE) * excess / (excess + 1.0 - KNEE)) / peak } else { 1.0 };
        light.map(|light| self.levels[step(light * scale)])
    }
}

/// The curves and their constants are those of BT.2100.
fn light_of(transfer: Transfer, sample: f64) -> f64 {
    match transfer {
        Transfer::Standard => TransferCharacteristics::Srgb.linearize(sample),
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
        // BT.2408 puts it at 58% of PQ and at 75% of HLG.
        for (transfer, white) in [(Transfer::Pq, 0.5807), (Transfer::Hlg, 0.75)] {
            let map = ToneMap::new(transfer, Primaries::Bt2020).unwrap();
            assert!(map.srgb([white; 3]).iter().all(|level| (229..=233).contains(level)), "{:?}", map.srgb([white; 3]));
            assert!(map.srgb([1.0; 3])[0] > 248 && map.srgb([0.0; 3]) == [0; 3]);
        }
    }
}
