//! The overviews of a picture and of its mask. Each is made from the one before, in scratch space.

use std::sync::Arc;

use imgpack_core::{Area, Monitor};
use imgpack_tiff::{AddedPage, MASK, REDUCED, Value, tag};

use super::layer::Layer;
use crate::encode::tiff_tags::sample_tags;
use crate::picture::{LabelSurvey, Meaning, NO_DATA_PIXEL, Picture, Subject};
use crate::read::tiff::Document;
use crate::resample::{Method, Resampler, Window};
use crate::{Filter, Result};

/// The bytes of samples that are read at a time.
const BAND_BYTES: usize = 4 << 20;

/// The tags that an overview inherits: the kind of complex samples, YCbCr's constants, and GDAL's no-data pixel.
const INHERITED: [u16; 5] = [tag::SAMPLE_FORMAT, 529, 531, 532, tag::GDAL_METADATA];

pub(super) struct Pyramid {
    /// The picture's mask, if it comes from a sidecar file.
    pub(super) mask: Option<AddedPage>,
    /// The overviews of the picture from large to small, and then those of the mask.
    pub(super) overviews: Vec<AddedPage>,
    /// Whether the samples were taken for labels.
    pub(super) has_labels: bool,
}

/// A picture and its mask, in one size.
struct Level {
    picture: AddedPage,
    mask: Option<AddedPage>,
}

impl Pyramid {
    /// Halves the first picture of `document` until it fits a tile with this `side`.
    pub(super) fn of(document: &Document, side: usize, filter: Option<Filter>, monitor: Monitor) -> Result<Self> {
        let form = document.bands(0)?.form;
        let mut size = form.whole();
        let mask = document.mask_file_of(0).map(|file| mask_page(document, file, size, monitor)).transpose()?;
        let mask_form = match document.readable_mask_of(0)? {
            Some(number) => Some(document.form(number)?),
            None => mask.as_ref().map(|_| one_bit_mask()),
        };
        let mut halver = Halver::new(document, &form, mask_form.as_ref(), filter, monitor);
        let mut levels: Vec<Level> = Vec::new();
        while size.width.max(size.height) > side {
            let last = levels.last();
            let picture = match last {
                Some(level) => Layer::of_page(&level.picture, &form, size),
                None => Layer::of_file(document.bands(0)?),
            };
            let mask = match last.map_or(&mask, |level| &level.mask).as_ref().zip(mask_form.as_ref()) {
                Some((page, form)) => Some(Layer::of_page(page, form, size)),
                None => document.mask_of(0).map(|number| document.bands(number)).transpose()?.map(Layer::of_file),
            };
            let half = Area::sized(size.width.div_ceil(2), size.height.div_ceil(2));
            if let Some(level) = halver.halve(picture, mask, size, half)? {
                levels.push(level);
                size = half;
            }
        }
        let (mut overviews, masks): (Vec<_>, Vec<_>) =
            levels.into_iter().map(|level| (level.picture, level.mask)).unzip();
        overviews.extend(masks.into_iter().flatten());
        Ok(Self { mask, overviews, has_labels: halver.has_labels == Some(true) })
    }
}

fn one_bit_mask() -> Picture {
    Picture::full_mask(Area::sized(1, 1))
}

/// A page without rows, of this `size` and with the samples of `form`. `role` is its NewSubfileType.
fn blank_page(document: &Document, form: &Picture, size: Area, role: u64) -> Result<AddedPage> {
    let channels = form.layout.channels;
    let mut tags = vec![
        (tag::NEW_SUBFILE_TYPE, Value::long(role as u32)),
        (tag::IMAGE_WIDTH, Value::long(size.width as u32)),
        (tag::IMAGE_LENGTH, Value::long(size.height as u32)),
        (tag::BITS_PER_SAMPLE, Value::shorts(&vec![form.layout.bits as u16; channels])),
        (tag::SAMPLES_PER_PIXEL, Value::shorts(&[channels as u16])),
        (tag::PLANAR_CONFIGURATION, Value::shorts(&[1])),
    ];
    tags.extend(sample_tags(form).into_iter().filter_map(|(tag, value)| Some((tag, value?))));
    let mut form = form.clone();
    Arc::make_mut(&mut form.metadata)
        .retain_gdal_items("no data alone", |item| item.attribute("name") == Some(NO_DATA_PIXEL));
    tags.extend(form.metadata.tags.iter().filter(|(tag, _)| INHERITED.contains(tag)).cloned());
    tags.extend(form.meaning().no_data.text.clone().map(|text| (tag::GDAL_NO_DATA, text)));
    Ok(AddedPage::new(&document.tiff, tags)?)
}

