//! A page of a stack on its way through the edits, and the description that a new file gets from it.

use std::sync::Arc;

use imgpack_core::Area;
use imgpack_tiff::{Value, description, tag};

use super::new::USUAL_AXES;
use super::{Calibration, Dialect, NewSeries, PageForm, Stack, ome};
use crate::Result;
use crate::picture::{Affine, Layout, Picture};
use crate::report::Warnings;
use crate::report::error::damaged;

/// A page of a stack, and what has been done to it.
#[derive(Clone, Debug)]
pub(crate) struct Plane {
    pub(crate) stack: Arc<Stack>,
    /// Its index in its file.
    page: usize,
    /// The page's size as it was stored.
    size: Area,
    layout: Layout,
    is_planar: bool,
    pub(crate) placement: Affine,
    /// Whether its samples have been given other values, so that ranges and calibrations are wrong.
    pub(crate) is_remapped: bool,
    /// Whether it stays in its file, and so in that file's byte order.
    keeps_byte_order: bool,
}

/// The pages of the new file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Selection<'a> {
    /// All the pictures of one file, in their order. These are their pages.
    Whole(&'a [usize]),
    /// The only picture of a file, followed by a mask or by overviews.
    Accompanied,
    /// Only so many of one file's pictures.
    Part(usize),
    /// Pictures from several files.
    Mixed,
}

/// What a plane has become.
#[derive(Clone, Copy)]
pub(super) struct Edited {
    pub(super) size: Area,
    pub(super) layout: Layout,
    pub(super) old_size: Area,
    pub(super) placement: Affine,
    pub(super) is_remapped: bool,
    /// Whether each pixel has the bands that it had, and if their values are new, in 8 bits.
    pub(super) has_same_bands: bool,
    pub(super) is_planar: bool,
    pub(super) keeps_byte_order: bool,
}

impl Edited {
    pub(super) fn of(picture: &Picture) -> Option<Self> {
        let plane = picture.metadata.plane.as_ref()?;
        let is_remapped = plane.is_remapped || picture.layout != plane.layout;
        Some(Self {
            size: picture.whole(),
            layout: picture.layout,
            old_size: plane.size,
            placement: plane.placement,
            is_remapped,
            has_same_bands: picture.layout.channels == plane.layout.channels
                && (!is_remapped || picture.layout.bits == 8),
            is_planar: plane.stays_planar(picture.layout),
            keeps_byte_order: plane.keeps_byte_order,
        })
    }

    pub(super) fn is_moved(self) -> bool {
        self.placement != Affine::IDENTITY || self.size != self.old_size
    }

    /// Whether it shows what it showed, the same way up.
    pub(super) fn has_same_view(self) -> bool {
        self.placement == Affine::of_resizing(self.old_size, self.size)
    }
}

impl Plane {
    /// The page with the index `page`, which has this `form`.
    pub(crate) fn of(stack: Arc<Stack>, page: usize, form: &Picture, is_planar: bool) -> Self {
        let placement = Affine::IDENTITY;
        Self {
            stack,
            page,
            size: form.whole(),
            layout: form.layout,
            is_planar,
            placement,
            is_remapped: false,
            keeps_byte_order: false,
        }
    }

    /// Marks the plane as tiled within its own file. In the tiles the bands are side by side, however they were stored.
    pub(crate) fn tile_in_place(&mut self) {
        self.is_planar = false;
        self.keeps_byte_order = true;
    }

    /// Whether its bands are stored apart again, in this `layout`, so that the array keeps the order of its axes.
    pub(crate) fn stays_planar(&self, layout: Layout) -> bool {
        self.is_planar && layout.channels == self.layout.channels && layout.bits.is_multiple_of(8)
    }

    /// Whether it is a plane of one among several channels.
    pub(crate) fn is_channel(&self) -> bool {
        self.stack.is_channel(self.page)
    }

    /// The calibration of its series, after the edits.
    pub(crate) fn calibration(&self) -> Calibration {
        let number = self.stack.places.get(&self.page).map_or(0, |place| place.0);
        let old = self.stack.series.get(number).map(|series| series.calibration).unwrap_or_default();
        let [width, height, depth] = old.pixel_size;
        let [width, height] = if self.placement.is_transposing() { [height, width] } else { [width, height] };
        let [across, down] = self.placement.pixel_size();
        Calibration {
            pixel_size: [width.map(|width| width * across), height.map(|height| height * down), depth],
            ..old
        }
    }

    /// The series that it begins in a new file of its whole stack, or of these `channels`, with the axes that OME has.
    /// `None` if it begins none, or there are no such axes.
    pub(crate) fn new_series(
        &self,
        first_page: usize,
        form: PageForm,
        channels: Option<&[usize]>,
    ) -> Option<NewSeries> {
        let series = &self.stack.series[self.stack.places.get(&self.page)?.0];
        let mut axes: Vec<(char, u64)> = series.axes.iter().copied().filter(|&(_, len)| len > 1).collect();
        let is_whole = axes.iter().try_fold(1u64, |product, &(_, len)| product.checked_mul(len))
            == Some(series.pages.len() as u64);
        // An axis of another kind takes a name that is free. Channels come last, since few pages are those unsaid.
        let named = axes.clone();
        let mut free: Vec<char> =
            USUAL_AXES.into_iter().filter(|name| named.iter().all(|(other, _)| other != name)).collect();
        let unnamed = axes.iter_mut().rev().filter(|(name, _)| !USUAL_AXES.contains(name));
        if named.iter().filter(|(name, _)| !USUAL_AXES.contains(name)).count() == 1 && free.len() > 1 {
            free.retain(|&name| name != 'C');
        }
        for (name, _) in unnamed {
            *name = free.pop()?;
        }
        let mut own = series.channels.clone();
        if let Some(channels) = channels {
            axes.iter_mut().filter(|(name, _)| *name == 'C').for_each(|(_, len)| *len = channels.len() as u64);
            own = channels.iter().map(|&channel| own.get(channel).cloned().unwrap_or_default()).collect();
        }
        is_whole.then(|| NewSeries {
            first_page,
            form,
            axes,
            channels: own,
            calibration: self.calibration(),
            text: None,
        })
    }

