//! New files from a program's own samples.
//!
//! The samples are presented as an uncompressed TIFF, which is then rewritten like
//! any other.

use std::collections::BTreeMap;

use imgpack_core::{Area, Monitor, Shortage};

use crate::extent::Extent;
use crate::format::FieldType;
use crate::layout::Layout;
use crate::optimize::optimize;
use crate::strip::Inseparable;
use crate::{
    Damage, Defect, Error, Options, Outcome, Place, Reason, Report, Result, Sink, Source, Strip, Tiff, Value, Warning,
    tag,
};

/// Bytes in a strip of the uncompressed file. That file is the result if no coding is smaller.
const STRIP_BYTES: usize = 256 << 10;

const GROUP_3: u64 = 3;

/// Tags that follow from the samples and their coding.
const RESERVED: [u16; 10] = [
    tag::IMAGE_WIDTH,
    tag::IMAGE_LENGTH,
    tag::BITS_PER_SAMPLE,
    tag::SAMPLES_PER_PIXEL,
    tag::PLANAR_CONFIGURATION,
    tag::TILE_WIDTH,
    tag::TILE_LENGTH,
    tag::JPEG_INTERCHANGE_FORMAT,
    tag::IMAGE_DEPTH,
    tag::TILE_DEPTH,
];

/// A page to write.
#[derive(Clone, Debug)]
pub struct NewPage<'a> {
    pub(crate) samples: &'a [u8],
    size: Area,
    /// The bytes of a row of one plane.
    row_bytes: usize,
    planes: usize,
    tags: BTreeMap<u16, Value>,
}

impl<'a> NewPage<'a> {
    /// A page of unsigned samples, laid out as [`Tiff::samples`] gives them.
    ///
    /// One or two samples a pixel are grey, and more are RGB; a second or a fourth is alpha. Set
    /// tags to say otherwise.
    ///
    /// # Errors
    /// If a dimension is zero, or `samples` has another length than they call for.
    pub fn new(
        width: u32,
        height: u32,
        samples_per_pixel: u16,
        bits_per_sample: u16,
        samples: &'a [u8],
    ) -> Result<Self> {
        let row_bytes = (u128::from(width) * u128::from(samples_per_pixel) * u128::from(bits_per_sample)).div_ceil(8);
        let needed = row_bytes * u128::from(height);
        if needed == 0 || needed != samples.len() as u128 {
            return Err(Error::InvalidRequest(format!(
                "{width}x{height} pixels of {samples_per_pixel} x {bits_per_sample} bits take {needed} bytes, which must not be 0; there are {}",
                samples.len()
            )));
        }
        let (photometric, colours) = if samples_per_pixel < 3 { (1, 1) } else { (2, 3) };
        let mut tags = BTreeMap::from([
            (tag::IMAGE_WIDTH, Value::long(width)),
            (tag::IMAGE_LENGTH, Value::long(height)),
            (tag::BITS_PER_SAMPLE, Value::shorts(&vec![bits_per_sample; samples_per_pixel.into()])),
            (tag::COMPRESSION, Value::shorts(&[1])),
            (tag::PHOTOMETRIC_INTERPRETATION, Value::shorts(&[photometric])),
            (tag::SAMPLES_PER_PIXEL, Value::shorts(&[samples_per_pixel])),
        ]);
        if samples_per_pixel > colours {
            // Unassociated alpha, and then unspecified samples.
            let extras: Vec<u16> =
                (colours..samples_per_pixel).map(|sample| if sample == colours { 2 } else { 0 }).collect();
            tags.insert(tag::EXTRA_SAMPLES, Value::shorts(&extras));
        }
        let size = Area::sized(width as usize, height as usize);
        Ok(Self { samples, size, row_bytes: row_bytes as usize, planes: 1, tags })
    }

    /// Says that its samples are whole bytes, and hold one plane after the other.
    #[must_use]
    pub fn in_planes(mut self) -> Self {
        self.planes = self.tags[&tag::BITS_PER_SAMPLE].integers().count();
        self.row_bytes /= self.planes;
        self.tags.insert(tag::PLANAR_CONFIGURATION, Value::shorts(&[2]));
        self
    }

    /// Its width and height.
    pub fn size(&self) -> Area {
        self.size
    }

