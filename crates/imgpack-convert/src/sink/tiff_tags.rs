//! The tags of a new TIFF's pages: their own, their numbers, and the description of their stack.

use imgpack_core::Area;
use imgpack_tiff::shared::MASK;
use imgpack_tiff::{Value, tag};

use crate::notes::Notes;
use crate::picture::{Layout, Metadata, Unit};
use crate::playlist::Cue;
use crate::source::tiff::PAGE_NUMBER;
use crate::stack::Selection;
use crate::{Error, Film, Target};

/// What a page of the new file is to the film.
#[derive(Clone, Copy)]
pub(crate) enum Role {
    /// The picture with this number.
    Picture(usize),
    /// The mask of the page before.
    Mask,
}

pub(super) struct Tagger<'a> {
    cues: &'a [Cue],
    selection: Selection,
}

impl<'a> Tagger<'a> {
    pub(super) fn of(film: &'a Film) -> Result<Self, Error> {
        let cues = &film.cues;
        let input = cues[0].input;
        let document = film.document(input).map_err(|error| error.of_input(input))?;
        let all_numbers = 0..document.map_or(0, |document| document.picture_count());
        let selection = if cues.iter().any(|cue| cue.input != input) {
            Selection::Mixed
        } else if cues.iter().map(|cue| cue.number).eq(all_numbers) {
            Selection::Whole(cues.len())
        } else {
            Selection::Part(cues.len())
        };
        Ok(Self { cues, selection })
    }

    /// For a page of this `size` and `layout`. Of two tags with one number, the later counts.
    pub(super) fn tags(
        &self,
        role: Role,
        metadata: &Metadata,
        size: Area,
        layout: Option<Layout>,
        notes: &mut Notes,
    ) -> Vec<(u16, Value)> {
        let Role::Picture(number) = role else { return vec![(tag::NEW_SUBFILE_TYPE, Value::long(MASK as u32))] };
        notes.look_at(metadata, self.cues[number].input, Target::Tiff);
        let mut tags = own_tags(metadata);
        let is_numbered = self.cues.len() > 1 && metadata.plane.is_none() || metadata.tag(PAGE_NUMBER).is_some();
        tags.retain(|(tag, _)| *tag != PAGE_NUMBER);
        if let (true, Ok(count)) = (is_numbered, u16::try_from(self.cues.len())) {
            tags.push((PAGE_NUMBER, Value::shorts(&[number as u16, count])));
        }
        // Among several files, any may be a stack, and its user is to be told.
        if let Some(plane) = metadata.plane.as_ref().filter(|_| number == 0 || self.selection == Selection::Mixed) {
            tags.extend(plane.tags(self.selection, size, layout, notes));
        }
        tags
    }
}

/// The tags that say what `metadata` says.
fn own_tags(metadata: &Metadata) -> Vec<(u16, Value)> {
    let mut tags = metadata.tags.clone();
    tags.extend(metadata.verbatim.iter().map(|verbatim| (verbatim.tag, verbatim.value.clone())));
    tags.extend(metadata.icc_profile.clone().map(|profile| (tag::ICC_PROFILE, profile)));
    tags.extend(metadata.orientation.map(|turn| (tag::ORIENTATION, Value::shorts(&[turn]))));
    if let Some(resolution) = metadata.resolution {
        let [across, down] = resolution.density.map(|(numerator, denominator)| Value::rational(numerator, denominator));
        let unit = resolution.unit.map_or(1, |unit| if unit == Unit::Inch { 2 } else { 3 });
        tags.push((tag::X_RESOLUTION, across));
        tags.push((tag::Y_RESOLUTION, down));
        tags.push((tag::RESOLUTION_UNIT, Value::shorts(&[unit])));
    }
    tags
}
