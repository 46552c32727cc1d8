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
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Channel {
    /// 0 unless the stack has channels that belong together.
    pub(crate) number: usize,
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

    /// For each picture, the pages of its channels.
    pub(super) fn groups(&self) -> impl Iterator<Item = Vec<usize>> {
        let axis = self.blended_axis().unwrap_or(ChannelAxis { len: 1, stride: 1 });
        let firsts = (0..self.pages.len()).filter(move |&position| axis.channel_at(position) == 0);
        firsts.map(move |first| (0..axis.len).map(|channel| self.pages[first + channel * axis.stride]).collect())
    }
}
