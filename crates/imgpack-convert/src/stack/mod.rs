//! What the first page of an ImageJ or OME file says of all its pages: their axes, units and channels.

mod imagej;
mod ome;

use std::sync::Arc;

use imgpack_core::Area;
use imgpack_tiff::shared::description;
use imgpack_tiff::{Page, Tiff, Value, tag};

use crate::Error;
use crate::notes::Notes;
use crate::picture::{Affine, Layout};
use imagej::ImageJ;
pub(crate) use imagej::TAGS as IMAGEJ_TAGS;
use ome::Ome;

#[derive(Debug)]
pub(crate) struct Stack {
    dialect: Dialect,
    /// The samples that it describes.
    layout: Option<Layout>,
}

#[derive(Debug)]
enum Dialect {
    ImageJ(ImageJ),
    Ome(Ome),
}

/// A page of a stack, and what has been done to it.
#[derive(Clone, Debug)]
pub(crate) struct Plane {
    pub(crate) stack: Arc<Stack>,
    pub(crate) placement: Affine,
    /// Whether its samples have been given other values, so that ranges and calibrations are wrong.
    pub(crate) is_remapped: bool,
}

/// The pages of the new file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Selection {
    /// All of one file's, in their order. They are so many.
    Whole(usize),
    /// So many of one file's.
    Part(usize),
    /// Those of several files.
    Mixed,
}

/// What the planes of a stack have become.
#[derive(Clone, Copy)]
struct Edited {
    size: Area,
    placement: Affine,
    is_remapped: bool,
}

impl Edited {
    fn is_moved(self, old_size: Area) -> bool {
        self.placement != Affine::IDENTITY || self.size != old_size
    }
}

impl Stack {
    /// `None` unless `first` describes a stack.
    pub(crate) fn of(tiff: &Tiff, first: &Page) -> Result<Option<Self>, Error> {
        let Some(value) = tiff.tag(first, tag::IMAGE_DESCRIPTION)? else { return Ok(None) };
        let text = description::decoded(value.as_bytes());
        let text = text.trim_end_matches('\0');
        let dialect = if text.starts_with("ImageJ=") {
            Some(Dialect::ImageJ(ImageJ::read(tiff, first, text)?))
        } else {
            Ome::parse(text).map(Dialect::Ome)
        };
        let layout = first.raster().ok().map(Layout::of);
        Ok(dialect.map(|dialect| Self { dialect, layout }))
    }

    /// The name and length of each axis along which the pages run, the slowest first.
    pub(crate) fn axes(&self) -> Vec<(char, u64)> {
        let mut axes = match &self.dialect {
            Dialect::ImageJ(imagej) => imagej.axes(),
            Dialect::Ome(ome) => ome.axes(),
        };
        axes.retain(|&(_, len)| len > 1);
        axes
    }

    /// How many planes ImageJ's description counts.
    pub(crate) fn imagej_planes(&self) -> Option<usize> {
        if let Dialect::ImageJ(imagej) = &self.dialect { imagej.setting("images")?.parse().ok() } else { None }
    }

    /// The unit of the resolution tags, if the description names it.
    pub(crate) fn unit(&self) -> Option<&str> {
        if let Dialect::ImageJ(imagej) = &self.dialect { imagej.setting("unit") } else { None }
    }
}

impl Plane {
    /// The tags for the first page of a new file, which has this `size` and `layout`.
    pub(crate) fn tags(
        &self,
        selection: Selection,
        size: Area,
        layout: Option<Layout>,
        notes: &mut Notes,
    ) -> Vec<(u16, Value)> {
        let Stack { dialect, layout: old_layout } = &*self.stack;
        let edited = Edited { size, placement: self.placement, is_remapped: self.is_remapped || layout != *old_layout };
        let has_same_channels = layout.zip(*old_layout).is_none_or(|(new, old)| new.channels == old.channels);
        let is_described = has_same_channels && (!edited.is_remapped || layout.is_some_and(|layout| layout.bits == 8));
        let has_all_planes = |pages| self.stack.imagej_planes().is_none_or(|planes| planes <= pages);
        let is_whole = matches!(selection, Selection::Whole(pages) if has_all_planes(pages));
        let tags = match dialect {
            _ if !is_whole || !is_described => None,
            Dialect::ImageJ(imagej) => Some(imagej.tags(edited, notes)),
            Dialect::Ome(ome) => ome.tags(edited, notes),
        };
        if let Some(tags) = tags {
            return tags;
        }
        let what = if let Dialect::Ome(_) = dialect { "axes, channels and pixel size" } else { "axes and channels" };
        let cause = if !is_whole {
            "which this choice of pages breaks"
        } else if !is_described {
            "whose samples are now of another kind"
        } else {
            "which needs other files or has images of several sizes"
        };
        notes.drop_if(true, &format!("the {what} of the stack, {cause}"));
        match (dialect, selection) {
            (Dialect::ImageJ(imagej), Selection::Whole(pages) | Selection::Part(pages)) => {
                imagej.calibration(pages, edited)
            }
            _ => Vec::new(),
        }
    }
}
