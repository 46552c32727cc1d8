//! The tags of a page, and which of them go along with its picture.

use std::sync::Arc;

use imgpack_tiff::{ByteOrder, Page, Portable, Tiff, Value, tag};

use crate::picture::{EditedTags, GEO_TAGS, Georeference, Metadata, Resolution, Verbatim};
use crate::report::error::damaged;
use crate::stack::IMAGEJ_TAGS;
use crate::{Format, Part, Result};

/// Tags that say what the samples mean. Other formats say the same in their own way.
const MEANING: [u16; 4] = [tag::PHOTOMETRIC_INTERPRETATION, tag::COLOR_MAP, tag::EXTRA_SAMPLES, tag::SAMPLE_FORMAT];

/// Tags that say how the picture is shown, and that it can do without.
const LOOKS: [u16; 5] =
    [tag::ORIENTATION, tag::X_RESOLUTION, tag::Y_RESOLUTION, tag::RESOLUTION_UNIT, tag::ICC_PROFILE];

pub(crate) const PAGE_NUMBER: u16 = 297;

/// How descriptions of a whole file start. Only a [`Stack`](crate::stack::Stack) can carry one over to another file.
const STACK_DESCRIPTIONS: [&[u8]; 6] = [b"ImageJ=", b"<", b"{", b"shape=(", b"Aperio ", b"state."];

const OTHER_TAGS: Part = Part::named("other TIFF tags").private();

/// What becomes of a tag.
enum Fate {
    /// The tag is about storage, or `Metadata` has a field for it.
    Understood,
    /// The tag is copied into a TIFF. The `Part` is what a warning calls it.
    Copied(Part),
    /// The tag is copied into a TIFF, if the picture is not edited.
    Verbatim(Part),
    /// Like `Verbatim`, if the file shows no sign of holding offsets in its tags.
    Unknown,
    Lost(Part),
}

fn fate_of(number: u16) -> Fate {
    match number {
        254..=259 | 262 | 266 | 273 | 274 | 277..=279 | 282..=284 | 288 | 289 | 292 | 293 | 296 => Fate::Understood,
        317 | 320 | 322..=328 | 338 | 339 | 347 | 530 | 34675 | 50674 => Fate::Understood,
        269..=272 | 285 | 305 | 306 | 315 | 316 | 33432 => Fate::Copied(Part::named("text tags").routine()),
        280 | 281 | 340 | 341 => Fate::Copied(Part::named("the smallest and largest sample value")),
        286 | 287 => Fate::Copied(Part::named("position")),
        263..=265 | 290 | 291 | 301 | 318 | 319 | 321 | 332..=334 | 336 | 337 | 529 | 531 | 532 => {
            Fate::Copied(Part::COLOUR_TAGS)
        }
        tag::XMP => Fate::Copied(Part::XMP),
        33723 => Fate::Copied(Part::IPTC),
        _ if GEO_TAGS.contains(&number) => Fate::Copied(Part::named("georeferencing")),
        tag::GDAL_METADATA | tag::GDAL_NO_DATA => Fate::Copied(Part::named("GDAL's metadata")),
        PAGE_NUMBER => Fate::Copied(Part::named("page numbers (PageNumber)").routine()),
        tag::SUB_IFDS => Fate::Lost(Part::SUB_IFDS),
        tag::EXIF_IFD => Fate::Verbatim(Part::EXIF),
        tag::GPS_IFD => Fate::Verbatim(Part::GPS),
        34377 | tag::PHOTOSHOP_LAYERS => Fate::Verbatim(Part::named("Photoshop data")),
        _ => Fate::Unknown,
    }
}

/// The start of `text`, long enough for a few settings. Many pages may share a much longer text, which is slow to read.
pub(crate) fn start_of(text: &Value) -> String {
    const SETTINGS_BYTES: usize = 1 << 10;
    let bytes = text.as_bytes();
    String::from_utf8_lossy(&bytes[..bytes.len().min(SETTINGS_BYTES)]).into_owned()
}

pub(super) struct Fields<'a> {
    pub(super) tiff: &'a Tiff<'a>,
    pub(super) page: &'a Page,
}

