//! What is still true of a picture's metadata after an edit. Nothing that stays shows or describes the old picture.

use imgpack_core::Area;
use imgpack_tiff::xmp::{Packet, Property, mentions};
use imgpack_tiff::{Remainder, Value, description, gdal, tag};

use crate::Part;
use crate::picture::{Affine, Chunk, Metadata, Picture, Position, SAMPLE_RANGE, is_statistic};
use crate::stack::Plane;

const X_POSITION: u16 = 286;
const Y_POSITION: u16 = 287;
const IPTC: u16 = 33723;

/// The marker, record and number of the dataset in which IPTC holds a preview.
const IPTC_PREVIEW: [u8; 3] = [0x1C, 2, 202];

/// Substrings of the XMP namespaces that describe the work, its rights and the camera, and not of its pixels.
const XMP_OF_THE_WORK: [&str; 9] = [
    "purl.org/dc/",
    "ns.adobe.com/xap/1.0/",
    "ns.adobe.com/photoshop/",
    "ns.adobe.com/lightroom/",
    "ns.adobe.com/exif/",
    "ns.adobe.com/tiff/",
    "iptc.org/",
    "useplus.org/",
    "creativecommons.org/",
];

/// Substrings of the names, in XMP and in GDAL's copy of Exif, of properties that hold a preview, a size or a position.
const OF_THE_PIXELS: [&str; 16] = [
    "Thumbnail",
    "PageInfo",
    "Pantry",
    "Dimension",
    "ImageWidth",
    "ImageLength",
    "ImageHeight",
    "Resolution",
    "Orientation",
    "Region",
    "SubjectArea",
    "SubjectLocation",
    "FocalPlane",
    "MakerNote",
    "Digest",
    "TextLayers",
];

/// Substrings of the names of calibrations that are measured in pixels.
const CALIBRATION_BY_PLACE: &str = "vignett dewarp distortion principal center focal size hmatrix darkrow";

/// GDAL's items that tie pixels to places.
const GDAL_PLACES: [&str; 3] = ["domain=\"RPC\"", "domain=\"GEOLOCATION\"", "domain=\"xml:"];

/// The keywords that the PNG specification defines. Programs use others for previews, Exif and whole drawings.
const PNG_KEYWORDS: [&str; 11] = [
    "Title",
    "Author",
    "Description",
    "Copyright",
    "Creation Time",
    "Software",
    "Disclaimer",
    "Warning",
    "Source",
    "Comment",
    "Collection",
];

/// The longest text that is kept under a keyword not in [`PNG_KEYWORDS`]. A longer one may be an encoded picture.
const LONGEST_REMARK: usize = 256;

/// A text that inflates to more bytes than this is dropped unread.
const LONGEST_TEXT: usize = 1 << 20;

const XMP_KEYWORD: &str = "XML:com.adobe.xmp";

/// What follows the keyword of an uncompressed iTXt chunk in no language.
const PLAIN_ITXT: &[u8] = &[0; 5];

/// What an edit does to a picture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Change {
    /// Made upright, from this Exif orientation.
    Turned(u16),
    /// Cropped, padded or painted. The new top left corner is at this column and row of the old picture.
    Shifted([f64; 2]),
    /// Resized to this size, with pixels repeated or left out.
    Picked(Area),
    /// Resized to this size, with a filter.
    Resampled(Area),
}

impl Change {
    pub(crate) fn cropping(area: Area) -> Self {
        Self::Shifted([area.left as f64, area.top as f64])
    }

    /// The change that puts a picture of the size `old` in the middle of `frame`.
    pub(super) fn padding(old: Area, frame: Area) -> Self {
        Self::Shifted([frame.width - old.width, frame.height - old.height].map(|both| -((both / 2) as f64)))
    }

    fn placement(self, old: Area) -> Affine {
        match self {
            Self::Turned(turn) => Affine::of_turning(old, turn),
            Self::Shifted([left, top]) => Affine::shift(left, top),
            Self::Picked(size) | Self::Resampled(size) => Affine::of_resizing(old, size),
        }
    }