    /// As [`tags`](Self::tags), for the first page of a new file that has only these `channels` of all the `pages`.
    pub(crate) fn tags_of_channels(
        &self,
        picture: &Picture,
        pages: &[usize],
        channels: &[usize],
        edit_page: &dyn Fn(usize) -> Result<Picture>,
        warnings: &mut Warnings,
    ) -> Result<Vec<(u16, Value)>> {
        let Some(edited) = Edited::of(picture) else { return Ok(Vec::new()) };
        match (&self.stack.dialect, &self.stack.series[..]) {
            (Dialect::ImageJ(imagej), [series]) if edited.has_same_bands => {
                let picked = imagej.with_channels(series, channels, warnings);
                Ok(picked
                    .tags(edited, warnings)
                    .into_iter()
                    .chain(picked.colour_map().filter(|_| edited.layout.bits <= 16))
                    .collect())
            }
            (Dialect::Shaped(all), [_]) => Ok(vec![all[0].with_channels(channels).tag(edited, warnings)]),
            (Dialect::Ome(_), _) => {
                let mut tags = self.tags(picture, true, Selection::Whole(pages), edit_page, warnings)?;
                for (_, value) in tags.iter_mut().filter(|(number, _)| *number == tag::IMAGE_DESCRIPTION) {
                    let xml =
                        ome::with_channels(description::decoded(value.as_bytes()).trim_end_matches('\0'), channels);
                    *value = Value::text(
                        &xml.ok_or_else(|| damaged("TIFF", "its OME-XML does not give the size of an image"))?,
                    );
                }
                Ok(tags)
            }
            _ => self.tags(picture, true, Selection::Part(pages.len()), edit_page, warnings),
        }
    }

    /// The tags that describe the stack, for the page of a new file that `picture` becomes. `is_first` if no page comes
    /// before it. `edit_page` gives what becomes of any other page.
    pub(crate) fn tags(
        &self,
        picture: &Picture,
        is_first: bool,
        selection: Selection,
        edit_page: &dyn Fn(usize) -> Result<Picture>,
        warnings: &mut Warnings,
    ) -> Result<Vec<(u16, Value)>> {
        let Some(edited) = Edited::of(picture) else { return Ok(Vec::new()) };
        let Stack { dialect, series, places } = &*self.stack;
        let pages = match selection {
            Selection::Whole(pages) => pages,
            _ => &[0],
        };
        let cause = match (dialect, selection) {
            (Dialect::Shaped(all), Selection::Whole(_)) => {
                let starts = places.get(&self.page).filter(|(_, position)| *position == 0);
                return Ok(starts.map(|&(number, _)| all[number].tag(edited, warnings)).into_iter().collect());
            }
            // Among several files, any may be a stack, and its user is to be told.
            _ if !is_first && selection != Selection::Mixed => return Ok(Vec::new()),
            (Dialect::Unreadable, Selection::Whole(_) | Selection::Accompanied) => {
                let cause =
                    "its description is cut off or malformed; pick its pages to convert them without their axes";
                return Err(damaged("TIFF", cause));
            }
            (Dialect::Shaped(all), _) if all.iter().all(|shaped| shaped.says_nothing()) => return Ok(Vec::new()),
            (Dialect::ImageJ(_), Selection::Accompanied) => {
                // tifffile would take the other pages for planes, and fail.
                warnings.drop_if(true, "ImageJ's unit and settings");
                return Ok(Vec::new());
            }
            (Dialect::Shaped(_), Selection::Accompanied) => "which has no place for masks and overviews",
            (Dialect::Unreadable, _) => "whose description cannot be read",
            (_, Selection::Part(_) | Selection::Mixed) => "which this choice of pages breaks",
            (Dialect::ImageJ(imagej), _) if imagej.planes() > Some(pages.len()) => "which this choice of pages breaks",
            _ if !edited.has_same_bands => "whose samples are now of another kind",
            (Dialect::ImageJ(imagej), _) => return Ok(imagej.tags(edited, warnings)),
            (Dialect::Ome(ome), _) => match ome.tag(series, pages, edited, edit_page, warnings)? {
                Some(tag) => return Ok(vec![tag]),
                None => "which needs other files or other pages",
            },
        };
        // The size of a pixel can be said without the axes.
        let calibration = match (dialect, selection) {
            (_, Selection::Mixed) => None,
            (Dialect::ImageJ(imagej), Selection::Part(count)) => Some(imagej.calibration(count, edited, warnings)),
            (Dialect::ImageJ(imagej), _) => Some(imagej.calibration(pages.len(), edited, warnings)),
            (Dialect::Ome(_), _) => self.calibration().resolution_tags().map(Vec::from),
            (Dialect::Shaped(_) | Dialect::Unreadable, _) => Some(Vec::new()),
        };
        let what = if calibration.is_some() { "axes and channels" } else { "axes, channels and pixel size" };
        warnings.drop_if(true, format!("the {what} of the stack, {cause}"));
        Ok(calibration.unwrap_or_default())
    }
}
