//! The new directories: every entry of the source, with the storage tags replaced.

use std::collections::{BTreeMap, HashMap};

use super::job::{Abort, Job};
use super::output::Output;
use crate::extent::Extent;
use crate::format::{FieldType, Flavour, Format};
use crate::plan::{Plan, Recode};
use crate::read::directory::{Directory, Entry, Link, Value, are_mostly_unknown};
use crate::survey::thumbnail;
use crate::{Codec, Damage, Defect, Page, Place, Predictor, Raster, Result, tag};

/// What an entry of the new file holds. Offsets are looked up when it is written.
#[derive(Clone, Copy)]
enum Content {
    /// The value of the source directory's entry with this index.
    Source(usize),
    /// The directories that the source entry with this index points to.
    Links(usize),
    /// An Exif directory that is empty or missing. Bio-Formats and Java refuse a file in which its offset is 0.
    EmptyDirectory,
    Number(u64),
    Thumbnail(Extent),
    ChunkOffsets(usize),
    ChunkCounts(usize),
}

#[derive(Clone, Copy)]
struct Field {
    tag: u16,
    field_type: FieldType,
    count: u64,
    content: Content,
    /// Where the value goes, if it does not fit the entry.
    offset: Option<u64>,
}

impl Field {
    fn new(tag: u16, field_type: FieldType, count: u64, content: Content) -> Self {
        Self { tag, field_type, count, content, offset: None }
    }

    fn number(tag: u16, value: u64) -> Self {
        let field_type = if value <= u16::MAX.into() { FieldType::SHORT } else { FieldType::LONG };
        Self::new(tag, field_type, 1, Content::Number(value))
    }

    fn value_size(&self) -> usize {
        self.field_type.size().unwrap_or(0)
    }

    fn len(&self) -> u64 {
        self.count.saturating_mul(self.value_size() as u64)
    }

    fn is_chunk_table(&self) -> bool {
        matches!(self.content, Content::ChunkOffsets(_) | Content::ChunkCounts(_))
    }
}

pub(super) struct Directories {
    /// The offset and fields of each source directory.
    tables: Vec<(u64, Vec<Field>)>,
    /// The new offset of each value and thumbnail of the source. What was shared stays shared.
    moved: HashMap<Extent, u64>,
    /// The offset of each part that a stripped view keeps of a value, by its index.
    parts: BTreeMap<usize, u64>,
    /// The offset of a directory without entries, if one is needed.
    empty: Option<u64>,
}

impl Directories {
    /// Reserves room: each directory with its values, in the source's order, then all chunk tables.
    /// That is the layout of a Cloud Optimized GeoTIFF, and it suits any reader over a network.
    pub(super) fn lay_out(job: &Job, output: &mut Output, pins: &[Extent]) -> Result<Self, Abort> {
        let tiff = job.tiff;
        let format = job.format();
        let mut tables = Vec::with_capacity(tiff.directories.len());
        for (index, directory) in tiff.directories.iter().enumerate() {
            let page = tiff.pages.binary_search_by_key(&index, |page| page.directory).ok();
            let fields = fields(job, directory, page)?;
            check_readable(&fields, directory.place)?;
            tables.push((0, fields));
        }
        let mut order: Vec<usize> = (0..tables.len()).collect();
        order.sort_by_key(|&index| tiff.directories[index].extent.offset);

        let mut moved = HashMap::new();
        let mut place = |extent: Extent, output: &mut Output| -> Result<u64, Abort> {
            let pin = pins.get(pins.partition_point(|pin| pin.end() <= extent.offset));
            if pin.is_some_and(|pin| pin.contains(extent)) {
                return Ok(*moved.entry(extent).or_insert(extent.offset));
            }
            if let Some(&offset) = moved.get(&extent) {
                return Ok(offset);
            }
            let offset = output.reserve(extent.len)?;
            moved.insert(extent, offset);
            Ok(offset)
        };
        let mut parts = BTreeMap::new();
        let mut empty = None;
        let is_outside = |field: &Field| field.len() > format.word() as u64;
        for &index in &order {
            let (offset, fields) = &mut tables[index];
            *offset = output.reserve(format.directory_len(fields.len()))?;
            for field in fields {
                match field.content {
                    Content::Thumbnail(extent) => drop(place(extent, output)?),
                    Content::Source(entry) if is_outside(field) => {
                        let entry = &tiff.directories[index].entries[entry];
                        field.offset = entry.extent().map(|extent| place(extent, output)).transpose()?;
                        if let Value::Reduced(part) = entry.value {
                            let offset = parts.get(&part).copied().map_or_else(|| output.reserve(field.len()), Ok)?;
                            parts.insert(part, offset);
                            field.offset = Some(offset);
                        }
                    }
                    Content::Links(_) if is_outside(field) => field.offset = Some(output.reserve(field.len())?),
                    Content::EmptyDirectory if empty.is_none() => {
                        empty = Some(output.reserve(format.directory_len(0))?)
                    }
                    _ => {}
                }
            }
        }
        for &index in &order {
            for field in tables[index].1.iter_mut().filter(|field| field.is_chunk_table() && is_outside(field)) {
                field.offset = Some(output.reserve(field.len())?);
            }
        }
        Ok(Self { tables, moved, parts, empty })
    }

