//! The library's errors and warnings, with the flags that help.

use std::fmt::Display;

use crate::{Error, Reason, Refusal, Remedy, Warning};
use imgpack_convert::wording;
use imgpack_tiff::Warning as TiffWarning;

/// Something that the library says.
pub trait Message {
    /// As the command line says it.
    fn with_flags(&self) -> String;
}

impl Message for Error {
    fn with_flags(&self) -> String {
        let message = advised(self, self.remedy());
        match self {
            Self::Lossy(_) => message.replacen("for quality", "for --quality", 1),
            Self::InvalidRequest(_) => {
                message.replacen(wording::NEEDS_ANIMATION, "--speed and --loop need an animation", 1)
            }
            _ => message,
        }
    }
}

impl Message for Refusal {
    fn with_flags(&self) -> String {
        advised(self, self.remedy())
    }
}

impl Message for Reason {
    fn with_flags(&self) -> String {
        advised(self, self.remedy())
    }
}

impl Message for Warning {
    fn with_flags(&self) -> String {
        match self {
            Self::Tiff(TiffWarning::TilesWithheld(..)) if self.remedy().is_some() => {
                format!("{self}; --modern tiles it")
            }
            Self::AboveMaxSize => "it is larger than --max-size, which applies only to GIFs".into(),
            Self::NotInPlace(reason) => format!("--in-place would leave it unchanged: {reason}"),
            Self::Tiff(TiffWarning::CodecKept(..)) if self.remedy().is_none() => {
                format!("{self}, and nor does `imgpack convert`")
            }
            _ => advised(self, self.remedy()),
        }
    }
}

fn advised(cause: impl Display, remedy: Option<Remedy>) -> String {
    let advice = match remedy {
        Some(Remedy::AllowLoss) => "; --quality 90 makes one",
        Some(Remedy::Shrink) => {
            "; allow a larger size or a lower quality, or give `imgpack convert` --shrink, --width, --fps or --end"
        }
        Some(Remedy::Animate) => "; --delay or --fps makes an animation",
        Some(Remedy::AnimateOrPick) => "; --fps or --delay animates them, and --page picks one",
        Some(Remedy::TimeStills) => " with --hold if it comes last, or else with --fps or --delay",
        Some(Remedy::PlayForever) => ", with --loop forever",
        Some(Remedy::ConvertInput) => ", which `imgpack convert` reads",
        Some(Remedy::ConvertFormat) => "; `imgpack convert` changes the format",
        Some(Remedy::ConvertCodec) => "; `imgpack convert` with this --codec does",
        Some(Remedy::ConvertStripped) => "; `imgpack convert --strip metadata` makes a new file of its pictures",
        Some(Remedy::OtherOutput) => "; write the result to another file",
        Some(Remedy::DecodeElsewhere) => "; another program, such as ffmpeg, can make a PNG of it",
        Some(Remedy::Fit) => " with --fit pad, cover or stretch",
        Some(Remedy::Levels) => "; --levels MIN:MAX chooses another range",
        Some(Remedy::Threshold) => "; `imgpack convert --threshold 128` makes one bit a pixel",
        Some(Remedy::InPlace) => ", or say --in-place",
        Some(Remedy::ModernReaders) => "; --modern compresses it",
        Some(Remedy::ModernReadersOrGroup4) => "; --modern or --codec g4 recodes them",
        Some(Remedy::OldReaders) => "; --careful avoids it",
        Some(Remedy::OldReadersAndNoCodec) => "; --careful avoids it if no codec or predictor is named",
        Some(Remedy::Deflate) => "; --codec deflate repairs that",
        Some(Remedy::StripUnreferenced) => "; --strip unreferenced drops it",
        _ => "",
    };
    format!("{cause}{advice}")
}

#[cfg(test)]
mod tests {
    use imgpack_tiff::{Place, Reason as TiffReason};

    use super::*;

    #[test]
    fn the_flag_that_helps_follows_the_cause() {
        let kept = |codec| Warning::Tiff(TiffWarning::CodecKept(Place::Page(0), codec)).with_flags();
        assert!(kept("JPEG").ends_with("does not decode; `imgpack convert` with this --codec does"));
        assert!(kept("LERC").ends_with("and nor does `imgpack convert`"));
        let unreferenced = Reason::Tiff(TiffReason::Unreferenced(9));
        assert!(unreferenced.with_flags().ends_with("; --strip unreferenced drops it"));
        assert!(Warning::Copied(unreferenced).with_flags().ends_with("; --strip unreferenced drops it"));
        assert!(Reason::Tiff(TiffReason::OldReaders).with_flags().ends_with("; --modern compresses it"));
    }
}
