//! What can be wrong with a request.

use super::spelling::{Plain, Spelling};

/// Why a request cannot be met. A setting has the name that [`Settings`](crate::Settings) reads.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", self.spelled(&Plain))]
#[non_exhaustive]
pub enum RequestFault {
    /// A setting has a value that it cannot take.
    BadValue {
        /// The setting.
        setting: String,
        /// The value, as it was given.
        value: String,
        /// What the setting takes.
        expected: String,
    },
    /// Two settings exclude each other.
    Conflict(&'static str, &'static str),
    /// The first setting does nothing without the second.
    Needs(&'static str, &'static str),
    /// This setting does not suit the format or the other settings. The text says why.
    Unfit(&'static str, String),
    /// This setting is about time, and the pictures have no timing. The text describes them.
    NotAnimated(&'static str, String),
    /// A lossy result was to take the path of its source.
    LossOverSource,
    /// Any other fault, in words.
    Other(String),
}

impl RequestFault {
    pub(super) fn spelled(&self, spelling: &dyn Spelling) -> String {
        let name = |setting: &str| spelling.setting(setting);
        match self {
            Self::BadValue { setting, value, expected } => {
                format!("invalid value '{value}' for {}: expected {expected}", name(setting))
            }
            Self::Conflict(first, second) => format!("{} cannot be used with {}", name(first), name(second)),
            Self::Needs(first, second) => format!("{} needs {}", name(first), name(second)),
            Self::Unfit(setting, trouble) => format!("{} {trouble}", name(setting)),
            Self::NotAnimated(setting, pictures) => format!("{} needs an animation, and {pictures}", name(setting)),
            Self::LossOverSource => "the lossy result would replace its source; choose another output".into(),
            Self::Other(cause) => cause.clone(),
        }
    }
}