    /// Writes the header, the directories and their values. `chunks` holds the new place of every chunk of every page.
    pub(super) fn write(&self, job: &Job, chunks: &[Vec<Extent>], output: &mut Output) -> Result<()> {
        let format = job.format();
        output.write(0, &format.header(self.tables[0].0))?;
        for ((offset, fields), directory) in self.tables.iter().zip(&job.tiff.directories) {
            let mut table = Vec::new();
            format.order.put(fields.len() as u64, format.entry_count_len(), &mut table);
            for field in fields {
                format.order.put(field.tag.into(), 2, &mut table);
                format.order.put(field.field_type.0.into(), 2, &mut table);
                format.order.put(field.count, format.word(), &mut table);
                let end = table.len() + format.word();
                match (field.offset, field.content) {
                    (Some(offset), Content::Source(_)) => format.order.put(offset, format.word(), &mut table),
                    (Some(offset), _) => {
                        output.write(offset, &self.value(job, directory, field, chunks)?)?;
                        format.order.put(offset, format.word(), &mut table);
                    }
                    (None, _) => table.extend(self.value(job, directory, field, chunks)?),
                }
                table.resize(end, 0);
            }
            format.order.put(self.offset_of(directory.next), format.word(), &mut table);
            output.write(*offset, &table)?;
        }
        if let Some(offset) = self.empty {
            output.write(offset, &vec![0; format.directory_len(0) as usize])?;
        }
        for (&part, &offset) in &self.parts {
            output.write(offset, &job.tiff.omitted.parts[part])?;
        }
        let mut moves: Vec<(u64, Extent)> = self.moved.iter().map(|(&from, &to)| (to, from)).collect();
        moves.sort_unstable();
        moves.into_iter().try_for_each(|(to, from)| output.copy(job.tiff, from, to))
    }

    /// The bytes of the values that do not fit their entries, added up over the pages of the main chain.
    pub(super) fn bytes_of_values(&self, job: &Job) -> u64 {
        let tables = self.tables.iter().zip(&job.tiff.directories);
        let of_pages = tables.filter(|(_, directory)| matches!(directory.place, Place::Page(_)));
        let fields = of_pages.flat_map(|((_, fields), _)| fields).filter(|field| field.offset.is_some());
        fields.map(Field::len).fold(0, u64::saturating_add)
    }

    fn offset_of(&self, link: Link) -> u64 {
        link.target().map_or(0, |index| self.tables[index].0)
    }

    /// The bytes of a value that is new, or that fits its entry.
    fn value(&self, job: &Job, directory: &Directory, field: &Field, chunks: &[Vec<Extent>]) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut put = |number| job.format().order.put(number, field.value_size(), &mut bytes);
        match field.content {
            Content::Number(number) => put(number),
            Content::EmptyDirectory => put(self.empty.unwrap_or(0)),
            Content::Thumbnail(extent) => put(self.moved[&extent]),
            Content::ChunkOffsets(page) => chunks[page].iter().for_each(|chunk| put(chunk.offset)),
            Content::ChunkCounts(page) => chunks[page].iter().for_each(|chunk| put(chunk.len)),
            Content::Links(entry) => {
                directory.links_of(entry).into_iter().flatten().for_each(|&link| put(self.offset_of(link)))
            }
            Content::Source(entry) => return source_value(job, &directory.entries[entry]),
        }
        Ok(bytes)
    }
}

fn source_value(job: &Job, entry: &Entry) -> Result<Vec<u8>> {
    match entry.value {
        Value::Inline(field) | Value::Unknown(field) => Ok(field.to_vec()),
        Value::At(_) | Value::Reduced(_) => job.tiff.value_part(entry, 0, entry.len()),
        // The value was past the end of the file, and its offset must not come to point at something.
        Value::Lost(_) => Ok(vec![0xFF; 8]),
    }
}

