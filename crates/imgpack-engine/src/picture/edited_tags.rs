//! Remembering what an edit makes of a long tag, so that it is not read through again for each page that shares it.

use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};

use imgpack_tiff::Value;

/// Enough for every tag that is text, at every stage of the edits.
const MOST_REMEMBERED: usize = 32;

/// A shorter value is read through more quickly than it is looked up.
const LEAST_BYTES: usize = 1 << 10;

#[derive(Debug, Default)]
pub(crate) struct EditedTags(Mutex<VecDeque<Remembered>>);

#[derive(Debug)]
struct Remembered {
    edit: String,
    before: Value,
    after: Option<Value>,
}

impl EditedTags {
    /// What `apply` makes of `before`. `name_edit` tells this edit, of this tag, from all others.
    pub(crate) fn after(
        &self,
        before: &Value,
        name_edit: impl FnOnce() -> String,
        apply: impl FnOnce() -> Option<Value>,
    ) -> Option<Value> {
        if before.as_bytes().len() < LEAST_BYTES {
            return apply();
        }
        let edit = name_edit();
        let mut recent = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = recent.iter().find(|known| known.before.is_clone_of(before) && known.edit == edit) {
            return known.after.clone();
        }
        let after = apply();
        recent.truncate(MOST_REMEMBERED - 1);
        recent.push_front(Remembered { edit, before: before.clone(), after: after.clone() });
        after
    }
}
