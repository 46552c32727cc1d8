//! Finding a photograph on a flat page. It is scored by itself, since the page would lift its score.

use imgpack_core::Area;

use crate::plane::{Plane, points, spot};

/// The side of the blocks that are told apart.
const BLOCK: usize = 8;

/// A step between neighbours of up to so many levels is shading. A larger one is an edge.
const LARGEST_SHADING: u8 = 24;

/// A photograph has sides of at least so many blocks, and shaded blocks fill this share of it.
const LEAST_SIDE: usize = 6;
const LEAST_FILL: f32 = 0.7;

/// A photograph that covers more than this share of the canvas has about the canvas's score.
const MOST_COVER: f32 = 0.6;

/// A region is no photograph if this share of it lies within so many levels.
const BACKGROUND_SHARE: f32 = 0.4;
const BACKGROUND_LEVELS: usize = 7;

/// The largest photograph in `picture`, which has this `size`, if the picture is mostly something else.
pub(crate) fn find(picture: &[[u8; 3]], size: Area) -> Option<Area> {
    let blocks = Area::sized(size.width / BLOCK, size.height / BLOCK);
    let pixels_of = |area: Area| Area {
        left: BLOCK * area.left,
        top: BLOCK * area.top,
        width: BLOCK * area.width,
        height: BLOCK * area.height,
    };
    let mut shaded = Plane::from_fn(blocks, |x, y| is_shaded(picture, size.width, pixels_of(spot(x, y))));
    let is_mostly_shaded = shaded.values.iter().filter(|&&is| is).count() as f32 > MOST_COVER * blocks.pixels() as f32;
    let regions = points(blocks).filter(|_| !is_mostly_shaded).filter_map(|(x, y)| take_region(&mut shaded, x, y));
    let regions = regions.filter(|&region| !has_background(picture, size.width, pixels_of(region)));
    let largest = regions.max_by_key(|region| region.pixels())?;
    (largest.pixels() as f32 <= MOST_COVER * blocks.pixels() as f32).then(|| pixels_of(largest))
}

/// Whether a third of the pixels of `block` differ a little from the one that is diagonally before them.
fn is_shaded(picture: &[[u8; 3]], width: usize, block: Area) -> bool {
    let inner = Area { left: block.left + 1, top: block.top + 1, width: BLOCK - 1, height: BLOCK - 1 };
    let is_shading = |&(x, y): &(usize, usize)| {
        let [own, before] = [picture[y * width + x], picture[(y - 1) * width + x - 1]];
        let step = (0..3).map(|channel| own[channel].abs_diff(before[channel])).fold(0, u8::max);
        (1..=LARGEST_SHADING).contains(&step)
    };
    3 * points(inner).filter(is_shading).count() >= inner.pixels()
}

/// Whether much of `area` has about one level. Text from a video has shaded blocks too, but it stands on its page.
fn has_background(picture: &[[u8; 3]], width: usize, area: Area) -> bool {
    let mut counts = [0; 256];
    area.spans(width).flat_map(|span| &picture[span]).for_each(|&[_, green, _]| counts[usize::from(green)] += 1);
    counts
        .windows(BACKGROUND_LEVELS)
        .any(|near| near.iter().sum::<usize>() as f32 > BACKGROUND_SHARE * area.pixels() as f32)
}

/// Clears the shaded blocks that touch the one at `x`, `y`. Gives their bounds, if they look like a photograph.
fn take_region(shaded: &mut Plane<bool>, x: usize, y: usize) -> Option<Area> {
    let mut bounds = Area::default();
    let mut count = 0;
    let mut waiting = Vec::from_iter(shaded[(x, y)].then_some((x, y)));
    while let Some((x, y)) = waiting.pop() {
        if std::mem::take(&mut shaded[(x, y)]) {
            bounds = bounds.union(spot(x, y));
            count += 1;
            waiting.extend(points(spot(x, y).grown(1, shaded.area)).filter(|&near| shaded[near]));
        }
    }
    let is_solid = count as f32 >= LEAST_FILL * bounds.pixels() as f32;
    (is_solid && bounds.width.min(bounds.height) >= LEAST_SIDE).then_some(bounds)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shading_on_a_page_is_a_photograph_and_a_pattern_or_a_whole_canvas_is_not() {
        let size = Area::sized(200, 160);
        let part = Area { left: 40, top: 16, width: 64, height: 80 };
        let found = |area: Area, level: fn(usize, usize) -> usize| {
            let pixel = |(x, y)| if area.contains(spot(x, y)) { [level(x, y) as u8; 3] } else { [255; 3] };
            find(&points(size).map(pixel).collect::<Vec<_>>(), size)
        };
        assert_eq!(found(part, |x, y| (x + y) / 2), Some(part));
        assert_eq!(found(part, |x, _| x % 2 * 200), None);
        assert_eq!(found(part, |x, y| if x % 5 == 0 { 200 } else { 30 + x * y % 5 }), None);
        assert_eq!(found(size, |x, y| (x + y) / 2), None);
    }
}
