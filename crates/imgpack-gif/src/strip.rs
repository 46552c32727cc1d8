//! Leaving blocks out of a file. What is left is optimised and verified like any other.

use crate::block::{COMMENT_LABEL, TRAILER};
use crate::optimize::is_signed;
use crate::{Block, Error, Extension, Reader, Strip};

/// Application extensions that hold only metadata: XMP, and ImageMagick's profiles.
const METADATA_APPLICATIONS: [(&[u8], &str); 3] =
    [(b"XMP DataXMP", "XMP"), (b"MGK8BIM0000", "Photoshop resources"), (b"MGKIPTC0000", "IPTC")];

/// A file with some parts left out.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stripped {
    /// The file.
    pub bytes: Vec<u8>,
    /// The name and the bytes of each kind of metadata that went.
    pub metadata: Vec<(&'static str, u64)>,
    /// The bytes that went from after the trailer.
    pub unreferenced: u64,
}

/// `source` without what `strip` names. Every other byte stays, and so do all of a signed file's.
///
/// # Errors
/// If `source` is no GIF, or is damaged before its first frame.
pub fn strip(source: &[u8], strip: Strip) -> Result<Stripped, Error> {
    let strip = if is_signed(source)? { Strip::default() } else { strip };
    let mut stripped = Stripped { bytes: Vec::with_capacity(source.len()), metadata: Vec::new(), unreferenced: 0 };
    let reader = Reader::new(source)?;
    reader.screen().write(&mut stripped.bytes).map_err(Error::Write)?;
    let mut last_loop = None;
    for block in reader {
        let mut block = block?;
        match &mut block {
            Block::Extension(extension) if strip.metadata => {
                if let Some(kind) = kind_of(extension, &mut last_loop) {
                    stripped.count(kind, extension.bytes.len());
                    continue;
                }
            }
            // What follows damage is not after the trailer: lenient viewers find frames in it.
            Block::Tail(tail) if strip.unreferenced && tail.bytes.first() == Some(&TRAILER) => {
                stripped.unreferenced = tail.bytes.len() as u64 - 1;
                tail.bytes.truncate(1);
            }
            _ => {}
        }
        block.write(&mut stripped.bytes).map_err(Error::Write)?;
    }
    Ok(stripped)
}

/// The kind of metadata that `extension` is, if it is one that goes.
fn kind_of(extension: &Extension, last_loop: &mut Option<Extension>) -> Option<&'static str> {
    if extension.plays().is_some() {
        // Some viewers take the first count and some the last, so only a repeat can go.
        let is_repeat = last_loop.replace(extension.clone()).as_ref() == Some(extension);
        return is_repeat.then_some("repeated loop blocks");
    }
    if extension.label() == COMMENT_LABEL {
        return Some("comments");
    }
    let name = extension.application()?;
    METADATA_APPLICATIONS.iter().find(|(known, _)| name.starts_with(known)).map(|&(_, kind)| kind)
}

impl Stripped {
    fn count(&mut self, kind: &'static str, bytes: usize) {
        match self.metadata.iter_mut().find(|(name, _)| *name == kind) {
            Some((_, total)) => *total += bytes as u64,
            None => self.metadata.push((kind, bytes as u64)),
        }
    }
}
