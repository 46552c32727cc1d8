//! What a caller could do about an error, a warning or an unchanged file.
//!
//! Messages name only the cause, because each front end has its own words for the settings.

use imgpack_tiff::{Hazard, Reason as TiffReason, Warning as TiffWarning};

use super::{Error, Reason, Refusal, RequestFault, Warning};
use crate::{FileType, Format};

/// A change to the request that would help.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Remedy {
    /// Ask for a quality, with `Job::quality`.
    AllowLoss,
    /// Make the frames smaller or fewer, with [`Edits`](crate::Edits).
    Shrink,
    /// Give the pictures a delay or a frame rate, with [`Edits`](crate::Edits).
    Animate,
    /// Give the pictures a delay or a frame rate, or take only one of them.
    AnimateOrPick,
    /// Ask for [`Plays::Forever`](imgpack_gif::Plays::Forever).
    PlayForever,
    /// Use `convert`, which reads this format.
    ConvertInput,
    /// Use `convert`, which changes the format.
    ConvertFormat,
    /// Use `convert` with the same codec, since that decodes the page.
    ConvertCodec,
    /// Use `convert` with the same [`Strip`](imgpack_core::Strip), which makes a new file of the pictures.
    ConvertStripped,
    /// Write the result to another file.
    OtherOutput,
    /// Decode the input with another program, such as ffmpeg.
    DecodeElsewhere,
    /// Ask for `Destination::InPlace`.
    InPlace,
    /// Ask for [`Readers::Modern`](imgpack_core::Readers::Modern).
    ModernReaders,
    /// Ask for [`Readers::Modern`](imgpack_core::Readers::Modern), or name [`Codec::Group4`](imgpack_tiff::Codec::Group4).
    ModernReadersOrGroup4,
    /// Ask for [`Readers::Old`](imgpack_core::Readers::Old).
    OldReaders,
    /// Ask for [`Readers::Old`](imgpack_core::Readers::Old), and name no codec or predictor.
    OldReadersAndNoCodec,
    /// Name [`Codec::Deflate`](imgpack_tiff::Codec::Deflate).
    Deflate,
    /// Set [`Strip::unreferenced`](imgpack_core::Strip::unreferenced).
    StripUnreferenced,
    /// Set [`Edits::fit`](crate::Edits::fit).
    Fit,
    /// Set [`Edits::levels`](crate::Edits::levels).
    Levels,
    /// Set [`Edits::threshold`](crate::Edits::threshold).
    Threshold,
    /// Give the stills among clips a delay, with [`Edits`](crate::Edits).
    TimeStills,
    /// Use `convert` with the same loss, since that reads a GIF as browsers show it.
    ConvertLossy,
    /// Ask for a lower [`Options::min_saving`](crate::Options::min_saving).
    SaveLess,
    /// Make the frames still smaller or fewer: [`Edits::shrink`](crate::Edits::shrink) has done what it can.
    ShrinkFurther,
}

impl Error {
    /// What would help, if a setting would.
    pub fn remedy(&self) -> Option<Remedy> {
        match self {
            Self::Input { source, .. } => source.remedy(),
            Self::Lossy(_) => Some(Remedy::Shrink),
            Self::ShrunkTooLittle(_) => Some(Remedy::ShrinkFurther),
            Self::Refused(refusal) => refusal.remedy(),
            Self::NotStripped(Reason::ReadOnly | Reason::HardLinks | Reason::Attribute(_) | Reason::ReliedOn(_)) => {
                Some(Remedy::OtherOutput)
            }
            Self::NotStripped(Reason::Changed) => None,
            Self::NotStripped(_) => Some(Remedy::ConvertStripped),
            Self::Misnamed { extension, .. } => Format::named(extension).map(|_| Remedy::ConvertFormat),
            Self::WrongFormat(FileType::Heif) | Self::UnknownFormat(FileType::Heif) => Some(Remedy::DecodeElsewhere),
            Self::WrongFormat(other) if other.is_readable() || *other == FileType::Video => Some(Remedy::ConvertInput),
            Self::InvalidRequest(RequestFault::NotAnimated(..)) => Some(Remedy::Animate),
            Self::InvalidRequest(RequestFault::LossOverSource) => Some(Remedy::InPlace),
            _ => None,
        }
    }
}

impl Refusal {
    /// What would help, if a setting would.
    pub fn remedy(&self) -> Option<Remedy> {
        self.remedy
    }
}

impl Reason {
    /// What would help, if a setting would.
    pub fn remedy(&self) -> Option<Remedy> {
        let Self::Tiff(reason) = self else { return matches!(self, Self::SavesLittle(_)).then_some(Remedy::SaveLess) };
        match reason {
            TiffReason::Unreferenced(_) | TiffReason::SelfPointing => Some(Remedy::StripUnreferenced),
            TiffReason::OldReaders => Some(Remedy::ModernReaders),
            TiffReason::Unsafe(hazard) => for_modern_readers(hazard),
            TiffReason::StaysFax => Some(Remedy::ModernReadersOrGroup4),
            _ => None,
        }
    }
}

impl Warning {
    /// What would help, if a setting would.
    pub fn remedy(&self) -> Option<Remedy> {
        match self {
            Self::Tiff(TiffWarning::Hazard(_)) => Some(Remedy::OldReaders),
            Self::Tiff(TiffWarning::OrderedHazard(_)) => Some(Remedy::OldReadersAndNoCodec),
            Self::Tiff(TiffWarning::TilesWithheld(_, hazard)) => for_modern_readers(hazard),
            Self::Tiff(TiffWarning::MixedCodings(_)) => Some(Remedy::Deflate),
            Self::Tiff(TiffWarning::LeftUncompressed(hazard)) => for_modern_readers(hazard),
            Self::Tiff(TiffWarning::CodecKept(_, "JPEG" | "WebP")) => Some(Remedy::ConvertCodec),
            Self::Tiff(TiffWarning::Group4Unsuited(_)) => Some(Remedy::Threshold),
            Self::TitleTimed => Some(Remedy::TimeStills),
            Self::NotLossy(imgpack_lossy::Reason::Unsuitable(_, dispute))
                if !matches!(dispute, imgpack_gif::Dispute::Limit(_)) =>
            {
                Some(Remedy::ConvertLossy)
            }
            Self::RangeShown(_) => Some(Remedy::Levels),
            Self::Copied(reason) => reason.remedy(),
            _ => None,
        }
    }
}

/// Advises modern readers, unless the program that wrote the file would then misread it.
fn for_modern_readers(hazard: &Hazard) -> Option<Remedy> {
    (!hazard.is_misread_by_writer()).then_some(Remedy::ModernReaders)
}
