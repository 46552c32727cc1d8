//! What a TIFF of one picture needs to become a Cloud Optimized GeoTIFF: overviews, and tags that are true of the result.
//!
//! Each overview is made from the one before, a band of rows at a time, so a map may have any size.

use std::ops::Range;
use std::sync::Arc;

use imgpack_core::{Area, Monitor, Source};
use imgpack_tiff::shared::{AddedPage, Additions, MASK, REDUCED};
use imgpack_tiff::{Value, tag};

use crate::error::wording;
use crate::notes::Notes;
use crate::picture::{GEO_TAGS, LabelSurvey, Meaning, Metadata, NO_DATA_PIXEL, Picture, Subject};
use crate::resample::{Method, Resampler, Window};
use crate::sink::tiff_tags::{own_tags, sample_tags};
use crate::source::Sidecars;
use crate::source::tiff::{BandReader, Channels, Document};
use crate::stack::{IMAGEJ_TAGS, Selection};
use crate::{Error, Filter, Note};

/// Samples that are read at a time.
const BAND_BYTES: usize = 4 << 20;

/// What an overview needs too: the kind of complex samples, YCbCr's constants, and GDAL's pixel without data.
const INHERITED: [u16; 5] = [tag::SAMPLE_FORMAT, 529, 531, 532, tag::GDAL_METADATA];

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
        let form = document.bands(0)?.form;
        let mask =
            document.mask_file_of(0).map(|file| mask_page(&document, file, form.whole(), monitor)).transpose()?;
        let mask_form = match document.mask_of(0) {
            Some(number) => Some(document.form(number)?),
            None => mask.as_ref().map(|_| mask_form(form.whole())),
        };
        // All the overviews have a third of the picture's pixels.
        let monitor = monitor.part(3.0 / form.whole().pixels() as f64);
        let mut pyramid = Pyramid::new(&document, form, mask_form, self.filter, monitor)?;
        pyramid.build(mask.as_ref(), self.side as usize)?;
        notes.list.extend(pyramid.has_labels.then(|| Note::Adapted(wording::LABELS.into())));
        let overviews: Vec<AddedPage> = pyramid.levels.into_iter().chain(pyramid.mask_levels).collect();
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
        metadata.plane.iter_mut().for_each(|plane| plane.interleave());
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

fn mask_form(size: Area) -> Picture {
    Picture { width: size.width, height: size.height, samples: Vec::new(), ..Picture::full_mask(Area::sized(1, 1)) }
}

/// A page without rows, of this `size` and with the samples of `form`. `role` is its NewSubfileType.
fn blank_page(document: &Document, form: &Picture, size: Area, role: u64) -> Result<AddedPage, Error> {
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
fn mask_page(document: &Document, file: &Document, size: Area, monitor: Monitor) -> Result<AddedPage, Error> {
    file.check_masks(size)?;
    let mut page = blank_page(document, &mask_form(size), size, MASK)?;
    let mut layer = Layer::of_file(file.bands(0)?);
    let step = BAND_BYTES.div_ceil(layer.held.row_bytes());
    for top in size.rows().step_by(step) {
        monitor.check()?;
        layer.hold(top..size.height.min(top + step))?;
        page.push_rows(layer.held.to_mask().samples)?;
    }
    Ok(page)
}

struct Pyramid<'a> {
    document: &'a Document<'a>,
    form: Picture,
    mask_form: Option<Picture>,
    meaning: Meaning,
    filter: Option<Filter>,
    /// While the picture may yet turn out to hold labels, or not to.
    survey: Option<LabelSurvey>,
    has_labels: bool,
    levels: Vec<AddedPage>,
    mask_levels: Vec<AddedPage>,
    /// Its progress is in pixels of the overviews.
    monitor: Monitor<'a>,
}

/// How an attempt at an overview ends.
enum Attempt {
    Made(Box<(AddedPage, Option<AddedPage>)>),
    /// Its first rows were taken for labels, and the picture holds none after all.
    NoLabels,
}

impl<'a> Pyramid<'a> {
    fn new(
        document: &'a Document<'a>,
        form: Picture,
        mask_form: Option<Picture>,
        filter: Option<Filter>,
        monitor: Monitor<'a>,
    ) -> Result<Self, Error> {
        let mut meaning = form.meaning().into_owned();
        let survey = LabelSurvey::of(&form, &meaning).filter(|_| filter.is_none());
        // Whatever it is a picture of, GDAL is what reads its overviews.
        meaning.set_subject(Subject::Map);
        let (levels, mask_levels) = (Vec::new(), Vec::new());
        Ok(Self { document, form, mask_form, meaning, filter, survey, has_labels: false, levels, mask_levels, monitor })
    }

    /// Halves the picture until it fits a tile with this `side`. `mask` is its mask, unless its file has that.
    fn build(&mut self, mask: Option<&AddedPage>, side: usize) -> Result<(), Error> {
        let mut size = self.form.whole();
        while size.width.max(size.height) > side {
            let (levels, mask_levels) = (std::mem::take(&mut self.levels), std::mem::take(&mut self.mask_levels));
            let picture = match levels.last() {
                Some(level) => Layer::of_page(level, &self.form, size),
                None => Layer::of_file(self.document.bands(0)?),
            };
            let mask = match (mask_levels.last().or(mask).zip(self.mask_form.as_ref()), self.document.mask_of(0)) {
                (Some((level, form)), _) => Some(Layer::of_page(level, form, size)),
                (None, Some(number)) => Some(Layer::of_file(self.document.bands(number)?)),
                (None, None) => None,
            };
            let half = Area::sized(size.width.div_ceil(2), size.height.div_ceil(2));
            let attempt = self.halve(picture, mask, size, half)?;
            (self.levels, self.mask_levels, self.survey) = (levels, mask_levels, None);
            if let Attempt::Made(pages) = attempt {
                self.levels.push(pages.0);
                self.mask_levels.extend(pages.1);
                size = half;
            }
        }
        Ok(())
    }

