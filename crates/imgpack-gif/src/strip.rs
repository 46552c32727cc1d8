//! Leaving blocks out of a file. What is left is optimised and verified like any other.

use imgpack_core::{icc, identifier};

use crate::application::{ICC_APPLICATION, LOOP_APPLICATIONS};
use crate::block::{COMMENT_LABEL, CONTROL_LABEL, PLAIN_TEXT_LABEL, TRAILER};
use crate::optimize::is_signed;
use crate::{Block, Error, Extension, Reader, Result, Strip, Unstripped};

/// Application extensions that hold only metadata: XMP, and ImageMagick's profiles.
const METADATA_APPLICATIONS: [(&[u8], &str); 3] =
    [(b"XMP DataXMP", "XMP"), (b"MGK8BIM0000", "Photoshop resources"), (b"MGKIPTC0000", "IPTC")];

/// The application extension in which ImageMagick states the gamma of the colours.
const GAMMA_APPLICATION: &[u8] = b"ImageMagick";

/// A file with some parts left out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stripped {
    /// The file.
    pub bytes: Vec<u8>,
    /// The name and the bytes of each kind of metadata that went.
    pub metadata: Vec<(&'static str, u64)>,
    /// The bytes that went from after the trailer.
    pub unreferenced: u64,
}

/// `source` without what `strip` names. Every other byte stays. A signed file keeps its unreferenced data.
///
/// # Errors
/// If `source` is no GIF, or is damaged before its first frame. [`Error::NotStripped`] if some metadata would stay.
pub fn strip(source: &[u8], strip: Strip) -> Result<Stripped> {
    let is_signed = is_signed(source)?;
    if is_signed && strip.metadata {
        return Err(Error::NotStripped(Unstripped::Signed));
    }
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
                stripped.clear_of_identifiers(extension)?;
            }
            Block::Tail(tail) => match &tail.damage {
                // Even a frame that seems cut off may have run into other blocks, by one wrong length.
                Some(damage) if strip.metadata => {
                    return Err(Error::NotStripped(Unstripped::Damaged(damage.clone())));
                }
                None if strip.drops_unreferenced() && !is_signed && tail.bytes.first() == Some(&TRAILER) => {
                    stripped.unreferenced = tail.bytes.len() as u64 - 1;
                    tail.bytes.truncate(1);
                }
                _ => {}
            },
            _ => {}
        }
        block.write(&mut stripped.bytes).map_err(Error::Write)?;
    }
    match strip.metadata.then(|| identifier::in_binary(&stripped.bytes)).flatten() {
        Some(found) => Err(Error::NotStripped(Unstripped::Inseparable("pixel data", found))),
        None => Ok(stripped),
    }
}

/// The kind of metadata that `extension` is, if it is one that goes. What is not known may hold anything.
fn kind_of(extension: &Extension, last_loop: &mut Option<Extension>) -> Option<&'static str> {
    if extension.plays().is_some() {
        // Some viewers take the first count and some the last, so only a repeat can go.
        let is_repeat = last_loop.replace(extension.clone()).as_ref() == Some(extension);
        return is_repeat.then_some("repeated loop blocks");
    }
    match (extension.label(), extension.application()) {
        (CONTROL_LABEL | PLAIN_TEXT_LABEL, _) | (_, Some(ICC_APPLICATION | GAMMA_APPLICATION)) => None,
        (_, Some(name)) if LOOP_APPLICATIONS.contains(&name) => None,
        // Without it, the next run would add to the loss.
        _ if extension.is_bare_loss_mark() => None,
        (COMMENT_LABEL, _) => Some("comments"),
        (_, name) => {
            let known = METADATA_APPLICATIONS.iter().find(|(known, _)| name == Some(known));
            Some(known.map_or("other extensions", |&(_, kind)| kind))
        }
    }
}

impl Stripped {
    /// Takes the identifiers out of an `extension` that stays, or fails.
    fn clear_of_identifiers(&mut self, extension: &mut Extension) -> Result<()> {
        if let Some(profile) = extension.icc_profile().as_deref().and_then(icc::without_identifiers) {
            *extension = Extension::of_application(ICC_APPLICATION, &profile);
            self.count("paths, hosts and serial numbers", 1);
        }
        let found = match extension.application() {
            _ if extension.control().is_some() => None,
            Some(ICC_APPLICATION) => identifier::in_binary(&extension.data()),
            _ => identifier::in_text(&extension.data()),
        };
        let name = extension.metadata_name().unwrap_or("graphic control");
        found.map_or(Ok(()), |identifier| Err(Error::NotStripped(Unstripped::Inseparable(name, identifier))))
    }

    fn count(&mut self, kind: &'static str, bytes: usize) {
        match self.metadata.iter_mut().find(|(name, _)| *name == kind) {
            Some((_, total)) => *total += bytes as u64,
            None => self.metadata.push((kind, bytes as u64)),
        }
    }
}
