//! What of a page can go into another file.

use crate::extent::Extent;
use crate::read::Child;
use crate::read::directory::{Directory, Link};
use crate::survey::{Halt, Survey};
use crate::{Damage, Defect, FileKind, Page, Place, Reason, Result, Tiff, Value, tag};

/// Which of a file's tags hold no offset, as far as can be told.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Portable {
    /// All that do not point to a directory.
    All,
    /// All that do not point to a directory, except the MakerNote.
    AllButMakerNote,
    /// Only those whose meaning is known.
    Known,
}

impl Tiff<'_> {
    /// Whether its first page has ImageJ's description.
    pub(crate) fn is_imagej(&self) -> Result<bool> {
        let description = self.directories[0].entry(tag::IMAGE_DESCRIPTION);
        description.map_or(Ok(false), |entry| Ok(self.text_of(entry)?.starts_with(b"ImageJ=")))
    }

    /// Which of the file's tags stay true in another file.
    pub fn portable_tags(&self) -> Result<Portable> {
        match Survey::of(self).map(|survey| survey.anchor) {
            Ok(None) => Ok(Portable::All),
            Ok(Some(Reason::MakerNote)) => Ok(Portable::AllButMakerNote),
            Ok(Some(_)) | Err(Halt::Leave(_)) => Ok(Portable::Known),
            Err(Halt::Failed(error)) => Err(error),
        }
    }

    /// The Exif or GPS directory that a tag of `page` points to, as a value that a new page can take.
    /// The tags that could not go along are added to `left_out`.
    pub fn child(&self, page: &Page, tag: u16, portable: Portable, left_out: &mut Vec<u16>) -> Result<Option<Value>> {
        self.child_of(&self.directories[page.directory], tag, portable, left_out)
    }

    fn child_of(
        &self,
        parent: &Directory,
        pointer: u16,
        portable: Portable,
        left_out: &mut Vec<u16>,
    ) -> Result<Option<Value>> {
        let links =
            parent.entries.iter().position(|entry| entry.tag == pointer).and_then(|index| parent.links_of(index));
        let Some(&[Link::To(index)]) = links else { return Ok(None) };
        let read = || self.read_child(&self.directories[index], pointer, portable);
        let child = self.shared_values.child(pointer, index, read)?;
        left_out.extend(child.left_out);
        Ok(child.value)
    }

    fn read_child(&self, directory: &Directory, pointer: u16, portable: Portable) -> Result<Child> {
        let mut entries = Vec::new();
        let mut left_out = Vec::new();
        for entry in &directory.entries {
            let value = if entry.tag == tag::INTEROPERABILITY_IFD && pointer == tag::EXIF_IFD {
                self.child_of(directory, entry.tag, portable, &mut left_out)?
            } else if entry.tag == tag::MAKER_NOTE && portable != Portable::All {
                None
            } else {
                self.value_of(entry)?.filter(|value| value.can_be_set(entry.tag))
            };
            match value {
                Some(value) => entries.push((entry.tag, value)),
                None => left_out.push(entry.tag),
            }
        }
        Ok(Child { value: (!entries.is_empty()).then(|| Value::directory(entries)), left_out })
    }

    /// Whether [`add_implicit_planes`](Self::add_implicit_planes) has found any.
    pub fn has_implicit_planes(&self) -> bool {
        matches!(&self.pages[..], [first, second, ..] if first.directory == second.directory)
    }

    /// ImageJ and tifffile may give a stack one directory, and store its other planes after the first. This makes pages
    /// of those that the file holds, up to `count` in all, and gives the bytes that they take. A plane that it lacks is damage.
    pub fn add_implicit_planes(&mut self, count: usize) -> Result<u64> {
        let is_implicit =
            matches!(Survey::of(self), Err(Halt::Leave(Reason::Kind(FileKind::ImageJStack | FileKind::ImplicitStack))));
        let [first] = &self.pages[..] else { return Ok(0) };
        let is_contiguous = first.chunks.windows(2).all(|pair| pair[0].end() == pair[1].offset);
        let Some(raster) =
            first.raster.as_ref().ok().filter(|_| is_implicit && is_contiguous && first.compression == 1)
        else {
            return Ok(0);
        };
        let plane_bytes = raster.sample_bytes();
        let mut planes = Vec::new();
        for number in 1..count.min(MOST_PLANES).min(MOST_CHUNKS / first.chunks.len()) {
            self.memory.add((3 * size_of::<Page>() + size_of_val(&first.chunks[..])) as u64)?;
            let shift = |chunk: &Extent| Extent { offset: chunk.offset + number as u64 * plane_bytes, ..*chunk };
            let chunks: Vec<Extent> = first.chunks.iter().map(shift).collect();
            if !chunks.iter().all(|&chunk| self.holds(chunk)) {
                self.damage = Some(Damage { place: Place::Page(number), defect: Defect::ChunkOutsideFile(0) });
                break;
            }
            planes.push(Page {
                place: Place::Page(number),
                chunks,
                surplus: Vec::new(),
                raster: Ok(*raster),
                ..*first
            });
        }
        self.pages.extend(planes);
        Ok((self.pages.len() as u64 - 1) * plane_bytes)
    }
}

/// The limits on implicit planes and their chunks, which are those on a file's directories and chunks.
const MOST_PLANES: usize = 1 << 20;
const MOST_CHUNKS: usize = 1 << 25;
