//! What the files beside a picture say of it: a world file, GDAL's `.aux.xml`, and a mask.

mod aux_xml;
mod crs;

use std::collections::HashSet;
use std::sync::Arc;

use aux_xml::AuxXml;
use imgpack_core::Source;
use imgpack_tiff::{Value, description, gdal, tag};

use super::tiff::Document;
use crate::picture::georeference::Tie;
use crate::picture::{Affine, Meaning, Metadata, Model, NO_DATA_PIXEL, OPAQUE, Origin, Picture};
use crate::report::error::damaged;
use crate::{Error, Format, Part, Result};

const WAY_OUT: &str = "move it away to convert the picture without it";

/// The sidecar files of one picture. Start from `Sidecars::default()`.
#[derive(Default)]
pub struct Sidecars {
    /// The world file's transform, or its fault, which matters only if nothing else places the picture.
    world: Option<Result<Affine, String>>,
    aux: AuxXml,
    mask: Option<Box<dyn Source + Send>>,
    /// What the sidecars hold that is not read, as a warning names it.
    unread: Vec<String>,
}

impl Sidecars {
    /// Takes the world file with this `name`. The first that is sound counts.
    pub fn add_world_file(&mut self, name: &str, bytes: &[u8]) {
        if !matches!(self.world, Some(Ok(_))) {
            self.world = Some(world_transform(bytes).map_err(|cause| format!("{name}: {cause}")));
        }
    }

    /// Takes what GDAL keeps in an `.aux.xml`.
    ///
    /// # Errors
    /// If `bytes` are cut off, or are not GDAL's XML.
    pub fn add_aux_xml(&mut self, bytes: &[u8]) -> Result<()> {
        self.aux = AuxXml::parse(&description::decoded(bytes))
            .map_err(|cause| damaged(".aux.xml", format!("{cause}; {WAY_OUT}")))?;
        Ok(())
    }

    /// Takes a TIFF that says which pixels have data.
    ///
    /// # Errors
    /// If it cannot be opened.
    pub fn add_mask(&mut self, source: Box<dyn Source + Send>) -> Result<()> {
        let has_several = Document::open(&*source)?.form(0)?.layout.channels > 1;
        self.unread.extend(has_several.then(|| "the differences between the masks of the bands".into()));
        self.mask = Some(source);
        Ok(())
    }

    /// Lists the file with this `name` as not read, so that [`lost`](Self::lost) names it.
    pub fn add_unread(&mut self, name: &str) {
        self.unread.push(format!("what {name} says, which is not read"));
    }

    /// Whether a copy of the picture alone would lack something.
    pub fn matter(&self) -> bool {
        self.world.is_some() || self.mask.is_some() || self.aux.matters()
    }

    /// What the sidecars hold that no result will have.
    pub fn lost(&self) -> impl Iterator<Item = &str> {
        self.unread.iter().map(String::as_str).chain(self.aux.lost.iter().copied())
    }

