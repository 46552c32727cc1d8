//! New files from a program's own samples.
//!
//! The samples are presented, without a copy, as an uncompressed TIFF, which is then rewritten like
//! any other.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io;

use crate::format::{FieldType, Flavour, Format};
use crate::storage::Extent;
use crate::{ByteOrder, Error, Options, Outcome, Reason, Report, Sink, Source, Tiff, Value, Warning, optimize, tag};

/// Bytes in a strip of the uncompressed file. It is the result if nothing is smaller.
const STRIP_BYTES: usize = 256 << 10;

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
    samples: &'a [u8],
    row_bytes: usize,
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
    ) -> Result<Self, Error> {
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
        Ok(Self { samples, row_bytes: row_bytes as usize, tags })
    }

    /// Sets a tag, or removes it.
    ///
    /// # Errors
    /// If the tag gives the size, layout or coding of the samples, or points to other data.
    pub fn set_tag(&mut self, tag: u16, value: Option<Value>) -> Result<(), Error> {
        let points = value.as_ref().is_some_and(|value| matches!(value.field_type, FieldType::IFD | FieldType::IFD8));
        if points
            || [&RESERVED[..], &tag::LOCATION, &tag::PACKING, &tag::CHILDREN].iter().any(|tags| tags.contains(&tag))
        {
            return Err(Error::InvalidRequest(format!("tag {tag} is set by the writer, or holds an offset")));
        }
        match value {
            Some(value) => self.tags.insert(tag, value),
            None => self.tags.remove(&tag),
        };
        Ok(())
    }

    /// Its directory and values, for a file in which they start at `offset` and its samples follow.
    fn head(&self, format: Format, offset: u64, is_last: bool) -> Vec<u8> {
        let rows = (STRIP_BYTES / self.row_bytes).clamp(1, self.samples.len() / self.row_bytes);
        let strips = self.samples.chunks(rows * self.row_bytes);
        let numbers = |numbers: &mut dyn Iterator<Item = u64>| {
            let field_type = if format.flavour == Flavour::Big { FieldType::LONG8 } else { FieldType::LONG };
            let mut bytes = Vec::new();
            numbers.for_each(|number| format.order.put(number, format.word(), &mut bytes));
            Value { field_type, bytes }
        };
        let mut tags = self.tags.clone();
        tags.insert(tag::ROWS_PER_STRIP, Value::long(rows as u32));
        let counts = numbers(&mut strips.clone().map(|strip| strip.len() as u64));
        tags.extend([(tag::STRIP_BYTE_COUNTS, counts.clone()), (tag::STRIP_OFFSETS, counts)]);

        let outside =
            |value: &Value| if value.bytes.len() > format.word() { value.bytes.len().next_multiple_of(2) } else { 0 };
        let values_at = offset + format.directory_len(tags.len());
        let samples_at = values_at + tags.values().map(outside).sum::<usize>() as u64;
        let starts = &mut (0..strips.len()).map(|strip| samples_at + (strip * rows * self.row_bytes) as u64);
        tags.insert(tag::STRIP_OFFSETS, numbers(starts));

        let (mut head, mut values) = (Vec::new(), Vec::new());
        format.order.put(tags.len() as u64, format.entry_count_len(), &mut head);
        for (&tag, value) in &tags {
            format.order.put(tag.into(), 2, &mut head);
            format.order.put(value.field_type.0.into(), 2, &mut head);
            format.order.put(
                (value.bytes.len() / value.field_type.size().unwrap_or(1)) as u64,
                format.word(),
                &mut head,
            );
            if outside(value) == 0 {
                head.extend(value.bytes.iter().chain(&[0; 8]).take(format.word()));
            } else {
                format.order.put(values_at + values.len() as u64, format.word(), &mut head);
                values.extend(value.bytes.iter().chain(&[0]).take(outside(value)));
            }
        }
        let next = (samples_at + self.samples.len() as u64).next_multiple_of(2);
        format.order.put(if is_last { 0 } else { next }, format.word(), &mut head);
        [head, values].concat()
    }
}

/// Writes `pages` as a little-endian TIFF in strips, coded as [`optimize`] would code them. Samples
/// of more than 4 GiB make it a BigTIFF.
///
/// # Errors
/// If there are no pages, their tags mark a kind of file that is never rewritten, or the sink fails.
pub fn create(pages: &[NewPage], sink: &mut dyn Sink, options: &Options) -> Result<Vec<Warning>, Error> {
    if pages.is_empty() {
        return Err(Error::InvalidRequest("a TIFF needs at least one page".into()));
    }
    let mut plain = Pieces::of(pages, Flavour::Classic);
    if plain.len > u32::MAX.into() {
        plain = Pieces::of(pages, Flavour::Big);
    }
    let Report { outcome, mut warnings, .. } = optimize(&Tiff::open(&plain)?, sink, options, &|_| {})?;
    match outcome {
        Outcome::Rewritten => return Ok(warnings),
        Outcome::Unchanged(Reason::NotSmaller | Reason::OldReaders) => {}
        Outcome::Unchanged(Reason::Unsafe(hazard)) => warnings.push(Warning::LeftUncompressed(hazard)),
        Outcome::Unchanged(reason) => return Err(Error::InvalidRequest(format!("cannot write these pages: {reason}"))),
    }
    plain.pieces.iter().try_for_each(|(offset, bytes)| sink.write_at(*offset, bytes)).map_err(Error::Write)?;
    Ok(warnings)
}

/// A file that is a row of slices.
struct Pieces<'a> {
    pieces: Vec<(u64, Cow<'a, [u8]>)>,
    len: u64,
}

impl<'a> Pieces<'a> {
    fn of(pages: &[NewPage<'a>], flavour: Flavour) -> Self {
        let format = Format { order: ByteOrder::Little, flavour };
        let mut file = Self { pieces: Vec::new(), len: 0 };
        file.push(format.header(format.header_len()).into());
        for (index, page) in pages.iter().enumerate() {
            file.push(vec![0; (file.len % 2) as usize].into());
            file.push(page.head(format, file.len, index + 1 == pages.len()).into());
            file.push(page.samples.into());
        }
        file
    }

    fn push(&mut self, bytes: Cow<'a, [u8]>) {
        self.len += bytes.len() as u64;
        self.pieces.push((self.len - bytes.len() as u64, bytes));
    }
}

impl Source for Pieces<'_> {
    fn size(&self) -> io::Result<u64> {
        Ok(self.len)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let wanted = Extent { offset, len: buffer.len() as u64 };
        if wanted.end() > self.len {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let first = self.pieces.partition_point(|(start, _)| *start <= offset) - 1;
        for (start, bytes) in self.pieces[first..].iter().take_while(|(start, _)| *start < wanted.end()) {
            let (from, to) = (offset.max(*start), wanted.end().min(start + bytes.len() as u64));
            buffer[(from - offset) as usize..(to - offset) as usize]
                .copy_from_slice(&bytes[(from - start) as usize..(to - start) as usize]);
        }
        Ok(())
    }
}
