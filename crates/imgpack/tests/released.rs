//! Items that `imgpack-core` defines keep the paths and the uses that they were released with. `cargo semver-checks` cannot
//! see that, and only warns of a missing struct, enum or trait in three crates, so all of theirs are named here.

use std::io;
use std::time::Duration;

#[allow(unused_imports, reason = "that they can be imported is the test")]
mod paths {
    pub mod gif {
        pub use imgpack::gif::{
            Animation, Block, Canvas, Cut, Damage, Defect, Difference, Disposal, Dispute, Error, Extension, Frame,
            Frames, Header, Image, Indexed, Level, Options, Outcome, Player, Plays, Reader, Readers, Reason, Rect,
            Report, Scene, Screen, Strip, Stripped, Tail,
        };
    }
    pub mod tiff {
        pub use imgpack::tiff::{
            Builder, ByteOrder, Codec, Coding, Content, Damage, Defect, Difference, Error, FileKind, Hazard, Level,
            NewPage, Obstacle, Options, Outcome, Page, Place, Predictor, Raster, Readers, Reason, Report, RowsPerStrip,
            SampleFormat, Sink, Source, Strip, Tiff, Value, Warning,
        };
    }
}

use imgpack::{gif, tiff};
use imgpack_stream::{Area, Pictures, Shot};

struct Blinks(gif::Scene, usize);

impl Pictures for Blinks {
    type Canvas = gif::Scene;
    type Error = gif::Error;

    fn advance(&mut self) -> Result<Option<Shot>, gif::Error> {
        self.1 += 1;
        // A colour under transparency, and a delay that is no whole number of ticks.
        self.0.pixels_mut().copy_from_slice(&[0xFF00_0000 + self.1 as u32, 0x0012_3456]);
        Ok((self.1 <= 6).then_some(Shot { changed: Area::sized(2, 1), delay: Duration::from_millis(33) }))
    }

    fn canvas(&self) -> &gif::Scene {
        &self.0
    }
}

impl imgpack::lossy::Replay for Blinks {
    fn play(&self) -> Result<Box<imgpack::lossy::Scenes<'_>>, gif::Error> {
        Ok(Box::new(blinks()))
    }
}

fn blinks() -> Blinks {
    Blinks(gif::Scene::new(2, 1), 0)
}

#[test]
fn a_stream_of_ones_own_is_written_without_loss_or_drift() {
    let canvas = gif::Canvas::new(2, 1);
    let (mut lossless, mut by_default) = (Vec::new(), Vec::new());
    canvas.write(|| Ok(blinks()), 12, &mut lossless, &gif::Options::default()).unwrap();
    let replay = blinks();
    let footage = imgpack::lossy::Footage::new(canvas.header().unwrap(), &replay);
    assert!(footage.encode(&mut by_default, &Default::default(), &Default::default(), &|_| {}).unwrap().is_lossless());
    for file in [lossless, by_default] {
        let mut player = gif::Player::new(&file).unwrap();
        for (red, delay) in (1..).zip([3, 4, 3, 3, 4, 3]) {
            assert_eq!(player.advance().unwrap(), Some(delay));
            assert!(player.pixels().eq([[red, 0, 0, 255], [0; 4]]));
        }
    }
}

#[test]
fn the_rectangle_keeps_its_methods() {
    let area: imgpack::Area = Area { left: 1, top: 2, width: 3, height: 1 };
    assert_eq!(
        Area::spanning(area.columns(), area.rows()),
        area.union(Area::default()).intersection(Area::sized(9, 9))
    );
    assert_eq!((area.pixels(), area.is_empty(), area.spans(10).next()), (3, false, Some(21..24)));
    assert_eq!(Area::from(gif::Rect { left: 1, top: 2, width: 3, height: 1 }), area);
}

struct Own(Vec<u8>);

impl tiff::Source for Own {
    fn size(&self) -> io::Result<u64> {
        self.0.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.0.read_at(offset, buffer)
    }
}

impl tiff::Sink for Own {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.0.write_at(offset, bytes)
    }

    fn clear(&mut self) -> io::Result<()> {
        tiff::Sink::clear(&mut self.0)
    }
}

#[test]
fn storage_of_ones_own_holds_a_tiff() {
    let mut own = Own(Vec::new());
    tiff::create(&[tiff::NewPage::new(2, 1, 1, 8, &[5, 6]).unwrap()], &mut own, &Default::default()).unwrap();
    let file = tiff::Tiff::open(&own).unwrap();
    assert_eq!(file.samples(&file.pages()[0], 100).unwrap(), [5, 6]);
}

#[test]
fn one_level_fits_every_format() {
    let mut options = gif::Options::default();
    options.level = imgpack::Level::Best;
    options.readers = imgpack::Readers::Old;
    assert_eq!((options.level, options.readers), (gif::Level::Best, gif::Readers::Old));
    assert_eq!(tiff::Level::Fast.lzw_effort(), lzw_variable::Effort::Greedy);
    assert_eq!(tiff::Level::Best.deflate_level(), lz77::deflate::Level::BEST);
    assert_eq!([tiff::Level::default(), tiff::Level::Best].map(|level| level as u8), [gif::Level::Default as u8, 2]);
    assert_eq!(
        [tiff::Readers::Current, tiff::Readers::Old, tiff::Readers::Modern].map(|readers| readers as u8),
        [0, 1, 2]
    );
    let strip: gif::Strip = tiff::Strip::default();
    assert!(!strip.metadata && !strip.unreferenced);
}