    /// Its samples.
    pub fn samples(&self) -> &'a [u8] {
        self.samples
    }

    /// The first number in one of its tags.
    pub fn number(&self, tag: u16) -> Option<u64> {
        self.tags.get(&tag)?.integers().next()
    }

    /// Sets a tag, or removes it.
    ///
    /// # Errors
    /// If the tag gives the size, layout or coding of the samples, or points to other data.
    pub fn set_tag(&mut self, tag: u16, value: Option<Value>) -> Result<()> {
        is_settable(tag, value.as_ref())?;
        match value {
            Some(value) => self.tags.insert(tag, value),
            None => self.tags.remove(&tag),
        };
        Ok(())
    }

    /// Adds the page in strips.
    pub(crate) fn add_to(&self, layout: &mut Layout) -> Result<u64, Shortage> {
        let rows = (STRIP_BYTES / self.row_bytes).clamp(1, self.size.height);
        let mut tags = self.tags.clone();
        tags.insert(tag::ROWS_PER_STRIP, Value::long(rows as u32));
        let planes = self.samples.chunks(self.samples.len() / self.planes);
        let strips: Vec<&[u8]> = planes.flat_map(|plane| plane.chunks(rows * self.row_bytes)).collect();
        layout.add(tags, strips.into_iter().map(|strip| strip.len() as u64))
    }
}

impl Value {
    /// Whether a new page can take it as the value of `tag`.
    pub fn can_be_set(&self, tag: u16) -> bool {
        is_settable(tag, Some(self)).is_ok()
    }
}

pub(crate) fn is_settable(tag: u16, value: Option<&Value>) -> Result<()> {
    if tag::EXIF_POINTERS.contains(&tag) && value.is_some_and(|value| value.entries.is_some()) {
        return Ok(());
    }
    let points = value.is_some_and(|value| matches!(value.field_type, FieldType::IFD | FieldType::IFD8));
    if points || [&RESERVED[..], &tag::LOCATION, &tag::PACKING, &tag::CHILDREN].iter().any(|tags| tags.contains(&tag)) {
        return Err(Error::InvalidRequest(format!("tag {tag} is set by the writer, or holds an offset")));
    }
    Ok(())
}

/// Codes the new file `plain` into `sink`, or copies it there if that gains nothing.
pub(crate) fn finish(
    plain: &dyn Source,
    sink: &mut dyn Sink,
    options: &Options,
    strip: Strip,
    monitor: Monitor,
) -> Result<Report> {
    let mut tiff = Tiff::open(plain)?;
    if strip.metadata {
        tiff = tiff.stripped_with(strip, Inseparable::Remove)?;
    }
    let options = Options { mends_mixed_codings: true, ..*options };
    let mut report = optimize(&tiff, sink, &options, monitor)?;
    let damaged =
        |warning: &Warning| if let Warning::DamagedPage(damage) = warning { Some(damage.clone()) } else { None };
    // Readers find the next line of Group 3 after a damaged one, in the copy as in its source.
    let is_group_3 = |place| matches!(place, Place::Page(number) if tiff.pages.get(number).is_some_and(|page| page.compression == GROUP_3));
    let is_fault = |damage: &Damage| match damage.defect {
        Defect::DisputedFaxLine { .. } => false,
        Defect::FaxLine { .. } => !is_group_3(damage.place),
        _ => true,
    };
    if let Some(damage) = report.warnings.iter().filter_map(damaged).find(is_fault) {
        return Err(damage.into());
    }
    match report.outcome.clone() {
        Outcome::Rewritten => return Ok(report),
        Outcome::Unchanged(Reason::Damaged(damage)) if is_fault(&damage) => return Err(damage.into()),
        Outcome::Unchanged(Reason::Unsafe(hazard)) => report.warnings.push(Warning::LeftUncompressed(hazard)),
        Outcome::Unchanged(reason @ (Reason::Kind(_) | Reason::PrivatePointer(_))) => {
            return Err(Error::InvalidRequest(format!("cannot write these pages: {reason}")));
        }
        Outcome::Unchanged(reason @ Reason::TooMuchWork) if options.codec.is_some() => {
            return Err(Error::InvalidRequest(reason.to_string()));
        }
        Outcome::Unchanged(_) => {}
    }
    for step in (Extent { offset: 0, len: tiff.len }).steps() {
        sink.write_at(step.offset, &tiff.read(step)?).map_err(Error::Write)?;
    }
    Ok(report)
}
