//! Writing a file: its header, and a stream of frames through the optimiser.

use std::io::{BufWriter, Write};

use imgpack_core::{FrameStream, Monitor, Spool};

use crate::application::ICC_APPLICATION;
use crate::block::{padded, palette_flags};
use crate::frames::{self, COLOUR_RESOLUTION, Census};
use crate::memory::BYTES_PER_CANVAS_PIXEL;
use crate::pack::Packer;
use crate::verify::differing_field;
use crate::{Composite, Difference, Error, Extension, Options, Plays, Result, Screen};

/// What comes before the frames of a file, apart from its palette.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Header {
    /// The screen that the header was made from.
    pub screen: Screen,
    /// The extensions that it writes.
    pub extensions: Vec<Extension>,
}

impl From<&Screen> for Header {
    fn from(screen: &Screen) -> Self {
        Self { screen: screen.clone(), extensions: Vec::new() }
    }
}

impl Header {
    /// The start of a new file, whose sides are above 0.
    pub fn new(width: u16, height: u16, plays: Plays, icc_profile: Option<&[u8]>) -> Self {
        let screen = Screen {
            version: *b"89a",
            width,
            height,
            palette: Vec::new(),
            flags: COLOUR_RESOLUTION,
            background: 0,
            aspect: 0,
        };
        let profile = icc_profile.map(|profile| Extension::of_application(ICC_APPLICATION, profile));
        Self { screen, extensions: Extension::of_plays(plays).into_iter().chain(profile).collect() }
    }

    /// The background colour, which no viewer shows but some programs report.
    pub fn background(&self) -> Option<[u8; 3]> {
        self.screen.background_colour()
    }

    /// How `screen` differs from it, other than in its palette.
    pub fn difference(&self, screen: &Screen) -> Option<Difference> {
        differing_field(&self.screen, screen).map(Difference::Screen)
    }

    /// Starts a file with this global palette, of which the first 256 colours count.
    ///
    /// # Errors
    /// If the output fails.
    pub fn write(&self, palette: &[[u8; 3]], output: &mut dyn Write) -> Result<()> {
        let palette = padded(palette);
        let background = palette.iter().position(|&colour| Some(colour) == self.background()).unwrap_or(0) as u8;
        let flags = self.screen.flags & COLOUR_RESOLUTION | palette_flags(&palette);
        Screen { version: *b"89a", flags, background, palette, ..self.screen }.write(output).map_err(Error::Write)?;
        self.extensions.iter().try_for_each(|extension| extension.write(output))
    }
}

/// Writes a stream of frames through the frame optimiser, in the memory of a few canvases.
///
/// `play` starts the stream. It is called twice, and must give the same both times. `work` is about how many pixels
/// change in all; with few, the LZW search is finer.
pub fn write_composites<P: FrameStream<Canvas = Composite, Error = Error> + Send>(
    header: &Header,
    play: impl Fn() -> Result<P>,
    work: usize,
    output: &mut dyn Write,
    options: &Options,
    mut monitor: Monitor,
) -> Result<()> {
    let Header { screen, extensions } = header;
    let _memory = monitor.limits.reserve(BYTES_PER_CANVAS_PIXEL * screen.whole().pixels() as u64)?;
    let census = Census::take(screen, &mut play()?, monitor)?;
    frames::write(screen, extensions, &census, &mut play()?, output, Packer::new(options, work, monitor), &mut |_| true)
}

/// Runs `write` into a spool, where the file waits until it is chosen. Gives the spool, and what `write` returns.
pub fn spooled<T>(write: impl FnOnce(&mut dyn Write) -> Result<T>) -> Result<(Spool, T)> {
    let mut output = BufWriter::new(Spool::default());
    let result = write(&mut output)?;
    Ok((output.into_inner().map_err(|error| Error::Write(error.into_error()))?, result))
}
