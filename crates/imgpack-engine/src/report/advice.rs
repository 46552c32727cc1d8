//! Errors and warnings with the settings that would help, in a front end's spelling.

use imgpack_tiff::Warning as TiffWarning;

use super::{Error, Reason, Refusal, Remedy, Spelling, Warning};

/// A message that may have a [`Remedy`].
pub trait Explain {
    /// The cause, and then what would help.
    fn explain(&self, spelling: &dyn Spelling) -> String;
}

impl Explain for Error {
    fn explain(&self, spelling: &dyn Spelling) -> String {
        match self {
            Self::Input { path, source } => format!("{}: {}", path.display(), source.explain(spelling)),
            Self::InvalidRequest(fault) => advised(fault.spelled(spelling), self.remedy(), spelling),
            _ => advised(self, self.remedy(), spelling),
        }
    }
}

impl Explain for Refusal {
    fn explain(&self, spelling: &dyn Spelling) -> String {
        advised(self, self.remedy(), spelling)
    }
}

impl Explain for Reason {
    fn explain(&self, spelling: &dyn Spelling) -> String {
        advised(self, self.remedy(), spelling)
    }
}

impl Explain for Warning {
    fn explain(&self, spelling: &dyn Spelling) -> String {
        match self {
            Self::Tiff(TiffWarning::TilesWithheld(..)) if self.remedy().is_some() => {
                format!("{self}; {} tiles it", spelling.with_value("modern", "true"))
            }
            Self::Tiff(TiffWarning::CodecKept(..)) if self.remedy().is_none() => {
                format!("{self}, and nor does {}", spelling.convert(None))
            }
            Self::AboveMaxSize => {
                format!("it is larger than {}, which applies only to GIFs", spelling.setting("max_size"))
            }
            Self::NotInPlace(reason) => {
                format!("{} would leave it unchanged: {reason}", spelling.with_value("in_place", "true"))
            }
            _ => advised(self, self.remedy(), spelling),
        }
    }
}

fn advised(cause: impl std::fmt::Display, remedy: Option<Remedy>, spelling: &dyn Spelling) -> String {
    let Some(remedy) = remedy else { return cause.to_string() };
    let set = |name, value| spelling.with_value(name, value);
    let [modern, careful] = ["modern", "careful"].map(|name| set(name, "true"));
    let [delay, fps, width, end] = ["delay", "fps", "width", "end"].map(|name| spelling.setting(name));
    let convert = spelling.convert(None);
    let convert_with = |name, value| spelling.convert(Some(set(name, value)));
    let relax = "allow a larger size or a lower quality, or give";
    let advice = match remedy {
        Remedy::AllowLoss => format!("; {} makes one", set("quality", "90")),
        Remedy::Shrink => format!("; {relax} {convert} {}, {width}, {fps} or {end}", set("shrink", "true")),
        Remedy::ShrinkFurther => format!("; {relax} a lower {width} or {fps}, or an earlier {end}"),
        Remedy::Animate => format!("; {delay} or {fps} makes an animation"),
        Remedy::AnimateOrPick => {
            format!("; {fps} or {delay} animates them, and {} picks one", spelling.setting("page"))
        }
        Remedy::TimeStills => format!("; {delay} gives it another time"),
        Remedy::ConvertLossy => format!("; {convert} reads it as browsers show it, and can then make it lossy"),
        Remedy::SaveLess => format!("; {} takes any saving", set("min_saving", "0")),
        Remedy::PlayForever => format!(", with {}", set("loop", "forever")),
        Remedy::ConvertInput => format!(", which {convert} reads"),
        Remedy::ConvertFormat => format!("; {convert} changes the format"),
        Remedy::ConvertCodec => format!("; {convert} with this {} does", spelling.setting("codec")),
        Remedy::ConvertStripped => format!("; {} makes a new file of its pictures", convert_with("strip", "metadata")),
        Remedy::OtherOutput => "; write the result to another file".into(),
        Remedy::DecodeElsewhere => "; another program, such as ffmpeg, can make a PNG of it".into(),
        Remedy::Fit => format!(" with {}, cover or stretch", set("fit", "pad")),
        Remedy::Levels => format!("; {} chooses another range", set("levels", "MIN:MAX")),
        Remedy::Threshold => format!("; {} makes one bit a pixel", convert_with("threshold", "128")),
        Remedy::InPlace => format!(", or say {}", set("in_place", "true")),
        Remedy::ModernReaders => format!("; {modern} compresses it"),
        Remedy::ModernReadersOrGroup4 => format!("; {modern} or {} recodes them", set("codec", "g4")),
        Remedy::OldReaders => format!("; {careful} avoids it"),
        Remedy::OldReadersAndNoCodec => format!("; {careful} avoids it if no codec or predictor is named"),
        Remedy::Deflate => format!("; {} repairs that", set("codec", "deflate")),
        Remedy::StripUnreferenced => format!("; {} drops it", set("strip", "unreferenced")),
    };
    format!("{cause}{advice}")
}

#[cfg(test)]
mod tests {
    use imgpack_tiff::{Place, Reason as TiffReason};

    use super::super::spelling::Plain;
    use super::*;

    #[test]
    fn the_setting_that_helps_follows_the_cause() {
        let kept = |codec| Warning::Tiff(TiffWarning::CodecKept(Place::Page(0), codec)).explain(&Plain);
        assert!(kept("JPEG").ends_with("does not decode; convert with this codec does"));
        assert!(kept("LERC").ends_with("and nor does convert"));
        let unreferenced = Reason::Tiff(TiffReason::Unreferenced(9));
        assert!(unreferenced.explain(&Plain).ends_with("; strip=unreferenced drops it"));
        assert!(Warning::Copied(unreferenced).explain(&Plain).ends_with("; strip=unreferenced drops it"));
        assert!(Reason::Tiff(TiffReason::OldReaders).explain(&Plain).ends_with("; modern=true compresses it"));
    }
}
