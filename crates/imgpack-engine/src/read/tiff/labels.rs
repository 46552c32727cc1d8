//! Telling from similar pages that a page holds labels. One that shows only the tips of objects is too sparse to tell alone.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use imgpack_core::Limits;

use super::Document;
use crate::Warning;
use crate::picture::{LabelSurvey, Picture};
use crate::stack::Track;

/// So many of the pictures of a track are looked at, spread over it.
const PICTURES_LOOKED_AT: usize = 7;

/// The pictures of each track.
pub(super) type Tracks = HashMap<Track, Siblings>;

#[derive(Default)]
pub(super) struct Siblings {
    numbers: Vec<usize>,
    have_labels: OnceLock<bool>,
}

impl Document<'_> {
    /// `picture`, which has this `number`, marked as holding classes if it is in doubt and its siblings hold labels.
    pub(super) fn with_labels_of_siblings(&self, number: usize, picture: Picture, limits: Limits) -> Picture {
        let siblings = self.tracks.get_or_init(|| self.all_tracks()).get(&self.track_of(number));
        let Some(siblings) = siblings.filter(|siblings| siblings.numbers.len() > 1) else { return picture };
        let Some(survey) = LabelSurvey::of_whole(&picture).filter(LabelSurvey::is_in_doubt) else { return picture };
        if !siblings.have_labels.get_or_init(|| self.have_labels(&siblings.numbers, limits)) {
            return picture;
        }
        let meaning = survey.as_labels(&picture.meaning());
        let mut labels = picture.with_meaning(meaning);
        Arc::make_mut(&mut labels.metadata).adapted.push(Warning::TakenForLabels);
        labels
    }

    fn track_of(&self, number: usize) -> Track {
        self.stack.as_ref().map(|stack| stack.track_of(self.pictures[number].page)).unwrap_or_default()
    }

    fn all_tracks(&self) -> Tracks {
        let mut tracks = Tracks::new();
        self.main_pictures().for_each(|number| tracks.entry(self.track_of(number)).or_default().numbers.push(number));
        tracks
    }

    fn have_labels(&self, numbers: &[usize], limits: Limits) -> bool {
        // A page that cannot be read is reported if it is played.
        let has_labels = |&number: &usize| {
            let picture = self.whole_picture(number, limits).ok();
            picture.and_then(|picture| LabelSurvey::of_whole(&picture)?.verdict()) == Some(true)
        };
        let step = numbers.len().div_ceil(PICTURES_LOOKED_AT);
        numbers.iter().skip(step / 2).step_by(step).any(has_labels)
    }
}
