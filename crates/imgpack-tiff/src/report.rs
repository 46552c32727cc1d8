//! What a rewrite says of itself.

use imgpack_core::Identifier;

use crate::{Content, Damage, Defect, Hazard, Kept, Obstacle, Place, Predictor, tag};

/// The result of [`optimize`](crate::optimize).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Report {
    /// Whether the sink holds a new file.
    pub outcome: Outcome,
    /// What the user should know besides.
    pub warnings: Vec<Warning>,
    /// What a [stripped](crate::Tiff::stripped) view has left out of the new file, in bytes.
    pub stripped: Vec<(Content, u64)>,
    /// What the view has kept of the metadata that was to go, and why.
    pub kept: Vec<Kept>,
    /// Roughly how many more bytes [`Readers::Modern`](crate::Readers::Modern) would save than the default.
    pub modern_saving: u64,
}

impl Report {
    pub(crate) fn of(outcome: Outcome) -> Self {
        Self { outcome, warnings: Vec::new(), stripped: Vec::new(), kept: Vec::new(), modern_saving: 0 }
    }
}

/// Whether a file was rewritten.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The sink holds the new file.
    Rewritten,
    /// The source should stay as it is. The sink is empty.
    Unchanged(Reason),
}

/// Why a file is left as it is.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Reason {
    /// The rewrite was no smaller.
    #[error("already as small as we can make it")]
    NotSmaller,
    /// It is a kind of file that a rewrite would break.
    #[error("{0}")]
    Kind(FileKind),
    /// No page can be recoded, for this reason among others.
    #[error("no page to recode: {0}")]
    NothingToRecode(Obstacle),
    /// Damage makes it unsafe to move the file's parts.
    #[error("{kind}: {0}", kind = if matches!(.0.defect, Defect::Limit(_)) { "not supported" } else { "damaged" })]
    Damaged(Damage),
    /// This tag holds, or may hold, offsets that a rewrite would not update.
    #[error("private tag {0} points to data that a rewrite would move")]
    PrivatePointer(u16),
    /// This many bytes that no tag refers to may mean something to another program.
    #[error("much unreferenced data ({0} bytes), which may be hidden images or metadata")]
    Unreferenced(u64),
    /// Strips or tiles share part of their bytes.
    #[error("strips or tiles overlap")]
    Overlap,
    /// The MakerNote has to stay at its offset, and that leaves nothing to gain.
    #[error("its MakerNote has to stay at its offset, which leaves no room to shrink")]
    MakerNote,
    /// An ImageJ or OME stack has a page that cannot take the coding of the others.
    #[error("an ImageJ or OME stack whose pages cannot all take a codec that ImageJ reads")]
    Stack,
    /// Old readers take no codec at the bit depth of its pages.
    #[error("ImageJ reads no compression at this bit depth")]
    OldReaders,
    /// Every compression has a hazard like this one.
    #[error("no compression is safe: {0}{writer}", writer = .0.about_writer())]
    Unsafe(Hazard),
    /// Its pages are in an older fax codec, which the software that made them may need.
    #[error("its pages stay in their fax codec")]
    StaysFax,
    /// This tag may point to unreferenced data, which leaves nothing to gain.
    #[error("tag {0} may point to unreferenced data, which has to stay at its offset and leaves no room to shrink")]
    PointedTo(u16),
    /// Unreferenced data at an end of the file may hold offsets, which leaves nothing to gain.
    #[error("unreferenced data may hold offsets, and has to stay in place")]
    SelfPointing,
    /// Decoding it would take far longer than its size suggests.
    #[error("{}", crate::cost::TOO_MUCH_WORK)]
    TooMuchWork,
    /// A part that the picture may need holds something that stripping has to remove.
    #[error(transparent)]
    Inseparable(Finding),
}

/// An identifier, and the part of a file that holds it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{place}: tag {tag} ({name}) holds {identifier}", name = tag::name_of(*tag))]
pub struct Finding {
    /// The directory.
    pub place: Place,
    /// The tag. StripOffsets or TileOffsets stands for the data of the strips or tiles.
    pub tag: u16,
    /// What it holds.
    pub identifier: Identifier,
}