impl Fields<'_> {
    pub(super) fn value(&self, tag: u16) -> Result<Option<Value>> {
        Ok(self.tiff.tag(self.page, tag)?)
    }

    pub(super) fn number(&self, tag: u16) -> Result<Option<u64>> {
        Ok(self.value(tag)?.and_then(|value| value.integers().next()))
    }

    /// Fails if the page has a tag that says what its samples mean, and that cannot be read. They would pass for grey.
    pub(super) fn check_meaning(&self) -> Result<()> {
        let has = |wanted| self.tiff.tags(self.page).any(|tag| tag == wanted);
        for number in MEANING {
            let is_needed = has(number) || number == tag::PHOTOMETRIC_INTERPRETATION && has(tag::COLOR_MAP);
            // An empty list of extra samples is a way to say that there are none.
            let is_readable = |value: Value| value.integers().next().is_some() || number == tag::EXTRA_SAMPLES;
            if is_needed && !self.value(number)?.is_some_and(is_readable) {
                let place = self.page.place();
                return Err(damaged(
                    "TIFF",
                    format!("{place}: tag {number}, which says what its samples mean, cannot be read"),
                ));
            }
        }
        Ok(())
    }

    /// The page's metadata. With `is_stack`, ImageJ's tags and the description are left to a [`Stack`](crate::stack::Stack).
    pub(super) fn metadata(
        &self,
        portable: Portable,
        is_stack: bool,
        edited_tags: &Arc<EditedTags>,
    ) -> Result<Metadata> {
        let fraction = |tag| self.value(tag).map(|value| value?.as_rational());
        let unit = self.number(tag::RESOLUTION_UNIT)?;
        let orientation = self.number(tag::ORIENTATION)?.filter(|turn| (2..=8).contains(turn));
        let mut metadata = Metadata {
            icc_profile: self.value(tag::ICC_PROFILE)?.map(Value::into_undefined),
            resolution: Resolution::of_tags(fraction(tag::X_RESOLUTION)?, fraction(tag::Y_RESOLUTION)?, unit),
            orientation: orientation.map(|turn| turn as u16),
            ..Metadata::default()
        };
        metadata.pixel_aspect = metadata.resolution.map(Resolution::pixel_aspect);
        // Samples that are no plain numbers are only moved about, and keep the tag that says what they are.
        let format = self.value(tag::SAMPLE_FORMAT)?.filter(|format| format.integers().next() > Some(3));
        metadata.tags.extend(format.map(|format| (tag::SAMPLE_FORMAT, format)));
        if self.number(tag::ORIENTATION)? == Some(1) {
            metadata.tags.push((tag::ORIENTATION, Value::shorts(&[1])));
        }
        for number in self.tiff.tags(self.page) {
            match fate_of(number) {
                Fate::Understood if LOOKS.contains(&number) && self.value(number)?.is_none() => {
                    metadata.lose(format!("tag {number}, which is damaged"));
                }
                Fate::Understood => {}
                Fate::Unknown if is_stack && IMAGEJ_TAGS.contains(&number) => {}
                Fate::Unknown if portable == Portable::Known => metadata.lose(OTHER_TAGS),
                Fate::Unknown => self.copy_verbatim(number, OTHER_TAGS, portable, &mut metadata)?,
                Fate::Verbatim(part) => self.copy_verbatim(number, part, portable, &mut metadata)?,
                Fate::Lost(part) => metadata.lose(part),
                Fate::Copied(part) => self.copy(number, part, is_stack, &mut metadata)?,
            }
        }
        metadata.georeference = Georeference::take_from(&mut metadata.tags);
        metadata.edited_tags = edited_tags.clone();
        if metadata.others.iter().any(|other| other.part == Part::GPS && other.home.is_none()) {
            metadata.remove_copies_of_gps();
        }
        Ok(metadata)
    }

    fn copy_verbatim(&self, number: u16, part: Part, portable: Portable, metadata: &mut Metadata) -> Result<()> {
        let mut left_out = Vec::new();
        let value = match number {
            tag::EXIF_IFD | tag::GPS_IFD => self.tiff.child(self.page, number, portable, &mut left_out)?,
            // Photoshop's layers are in the byte order of their file, and a new file is little-endian.
            tag::PHOTOSHOP_LAYERS if self.tiff.byte_order() == ByteOrder::Big => None,
            tag::MAKER_NOTE if portable != Portable::All => None,
            _ => self.value(number)?.filter(|value| value.can_be_set(number)),
        };
        for tag in left_out {
            metadata.lose(part.piece(if tag == tag::MAKER_NOTE {
                "the MakerNote".into()
            } else {
                format!("tag {tag} of {part}")
            }));
        }
        metadata.keep_in(value.as_ref().map(|_| Format::Tiff), part.clone());
        metadata.verbatim.extend(value.map(|value| Verbatim { tag: number, value, part }));
        Ok(())
    }

    fn copy(&self, number: u16, part: Part, is_stack: bool, metadata: &mut Metadata) -> Result<()> {
        let describes_stack = |value: &Value| {
            STACK_DESCRIPTIONS.iter().any(|start| value.as_bytes().trim_ascii_start().starts_with(start))
        };
        match self.value(number)? {
            None => metadata.lose(part),
            Some(value) if number == tag::IMAGE_DESCRIPTION && describes_stack(&value) => {
                metadata.keep_in(is_stack.then_some(Format::Tiff), Part::STACK_DESCRIPTION);
            }
            Some(value) => {
                metadata.keep_in(Some(Format::Tiff), part);
                metadata.tags.push((number, value));
            }
        }
        Ok(())
    }
}
