//! A pattern for numbered outputs.

use std::path::{Path, PathBuf};

/// An output's name with `%d` or `%03d` in it.
#[derive(Clone, Debug)]
pub struct Pattern {
    folder: PathBuf,
    before: String,
    digits: usize,
    after: String,
}

impl Pattern {
    const MAX_DIGITS: usize = 9;

    /// `None` unless `output` has such a name. `100%done` and the `%2d` of a name from the web are no patterns.
    pub fn of(output: &Path) -> Option<Self> {
        let name = output.file_name()?.to_str()?;
        name.match_indices('%').find_map(|(at, _)| {
            let (width, after) = name[at + 1..].split_once('d')?;
            if after.starts_with(char::is_alphabetic) || width.starts_with(|first| first != '0') {
                return None;
            }
            let digits =
                if width.is_empty() { 1 } else { width.parse().ok().filter(|&digits| digits <= Self::MAX_DIGITS)? };
            Some(Self { folder: output.parent()?.into(), before: name[..at].into(), digits, after: after.into() })
        })
    }

    /// The path of the picture with this `number`.
    pub fn path(&self, number: usize) -> PathBuf {
        let Self { folder, before, digits, after } = self;
        folder.join(format!("{before}{number:0digits$}{after}"))
    }
}