/// A kind of TIFF-based file that a rewrite would break.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what the kind is")]
pub enum FileKind {
    #[error("a camera raw or DNG file, which raw converters need as it is")]
    CameraRaw,
    #[error("a Zeiss LSM file, whose metadata holds offsets")]
    Lsm,
    #[error("a MetaMorph STK file, whose planes no tag refers to")]
    Stk,
    #[error("a Micro-Manager file, whose index holds offsets")]
    MicroManager,
    #[error("a ScanImage file, whose readers expect evenly spaced pages")]
    ScanImage,
    #[error("a Hamamatsu NDPI slide, whose offsets are not standard")]
    Ndpi,
    #[error("an Aperio SVS slide, whose layout carries meaning")]
    Svs,
    #[error("an ImageJ stack with a single directory, whose planes no tag refers to")]
    ImageJStack,
    #[error("a truncated, NIH Image or IPLab stack, whose planes no tag refers to")]
    ImplicitStack,
    #[error("signed with C2PA content credentials, which a rewrite would invalidate")]
    C2pa,
    #[error("old-style JPEG, whose tables are found by offset")]
    OldJpeg,
    #[error("a Cloud Optimized GeoTIFF that was edited out of its layout; GDAL's COG driver rebuilds it")]
    EditedCloudOptimized,
    #[error("it has an AFCP trailer, which holds offsets")]
    Afcp,
    #[error("a classic TIFF of more than 4 GiB, whose offsets wrap around")]
    WrappedOffsets,
}

/// Something that did not stop the rewrite.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Warning {
    /// A damaged page was carried through.
    #[error("{0}; the page is kept as it is")]
    DamagedPage(Damage),
    /// A page's layout was not understood well enough to recode it.
    #[error("{0}: {1}; the page is kept as it is")]
    CarriedPage(Place, Obstacle),
    /// A tag pointed to a directory that is not there.
    #[error("{0}: tag {1} points to no directory, and is now {now}", now = if tag::EXIF_POINTERS.contains(.1) { "empty" } else { "0" })]
    DanglingPointer(Place, u16),
    /// The named predictor does not suit the samples.
    #[error("{0}: the {1} predictor does not suit these samples; none is used")]
    PredictorUnsuited(Place, Predictor),
    /// The named strip height could not be used.
    #[error("{0}: its strips are sparse, shared, subsampled or cloud-optimised, and keep their height")]
    StripsKept(Place),
    /// Old readers were asked for, and so was a codec that they do not read at this depth.
    #[error("{0}: ImageJ does not read the named codec at this bit depth")]
    CodecUnsuited(Place),
    /// The output would have passed 4 GiB.
    #[error("written as BigTIFF, because a classic TIFF cannot pass 4 GiB")]
    BecameBigTiff,
    /// A reader was given up for a smaller file.
    #[error("{0}")]
    Hazard(Hazard),
    /// A named codec or predictor was obeyed, at a reader's cost.
    #[error("{0}")]
    OrderedHazard(Hazard),
    /// Group 4 was named for a page that it cannot hold.
    #[error("{0}: Group 4 (g4) takes one bit a pixel, in rows of up to 32,767; it is not used for this page")]
    Group4Unsuited(Place),
    /// Pages of one shape, from this one on, differ in coding as they did in the source.
    #[error("{0}: pages of its shape differ in coding, which tifffile and ImageJ misread")]
    MixedCodings(Place),
    /// A new file is uncompressed, because every compression has a hazard like this one.
    #[error("written uncompressed: {0}{writer}", writer = .0.about_writer())]
    LeftUncompressed(Hazard),
    /// A new file lacks a tag that the picture may need, because metadata is stripped.
    #[error("{0}, and is left out")]
    Removed(Finding),
    /// A codec was named, and this page stays in the one with this name, which only `convert` may decode.
    #[error("{0}: it stays in {1}, which the optimiser does not decode")]
    CodecKept(Place, &'static str),
    /// Strips or tiles were named, and this page cannot be cut anew, for this reason.
    #[error("{0} keeps its strips or tiles: {1}")]
    LayoutKept(Place, Obstacle),
    /// Tiles were named, and this page does not get them because of this hazard.
    #[error("{0} keeps its strips or tiles: {1}")]
    TilesWithheld(Place, Hazard),
    /// A file that was written for ImageJ has become a BigTIFF.
    #[error("it was written for ImageJ, which needs Bio-Formats to open a BigTIFF")]
    BigTiffForImageJ,
}