    /// The metadata of `picture` that is still true after the change. The mask is left as it is.
    pub(crate) fn metadata_after(self, picture: &Picture) -> Metadata {
        let mut metadata = Metadata::clone(&picture.metadata);
        match self {
            Self::Turned(turn) => {
                metadata.orientation = None;
                metadata.resolution.iter_mut().filter(|_| turn >= 5).for_each(|turned| turned.density.reverse());
            }
            Self::Picked(size) | Self::Resampled(size) => scale_resolution(&mut metadata, picture.whole(), size),
            Self::Shifted(_) => {}
        }
        let placement = self.placement(picture.whole());
        metadata.follow(placement);
        metadata.lose_verbatim();
        metadata.forget_overviews();
        if metadata.forget_tiling_scheme() {
            metadata.lose(Part::TILING_SCHEME);
        }
        // Exif has the size and the orientation, and previews in its thumbnail and its MakerNote.
        metadata.chunks.retain(|chunk| chunk.name != *b"eXIf" || chunk.position == Position::AfterPixels);
        for other in &mut metadata.others {
            if other.part == Part::EXIF {
                other.home = None;
            }
        }
        let edit = Edit { change: self, picture };
        for (number, value) in std::mem::take(&mut metadata.tags) {
            let name_edit = || format!("tag {number}, {self:?}, {:?}", picture.whole());
            let after = metadata.edited_tags.after(&value, name_edit, || edit.of_tag(number, &value));
            match &after {
                Some(after) if after.is_clone_of(&value) => {}
                Some(_) => metadata.lose(piece_of(&part_of_tag(number))),
                None => metadata.lose(part_of_tag(number)),
            }
            metadata.tags.extend(after.map(|after| (number, after)));
        }
        for chunk in std::mem::take(&mut metadata.chunks) {
            let (remainder, name) = edit.of_chunk(&chunk);
            match remainder {
                Remainder::Whole => metadata.chunks.push(chunk),
                Remainder::Part(part) => {
                    metadata.lose(piece_of(&name));
                    let data = [XMP_KEYWORD.as_bytes(), PLAIN_ITXT, &part].concat();
                    metadata.chunks.push(Chunk { name: *b"iTXt", data, ..chunk });
                }
                Remainder::Nothing => metadata.lose(name),
            }
        }
        metadata
    }
}

/// Keeps the size on paper, or under the microscope, of a picture that is resized.
fn scale_resolution(metadata: &mut Metadata, old: Area, new: Area) {
    let Some(resolution) = metadata.resolution else { return };
    let factors = [new.width as f64 / old.width as f64, new.height as f64 / old.height as f64];
    let is_stretched =
        old.scaled(factors[0]).height.abs_diff(new.height) > 1 && old.scaled(factors[1]).width.abs_diff(new.width) > 1;
    let is_measured = |plane: &Plane| resolution.unit.is_some() || plane.stack.unit().is_some();
    if metadata.plane.as_ref().is_some_and(is_measured) {
        metadata.resolution = Some(resolution.scaled(factors));
    } else if is_stretched {
        metadata.resolution = None;
        metadata.lose(Part::RESOLUTION);
    } else if resolution.unit.is_some() {
        metadata.resolution = Some(resolution.scaled([factors[0]; 2]));
    }
}

/// What is lost of a `part`, if some of it stays.
fn piece_of(part: &Part) -> Part {
    part.piece(format!("what {part} says of the picture before the edit"))
}

fn part_of_tag(number: u16) -> Part {
    match number {
        tag::XMP => Part::XMP,
        X_POSITION | Y_POSITION => "position".into(),
        tag::GDAL_METADATA => "GDAL's metadata".into(),
        IPTC => Part::IPTC,
        tag::IMAGE_DESCRIPTION => "the description".into(),
        _ => "the smallest and largest sample value".into(),
    }
}

struct Edit<'a> {
    change: Change,
    /// The picture before the change.
    picture: &'a Picture,
}

