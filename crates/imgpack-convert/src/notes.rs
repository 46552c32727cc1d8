//! What the user should know about a conversion that went through.

use std::collections::HashSet;

use crate::Target;
use crate::picture::Metadata;

/// Something that did not stop a conversion.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Note {
    /// The source has this, and the result does not.
    Dropped(String),
    /// This input, counted from 0, is damaged in this way, and what viewers show of it was taken.
    Damaged(usize, String),
    /// The pictures or their timing were changed in this way, to suit the target.
    Adapted(String),
    /// Something about the new TIFF.
    Tiff(imgpack_tiff::Warning),
    /// The new TIFF has this, although metadata is stripped.
    Kept(imgpack_tiff::Kept),
}

/// Notes, each once.
#[derive(Clone, Debug, Default)]
pub(crate) struct Notes {
    pub(crate) list: Vec<Note>,
    /// Each note of the list as text, since there may be one for every page.
    seen: HashSet<String>,
}

impl Notes {
    pub(crate) fn add(&mut self, note: Note) {
        if self.seen.insert(format!("{note:?}")) {
            self.list.push(note);
        }
    }

    pub(crate) fn drop_if(&mut self, is_lost: bool, what: &str) {
        if is_lost {
            self.add(Note::Dropped(what.into()));
        }
    }

    /// Names what a picture of `input` has, and `target` has no place for.
    pub(crate) fn look_at(&mut self, metadata: &Metadata, input: usize, target: Target) {
        for other in &metadata.others {
            self.drop_if(other.home != Some(target), &other.name);
        }
        metadata.adapted.iter().for_each(|how| self.add(Note::Adapted(how.clone())));
        if let Some(damage) = &metadata.damage {
            self.add(Note::Damaged(input, damage.clone()));
        }
        if let Some(dispute) = metadata.dispute {
            self.add(Note::Adapted(format!("viewers disagree about {dispute}; it is taken as browsers show it")));
        }
    }
}