/// The mask in `file`, in one bit a pixel, for a picture of this `size`.
fn mask_page(document: &Document, file: &Document, size: Area, monitor: Monitor) -> Result<AddedPage> {
    file.check_masks(size)?;
    let mut page = blank_page(document, &one_bit_mask(), size, MASK)?;
    let mut layer = Layer::of_file(file.bands(0)?);
    let step = BAND_BYTES.div_ceil(layer.held.row_bytes());
    for top in size.rows().step_by(step) {
        monitor.check()?;
        layer.hold(top..size.height.min(top + step))?;
        page.push_rows(layer.held.to_mask().samples)?;
    }
    Ok(page)
}

struct Halver<'a> {
    document: &'a Document<'a>,
    form: &'a Picture,
    mask_form: Option<&'a Picture>,
    meaning: Meaning,
    filter: Option<Filter>,
    /// The search for labels, if the picture may hold them. `None` once the whole picture has been seen.
    survey: Option<LabelSurvey>,
    /// Whether the picture is taken to hold labels. The first rows that give a verdict decide, until all have been seen.
    has_labels: Option<bool>,
    /// Its progress is in pixels of the overviews.
    monitor: Monitor<'a>,
}

impl<'a> Halver<'a> {
    fn new(
        document: &'a Document<'a>,
        form: &'a Picture,
        mask_form: Option<&'a Picture>,
        filter: Option<Filter>,
        monitor: Monitor<'a>,
    ) -> Self {
        let mut meaning = form.meaning().into_owned();
        let survey = LabelSurvey::of(form, &meaning).filter(|_| filter.is_none());
        // Every picture is treated as a map, because GDAL is what reads its overviews.
        meaning.set_subject(Subject::Map);
        // All the overviews have a third of the picture's pixels.
        let monitor = monitor.part(3.0 / form.whole().pixels() as f64);
        Self { document, form, mask_form, meaning, filter, survey, has_labels: None, monitor }
    }

    /// Makes the next level. `None` if it must be made again, because the first rows gave the wrong verdict on labels.
    fn halve(&mut self, mut picture: Layer, mut mask: Option<Layer>, size: Area, half: Area) -> Result<Option<Level>> {
        let mask_page = self.mask_form.map(|form| blank_page(self.document, form, half, REDUCED | MASK));
        let mut level =
            Level { picture: blank_page(self.document, self.form, half, REDUCED)?, mask: mask_page.transpose()? };
        let step = BAND_BYTES.div_ceil(2 * picture.held.row_bytes());
        let mut unwritten = Vec::new();
        for top in half.rows().step_by(step) {
            self.monitor.check()?;
            let area = Area::spanning(half.columns(), top..half.height.min(top + step));
            let rows = Resampler::new(&self.meaning, Method::Average, size, half).needed(area).rows();
            picture.hold(rows.clone())?;
            mask.iter_mut().try_for_each(|mask| mask.hold(rows.clone()))?;
            let window =
                Window { picture: &picture.held, mask: mask.as_ref().map(|mask| &mask.held), left: 0, top: rows.start };
            if let Some(survey) = &mut self.survey {
                survey.add(window.picture, &self.meaning, window.mask);
                self.has_labels = self.has_labels.or(survey.verdict());
            }
            let meaning = self.meaning_so_far();
            let resampler = Resampler::new(&meaning, self.method(&meaning, half)?, size, half);
            // While this band is resampled, the band before it is written and the one after it is read.
            let transfer = || {
                level.picture.push_rows(unwritten)?;
                picture.below.read_to(size.height.min(rows.end + 2 * step))
            };
            let (transferred, samples) = rayon::join(transfer, || resampler.run(window, area));
            unwritten = transferred.and(samples)?;
            if let Some((mask, page)) = window.mask.zip(level.mask.as_mut()) {
                let window = Window { picture: mask, mask: None, ..window };
                page.push_rows(resampler.for_mask(&mask.meaning()).run(window, area)?)?;
            }
            self.monitor.advance(area.pixels() as f64);
        }
        level.picture.push_rows(unwritten)?;
        let assumed = self.has_labels;
        self.has_labels = self.survey.as_ref().map_or(assumed, LabelSurvey::verdict);
        self.meaning = self.meaning_so_far();
        self.survey = None;
        Ok((self.has_labels == assumed).then_some(level))
    }

    fn meaning_so_far(&self) -> Meaning {
        let survey = self.survey.as_ref().filter(|_| self.has_labels == Some(true));
        survey.map_or_else(|| self.meaning.clone(), |survey| survey.as_labels(&self.meaning))
    }

    fn method(&self, meaning: &Meaning, half: Area) -> Result<Method> {
        Ok(match Method::of(self.form, meaning, half, self.filter)? {
            Method::Nearest | Method::NearestOrFirst => Method::NearestOrFirst,
            Method::Lanczos | Method::Average => Method::Average,
        })
    }
}