    fn halve(&mut self, mut picture: Layer, mut mask: Option<Layer>, size: Area, half: Area) -> Result<Attempt, Error> {
        let mut overview = blank_page(self.document, &self.form, half, REDUCED)?;
        let new_mask = self.mask_form.as_ref().map(|form| blank_page(self.document, form, half, REDUCED | MASK));
        let mut new_mask = new_mask.transpose()?;
        let step = BAND_BYTES.div_ceil(2 * picture.held.row_bytes());
        for top in half.rows().step_by(step) {
            self.monitor.check()?;
            let area = Area::spanning(half.columns(), top..half.height.min(top + step));
            let rows = Resampler::new(&self.meaning, Method::Average, size, half).needed(area).rows();
            picture.hold(rows.clone())?;
            mask.iter_mut().try_for_each(|mask| mask.hold(rows.clone()))?;
            let window =
                Window { picture: &picture.held, mask: mask.as_ref().map(|mask| &mask.held), left: 0, top: rows.start };
            if self.look_for_labels(window) {
                return Ok(Attempt::NoLabels);
            }
            let meaning = self.meaning_so_far();
            let resampler = Resampler::new(&meaning, self.method(&meaning, half)?, size, half);
            overview.push_rows(resampler.run(window, area)?)?;
            if let Some((mask, new_mask)) = window.mask.zip(new_mask.as_mut()) {
                new_mask.push_rows(
                    resampler.for_mask(&mask.meaning()).run(Window { picture: mask, mask: None, ..window }, area)?,
                )?;
            }
            self.monitor.advance(area.pixels() as f64);
        }
        self.meaning = self.meaning_so_far();
        Ok(Attempt::Made(Box::new((overview, new_mask))))
    }

    /// Adds `window` to what is known of labels, and says whether the rows before it were wrongly taken for such.
    fn look_for_labels(&mut self, window: Window) -> bool {
        let Some(survey) = &mut self.survey else { return false };
        survey.add(window.picture, &self.meaning, window.mask);
        let verdict = survey.verdict();
        let had_labels = std::mem::replace(&mut self.has_labels, verdict == Some(true));
        if verdict == Some(false) {
            self.survey = None;
        }
        had_labels && !self.has_labels
    }

    fn meaning_so_far(&self) -> Meaning {
        let survey = self.survey.as_ref().filter(|_| self.has_labels);
        survey.map_or_else(|| self.meaning.clone(), |survey| survey.as_labels(&self.meaning))
    }

    fn method(&self, meaning: &Meaning, half: Area) -> Result<Method, Error> {
        Ok(match Method::of(&self.form, meaning, half, self.filter)? {
            Method::Nearest | Method::NearestOrFirst => Method::NearestOrFirst,
            Method::Lanczos | Method::Average => Method::Average,
        })
    }
}

/// A picture or a mask that is read from the top down.
struct Layer<'a> {
    origin: Origin<'a>,
    /// The rows that were asked for last, and the first of them.
    held: Picture,
    top: usize,
    /// The rows after those that have been read already.
    ahead: Vec<u8>,
}

enum Origin<'a> {
    File(Box<BandReader<'a>>),
    Scratch(&'a AddedPage),
}

impl<'a> Layer<'a> {
    fn new(origin: Origin<'a>, form: &Picture, width: usize) -> Self {
        let held = Picture {
            metadata: Arc::<Metadata>::default(),
            ..form.like(Picture::of(width, 0, form.layout, Vec::new()))
        };
        Self { origin, held, top: 0, ahead: Vec::new() }
    }

    fn of_file(reader: BandReader<'a>) -> Self {
        let form = reader.form.clone();
        Self::new(Origin::File(Box::new(reader)), &form, form.width)
    }

    fn of_page(page: &'a AddedPage, form: &Picture, size: Area) -> Self {
        Self::new(Origin::Scratch(page), form, size.width)
    }

    /// Holds these `rows`, which start among those that it holds or just after them.
    fn hold(&mut self, rows: Range<usize>) -> Result<(), Error> {
        let row_bytes = self.held.row_bytes();
        let samples = &mut self.held.samples;
        samples.drain(..(rows.start - self.top) * row_bytes);
        samples.append(&mut self.ahead);
        let missing = rows.start + samples.len() / row_bytes..rows.end;
        if !missing.is_empty() {
            let mut more = match &mut self.origin {
                Origin::File(reader) => reader.read(missing)?,
                Origin::Scratch(page) => page.rows(missing)?,
            };
            if samples.is_empty() { *samples = more } else { samples.append(&mut more) }
        }
        self.ahead = samples.split_off(rows.len() * row_bytes);
        self.held.height = rows.len();
        self.top = rows.start;
        Ok(())
    }
}
