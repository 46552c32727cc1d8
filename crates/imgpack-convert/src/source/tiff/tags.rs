//! The tags of a page, and which of them go along with its picture.

use imgpack_tiff::{Page, Tiff, Value, tag};

use crate::picture::{Metadata, Resolution};
use crate::{Error, Target};

/// Tags that say what the samples mean. Other formats say the same in their own way.
const MEANING: [u16; 4] = [tag::PHOTOMETRIC_INTERPRETATION, tag::COLOR_MAP, tag::EXTRA_SAMPLES, tag::SAMPLE_FORMAT];

/// Tags that tie pixels to places, and that a crop or another size would make wrong.
pub(crate) const PLACE_ON_EARTH: [u16; 8] = [286, 287, 33550, 33922, 34264, 34735, 34736, 34737];

/// Such a description is about the whole of its file, and would be wrong in another.
const STACK_DESCRIPTIONS: [&[u8]; 5] = [b"ImageJ=", b"<", b"{", b"Aperio ", b"state."];

const MIN_SAMPLE_VALUE: u16 = 280;
const MAX_SAMPLE_VALUE: u16 = 281;

/// What becomes of a tag.
enum Fate {
    /// It is about storage, or `Metadata` has a field for it.
    Understood,
    /// Its value is copied into a TIFF. It has this name.
    Copied(&'static str),
    Lost(&'static str),
}

fn fate_of(number: u16) -> Fate {
    match number {
        254..=259 | 262 | 266 | 273 | 274 | 277..=279 | 282..=284 | 288 | 289 | 292 | 293 | 296 => Fate::Understood,
        317 | 320 | 322..=328 | 338 | 339 | 347 | 530 | 34675 | 50674 => Fate::Understood,
        269..=272 | 285 | 305 | 306 | 315 | 316 | 33432 => Fate::Copied("text tags"),
        280 | 281 | 340 | 341 => Fate::Copied("the smallest and largest sample value"),
        286 | 287 => Fate::Copied("position"),
        263..=265 | 290 | 291 | 301 | 318 | 319 | 321 | 332..=334 | 336 | 337 | 529 | 531 | 532 => {
            Fate::Copied("colour tags")
        }
        tag::XMP => Fate::Copied("XMP"),
        33723 => Fate::Copied("IPTC"),
        33550 | 33922 | 34264 | 34735..=34737 => Fate::Copied("georeferencing"),
        42112 | 42113 => Fate::Copied("GDAL's metadata"),
        297 => Fate::Lost("page numbers (PageNumber)"),
        tag::SUB_IFDS => Fate::Lost("SubIFDs"),
        tag::EXIF_IFD => Fate::Lost("Exif"),
        tag::GPS_IFD => Fate::Lost("GPS"),
        34377 | 37724 => Fate::Lost("Photoshop data"),
        _ => Fate::Lost("other TIFF tags"),
    }
}

pub(super) struct Fields<'a> {
    pub(super) tiff: &'a Tiff<'a>,
    pub(super) page: &'a Page,
}

impl Fields<'_> {
    pub(super) fn value(&self, tag: u16) -> Result<Option<Value>, Error> {
        Ok(self.tiff.tag(self.page, tag)?)
    }

    pub(super) fn number(&self, tag: u16) -> Result<Option<u64>, Error> {
        Ok(self.value(tag)?.and_then(|value| value.integers().next()))
    }

    pub(super) fn metadata(&self) -> Result<Metadata, Error> {
        let fraction = |tag| self.value(tag).map(|value| value?.as_rational());
        let unit = self.number(tag::RESOLUTION_UNIT)?;
        let orientation = self.number(tag::ORIENTATION)?.filter(|turn| (2..=8).contains(turn));
        let mut metadata = Metadata {
            icc_profile: self.value(tag::ICC_PROFILE)?.map(|value| value.as_bytes().to_vec()),
            resolution: Resolution::of_tags(fraction(tag::X_RESOLUTION)?, fraction(tag::Y_RESOLUTION)?, unit),
            orientation: orientation.map(|turn| turn as u16),
            display_range: self.display_range()?,
            ..Metadata::default()
        };
        for number in MEANING {
            let value = self.value(number)?;
            if value.is_some() || number != tag::PHOTOMETRIC_INTERPRETATION {
                metadata.meaning.push((number, value));
            }
        }
        for number in self.tiff.tags(self.page) {
            match fate_of(number) {
                Fate::Understood => {}
                Fate::Lost(name) => metadata.lose(name),
                Fate::Copied(name) => self.copy(number, name, &mut metadata)?,
            }
        }
        Ok(metadata)
    }

    /// The samples that are to show as black and as white, by ImageJ's description or else by the tags for them.
    fn display_range(&self) -> Result<Option<[f64; 2]>, Error> {
        let description = self.value(tag::IMAGE_DESCRIPTION)?.filter(|text| text.as_bytes().starts_with(b"ImageJ="));
        let text = description.map(|text| String::from_utf8_lossy(text.as_bytes()).into_owned()).unwrap_or_default();
        let setting =
            |name| text.split(['\n', '\0']).find_map(|line| line.strip_prefix(name)?.trim().parse::<f64>().ok());
        let by_tags = self.number(MAX_SAMPLE_VALUE)?.zip(self.number(MIN_SAMPLE_VALUE)?.or(Some(0)));
        let range = setting("min=").zip(setting("max=")).or(by_tags.map(|(most, least)| (least as f64, most as f64)));
        Ok(range.map(<[f64; 2]>::from).filter(|[least, most]| least < most && (most - least).is_finite()))
    }

    fn copy(&self, number: u16, name: &'static str, metadata: &mut Metadata) -> Result<(), Error> {
        let describes_stack =
            |value: &Value| STACK_DESCRIPTIONS.iter().any(|start| value.as_bytes().starts_with(start));
        match self.value(number)? {
            None => metadata.lose(name),
            Some(value) if number == tag::IMAGE_DESCRIPTION && describes_stack(&value) => {
                metadata.lose("the description of the stack");
            }
            Some(value) => {
                metadata.keep_in(Some(Target::Tiff), name);
                metadata.tags.push((number, value));
            }
        }
        Ok(())
    }
}
