//! Writing frames that the caller has encoded.

use std::io::Write;

use imgpack_stream::Pictures;
use imgpack_stream::shared::reserve;

use crate::block::{Control, padded, palette_flags};
use crate::compositor::Disposal;
use crate::frames::{self, COLOUR_RESOLUTION, Census};
use crate::memory::BYTES_PER_CANVAS_PIXEL;
use crate::pack::Packer;
use crate::verify::differing_field;
use crate::{Block, Difference, Error, Extension, Image, Options, Rect, Scene, Screen};

/// An image with its graphic control.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame {
    /// Its rectangle, palette and data.
    pub image: Image,
    /// The index that leaves the canvas as it is.
    pub transparent: Option<u8>,
    /// What becomes of its rectangle afterwards.
    pub disposal: Disposal,
    /// Hundredths of a second.
    pub delay: u16,
    /// Whether it asks to stay until the user acts, which hardly any viewer honours.
    pub waits_for_input: bool,
}

impl Frame {
    /// An opaque frame that is kept, and has no delay. An empty `palette` stands for the global one.
    pub fn new(rect: Rect, palette: &[[u8; 3]], min_code_size: u8, lzw: &[u8]) -> Self {
        let mut image = Image::new(rect, padded(palette));
        image.set_lzw(min_code_size, lzw);
        Self { image, transparent: None, disposal: Disposal::Keep, delay: 0, waits_for_input: false }
    }

    /// Writes it, as part of a file that a [`Header`] starts.
    ///
    /// # Errors
    /// If the output fails.
    pub fn write(&self, output: &mut dyn Write) -> Result<(), Error> {
        let Self { transparent, disposal, delay, waits_for_input, .. } = *self;
        let control = Control { disposal: disposal as u8, waits_for_input, transparent, delay };
        Extension::from(control).write(output)?;
        self.image.write(output).map_err(Error::Write)
    }
}

/// What comes before the frames of a file, apart from its palette.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Header {
    pub(crate) screen: Screen,
    pub(crate) extensions: Vec<Extension>,
}

impl From<&Screen> for Header {
    fn from(screen: &Screen) -> Self {
        Self { screen: screen.clone(), extensions: Vec::new() }
    }
}

impl Header {
    /// The screen that it was made from.
    pub fn screen(&self) -> &Screen {
        &self.screen
    }

    /// The background colour, which no viewer shows but some programs report.
    pub fn background(&self) -> Option<[u8; 3]> {
        self.screen.background_colour()
    }

    /// The extensions that it writes.
    pub fn extensions(&self) -> &[Extension] {
        &self.extensions
    }

    /// How `screen` differs from it, other than in its palette.
    pub fn difference(&self, screen: &Screen) -> Option<Difference> {
        differing_field(&self.screen, screen).map(Difference::Screen)
    }

    /// Starts a file with this global palette, of which the first 256 colours count.
    ///
    /// # Errors
    /// If the output fails.
    pub fn write(&self, palette: &[[u8; 3]], output: &mut dyn Write) -> Result<(), Error> {
        let palette = padded(palette);
        let background = palette.iter().position(|&colour| Some(colour) == self.background()).unwrap_or(0) as u8;
        let flags = self.screen.flags & COLOUR_RESOLUTION | palette_flags(&palette);
        Screen { version: *b"89a", flags, background, palette, ..self.screen }.write(output).map_err(Error::Write)?;
        self.extensions.iter().try_for_each(|extension| extension.write(output))
    }
}

impl Extension {
    /// Writes it as it was read.
    ///
    /// # Errors
    /// If the output fails.
    pub fn write(&self, output: &mut dyn Write) -> Result<(), Error> {
        output.write_all(&self.bytes).map_err(Error::Write)
    }
}

impl Scene {
    /// Ends a file, with all that followed the last picture in the one that this comes from.
    ///
    /// # Errors
    /// If the output fails.
    pub fn write_ending(&self, output: &mut dyn Write) -> Result<(), Error> {
        self.ending().iter().try_for_each(|block: &Block| block.write(output)).map_err(Error::Write)
    }
}

/// Writes a file that starts with `header`, as [`Canvas::write`](crate::Canvas::write) does.
///
/// # Errors
/// As that.
pub fn write_scenes<P: Pictures<Canvas = Scene, Error = Error> + Send>(
    header: &Header,
    play: impl Fn() -> Result<P, Error>,
    work: usize,
    output: &mut dyn Write,
    options: &Options,
) -> Result<(), Error> {
    let Header { screen, extensions } = header;
    let _memory = reserve(BYTES_PER_CANVAS_PIXEL * screen.rect().area() as u64)?;
    let checked = || {
        let pictures = play()?;
        if pictures.canvas().whole != screen.rect() {
            return Err(Error::InvalidRequest("the pictures are not of the canvas's size".into()));
        }
        Ok(pictures)
    };
    let census = Census::take(screen, &mut checked()?)?;
    frames::write(screen, extensions, &census, &mut checked()?, output, Packer::new(options, work), &mut |_| true)
}
