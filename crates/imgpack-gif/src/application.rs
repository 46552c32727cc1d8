//! The extensions that give the loop count and the ICC profile.

use std::num::NonZeroU32;

use crate::Extension;
use crate::block::{APPLICATION_LABEL, EXTENSION, split_sub_blocks};

pub(crate) const LOOP_APPLICATIONS: [&[u8]; 2] = [b"NETSCAPE2.0", b"ANIMEXTS1.0"];
pub(crate) const ICC_APPLICATION: &[u8] = b"ICCRGBG1012";

/// How often an animation plays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Plays {
    /// Without end.
    Forever,
    /// This many times. A GIF can say up to 65,536.
    Times(NonZeroU32),
}

impl Plays {
    /// What a file without a loop count does.
    pub const ONCE: Self = Self::Times(NonZeroU32::MIN);
}

impl Extension {
    pub(crate) fn of_application(name: &[u8], data: &[u8]) -> Self {
        Self { bytes: [&[EXTENSION, APPLICATION_LABEL, 11], name, &split_sub_blocks(data)].concat() }
    }

    /// The loop count for `plays`. A file that plays once has none.
    pub(crate) fn of_plays(plays: Plays) -> Option<Self> {
        let repeats = match plays {
            Plays::ONCE => return None,
            Plays::Forever => 0,
            Plays::Times(times) => u16::try_from(times.get() - 1).unwrap_or(u16::MAX),
        };
        let [low, high] = repeats.to_le_bytes();
        Some(Self::of_application(LOOP_APPLICATIONS[0], &[1, low, high]))
    }

    /// How often the animation plays, if this is a loop count. Browsers play once, and then repeat that many times.
    pub fn plays(&self) -> Option<Plays> {
        self.application().filter(|name| LOOP_APPLICATIONS.contains(name))?;
        match *self.data().get(11..14)? {
            [1, 0, 0] => Some(Plays::Forever),
            [1, low, high] => {
                Some(Plays::Times(NonZeroU32::MIN.saturating_add(u16::from_le_bytes([low, high]).into())))
            }
            _ => None,
        }
    }

    /// The profile, if it holds an ICC profile.
    pub fn icc_profile(&self) -> Option<Vec<u8>> {
        (self.application() == Some(ICC_APPLICATION)).then(|| self.data().split_off(ICC_APPLICATION.len()))
    }
}