fn fields(job: &Job, directory: &Directory, page: Option<usize>) -> Result<Vec<Field>> {
    let format = job.format();
    let thumbnail = thumbnail(job.tiff, directory)?;
    let mut fields: Vec<Field> = Vec::with_capacity(directory.entries.len() + 2);
    for (index, entry) in directory.entries.iter().enumerate() {
        let tag = entry.tag;
        let count = entry.count;
        fields.push(match (tag, thumbnail) {
            (tag::FREE_OFFSETS | tag::FREE_BYTE_COUNTS, _) => continue,
            (tag::JPEG_INTERCHANGE_FORMAT, Some(extent)) => {
                Field::new(tag, pointer_type(entry, format), 1, Content::Thumbnail(extent))
            }
            _ if tag::EXIF_POINTERS.contains(&tag)
                && matches!(directory.links_of(index), Some([Link::Empty | Link::Dangling(_)])) =>
            {
                // Eight bytes would not fit the entry of a classic TIFF.
                let fits = entry.len() <= format.word() as u64;
                let field_type = if fits { pointer_type(entry, format) } else { FieldType::LONG };
                Field::new(tag, field_type, 1, Content::EmptyDirectory)
            }
            _ if directory.links_of(index).is_some() => {
                Field::new(tag, pointer_type(entry, format), count, Content::Links(index))
            }
            _ => Field::new(tag, entry.field_type, count, Content::Source(index)),
        });
    }
    if let Some(index) = page {
        let page = &job.tiff.pages[index];
        let count = match job.plans[index] {
            Plan::Carry => page.chunks.len() as u64,
            Plan::Recode(recode) => {
                set_packing(&mut fields, page, recode)?;
                recode.cut.chunk_count()
            }
        };
        // ImageJ takes no SHORT arrays.
        let wide = if format.flavour == Flavour::Big { FieldType::LONG8 } else { FieldType::LONG };
        let (offsets_tag, counts_tag) = match job.plans[index].layout() {
            None => (page.offsets_tag, page.counts_tag),
            Some(Raster { tile: None, .. }) => (tag::STRIP_OFFSETS, tag::STRIP_BYTE_COUNTS),
            Some(_) => (tag::TILE_OFFSETS, tag::TILE_BYTE_COUNTS),
        };
        set(&mut fields, Field::new(offsets_tag, wide, count, Content::ChunkOffsets(index)));
        // The counts of a carried page stay as narrow as they were, so that carrying costs nothing.
        let was_short = directory.entry(page.counts_tag).is_some_and(|entry| entry.field_type == FieldType::SHORT);
        let stays_short =
            was_short && job.plans[index] == Plan::Carry && page.chunks.iter().all(|chunk| chunk.len < 1 << 16);
        let counts_type = if stays_short { FieldType::SHORT } else { wide };
        set(&mut fields, Field::new(counts_tag, counts_type, count, Content::ChunkCounts(index)));
    }
    // TIFF demands ascending tags, and Go's reader enforces it. Duplicates keep their order.
    fields.sort_by_key(|field| field.tag);
    Ok(fields)
}

/// Fails if dropping entries has left mostly unknown types, so that the directory would not be recognised as one.
fn check_readable(fields: &[Field], place: Place) -> Result<(), Abort> {
    match fields.iter().find(|field| field.field_type.size().is_none()) {
        Some(unknown) if are_mostly_unknown(fields.iter().map(|field| field.field_type)) => {
            Err(Abort::Unreadable(Damage { place, defect: Defect::BadTag(unknown.tag) }))
        }
        _ => Ok(()),
    }
}

/// The source's type, widened where a new offset may not fit it.
fn pointer_type(entry: &Entry, format: Format) -> FieldType {
    match (format.flavour, entry.field_type) {
        (_, FieldType::LONG | FieldType::IFD | FieldType::LONG8 | FieldType::IFD8) => entry.field_type,
        (Flavour::Classic, _) => FieldType::LONG,
        (Flavour::Big, _) => FieldType::LONG8,
    }
}

fn set_packing(fields: &mut Vec<Field>, page: &Page, recode: Recode) -> Result<()> {
    let raster = page.raster()?;
    set(fields, Field::number(tag::COMPRESSION, recode.coding.codec.number()));
    if raster.is_fax() || recode.coding.codec == Codec::Group4 {
        fields.retain(|field| !tag::FAX_OPTIONS.contains(&field.tag));
    }
    match recode.coding.predictor {
        Predictor::None => fields.retain(|field| field.tag != tag::PREDICTOR),
        predictor => set(fields, Field::number(tag::PREDICTOR, predictor as u64)),
    }
    if fields.iter().any(|field| field.tag == tag::FILL_ORDER) {
        set(fields, Field::number(tag::FILL_ORDER, 1));
    }
    if recode.layout.is_some() {
        let is_old = |tag| tag == tag::ROWS_PER_STRIP || tag::TILE_SIZE.contains(&tag) || tag::LOCATION.contains(&tag);
        fields.retain(|field| !is_old(field.tag));
    }
    // vips refuses tiles that are said to be in separate planes, even if there is only one.
    let is_interleaved = recode.layout.is_some_and(|layout| layout.planes == 1 && layout.tile.is_some());
    if is_interleaved && fields.iter().any(|field| field.tag == tag::PLANAR_CONFIGURATION) {
        set(fields, Field::number(tag::PLANAR_CONFIGURATION, 1));
    }
    // RowsPerStrip is optional for one strip, but without it ImageMagick 6 misreads a compressed page.
    let lacks_strip_height = raster.tile.is_none() && fields.iter().all(|field| field.tag != tag::ROWS_PER_STRIP);
    if let Some((width, height)) = recode.layout.and_then(|layout| layout.tile) {
        set(fields, Field::number(tag::TILE_WIDTH, width.into()));
        set(fields, Field::number(tag::TILE_LENGTH, height.into()));
    } else if recode.layout.is_some() || recode.cut != raster.cut || lacks_strip_height {
        set(fields, Field::number(tag::ROWS_PER_STRIP, recode.cut.chunk_rows * u64::from(raster.subsampling.1)));
    }
    Ok(())
}

fn set(fields: &mut Vec<Field>, new: Field) {
    fields.retain(|field| field.tag != new.tag);
    fields.push(new);
}
