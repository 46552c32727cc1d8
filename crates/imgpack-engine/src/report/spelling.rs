//! How a front end writes the settings that a message names.

/// A front end's words for settings. A `name` is the one that [`Settings`](crate::Settings) reads, such as `max_size`.
pub trait Spelling {
    /// The setting alone, as in `--max-size`.
    fn setting(&self, name: &str) -> String {
        name.into()
    }

    /// The setting with a value, as in `--quality 90`. A switch has the value `true`.
    fn with_value(&self, name: &str, value: &str) -> String {
        format!("{name}={value}")
    }

    /// A call of `convert`, with a setting that has been spelled, or with none.
    fn convert(&self, setting: Option<String>) -> String {
        setting.map_or("convert".into(), |setting| format!("convert with {setting}"))
    }
}

/// The spelling of the library's own messages.
pub(super) struct Plain;

impl Spelling for Plain {}