impl Edit<'_> {
    fn changes_samples(&self) -> bool {
        match self.change {
            Change::Turned(_) => false,
            Change::Picked(size) => size.width < self.picture.width || size.height < self.picture.height,
            Change::Shifted(_) | Change::Resampled(_) => true,
        }
    }

    fn is_scaling(&self) -> bool {
        matches!(self.change, Change::Picked(_) | Change::Resampled(_))
    }

    fn outdates(&self, text: &str) -> bool {
        description::states_size(text, self.picture.width, self.picture.height)
            || self.is_scaling() && description::states_scale(text)
    }

    /// What is left of a TIFF's tag.
    fn of_tag(&self, number: u16, value: &Value) -> Option<Value> {
        let bytes = value.as_bytes();
        let remainder = match number {
            tag::XMP => self.of_xmp(bytes),
            X_POSITION | Y_POSITION => Remainder::Nothing,
            tag::GDAL_METADATA => gdal::retain(bytes, |item| !self.outdates_gdal_item(item)),
            IPTC => unless(bytes.windows(IPTC_PREVIEW.len()).any(|bytes| bytes == IPTC_PREVIEW)),
            tag::IMAGE_DESCRIPTION => unless(self.outdates(&description::decoded(bytes))),
            _ => unless(SAMPLE_RANGE.contains(&number) && self.changes_samples()),
        };
        remainder.of_tag(number, value)
    }

    fn outdates_gdal_item(&self, item: gdal::Item) -> bool {
        let is_of_pixels = OF_THE_PIXELS.iter().chain(&GDAL_PLACES).any(|part| item.attributes.contains(part));
        is_of_pixels || is_statistic(item) && self.changes_samples()
    }

    fn of_xmp(&self, packet: &[u8]) -> Remainder {
        let stays = |property: &Property| {
            let is_of_the_work = XMP_OF_THE_WORK.iter().any(|part| property.namespace.contains(part))
                && !(property.is_comment() && self.outdates(property.value));
            let is_of_the_samples = property.is_calibration() && !mentions(property.name, CALIBRATION_BY_PLACE);
            // Viewers scale a panorama's figures to the picture that they get.
            let is_of_whole_view = property.is_of_panorama() && self.is_scaling();
            (is_of_the_work || is_of_the_samples || is_of_whole_view)
                && !OF_THE_PIXELS.iter().any(|part| property.name.contains(part))
                // A user who is warned that Exif is left out expects the GPS position to be gone from XMP too.
                && !property.gives_position()
        };
        Packet::parse(packet).map_or(Remainder::Nothing, |packet| packet.retain(stays))
    }

    /// What is left of a PNG's chunk, and its name. Only XMP stays in part.
    fn of_chunk(&self, chunk: &Chunk) -> (Remainder, Part) {
        let name = Part::chunk(&chunk.name);
        match &chunk.name {
            kind if kind == b"tIME" || chunk.describes_colours() => (Remainder::Whole, name),
            b"tEXt" | b"zTXt" | b"iTXt" => match Text::of(chunk) {
                Some(text) if text.keyword == XMP_KEYWORD => (self.of_xmp(&text.value), Part::XMP),
                Some(text) => self.of_text(&text),
                None => (Remainder::Nothing, name),
            },
            _ => (Remainder::Nothing, name),
        }
    }

    fn of_text(&self, Text { keyword, value }: &Text) -> (Remainder, Part) {
        // ImageMagick lists Exif's tags, and its own dates, under such prefixes.
        let has_prefix = keyword.contains(':') && !keyword.starts_with("date:");
        let is_remark = !has_prefix && value.len() <= LONGEST_REMARK && !keyword.starts_with("Raw ");
        let is_true = !self.outdates(&format!("{keyword} {}", description::decoded(value)));
        let stays = is_true && (is_remark || PNG_KEYWORDS.contains(&keyword.as_str()));
        let name = if has_prefix { keyword.split_inclusive(':').next().unwrap_or(keyword) } else { keyword };
        (unless(!stays), Part::from(format!("the text {name:?}")).private())
    }
}

/// What a chunk of text says.
struct Text {
    keyword: String,
    value: Vec<u8>,
}

impl Text {
    /// `None` if the chunk is malformed.
    fn of(chunk: &Chunk) -> Option<Self> {
        let mut parts = chunk.data.splitn(2, |&byte| byte == 0);
        let keyword = description::decoded(parts.next()?);
        let inflated = |packed| fdeflate::decompress_to_vec_bounded(packed, LONGEST_TEXT).ok();
        let value = match (&chunk.name, parts.next()?) {
            (b"zTXt", [_method, packed @ ..]) => inflated(packed)?,
            (b"iTXt", [is_packed, _method, rest @ ..]) => {
                // A language and a translated keyword come first.
                let value = rest.splitn(3, |&byte| byte == 0).nth(2)?;
                if *is_packed == 0 { value.to_vec() } else { inflated(value)? }
            }
            (_, value) => value.to_vec(),
        };
        Some(Self { keyword, value })
    }
}

fn unless(is_outdated: bool) -> Remainder {
    if is_outdated { Remainder::Nothing } else { Remainder::Whole }
}
