//! New files from a program's own pixels.

use std::io::Write;
use std::num::NonZeroU32;

use imgpack_core::timing::TICK;
use imgpack_core::{FrameStream, FrameUpdate, Monitor};
use lzw_variable::Symbols;

use crate::block::{APPLICATION_LABEL, Control, EXTENSION, depth_of, palette_flags, split_sub_blocks};
use crate::conform::Conformed;
use crate::frames::COLOUR_RESOLUTION;
use crate::pack::Packer;
use crate::pixel::TRANSPARENT;
use crate::rect::rect_of;
use crate::scene::trailer;
use crate::writer::write_scenes;
use crate::{Block, Error, Extension, Header, Image, Options, Scene, Screen};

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

    /// What it says, if it is a loop count. Browsers play once, and then repeat that many times.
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

/// A still picture with its palette.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Indexed {
    /// Up to 256 colours, as red, green and blue.
    pub palette: Vec<[u8; 3]>,
    /// The index that stands for transparency.
    pub transparent: Option<u8>,
    /// An index per pixel, row by row.
    pub indexes: Vec<u8>,
}

/// The size and metadata of a GIF to write.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Canvas {
    /// Pixels in a row.
    pub width: u16,
    /// Rows.
    pub height: u16,
    /// How often it plays. Once, to begin with.
    pub plays: Plays,
    /// Its ICC profile.
    pub icc_profile: Option<Vec<u8>>,
}

impl Canvas {
    /// A canvas without metadata.
    pub fn new(width: u16, height: u16) -> Self {
        Self { width, height, plays: Plays::ONCE, icc_profile: None }
    }

    /// Writes a still picture with its palette as it is.
    ///
    /// # Errors
    /// If the indexes do not fill the canvas or fit the palette, or the output fails.
    pub fn write_indexed(&self, picture: &Indexed, output: &mut dyn Write, options: &Options) -> Result<(), Error> {
        self.write_indexed_monitored(picture, output, options, Monitor::default())
    }

    #[doc(hidden)]
    pub fn write_indexed_monitored(
        &self,
        picture: &Indexed,
        output: &mut dyn Write,
        options: &Options,
        monitor: Monitor,
    ) -> Result<(), Error> {
        let Indexed { palette, transparent, indexes } = picture;
        let mut screen = self.screen()?;
        if indexes.len() != screen.whole().pixels() {
            return Err(Error::InvalidRequest(format!(
                "{} indexes do not fill {}x{} pixels",
                indexes.len(),
                self.width,
                self.height
            )));
        }
        if palette.len() > 256 || indexes.iter().chain(transparent).any(|&index| usize::from(index) >= palette.len()) {
            return Err(Error::InvalidRequest(
                "a palette has up to 256 colours, and every index must be within it".into(),
            ));
        }
        screen.palette =
            palette.iter().copied().chain(std::iter::repeat([0; 3])).take(1 << depth_of(palette.len())).collect();
        screen.flags |= palette_flags(&screen.palette);

        let packer = Packer::new(options, indexes.len(), monitor);
        let code_size = packer.code_size(indexes, screen.palette.len());
        let mut image = Image::new(rect_of(screen.whole()), Vec::new());
        image.set_lzw(code_size, &packer.pack(code_size, Symbols::exactly(indexes)));
        monitor.check()?;
        let control = transparent.map(|_| Control { transparent: *transparent, ..Control::default() }.into());
        let mut blocks =
            self.extensions().into_iter().chain(control).map(Block::Extension).chain([Block::Image(image), trailer()]);
        screen.write(output).and_then(|()| blocks.try_for_each(|block| block.write(output))).map_err(Error::Write)
    }

    /// Writes `count` pictures through the frame optimiser.
    ///
    /// `draw` fills the whole canvas with a picture, as red, green, blue and alpha, and returns its
    /// delay in hundredths of a second. It is called twice for each, and must give the same both times.
    ///
    /// # Errors
    /// If an alpha is neither 0 nor 255, a picture brings more than 256 new colours, or the output
    /// fails. Part of the file may have been written.
    pub fn write_animation(
        &self,
        count: usize,
        draw: &(dyn Fn(usize, &mut [[u8; 4]]) -> u16 + Sync),
        output: &mut dyn Write,
        options: &Options,
    ) -> Result<(), Error> {
        let play =
            || Ok(Drawn { draw, numbers: 0..count, rgba: Vec::new(), scene: Scene::new(self.width, self.height) });
        self.write(play, count.saturating_mul(self.screen()?.whole().pixels()), output, options)
    }

    /// Writes a stream of pictures through the frame optimiser, in the memory of a few canvases.
    ///
    /// `play` starts the stream. It is called twice, and must give the same both times. `work` is
    /// about how many pixels change in all; few get a finer search. Alpha is cut at a half, and delays are
    /// rounded to hundredths of a second without drift.
    ///
    /// # Errors
    /// As [`write_animation`](Self::write_animation), and if the stream fails or has another size.
    pub fn write<P: FrameStream<Canvas = Scene, Error = Error> + Send>(
        &self,
        play: impl Fn() -> Result<P, Error>,
        work: usize,
        output: &mut dyn Write,
        options: &Options,
    ) -> Result<(), Error> {
        let header = self.header()?;
        let play = || Conformed::new(play()?, &header);
        write_scenes(&header, play, work, output, options, Monitor::default())
    }

    /// The start of a file for frames that the caller encodes.
    ///
    /// # Errors
    /// If it has no pixels.
    pub fn header(&self) -> Result<Header, Error> {
        Ok(Header { screen: self.screen()?, extensions: self.extensions() })
    }

    fn screen(&self) -> Result<Screen, Error> {
        let Self { width, height, .. } = *self;
        if width == 0 || height == 0 {
            return Err(Error::InvalidRequest("a GIF needs at least one pixel".into()));
        }
        Ok(Screen {
            version: *b"89a",
            width,
            height,
            palette: Vec::new(),
            flags: COLOUR_RESOLUTION,
            background: 0,
            aspect: 0,
        })
    }

    fn extensions(&self) -> Vec<Extension> {
        let profile = self.icc_profile.as_ref().map(|profile| Extension::of_application(ICC_APPLICATION, profile));
        Extension::of_plays(self.plays).into_iter().chain(profile).collect()
    }
}

/// The pictures of a function that draws each whole.
struct Drawn<'a> {
    draw: &'a (dyn Fn(usize, &mut [[u8; 4]]) -> u16 + Sync),
    numbers: std::ops::Range<usize>,
    rgba: Vec<[u8; 4]>,
    scene: Scene,
}

impl FrameStream for Drawn<'_> {
    type Canvas = Scene;
    type Error = Error;

    fn advance(&mut self) -> Result<Option<FrameUpdate>, Error> {
        let Some(number) = self.numbers.next() else { return Ok(None) };
        self.rgba.resize(self.scene.pixels.len(), [0; 4]);
        let delay = (self.draw)(number, &mut self.rgba);
        for (pixel, &rgba) in self.scene.pixels.iter_mut().zip(&self.rgba) {
            *pixel = match rgba[3] {
                0 => TRANSPARENT,
                255 => u32::from_le_bytes(rgba),
                _ => {
                    return Err(Error::InvalidRequest(format!(
                        "picture {number} has partial transparency, which GIF cannot hold"
                    )));
                }
            };
        }
        Ok(Some(FrameUpdate { changed: self.scene.whole, delay: TICK * delay.into() }))
    }

    fn canvas(&self) -> &Scene {
        &self.scene
    }
}
