//! A row of the table of readers, as the user is told of it.

use std::fmt;

use super::table::Reader;

/// A feature of a file, and the programs that could read the file without it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Hazard {
    pub(super) feature: &'static str,
    pub(super) misread_by: Vec<Reader>,
    pub(super) refused_by: Vec<Reader>,
    /// Whether the program that wrote the source is among those that misread it.
    pub(super) is_misread_by_writer: bool,
}

impl Hazard {
    /// Whether a program gives other data with no error. Otherwise they all refuse the file.
    pub fn is_silent(&self) -> bool {
        !self.misread_by.is_empty()
    }

    /// Whether the program that wrote the source is among those that give other data.
    pub fn is_misread_by_writer(&self) -> bool {
        self.is_misread_by_writer
    }

    /// How the sentence ends that says why pages stay uncompressed.
    pub(crate) fn about_writer(&self) -> &'static str {
        if self.is_misread_by_writer { ", for which the file was written" } else { "" }
    }

    /// Whether it is ImageJ's lack of compression at some bit depths.
    pub(crate) fn is_about_depth(&self) -> bool {
        self.feature == super::table::COMPRESSED_ODD_DEPTH
    }
}

impl fmt::Display for Hazard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let effects = [("misread", &self.misread_by), ("refused", &self.refused_by)];
        let mut clauses = Vec::new();
        for (effect, readers) in effects.into_iter().filter(|(_, readers)| !readers.is_empty()) {
            let names: Vec<&str> = readers.iter().map(|reader| reader.name()).collect();
            clauses.push(format!("{effect} by {}", names.join(", ")));
        }
        write!(f, "{} is {}", self.feature, clauses.join(" and "))
    }
}
