//! Telling which programs wrote a file, and what ImageJ keeps in it.

use super::table::Reader;
use crate::marker::contains;
use crate::{Result, Tiff, tag};

/// Programs sign the first directory; a few more are searched in case a preview comes first.
const SEARCHED_DIRECTORIES: usize = 16;

const IMAGEJ: &[u8] = b"ImageJ=";

/// The bit for ImageJ's own files, as against those that it reads through Bio-Formats.
const SIGNED_BY_IMAGEJ: u16 = 1 << 15;

/// What a program leaves in a description or in the Software tag, and the readers that it stands for.
const SIGNATURES: [(&[u8], &[Reader]); 5] = [
    (IMAGEJ, &[Reader::ImageJ, Reader::OldImageJ]),
    // Bio-Formats runs inside ImageJ, and writes its files so that plain ImageJ opens them too.
    (b"<OME", &[Reader::BioFormats, Reader::ImageJ, Reader::OldImageJ]),
    (b":OME ", &[Reader::BioFormats, Reader::ImageJ, Reader::OldImageJ]),
    (b"tifffile.py", &[Reader::BareTifffile]),
    (b"{\"shape\": [", &[Reader::BareTifffile]),
];

/// The programs that wrote a file or its sources, and so have to read it. It has a bit for each reader.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Writers(u16);

impl Writers {
    /// These, and the programs that wrote `tiff`.
    pub(crate) fn and_those_of(mut self, tiff: &Tiff) -> Result<Self> {
        for directory in tiff.directories.iter().take(SEARCHED_DIRECTORIES) {
            let signed = |tag| tag == tag::IMAGE_DESCRIPTION || tag == tag::SOFTWARE;
            for entry in directory.entries.iter().filter(|entry| signed(entry.tag)) {
                let text = tiff.text_of(entry)?;
                for (_, readers) in SIGNATURES.iter().filter(|(signature, _)| contains(&text, signature)) {
                    readers.iter().for_each(|&reader| self.0 |= 1 << reader as u8);
                }
                if contains(&text, IMAGEJ) {
                    self.0 |= SIGNED_BY_IMAGEJ;
                }
            }
        }
        Ok(self)
    }

    pub(crate) fn and_tifffile(self) -> Self {
        Self(self.0 | 1 << Reader::BareTifffile as u8)
    }

    pub(super) fn include_plain_imagej(self) -> bool {
        self.0 & SIGNED_BY_IMAGEJ != 0
    }

    pub(super) fn include(self, reader: Reader) -> bool {
        self.0 & 1 << reader as u8 != 0
    }
}

/// Whether the file is a stack whose ImageJ metadata lists slice labels.
pub(super) fn has_slice_labels(tiff: &Tiff) -> Result<bool> {
    const LABELS: u64 = u32::from_be_bytes(*b"labl") as u64;
    let first = &tiff.directories[0];
    let Some(metadata) = first.entry(tag::IMAGEJ_METADATA).filter(|_| tiff.pages.len() > 1) else {
        return Ok(false);
    };
    // The first part is a magic number, and then a type and a count for each kind of part.
    let header_len = tiff.integer(first, tag::IMAGEJ_METADATA_BYTE_COUNTS)?.unwrap_or(0);
    let header = tiff.value_part(metadata, 4, header_len.saturating_sub(4).min(1 << 10))?;
    Ok(header.chunks_exact(8).any(|kind| tiff.byte_order().read(&kind[..4]) == LABELS))
}
