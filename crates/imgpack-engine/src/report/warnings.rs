//! What the user should know about work that went through.

use std::collections::HashSet;
use std::path::PathBuf;

use super::{Part, Reason};
use crate::Format;

/// Something that did not stop the work.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Warning {
    /// A damaged part of a GIF was carried through.
    #[error("{0}; that part is kept as it is")]
    Gif(imgpack_gif::Damage),
    /// Something about a TIFF.
    #[error(transparent)]
    Tiff(imgpack_tiff::Warning),
    /// A conversion left this part of the source out of a result in this format.
    #[error("left out of the {1}: {0}")]
    Dropped(Part, Format),
    /// This input of a conversion is damaged in this way.
    #[error("{path} is damaged, and is read as viewers show it: {1}", path = .0.display())]
    Salvaged(PathBuf, String),
    /// A video has the size of HD, and does not say how its colours are stored.
    #[error("the video states no colour matrix, so it is taken as BT.601, as ffmpeg does; some players take BT.709")]
    UnstatedMatrix,
    /// The pictures of a folder, in the order in which they are taken.
    #[error("the pictures are taken in this order: {}", names_of(.0, usize::MAX))]
    Order(Vec<PathBuf>),
    /// The files in a folder of pictures that are left out, because they are not readable pictures.
    #[error("left out, as no pictures that can be read: {}", names_of(.0, MOST_NAMES))]
    Skipped(Vec<PathBuf>),
    /// The text files in a folder of pictures, which are left out. Nobody would take them for pictures.
    #[error("left out, as text: {}", names_of(.0, MOST_NAMES))]
    SkippedText(Vec<PathBuf>),
    /// A shell has put these two inputs in this order, which is not the order of the numbers in their names.
    #[error("the inputs are taken in the order given, with {} before {}; give their folder for numeric order", .0.display(), .1.display())]
    Misordered(PathBuf, PathBuf),
    /// The pictures of a GIF were converted to sRGB from another colour space.
    #[error("its colours are converted to sRGB, since browsers ignore a GIF's colour space")]
    MadeSrgb,
    /// A resize or an overview takes the samples for the numbers of objects.
    #[error("its samples look like labels, so they are not mixed unless a filter is named")]
    TakenForLabels,
    /// No levels were given, and this range of the samples was chosen.
    #[error("samples from {0} are shown from black to white")]
    RangeShown(String),
    /// Some pixels are neither opaque nor transparent.
    #[error(
        "GIF has no partial alpha, so soft edges become hard and translucent areas become a pattern of dots, which lowers the score"
    )]
    AlphaCut,
    /// No loss was asked for, and the frames got this quality.
    #[error("the frames have more colours than a GIF holds, so it is lossy, at quality {0}")]
    MadeLossy(u8),
    /// A still among clips was given no delay.
    #[error("a still beside a clip shows for 1 s")]
    TitleTimed,
    /// The source has the mark of an earlier lossy run, at this quality, and loses more.
    #[error("it was made lossy before, at quality {0}, so the score is against that file and not against the original")]
    LossAdded(u8),
    /// A lossy GIF misses its quality, or looks poor, in this way.
    #[error("{0}")]
    Shortfall(String),
    /// A conversion changed something to suit its format. The text says what.
    #[error("{0}")]
    Adapted(String),
    /// Loss was asked for, and cannot be had.
    #[error("no loss is applied: {0}")]
    NotLossy(imgpack_lossy::Reason),
    /// A TIFF is larger than the size that was asked for.
    #[error("it is larger than the size limit, which applies only to GIFs")]
    AboveMaxSize,
    /// The result was discarded, and would not have replaced its source.
    #[error("in place, it would be left unchanged: {0}")]
    NotInPlace(Reason),
    /// Numbered files of an earlier run follow the new ones: the first of them, and how many there are.
    #[error("files from an earlier run follow the new ones, {count} in all, from {} on; delete them if they do not belong", first.display())]
    StaleFiles {
        /// The path of the first.
        first: PathBuf,
        /// How many follow each other from there.
        count: usize,
    },
    /// A conversion to the input's own format could not recode it.
    #[error("the file is copied as it is: {0}")]
    Copied(Reason),
}

/// A warning names no more files than this.
const MOST_NAMES: usize = 10;

fn names_of(paths: &[PathBuf], most: usize) -> String {
    let names: Vec<_> =
        paths.iter().take(most).map(|path| path.file_name().unwrap_or_default().to_string_lossy()).collect();
    let more = if paths.len() > most { format!(" and {} more", paths.len() - most) } else { String::new() };
    names.join(", ") + &more
}

impl Warning {
    /// Whether the warning is routine, and few would mind: a dropped resolution or text, delays that are rounded without drift,
    /// colours that are converted to sRGB, samples that are taken for labels, or the default quality of a GIF.
    pub fn is_remark(&self) -> bool {
        match self {
            Self::Dropped(part, format) => part.is_routine_in(*format),
            Self::UnstatedMatrix | Self::Order(_) | Self::SkippedText(_) => true,
            Self::MadeSrgb | Self::TakenForLabels | Self::MadeLossy(_) => true,
            _ => false,
        }
    }

    /// Whether the warning says that some program cannot read the result.
    pub fn is_about_readers(&self) -> bool {
        use imgpack_tiff::Warning::{Hazard, OrderedHazard};
        matches!(self, Self::Tiff(Hazard(_) | OrderedHazard(_)))
    }
}

/// The warnings about one result, each once.
#[derive(Clone, Debug)]
pub(crate) struct Warnings {
    /// The format of the result.
    format: Format,
    pub(crate) list: Vec<Warning>,
    /// The text of each warning in the list. There may be one for every page, so the list is not searched.
    seen: HashSet<String>,
}

impl Warnings {
    pub(crate) fn new(format: Format) -> Self {
        Self { format, list: Vec::new(), seen: HashSet::new() }
    }

    /// Sets the `format`, also in the warnings so far, since it may not have been known when the inputs were opened.
    pub(crate) fn set_format(&mut self, format: Format) {
        for warning in std::mem::replace(self, Self::new(format)).list {
            self.add(if let Warning::Dropped(part, _) = warning { Warning::Dropped(part, format) } else { warning });
        }
    }

    pub(crate) fn add(&mut self, warning: Warning) {
        if self.seen.insert(warning.to_string()) {
            self.list.push(warning);
        }
    }

    pub(crate) fn drop_if(&mut self, is_lost: bool, part: impl Into<Part>) {
        if is_lost {
            self.add(Warning::Dropped(part.into(), self.format));
        }
    }
}
