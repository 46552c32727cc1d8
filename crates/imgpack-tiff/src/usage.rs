//! Where a file's bytes go.

use std::collections::BTreeMap;
use std::fmt;

use crate::extent::Extent;
use crate::survey::{CloudHeader, thumbnail};
use crate::{Result, Tiff, tag};

/// What a byte of a file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Content {
    /// Strips and tiles.
    Pixels,
    /// Colour maps.
    Palettes,
    /// The header, image directories, and the tables of strips and tiles.
    Structure,
    /// A kind of metadata, by its usual name.
    Metadata(&'static str),
    /// Nothing that a tag refers to.
    Unreferenced,
}

impl fmt::Display for Content {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Pixels => "pixels",
            Self::Palettes => "palettes",
            Self::Structure => "structure",
            Self::Metadata(name) => name,
            Self::Unreferenced => "unreferenced",
        })
    }
}

fn content_of(tag: u16) -> Option<Content> {
    Some(Content::Metadata(match tag {
        tag::COLOR_MAP => return Some(Content::Palettes),
        tag::BITS_PER_SAMPLE | tag::SAMPLE_FORMAT | tag::SUB_IFDS => {
            return Some(Content::Structure);
        }
        _ if tag::LOCATION.contains(&tag) => return Some(Content::Structure),
        347 => "JPEG tables",
        tag::IMAGE_DESCRIPTION => "description",
        tag::XMP => "XMP",
        tag::ICC_PROFILE => "ICC profile",
        tag::EXIF_IFD | tag::INTEROPERABILITY_IFD => "Exif",
        tag::GPS_IFD => "GPS",
        tag::MAKER_NOTE => "MakerNote",
        33723 => "IPTC",
        34377 | 37724 => "Photoshop",
        33550 | 33922 | 34264 | 34735..=34737 | 42112 | 42113 => "GeoTIFF",
        50838 | 50839 => "ImageJ",
        _ => return None,
    }))
}

impl Tiff<'_> {
    /// The bytes of each kind of content. They add up to the size of the file.
    ///
    /// # Errors
    /// If the source fails.
    pub fn usage(&self) -> Result<Vec<(Content, u64)>> {
        let cloud = CloudHeader::read(self)?.unwrap_or_default();
        let cloud_text = cloud.text.len() as u64;
        let mut parts = vec![(Extent { offset: 0, len: self.format.header_len() + cloud_text }, Content::Structure)];
        parts.extend(self.pages.iter().flat_map(|page| &page.chunks).map(|&chunk| (chunk, Content::Pixels)));
        let chunks = self.pages.iter().flat_map(|page| &page.chunks).filter(|chunk| !chunk.is_sparse());
        for chunk in chunks.filter(|_| cloud.leader + cloud.trailer > 0) {
            parts.push((Extent::between(chunk.offset.saturating_sub(cloud.leader), chunk.offset), Content::Structure));
            parts.push((Extent { offset: chunk.end(), len: cloud.trailer }, Content::Structure));
        }

        // A directory such as Exif's lends its name to what it holds. Parents come first.
        let mut names = vec![None; self.directories.len()];
        for (index, directory) in self.directories.iter().enumerate() {
            let name = names[index];
            parts.push((directory.extent, name.unwrap_or(Content::Structure)));
            parts.extend(thumbnail(self, directory)?.map(|extent| (extent, Content::Metadata("thumbnail"))));
            for (entry_index, entry) in directory.entries.iter().enumerate() {
                let content = content_of(entry.tag).or(name).unwrap_or(Content::Metadata("other tags"));
                parts.extend(entry.extent().map(|extent| (extent, content)));
                for child in directory.links_of(entry_index).into_iter().flatten().filter_map(|link| link.target()) {
                    names[child] = Some(content).filter(|&content| content != Content::Structure);
                }
            }
        }

        parts.sort_unstable();
        let mut totals = BTreeMap::new();
        let mut counted_to = 0;
        for (extent, content) in parts {
            let end = extent.end().min(self.len).max(counted_to);
            *totals.entry(content).or_default() += end.saturating_sub(extent.offset.max(counted_to));
            counted_to = end;
        }
        totals.insert(Content::Unreferenced, self.len - totals.values().sum::<u64>());
        Ok(totals.into_iter().filter(|&(_, bytes)| bytes > 0).collect())
    }
}
