//! GIFs: a still with its palette, or every frame composited.

use std::time::Duration;

use imgpack_gif::{Block, Indexed, Player, Plays, Reader};
use imgpack_tiff::Content;

use super::Collector;
use crate::Error;
use crate::convert::picture::{Metadata, Model, Picture, Resolution, widen};

pub(super) fn load(bytes: &[u8], found: &mut Collector) -> Result<Option<Plays>, Error> {
    let reader = Reader::new(bytes)?;
    let size = (reader.screen().width.into(), reader.screen().height.into());
    // The last byte of the header gives a pixel's width over its height, as (byte + 15) / 64.
    let shape = Some(u32::from(bytes[12]) + 15).filter(|&width| width != 15 && width != 64);
    let mut metadata = Metadata {
        resolution: shape.map(|width| Resolution { density: [(64, 1), (width, 1)], unit: None }),
        ..Metadata::default()
    };
    let mut plays = Plays::ONCE;
    for block in reader {
        let Block::Extension(extension) = block? else { continue };
        match (extension.plays(), extension.icc_profile(), crate::info::content_of(&extension)) {
            (Some(count), ..) => plays = count,
            (_, Some(profile), _) => metadata.icc_profile = Some(profile).filter(|profile| !profile.is_empty()),
            (.., Content::Metadata(name)) => metadata.others.push((name.into(), None)),
            _ => {}
        }
    }

    if let Some(Indexed { palette, transparent, indexes }) = Indexed::read(bytes)? {
        let alpha = |index| if transparent.map(usize::from) == Some(index) { 0 } else { 255 };
        let palette =
            palette.into_iter().enumerate().map(|(index, [red, green, blue])| widen([red, green, blue, alpha(index)]));
        found.offer(|_| {
            Ok(Picture { metadata, ..Picture::new(size, 1, 8, Model::Palette(palette.collect()), indexes) })
        })?;
        return Ok(None);
    }
    let mut player = Player::new(bytes)?;
    while let Some(delay) = player.advance()? {
        let delay = Duration::from_millis(10 * u64::from(delay));
        found
            .offer(|_| Ok(Picture { delay, metadata: metadata.clone(), ..Picture::of_rgba(size, player.pixels()) }))?;
    }
    Ok((found.seen > 1).then_some(plays))
}
