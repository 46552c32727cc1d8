//! What a person would notice: the subject, glyphs, flat colours, and sizes that follow the quality.

mod support;

use std::collections::HashMap;

use imgpack_core::{Area, FrameStream, FrameUpdate};
use imgpack_gif::{Composite, CompositeStream, Error, Header, Options, Plays};
use imgpack_lossy::{Animation, Loss, Reached, Replay};
use support::common::timeline;
use support::*;

const WIDTH: usize = 160;
const HEIGHT: usize = 120;

/// An animation in any colours, from the colour of each column and row of each frame.
struct Drawing {
    frames: usize,
    colour: fn(usize, usize, usize) -> [u8; 4],
}

struct Playing<'a> {
    drawing: &'a Drawing,
    next: usize,
    composite: Composite,
}

impl FrameStream for Playing<'_> {
    type Canvas = Composite;
    type Error = Error;

    fn advance(&mut self) -> Result<Option<FrameUpdate>, Error> {
        if self.next == self.drawing.frames {
            return Ok(None);
        }
        let pixels = self.drawing.picture(self.next).into_iter().map(u32::from_le_bytes);
        self.composite.pixels_mut().iter_mut().zip(pixels).for_each(|(to, from)| *to = from);
        self.next += 1;
        Ok(Some(FrameUpdate { changed: Area::sized(WIDTH, HEIGHT), delay: 5 * imgpack_core::timing::TICK }))
    }

    fn canvas(&self) -> &Composite {
        &self.composite
    }
}

impl Replay for Drawing {
    fn play(&self) -> Result<Box<CompositeStream<'_>>, Error> {
        Ok(Box::new(Playing { drawing: self, next: 0, composite: Composite::new(WIDTH as u16, HEIGHT as u16) }))
    }
}

impl Drawing {
    fn picture(&self, frame: usize) -> Picture {
        (0..WIDTH * HEIGHT).map(|at| (self.colour)(at % WIDTH, at / WIDTH, frame)).collect()
    }

    fn encode(&self, loss: &Loss) -> (Vec<u8>, Reached) {
        let animation = Animation::new(Header::new(WIDTH as u16, HEIGHT as u16, Plays::ONCE, None), self);
        let mut file = Vec::new();
        let reached = animation.encode(&mut file, loss, &Options::default(), Default::default()).unwrap();
        assert_eq!(animation.check(&file[..], reached.bound, Default::default()).unwrap(), None);
        (file, reached)
    }

    /// Each pixel of each frame, beside what the result shows for it.
    fn pairs(&self, loss: &Loss) -> Vec<([u8; 4], [u8; 4])> {
        let shots = timeline(&self.encode(loss).0);
        let shown = shots.iter().flat_map(|(picture, delay)| std::iter::repeat_n(picture, *delay as usize / 50));
        (0..self.frames).flat_map(|frame| self.picture(frame)).zip(shown.flatten().copied()).collect()
    }
}

fn noise(a: usize, b: usize) -> u32 {
    ((a + 7919 * b) as u32).wrapping_mul(0x9E37_79B1).swap_bytes().wrapping_mul(0x85EB_CA6B) >> 24
}

/// Grainy waves of colour.
fn landscape(x: usize, y: usize) -> [u8; 4] {
    let wave = |across: f32, down: f32| 35.0 * (x as f32 / across).sin() * (y as f32 / down).cos();
    let grain = (noise(x, y) % 5) as f32;
    [110.0 + wave(23.0, 17.0) + grain, 130.0 + wave(31.0, 29.0) + grain, 105.0 + wave(13.0, 41.0) + grain, 255.0]
        .map(|level| level as u8)
}

const SKIN: [u8; 4] = [170, 115, 110, 255];

/// A thin limb, as light as what it walks in front of.
const WALKER: Drawing = Drawing {
    frames: 12,
    colour: |x, y, frame| {
        let is_limb = (30..90).contains(&y) && (0..4).contains(&(x as isize - (10 + 9 * frame + y / 4) as isize));
        if is_limb { SKIN } else { landscape(x, y) }
    },
};

