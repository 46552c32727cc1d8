//! Describing a file.

use imgpack_core::Monitor;
use imgpack_engine::Digests;
use serde::Serialize;

use crate::input::while_unchanged;
use crate::{AsInput, FileType, Format, Info, Input, Job, Outline, Result};

/// Describes a GIF or a TIFF, without decoding its pixels.
///
/// # Errors
/// If the input cannot be read, is neither format, or is too damaged to open.
pub fn info(input: impl AsInput) -> Result<Info> {
    let input = input.as_input();
    while_unchanged(input, || Info::of(&*input.open()?))
}

/// What is known of a file.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Description {
    /// `None` unless it is a GIF or a TIFF.
    #[serde(flatten)]
    pub info: Option<Info>,
    /// `None` if it is one of those.
    #[serde(flatten)]
    pub outline: Option<Outline>,
    /// The digest of its pixels.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub digest: Option<String>,
    /// With that, the digest of all else that `optimize` keeps of a GIF or a TIFF.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub metadata_digest: Option<String>,
}

pub(crate) fn in_hexadecimal(digest: [u8; 32]) -> String {
    digest.iter().map(|byte| format!("{byte:02x}")).collect()
}

impl Job<'_> {
    /// The SHA-256 of the pixels of a GIF, TIFF, PNG, JPEG, WebP, BMP or PNM, in hexadecimal digits.
    ///
    /// The digest is the same in any lossless format or layout. Metadata, timing, masks and overviews do not count.
    /// The manual's page on TIFF defines it.
    ///
    /// # Errors
    /// If the input cannot be read or is damaged, a picture is past a limit, or the job is cancelled.
    pub fn digest(&self, input: impl AsInput) -> Result<String> {
        Ok(in_hexadecimal(self.run(|monitor| digests_of(input.as_input(), monitor))?.whole()))
    }

    /// The [`info`] of a GIF or TIFF, or the outline of anything else that can be converted. It has the
    /// [`digest`](Self::digest) if that is wanted.
    pub fn describe(&self, input: impl AsInput, wants_digest: bool) -> Result<Description> {
        let input = input.as_input();
        if input.path().is_some_and(std::path::Path::is_dir) && !wants_digest {
            let outline = self.run(|monitor| Outline::of_folder(input, monitor))?;
            return Ok(Description { info: None, outline: Some(outline), digest: None, metadata_digest: None });
        }
        while_unchanged(input, || {
            let bytes = &*input.open()?;
            let (mut digest, mut metadata_digest) = (None, None);
            if wants_digest {
                let digests = self.run(|monitor| Digests::of(bytes, monitor))?;
                metadata_digest = self.run(|monitor| digests.of_metadata(bytes, monitor.silent()))?.map(in_hexadecimal);
                digest = Some(in_hexadecimal(digests.whole()));
            }
            if matches!(FileType::of_source(bytes)?.format(), Some(Format::Gif | Format::Tiff)) {
                return Ok(Description { info: Some(Info::of(bytes)?), outline: None, digest, metadata_digest });
            }
            let outline = self.run(|monitor| Outline::of_file(input, bytes, monitor))?;
            Ok(Description { info: None, outline: Some(outline), digest, metadata_digest })
        })
    }
}

pub(crate) fn digests_of(input: Input, monitor: Monitor) -> Result<Digests> {
    while_unchanged(input, || Digests::of(&*input.open()?, monitor))
}
