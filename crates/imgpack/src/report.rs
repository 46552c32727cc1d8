//! What became of a file.

use imgpack_convert::wording;
use imgpack_tiff::{Content, Kept};

use crate::{Format, Reached};

/// The result of optimising one file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// Its format, told by its content.
    pub format: Format,
    /// Whether it was rewritten.
    pub status: Status,
    /// The size of the input.
    pub bytes_in: u64,
    /// The size of the output. For an unchanged file that is `bytes_in`.
    pub bytes_out: u64,
    /// What the user should know besides.
    pub warnings: Vec<Warning>,
    /// GIF: the frame at which rebuilding was given up, and why. Frames were still made smaller in their places.
    pub frames_kept: Option<(usize, imgpack_gif::Dispute)>,
    /// What was left out on request, in bytes.
    pub stripped: Vec<(Content, u64)>,
    /// TIFF: what stayed of the metadata that was to go, because the picture needs it.
    pub kept: Vec<Kept>,
    /// TIFF: roughly how many more bytes [`Readers::Modern`](crate::Readers::Modern) would save than the default.
    pub modern_saving: u64,
    /// GIF: what the output keeps of the pictures, if it is lossy.
    pub reached: Option<Reached>,
    /// GIF: why it is not lossy, if loss was asked for.
    pub spared: Option<imgpack_lossy::Reason>,
}

impl Report {
    /// The report of a file that keeps its size, with nothing more to say.
    pub(crate) fn new(format: Format, status: Status, bytes: u64) -> Self {
        Self {
            format,
            status,
            bytes_in: bytes,
            bytes_out: bytes,
            warnings: Vec::new(),
            frames_kept: None,
            stripped: Vec::new(),
            kept: Vec::new(),
            modern_saving: 0,
            reached: None,
            spared: None,
        }
    }
}

/// Whether a file was rewritten.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Status {
    /// The output is a new file, read back and checked.
    Optimized,
    /// The output, if there is one, is a copy of the input.
    Unchanged(Reason),
}

/// Why a file is left as it is.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Reason {
    /// Something in the GIF.
    #[error(transparent)]
    Gif(imgpack_gif::Reason),
    /// Something in the TIFF.
    #[error(transparent)]
    Tiff(imgpack_tiff::Reason),
    /// Some metadata of the GIF cannot be removed.
    #[error(transparent)]
    Unstripped(imgpack_gif::Unstripped),
    /// A `.c2pa` file beside it signs its bytes.
    #[error("signed by a C2PA sidecar file, which a rewrite would invalidate")]
    Sidecar,
    /// In place: the file with this name, beside it, holds its offsets or a checksum of its bytes.
    #[error("{} relies on its bytes as they are; move that file away, and make it anew afterwards", .0.display())]
    ReliedOn(std::path::PathBuf),
    /// In place: it is marked read-only.
    #[error("it is read-only")]
    ReadOnly,
    /// In place: replacing it would part it from its other names.
    #[error("it has several hard links, which replacing it would break")]
    HardLinks,
    /// In place: another program changed it in the meantime.
    #[error("it changed while we worked on it")]
    Changed,
    /// In place: the new file could not be given this attribute of the old.
    #[error("its {0} could not be kept")]
    Attribute(&'static str),
}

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
    /// A conversion did not carry this over.
    #[error("left out of the {1}: {0}")]
    Dropped(String, Format),
    /// This input of a conversion is damaged in this way.
    #[error("{path} is damaged, and is read as viewers show it: {1}", path = .0.display())]
    Salvaged(std::path::PathBuf, String),
    /// A video has the size of HD, and does not say how its colours are stored.
    #[error("the video states no colour matrix, so it is taken as BT.601, as ffmpeg does; some players take BT.709")]
    UnstatedMatrix,
    /// The pictures of a folder, in the order in which they are taken.
    #[error("the pictures are taken in this order: {}", names_of(.0, usize::MAX))]
    Order(Vec<std::path::PathBuf>),
    /// What a folder of pictures holds besides them.
    #[error("left out, as no pictures that can be read: {}", names_of(.0, MOST_NAMES))]
    Skipped(Vec<std::path::PathBuf>),
    /// The same for text, which nobody would take for a picture.
    #[error("left out, as text: {}", names_of(.0, MOST_NAMES))]
    SkippedText(Vec<std::path::PathBuf>),
    /// A conversion changed this to suit its format.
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
    #[non_exhaustive]
    StaleFiles {
        /// The path of the first.
        first: std::path::PathBuf,
        /// How many follow each other from there.
        count: usize,
    },
    /// A conversion to the input's own format could not recode it.
    #[error("the file is copied as it is: {0}")]
    Copied(Reason),
}

/// How the warning starts that an encoder's frames got the quality for full colour.
pub(crate) const MADE_LOSSY: &str = "the frames have more colours than a GIF holds, so it is lossy";

/// A warning names no more files than this.
const MOST_NAMES: usize = 10;

fn names_of(paths: &[std::path::PathBuf], most: usize) -> String {
    let names: Vec<_> =
        paths.iter().take(most).map(|path| path.file_name().unwrap_or_default().to_string_lossy()).collect();
    let more = if paths.len() > most { format!(" and {} more", paths.len() - most) } else { String::new() };
    names.join(", ") + &more
}

impl Warning {
    /// Whether it is routine, and few would mind: a dropped resolution or text, delays that are rounded without drift,
    /// colours that are converted to sRGB, samples that are taken for labels, or the default quality of a [`GifEncoder`](crate::GifEncoder).
    pub fn is_remark(&self) -> bool {
        match self {
            // A TIFF is expected to keep its axes.
            Self::Dropped(what, Format::Tiff) if what == wording::STACK_DESCRIPTION => false,
            Self::UnstatedMatrix | Self::Order(_) | Self::SkippedText(_) => true,
            Self::Dropped(what, _) => wording::is_routine(what),
            Self::Adapted(how) => {
                how.starts_with(MADE_LOSSY) || [wording::MADE_SRGB, wording::LABELS].contains(&how.as_str())
            }
            _ => false,
        }
    }

    /// Whether it says that some program cannot read the result.
    pub fn is_about_readers(&self) -> bool {
        use imgpack_tiff::Warning::{Hazard, OrderedHazard};
        matches!(self, Self::Tiff(Hazard(_) | OrderedHazard(_)))
    }
}