/// Lines of smoothed glyphs in three colours, which scroll.
const TERMINAL: Drawing = Drawing {
    frames: 8,
    colour: |x, y, frame| {
        let line = y / 15 + frame;
        let glyph = noise(x / 8, line) as usize % 12;
        let is_inside = x % 8 < 5 && y % 15 < 9 && x < 60 + noise(line, 1) as usize % 90;
        let cover = if is_inside { noise(x % 8 + 8 * (y % 15), glyph).saturating_sub(80) * 255 / 175 } else { 0 };
        let ink = [[230, 230, 230], [90, 220, 110], [130, 130, 140]][line % 3];
        let [red, green, blue] = ink.map(|level: u32| (30 + (level - 30) * cover / 255) as u8);
        [red, green, blue, 255]
    },
};

const RED: [u8; 4] = [220, 0, 0, 255];

/// A drifting photograph on a white page, with a small red mark.
const PAGE: Drawing = Drawing {
    frames: 6,
    colour: |x, y, frame| match (x, y) {
        (20..26, 8..14) => RED,
        (..16, _) => [255; 4],
        _ => landscape(x + 2 * frame, y),
    },
};

fn distance(a: [u8; 4], b: [u8; 4]) -> u8 {
    a.into_iter().zip(b).map(|(a, b)| a.abs_diff(b)).max().unwrap()
}

#[test]
fn a_thin_limb_that_moves_stays_whole_and_keeps_its_colour() {
    for wanted in [80, 70] {
        let limb: Vec<u8> = WALKER
            .pairs(&quality(wanted))
            .into_iter()
            .filter(|pair| pair.0 == SKIN)
            .map(|(a, b)| distance(a, b))
            .collect();
        assert!(limb.iter().all(|&error| error <= 18), "{wanted}: {:?}", limb.iter().max());
        assert!(limb.iter().map(|&error| usize::from(error)).sum::<usize>() < 4 * limb.len());
    }
}

#[test]
fn every_colour_of_a_text_always_becomes_the_same_one() {
    let limit = TERMINAL.encode(&quality(70)).0.len();
    for loss in [quality(85), quality(50), loss(None, None, Some(8)), loss(None, Some(limit), None)] {
        let mut becomes = HashMap::new();
        assert!(
            TERMINAL.pairs(&loss).into_iter().all(|(from, to)| *becomes.entry(from).or_insert(to) == to),
            "{loss:?}"
        );
        assert_eq!(becomes[&[30, 30, 30, 255]], [30, 30, 30, 255]);
    }
}

#[test]
fn white_stays_white_and_a_small_patch_keeps_its_colour() {
    for loss in [quality(60), loss(None, None, Some(16))] {
        for (at, (from, to)) in PAGE.pairs(&loss).into_iter().enumerate() {
            assert!(at % WIDTH >= 15 || to == [255; 4], "{loss:?}: {to:?}");
            assert!(from != RED || distance(from, to) <= 20, "{loss:?}: {to:?}");
        }
    }
}

#[test]
fn a_lower_quality_or_fewer_colours_never_give_a_larger_file() {
    for drawing in [WALKER, TERMINAL, PAGE] {
        let by_quality = [99, 90, 80, 70, 50, 20].map(quality);
        let by_colours = [256, 128, 64, 16, 8, 4].map(|colours| loss(None, None, Some(colours)));
        for losses in [by_quality, by_colours] {
            let sizes = losses.map(|loss| drawing.encode(&loss).0.len());
            assert!(sizes.is_sorted_by(|larger, smaller| 100 * smaller <= 102 * larger), "{sizes:?}");
        }
    }
}

#[test]
fn a_pixel_that_turns_flat_when_its_neighbours_change_is_held_to_the_flat_bound() {
    // A dim dot is drawn, and then its four neighbours, on a page of text.
    let dot = Drawing {
        frames: 3,
        colour: |x, y, frame| {
            let is_drawn = frame > 0 && x.abs_diff(155) + y.abs_diff(60) < frame;
            if is_drawn { [60, 30, 30, 255] } else { (TERMINAL.colour)(x, y, frame) }
        },
    };
    let centre = (2 * HEIGHT + 60) * WIDTH + 155;
    let (from, to) = dot.pairs(&quality(70))[centre];
    assert!(from == [60, 30, 30, 255] && distance(from, to) <= 14, "{to:?}");
}

