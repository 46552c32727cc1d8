//! Drawing a picture over the others, as a stage of a stream.

use imgpack_core::{Area, FrameUpdate};

use super::display::Render;
use super::geometry::upright;
use super::paint::Paint;
use super::stage::{Step, stage};
use crate::picture::{Colour, Metadata, OPAQUE, Picture, Stream, put, widen};
use crate::read::from_fn;
use crate::read::selection::SelectedFrame;
use crate::{Align, Overlay, Place, RequestFault, Result};

/// Draws `overlay` over those pictures of `stream` whose frames in the `selection` have it.
pub(super) fn overlaid<'a>(
    stream: Stream<'a>,
    overlay: &Overlay,
    place: Place,
    selection: &[SelectedFrame],
) -> Stream<'a> {
    let marks: Vec<bool> = selection.iter().map(|frame| frame.has_overlay).collect();
    let size = overlay.size;
    let mut switches = marks.array_windows().map(|[before, now]| before != now).collect::<Vec<_>>().into_iter();
    let mut is_switching = false;
    // Where the overlay comes or goes, the picture under it has to be drawn again.
    let with_switches = move |stream: &mut Stream| {
        let Some(update) = stream.advance()? else { return Ok(None) };
        let switched = if is_switching { area_of(size, place, stream.canvas())? } else { Area::default() };
        is_switching = switches.next().unwrap_or(false);
        Ok(Some(FrameUpdate { changed: update.changed.union(switched), ..update }))
    };
    let stream = from_fn(stage(upright(stream), Render::before_colouring), |stream| stream.canvas(), with_switches);
    let (overlay, mut marks) = (overlay.clone(), marks.into_iter());
    stage(stream, move |picture| {
        let is_shown = marks.next().unwrap_or(false);
        let area = if is_shown { area_of(size, place, picture)? } else { Area::default() };
        Ok(Some(Overlaying { overlay: overlay.clone(), area }))
    })
}

/// The part of `picture` that an overlay of this `size` covers.
fn area_of(size: Area, place: Place, picture: &Picture) -> Result<Area> {
    let aligned = |align, room: usize| match align {
        Align::Start => 0,
        Align::Middle => room / 2,
        Align::End => room,
    };
    let room = [picture.width.checked_sub(size.width), picture.height.checked_sub(size.height)];
    match (place, room) {
        (Place::At(left, top), [Some(across), Some(down)]) if left as usize <= across && top as usize <= down => {
            Ok(Area { left: left as usize, top: top as usize, ..size })
        }
        (Place::Aligned(left, top), [Some(across), Some(down)]) => {
            Ok(Area { left: aligned(left, across), top: aligned(top, down), ..size })
        }
        _ => {
            let at = if let Place::At(left, top) = place { format!(" at {left},{top}") } else { String::new() };
            let (own, other) =
                (format!("{}x{}", size.width, size.height), format!("{}x{}", picture.width, picture.height));
            let trouble =
                format!("is {own}, and does not fit{at} in the result, which is {other}; make it smaller, or move it");
            Err(RequestFault::Unfit("overlay", trouble).into())
        }
    }
}

struct Overlaying {
    overlay: Overlay,
    /// Empty while the overlay does not show.
    area: Area,
}

impl Step for Overlaying {
    fn canvas_for(&self, picture: &Picture) -> Result<Picture> {
        Paint::Colours.canvas_for(picture)
    }

    fn metadata(&self, picture: &Picture) -> Result<Metadata> {
        Paint::Colours.metadata(picture)
    }

    fn draw(&self, picture: &Picture, changed: Area, canvas: &mut Picture) -> Result<Area> {
        let plain = picture.direct_part(changed, canvas.layout);
        for (from, to) in changed.rows().enumerate() {
            let span = canvas.span(to, changed.columns());
            canvas.samples[span].copy_from_slice(plain.row(from));
        }
        let covered = self.area.intersection(changed);
        let mut row = Vec::new();
        for y in covered.rows().filter(|_| !covered.is_empty()) {
            let first = (y - self.area.top) * self.area.width + covered.left - self.area.left;
            row.clear();
            for (under, &over) in canvas.colours(y, covered.columns()).zip(&self.overlay.pixels[first..]) {
                put(blended(widen(over), under), canvas.layout, &mut row);
            }
            let span = canvas.span(y, covered.columns());
            canvas.samples[span].copy_from_slice(&row);
        }
        Ok(changed)
    }
}

/// Porter and Duff's "over", for straight alpha.
fn blended(over: Colour, under: Colour) -> Colour {
    match over[3] {
        0 => under,
        OPAQUE => over,
        _ => {
            let whole = f32::from(OPAQUE);
            let own = f32::from(over[3]);
            let through = f32::from(under[3]) * (whole - own) / whole;
            let mix = |at: usize| (f32::from(over[at]) * own + f32::from(under[at]) * through) / (own + through);
            [mix(0), mix(1), mix(2), own + through].map(|value| (value + 0.5) as u16)
        }
    }
}
