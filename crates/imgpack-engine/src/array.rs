//! The pages of a TIFF as one array of their stored numbers, in the shape that tifffile gives it.

use std::collections::HashMap;

use imgpack_core::{Monitor, Source};
use imgpack_tiff::{Page, Place, Tiff, Value, tag};
use rayon::prelude::*;

use crate::picture::Picture;
use crate::read::tiff::Document;
use crate::report::error::{damaged, unsupported};
use crate::stack::{FirstArray, PageForm};
use crate::{Error, Result};

/// The tags in which pages have to agree to be one series, besides their form.
const SERIES_TAGS: [u16; 8] = [
    tag::ROWS_PER_STRIP,
    tag::TILE_WIDTH,
    tag::TILE_LENGTH,
    tag::FILL_ORDER,
    tag::PREDICTOR,
    tag::COMPRESSION,
    tag::EXTRA_SAMPLES,
    tag::PHOTOMETRIC_INTERPRETATION,
];

/// Tags in which a microscope's own format keeps its axes.
const FOREIGN_STACKS: [(u16, &str); 2] = [(34412, "Zeiss LSM"), (34361, "FluoView")];

/// MetaMorph's tag with an entry for each plane. Only the first plane has a page.
const METAMORPH_PLANES: u16 = 33629;

/// Which pages of a file are read. A negative number counts from the end.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum PageKey {
    /// Its first stack, along the axes that it states; or else the pages that are like the first.
    #[default]
    Series,
    /// These pages, along one axis.
    Pages(Vec<i64>),
    /// A slice of the pages, as in Python. The step must not be 0.
    #[allow(missing_docs, reason = "the names say it")]
    Slice { start: Option<i64>, stop: Option<i64>, step: i64 },
}

/// Numbers along several axes. No palette is looked up, and no grey is inverted.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Array {
    /// The length of each axis, the slowest first.
    pub shape: Vec<u64>,
    /// The kind of number, as NumPy spells it: `b`, `u`, `i`, `f` or `c`.
    pub kind: char,
    /// The bytes of one number.
    pub item_size: usize,
    /// The numbers, little-endian.
    pub bytes: Vec<u8>,
}

impl PageKey {
    fn numbers(&self, count: usize) -> Result<Vec<usize>> {
        let len = count as i64;
        let from_start = |number: i64| if number < 0 { number.saturating_add(len) } else { number };
        let numbers: Vec<i64> = match *self {
            Self::Series => Vec::new(),
            Self::Pages(ref pages) => pages.clone(),
            Self::Slice { start, stop, step } => {
                let (least, most) = if step < 0 { (-1, len - 1) } else { (0, len) };
                let bound =
                    |given: Option<i64>, usual| given.map_or(usual, |given| from_start(given).clamp(least, most));
                let stride = usize::try_from(step.unsigned_abs()).unwrap_or(usize::MAX).max(1);
                if step < 0 {
                    (bound(stop, least) + 1..=bound(start, most)).rev().step_by(stride).collect()
                } else {
                    (bound(start, least)..bound(stop, most)).step_by(stride).collect()
                }
            }
        };
        let missing = |number| Error::invalid(format!("there is no page {number}: it has {count}, numbered from 0"));
        let index = |number| {
            usize::try_from(from_start(number)).ok().filter(|&index| index < count).ok_or_else(|| missing(number))
        };
        let numbers = Some(numbers).filter(|numbers| !numbers.is_empty());
        numbers
            .ok_or_else(|| Error::invalid(format!("none of its {count} pages is asked for")))?
            .into_iter()
            .map(index)
            .collect()
    }
}