#[test]
fn a_shadow_beside_text_gets_no_bands() {
    let dialog = Drawing {
        frames: 3,
        colour: |x, y, frame| {
            let level = 30 + 3 * x.saturating_sub(130) as u8;
            if x > 130 { [level, level, level, 255] } else { (TERMINAL.colour)(x, y, frame) }
        },
    };
    for wanted in [80, 60] {
        let pairs = dialog.pairs(&quality(wanted));
        let errors = (0..HEIGHT).flat_map(|y| &pairs[y * WIDTH..][135..WIDTH]).map(|&(from, to)| distance(from, to));
        assert!(errors.clone().all(|error| error <= 4), "{wanted}: {:?}", errors.max());
    }
}

#[test]
fn a_photograph_on_a_page_has_the_quality_by_itself() {
    let page =
        Drawing { frames: 1, colour: |x, y, _| if x < 64 && y < 64 { landscape(3 * x, 3 * y) } else { [255; 4] } };
    let pairs = page.pairs(&quality(80));
    let (wanted, shown) = (0..64).flat_map(|y| &pairs[y * WIDTH..][..64]).copied().unzip();
    let score = score_of(wanted, shown, 64);
    assert!(score >= 79.0, "{score}");
}

#[test]
fn a_black_speck_and_many_narrow_bars_stay_exact() {
    let speck = Drawing {
        frames: 1,
        colour: |x, y, _| if (9..14).contains(&x) && (9..14).contains(&y) { [0, 0, 0, 255] } else { landscape(x, y) },
    };
    assert_eq!(speck.pairs(&quality(50))[11 * WIDTH + 11].1, [0, 0, 0, 255]);
    let bars = Drawing {
        frames: 1,
        colour: |x, y, _| if x % 12 < 8 { [100 + 5 * (x / 12) as u8, 90, 160, 255] } else { landscape(x, y) },
    };
    let pairs = bars.pairs(&quality(30));
    assert!((3..WIDTH - 8).step_by(12).map(|x| pairs[50 * WIDTH + x]).all(|(from, to)| from == to));
}

#[test]
fn a_missed_promise_is_told() {
    let told = |drawing: &Drawing, loss: Loss| loss.shortfall(drawing.encode(&loss).1).unwrap_or_default();
    assert_eq!(told(&PAGE, quality(80)), "");
    assert!(told(&PAGE, loss(None, Some(PAGE.encode(&quality(40)).0.len()), None)).contains("looks poor"));
    // One frame has more colours than a palette.
    let flash = Drawing {
        frames: 20,
        colour: |x, y, frame| {
            if frame == 9 {
                [noise(x / 6, y / 6), noise(y / 6, x / 6), noise(x / 6 + 99, y / 6), 255].map(|level| level as u8)
            } else {
                [90, 90, 90, 255]
            }
        },
    };
    assert!(told(&flash, quality(90)).contains("every frame"));
}

#[test]
fn transparency_is_scored_on_the_worse_of_two_backgrounds() {
    let lace = Drawing {
        frames: 1,
        colour: |x, y, _| {
            if (x + y) % 3 == 0 {
                [0; 4]
            } else {
                landscape(x, y).map(|level| if level == 255 { 255 } else { level / 4 })
            }
        },
    };
    let (file, reached) = lace.encode(&quality(80));
    let on_dark =
        |picture: Picture| picture.into_iter().map(|pixel| if pixel[3] == 0 { [26; 4] } else { pixel }).collect();
    let score = score_of(on_dark(lace.picture(0)), on_dark(timeline(&file).remove(0).0), WIDTH);
    assert!(score >= 78.5 && (score - reached.score.mean()).abs() < 0.2, "{score} against {}", reached.score);
}

/// The sizes and scores at quality 80. Processors differ a little, since the metric picks its vector code at run time.
#[test]
fn sizes_and_scores_are_as_recorded() {
    let found = [WALKER, TERMINAL, PAGE].map(|drawing| drawing.encode(&quality(80)));
    let found = found.map(|(file, reached)| (file.len() as f64, reached.score.mean()));
    let recorded = [(10628.0, 81.1), (20968.0, 86.8), (20110.0, 78.7)];
    let is_near =
        |(now, then): (&(f64, f64), &(f64, f64))| (now.0 / then.0 - 1.0).abs() < 0.02 && (now.1 - then.1).abs() < 0.5;
    assert!(found.iter().zip(&recorded).all(is_near), "{found:?}");
}
