//! The pages of a stack that make one array, and its channels.

use std::sync::Arc;

use crate::picture::Colour;

/// The colours that ImageJ gives channels which have none. It blends no more channels than these.
pub(crate) const CHANNEL_COLOURS: [[u8; 3]; 7] =
    [[255, 0, 0], [0, 255, 0], [0, 0, 255], [255, 255, 255], [0, 255, 255], [255, 0, 255], [255, 255, 0]];

#[derive(Debug, Default)]
pub(super) struct Series {
    /// The indexes of the pages in the file, in the order of the axes.
    pub(super) pages: Vec<usize>,
    /// The name and length of each axis along which the pages run, the slowest first.
    pub(super) axes: Vec<(char, u64)>,
    /// How the first channels are shown, as far as the file says.
    pub(super) channels: Vec<Channel>,
    /// Whether the file says that its channels are shown together.
    pub(super) is_composite: bool,
    pub(super) calibration: Calibration,
}

/// The steps along the axes of a series, as far as they are known.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Calibration {
    /// The width, height and depth of a pixel, in micrometres.
    pub(crate) pixel_size: [Option<f64>; 3],
    /// From one point in time to the next.
    pub(crate) seconds: Option<f64>,
}

/// A `length` in this `unit`, as ImageJ or OME spells it, in micrometres.
pub(super) fn in_micrometres(length: f64, unit: &str) -> Option<f64> {
    let micrometres = match unit {
        "Å" | "\\u00C5" => length / 1e4,
        "nm" => length / 1e3,
        "µm" | "μm" | "\\u00B5m" | "um" | "micron" | "microns" => length,
        "mm" => length * 1e3,
        "cm" => length * 1e4,
        "in" | "inch" => length * 25_400.0,
        "m" | "meter" => length * 1e6,
        _ => return None,
    };
    (micrometres.is_normal() && micrometres > 0.0).then_some(micrometres)
}

pub(super) fn in_seconds(time: f64, unit: &str) -> Option<f64> {
    let units =
        [("ms", 1e-3), ("msec", 1e-3), ("s", 1.0), ("sec", 1.0), ("min", 60.0), ("h", 3600.0), ("hour", 3600.0)];
    units
        .iter()
        .find(|(name, _)| *name == unit)
        .map(|(_, seconds)| time * seconds)
        .filter(|seconds| seconds.is_normal())
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Channel {
    /// 0 unless the stack has channels that belong together.
    pub(crate) number: usize,
    pub(crate) name: Option<String>,
    pub(crate) display_range: Option<[f64; 2]>,
    /// The LUT that the channel is shown in by itself.
    pub(crate) lut: Option<Arc<[Colour]>>,
    /// The LUT that the channel has in a composite. Without one, `lut` serves.
    pub(super) composite_lut: Option<Arc<[Colour]>>,
}

/// A LUT from black to `colour`.
pub(crate) fn ramp(colour: [u8; 3]) -> Arc<[Colour]> {
    let shade = |level: u32| colour.map(|full| (level * u32::from(full) * 257 / 255) as u16);
    (0..256).map(shade).map(|[red, green, blue]| [red, green, blue, u16::MAX]).collect()
}

/// Where the channels are among the pages of a series.
#[derive(Clone, Copy)]
pub(super) struct ChannelAxis {
    pub(super) len: usize,
    /// The pages from one channel to the next.
    pub(super) stride: usize,
}

impl ChannelAxis {
    /// The channel of the page at this `position` of the series.
    pub(super) fn channel_at(self, position: usize) -> usize {
        position / self.stride % self.len
    }
}

impl Series {
    /// `None` without channels, or if the axes do not add up to the pages.
    pub(super) fn channel_axis(&self) -> Option<ChannelAxis> {
        let product = |axes: &[(char, u64)]| axes.iter().fold(1u64, |product, (_, len)| product.saturating_mul(*len));
        let at = self.axes.iter().position(|&(name, len)| name == 'C' && len > 1)?;
        let is_whole = !self.pages.is_empty() && product(&self.axes) == self.pages.len() as u64;
        is_whole.then(|| ChannelAxis { len: self.axes[at].1 as usize, stride: product(&self.axes[at + 1..]) as usize })
    }

    /// The channel axis, if the channels make one picture. Programs that are told no axes call any pages channels, so
    /// a stack with no other axis has to say that it is a composite.
    pub(super) fn blended_axis(&self) -> Option<ChannelAxis> {
        let is_meant = |axis: &ChannelAxis| self.is_composite || self.pages.len() > axis.len;
        self.channel_axis().filter(|axis| axis.len <= CHANNEL_COLOURS.len() && is_meant(axis))
    }

    /// The positions in the series of the pages of these `channels`, in the order of a series that has only them.
    pub(super) fn positions_of(&self, channels: &[usize]) -> Option<Vec<usize>> {
        let ChannelAxis { len, stride } = self.channel_axis()?;
        let starts = (0..self.pages.len()).step_by(len * stride);
        let runs = starts.flat_map(|start| channels.iter().map(move |channel| start + channel * stride));
        Some(runs.flat_map(|first| first..first + stride).collect())
    }

    /// For each picture, the pages of its channels.
    pub(super) fn groups(&self) -> impl Iterator<Item = Vec<usize>> {
        let axis = self.blended_axis().unwrap_or(ChannelAxis { len: 1, stride: 1 });
        let firsts = (0..self.pages.len()).filter(move |&position| axis.channel_at(position) == 0);
        firsts.map(move |first| (0..axis.len).map(|channel| self.pages[first + channel * axis.stride]).collect())
    }
}