impl Array {
    /// Decodes the pages of `source` that `key` names, side by side on the current rayon pool.
    pub fn of(source: &dyn Source, key: &PageKey, mut monitor: Monitor) -> Result<Self> {
        let file_type = crate::FileType::of_source(source)?;
        if file_type != crate::FileType::Tiff {
            return Err(Error::Decode(format!("not a TIFF: it is {file_type}")));
        }
        let document = Document::open(source)?;
        let tiff = &document.tiff;
        let count = tiff.pages().iter().take_while(|page| matches!(page.place(), Place::Page(_))).count();
        // Only pages that are counted from the start are sure to be the right ones in a file that breaks off.
        let is_sure =
            matches!(key, PageKey::Pages(pages) if pages.iter().all(|&page| (0..count as i64).contains(&page)));
        if let Some(error) = document.broken_off().filter(|_| !is_sure) {
            return Err(error);
        }
        let (pages, shape) =
            if *key == PageKey::Series { first_series(&document, count)? } else { (key.numbers(count)?, None) };
        let pages: Vec<&Page> = pages.into_iter().map(|index| &tiff.pages()[index]).collect();
        let form = PageForm::of_page(tiff, pages[0])?;
        for page in &pages {
            if PageForm::of_page(tiff, page)? != form {
                return Err(Error::invalid(format!(
                    "{} differs in size or type from {}; read them one by one",
                    page.place(),
                    pages[0].place()
                )));
            }
        }
        monitor.limits.check_pixels(tiff.size_of(pages[0])?)?;
        let (kind, item_size) = number_type(&form)?;
        let page_bytes = form.shape().into_iter().fold(item_size as u64, u64::saturating_mul);
        if page_bytes == 0 {
            return Err(Error::Decode("the image has no pixels".into()));
        }
        let len = page_bytes.saturating_mul(pages.len() as u64);
        drop(monitor.limits.reserve(len)?);
        let mut bytes = vec![0; usize::try_from(len).map_err(|_| Error::Decode("it is too large to hold".into()))?];
        let monitor = monitor.part(1.0 / pages.len() as f64);
        let results = bytes.par_chunks_exact_mut(page_bytes as usize).zip(&pages).map(|(output, page)| {
            monitor.check()?;
            if !tiff.read_planes(page, output)? {
                unpack(&document.samples_of(page)?, &form, item_size, output)?;
            }
            monitor.advance(1.0);
            Result::<()>::Ok(())
        });
        results.find_first(Result::is_err).transpose()?;
        // Whoever is given the array relies on its shape to say how long it is.
        let shape = shape.filter(|shape| shape.iter().copied().fold(item_size as u64, u64::saturating_mul) == len);
        let along_pages = || [pages.len() as u64].into_iter().filter(|&len| len > 1).chain(form.shape()).collect();
        Ok(Self { shape: shape.unwrap_or_else(along_pages), kind, item_size, bytes })
    }
}

/// The indexes of the pages of the first series, and its shape if the file states one.
fn first_series(document: &Document, count: usize) -> Result<(Vec<usize>, Option<Vec<u64>>)> {
    let tiff = &document.tiff;
    let first = tiff.pages().first().ok_or(Error::Decode("it holds no image".into()))?;
    let refuse = |what: &str| Err(unsupported("TIFF", format!("{what}; name the pages to read those that it has")));
    match document.stack.as_ref().and_then(|stack| stack.first_array()) {
        Some(FirstArray::Shaped(pages, shape)) => return Ok((pages.into(), Some(shape.into()))),
        Some(FirstArray::Along(pages, lengths)) => {
            let of_page = PageForm::of_page(tiff, &tiff.pages()[pages[0]])?.shape();
            return Ok((pages.into(), Some(lengths.into_iter().filter(|&len| len > 1).chain(of_page).collect())));
        }
        Some(FirstArray::Elsewhere) => return refuse("it is one of several files of an OME set"),
        None => {}
    }
    if let Some((_, name)) =
        FOREIGN_STACKS.iter().find(|(number, _)| count > 1 && tiff.tags(first).any(|tag| tag == *number))
    {
        return refuse(&format!("its axes are in the format of {name}"));
    }
    if tiff.tag(first, METAMORPH_PLANES)?.is_some_and(|planes| planes.as_bytes().len() > 8) {
        return refuse("it is a MetaMorph stack, whose later planes have no pages");
    }
    let kind = kind_of(tiff, first)?;
    let mut children: HashMap<Place, usize> =
        (count..tiff.pages().len()).map(|index| (tiff.pages()[index].place(), index)).collect();
    let mut pages = Vec::new();
    for parent in 0..count {
        let offsets = tiff.tag(&tiff.pages()[parent], tag::SUB_IFDS)?;
        let own =
            offsets.iter().flat_map(Value::integers).filter_map(|offset| children.remove(&Place::Directory(offset)));
        for index in std::iter::once(parent).chain(own) {
            pages.extend((kind_of(tiff, &tiff.pages()[index])? == kind).then_some(index));
        }
    }
    Ok((pages, None))
}