    pub(super) fn open_mask(&self) -> Result<Option<Document<'_>>> {
        self.mask.as_deref().map(|source| Document::open(source)).transpose()
    }

    /// As in GDAL, the `.aux.xml` prevails over the picture's own tags, and those over a world file.
    pub(super) fn amend(&self, metadata: &mut Metadata, meaning: &Meaning) -> Result<()> {
        let AuxXml { tie, crs, items, .. } = &self.aux;
        let is_tied = tie.is_some() || metadata.georeference.as_ref().is_some_and(|place| place.is_tied());
        let world = self.world.clone().filter(|_| !is_tied).transpose();
        let world = world.map_err(|cause| Error::Decode(format!("damaged world file {cause}; {WAY_OUT}")))?;
        let tie = tie.clone().or(world.map(Tie::Transform));
        let no_data = self.aux.no_data_of(meaning);
        if no_data.is_none() && !self.aux.no_data.is_empty() {
            metadata.lose("the no-data values in the .aux.xml, which differ from band to band");
        }
        if tie.is_some() || crs.is_some() {
            let place = metadata.georeference.get_or_insert_default();
            tie.into_iter().for_each(|tie| place.set_tie(tie));
            crs.iter().for_each(|crs| place.set_crs(crs.clone()));
            metadata.keep_in(Some(Format::Tiff), "georeferencing");
        }
        if let Some(no_data) = no_data {
            metadata.take_tag(tag::GDAL_NO_DATA);
            metadata.tags.push((tag::GDAL_NO_DATA, Value::text(no_data)));
        }
        if !items.is_empty() {
            let new = || items.iter().map(|(attributes, value)| gdal::Item { attributes, value });
            if new().any(|item| matches!(item.attribute("role"), Some("scale" | "offset"))) {
                metadata.georeference.iter_mut().for_each(|place| place.forget_heights());
            }
            let own = metadata.take_tag(tag::GDAL_METADATA).map(|list| description::decoded(list.as_bytes()));
            let keys: HashSet<_> = new().map(gdal::Item::key).collect();
            let kept = own.iter().flat_map(|list| gdal::items(list)).filter(|item| !keys.contains(&item.key()));
            metadata.tags.push((tag::GDAL_METADATA, Value::text(&gdal::list_of(kept.chain(new())))));
        }
        if no_data.is_some() || !items.is_empty() {
            metadata.keep_in(Some(Format::Tiff), "GDAL's metadata");
        }
        Ok(())
    }

    /// A copy of `picture`, which is not from a TIFF, with what the sidecars say of it.
    pub(crate) fn describe(&self, picture: &Picture) -> Result<Picture> {
        let mut metadata = Metadata::clone(&picture.metadata);
        let picture = with_no_data_for_key(picture, &mut metadata);
        let mut meaning = picture.meaning().into_owned();
        self.amend(&mut metadata, &meaning)?;
        if let Some(file) = self.open_mask()? {
            metadata.mask = Some(Arc::new(file.as_mask(picture.whole(), picture.whole())?));
            metadata.keep_in(Some(Format::Tiff), Part::MASK);
        }
        super::gdal::describe(&mut meaning, &mut metadata, picture.sample_type(), self.mask.is_some());
        Ok(Picture { metadata: Arc::new(metadata), origin: Origin::Stored, ..picture }.with_meaning(meaning))
    }
}

/// What the six numbers of a world file say, or why they say nothing.
fn world_transform(bytes: &[u8]) -> Result<Affine, String> {
    let text = String::from_utf8_lossy(bytes);
    let lines = text.trim_start_matches('\u{FEFF}').split(['\n', '\r']).filter(|line| !line.trim().is_empty());
    let numbers: Vec<f64> = lines.map_while(|line| gdal::number(line.as_bytes())).take(6).collect();
    let &[a, d, b, e, x, y] = &numbers[..] else {
        return Err(format!("it starts with {} of its six numbers, one a line, in plain text", numbers.len()));
    };
    if !(a * e - b * d).is_normal() || !(x + y).is_finite() {
        return Err("its numbers give a pixel no size or no place".into());
    }
    // A world file gives the place of the first pixel's centre, not of its corner.
    Ok(Affine { across: [a, d], down: [b, e], origin: [x, y] }.after(Affine::shift(-0.5, -0.5)))
}

/// GDAL stores a no-data value in a PNG or a GIF as its transparent colour. This turns that back into tags.
fn with_no_data_for_key(picture: &Picture, metadata: &mut Metadata) -> Picture {
    let mut state = |sample: usize| metadata.tags.push((tag::GDAL_NO_DATA, Value::text(&sample.to_string())));
    let model = match &picture.model {
        Model::Keyed([grey, ..]) if picture.layout.channels == 1 => {
            state((*grey).into());
            Model::Direct
        }
        Model::Keyed([red, green, blue]) => {
            let item = gdal::Item {
                attributes: &format!("name=\"{NO_DATA_PIXEL}\""),
                value: &format!("{red} {green} {blue}"),
            };
            metadata.tags.push((tag::GDAL_METADATA, Value::text(&gdal::list_of([item].into_iter()))));
            Model::Direct
        }
        Model::Palette(palette) if picture.has_alpha() => {
            let clear: Vec<usize> = (0..palette.len()).filter(|&index| palette[index][3] != OPAQUE).collect();
            match clear[..] {
                [only] if palette[only][3] == 0 => state(only),
                _ => return picture.to_plain(),
            }
            Model::Palette(palette.iter().map(|&[red, green, blue, _]| [red, green, blue, OPAQUE]).collect())
        }
        other => other.clone(),
    };
    Picture { model, ..picture.clone() }
}
