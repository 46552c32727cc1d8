//! What a TIFF of one picture needs to become a Cloud Optimized GeoTIFF: overviews, and tags that are true of the result.

mod layer;
mod pyramid;

use std::sync::Arc;

use imgpack_core::{Monitor, Source};
use imgpack_tiff::Additions;
use imgpack_tiff::{Value, tag};

use crate::error::wording;
use crate::notes::Notes;
use crate::picture::GEO_TAGS;
use crate::sink::tiff_tags::own_tags;
use crate::source::Sidecars;
use crate::source::tiff::{Channels, Document};
use crate::stack::{IMAGEJ_TAGS, Selection};
use crate::{Error, Filter, Note};
use pyramid::Pyramid;

/// How a COG is to be made.
#[derive(Clone, Copy)]
pub struct CloudRequest<'a> {
    /// A TIFF that [can be extended](imgpack_tiff::Tiff::can_be_extended).
    pub source: &'a dyn Source,
    /// What the files beside it say.
    pub sidecars: Option<&'a Sidecars>,
    /// The side of a tile. The last overview fits in one.
    pub side: u32,
    /// How the overviews are made. Lanczos counts as the average.
    pub filter: Option<Filter>,
}

impl CloudRequest<'_> {
    /// What the file is to get, and what its user is to be told.
    ///
    /// # Errors
    /// If the picture or its mask cannot be decoded, or the scratch space fails.
    pub fn additions(&self, monitor: Monitor) -> Result<(Additions, Vec<Note>), Error> {
        let document = Document::open_with(self.source, self.sidecars, Channels::Apart)?;
        let mut notes = Notes::default();
        let Pyramid { mask, overviews, has_labels } = Pyramid::of(&document, self.side as usize, self.filter, monitor)?;
        notes.list.extend(has_labels.then(|| Note::Adapted(wording::LABELS.into())));
        let is_accompanied = !overviews.is_empty() || document.has_mask(0);
        let tags = self.changed_tags(&document, is_accompanied, &mut notes)?;
        Ok((Additions { tags, mask, overviews }, notes.list))
    }

    /// The picture's tags that have to say something else than they do.
    fn changed_tags(
        &self,
        document: &Document,
        is_accompanied: bool,
        notes: &mut Notes,
    ) -> Result<Vec<(u16, Option<Value>)>, Error> {
        let page = document.page(0)?;
        let mut form = document.form(0)?;
        let metadata = Arc::make_mut(&mut form.metadata);
        metadata.forget_overviews();
        if document.tiff.tile_of(page)? != Some((self.side, self.side)) {
            notes.drop_if(metadata.forget_tiling_scheme(), wording::TILING_SCHEME);
        }
        metadata.plane.iter_mut().for_each(|plane| plane.tile_in_place());
        let mut wanted = own_tags(&form);
        let mut managed = [&GEO_TAGS[..], &[tag::GDAL_METADATA, tag::GDAL_NO_DATA]].concat();
        if let Some(plane) = &form.metadata.plane {
            let selection = if is_accompanied { Selection::Accompanied } else { Selection::Whole(&[0]) };
            wanted.extend(plane.tags(&form, true, selection, &|page| document.form(page), notes)?);
            managed.extend(IMAGEJ_TAGS.into_iter().chain([tag::IMAGE_DESCRIPTION]));
        }
        let mut changed = Vec::new();
        for number in managed {
            let new = wanted.iter().rfind(|(tag, _)| *tag == number).map(|(_, value)| value.clone());
            // ImageJ's tags are in the byte order of their file, so they stay as they are or go.
            let stays = new == document.tiff.tag(page, number)? || new.is_some() && IMAGEJ_TAGS.contains(&number);
            changed.extend((!stays).then_some((number, new)));
        }
        Ok(changed)
    }
}