fn kind_of(tiff: &Tiff, page: &Page) -> Result<(PageForm, Vec<Option<Vec<u64>>>)> {
    let numbers = |tag| Ok(tiff.tag(page, tag)?.map(|value| value.integers().collect()));
    Ok((PageForm::of_page(tiff, page)?, SERIES_TAGS.into_iter().map(numbers).collect::<Result<_>>()?))
}

/// The kind and the size of the smallest of NumPy's types that holds the samples.
fn number_type(form: &PageForm) -> Result<(char, usize)> {
    let bytes = (form.bits.min(128) as usize).div_ceil(8).next_power_of_two();
    Ok(match (form.sample_format, form.bits) {
        (1, 1) => ('b', 1),
        (1, 2..=64) => ('u', bytes),
        (2, 8 | 16 | 32 | 64) => ('i', bytes),
        (3, 16 | 24 | 32 | 64) => ('f', bytes),
        (5, 32 | 64) => ('c', 2 * bytes),
        (6, 64 | 128) => ('c', bytes),
        _ => return Err(unsupported("TIFF", format!("its samples are {}", form.type_name()))),
    })
}

/// Fills `output` with the samples of `picture`, each in `item_size` bytes, and in planes if its `form` has them.
fn unpack(picture: &Picture, form: &PageForm, item_size: usize, output: &mut [u8]) -> Result<()> {
    if let Some(damage) = &picture.metadata.damage {
        return Err(Error::Decode(damage.clone()));
    }
    let (samples, channels) = (picture.sample_type(), picture.layout.channels);
    if [channels as u64, samples.bits as u64] != [form.samples, form.bits] {
        return Err(damaged("TIFF", "its compressed pixels have other samples than its tags state"));
    }
    if samples.bits == 8 * item_size {
        output.copy_from_slice(&if form.is_planar {
            picture.to_planes().into()
        } else {
            std::borrow::Cow::from(&picture.samples)
        });
        return Ok(());
    }
    let step = if form.is_planar { channels } else { 1 };
    let rows = output.par_chunks_exact_mut(picture.width * channels / step * item_size).enumerate();
    rows.for_each(|(number, output)| {
        let (plane, row) = (number / picture.height, picture.row(number % picture.height));
        for (index, item) in output.chunks_exact_mut(item_size).enumerate() {
            let raw = samples.raw_at(row, index * step + plane);
            item.copy_from_slice(&widened(raw, form).to_le_bytes()[..item_size]);
        }
    });
    Ok(())
}

/// The bits of a sample in its NumPy type.
#[inline]
fn widened(raw: u64, form: &PageForm) -> u128 {
    match (form.sample_format, form.bits) {
        (3, 24) => float_of_24_bits(raw as u32).to_bits().into(),
        (5, 32) => {
            [raw, raw >> 16].iter().rfold(0, |pair, &part| pair << 32 | u128::from(f32::from(part as i16).to_bits()))
        }
        (5, 64) => {
            [raw, raw >> 32].iter().rfold(0, |pair, &part| pair << 64 | u128::from(f64::from(part as i32).to_bits()))
        }
        _ => raw.into(),
    }
}

/// Adobe's float has a sign, 7 bits of exponent with a bias of 63, and 16 of fraction.
fn float_of_24_bits(raw: u32) -> f32 {
    let (sign, exponent, fraction) = (raw >> 23 << 31, raw >> 16 & 0x7F, raw & 0xFFFF);
    let size = match exponent {
        0 => (fraction as f32 * 2f32.powi(-78)).to_bits(),
        0x7F => 0xFF << 23 | fraction << 7,
        _ => (exponent + 64) << 23 | fraction << 7,
    };
    f32::from_bits(sign | size)
}
