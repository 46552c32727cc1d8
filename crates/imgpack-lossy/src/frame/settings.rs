//! What holds for all frames of a file: its palettes, its bound and its readers.

use imgpack_core::{Area, Monitor};
use imgpack_gif::{EncodedFrame, Readers, Rect};
use lzw_variable::{Dialect, Encoder};

use crate::analysis::FLAT_WEIGHT;
use crate::colour::{Pixel, TRANSPARENT, opaque};
use crate::context::Context;
use crate::loss::Preset;
use crate::palette::{Designer, ENTRY_BITS, Palette, Reach, Sample, pin};
use crate::tuning::Tuning;
use crate::{Bound, fixed_palette};

/// Where a frame's palette is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scope {
    Global,
    Local,
}

pub(super) fn dialect(code_size: u8, readers: Readers) -> Dialect {
    let dialect = Dialect::gif(code_size).expect("a code size is between 2 and 8");
    if readers == Readers::Old { dialect.without_deferred_clears() } else { dialect }
}

/// What the frames of a file are made from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Basis {
    /// A global palette made for its pictures, and local ones. Only the first frame may be the source's.
    Fresh,
    /// The source's global palette, and its frames where they are better.
    Own,
    /// Both, which no file can have: for finding out which is better.
    Either,
    /// One palette of at most so many colours.
    Colours(u16),
}

pub(super) enum Palettes<'a> {
    Fixed { palette: Palette, reach: Reach },
    Free { global: Option<Palette>, own_table: &'a [[u8; 3]], own_scope: Scope },
}

impl Palettes<'_> {
    pub(super) fn reach(&self) -> Option<&Reach> {
        match self {
            Self::Fixed { reach, .. } => Some(reach),
            Self::Free { .. } => None,
        }
    }
}

pub(crate) struct Settings<'a> {
    pub(crate) whole: Area,
    pub(crate) bound: Bound,
    pub(crate) preset: Preset,
    pub(super) basis: Basis,
    pub(super) readers: Readers,
    pub(super) monitor: Monitor<'a>,
    pub(super) is_still: bool,
    pub(super) shows_transparency: bool,
    pub(super) palettes: Palettes<'a>,
    /// Flat pixels of these colours have to be exact.
    pub(super) exact_colours: Vec<Pixel>,
    /// The global palette as the file holds it.
    pub(crate) table: Vec<[u8; 3]>,
}

impl<'a> Settings<'a> {
    pub(crate) fn new(context: &Context<'a>, basis: Basis, lambda: f32, bound: Bound) -> Self {
        let Context { animation, statistics, preset, readers, monitor } = *context;
        let header = &animation.header;
        let whole = animation.whole();
        let is_still = statistics.pictures == 1;
        let own_table = &header.screen.palette[..];
        let has_slot = !is_still || statistics.shows_transparency;
        let with_slot = |entries| finished(entries, has_slot);
        let mut exact_colours = statistics.exact_colours.clone();
        let palettes = match basis {
            Basis::Colours(colours) => {
                let most = (usize::from(colours) - usize::from(statistics.shows_transparency)).min(255);
                let palette = with_slot(fixed_palette::design(statistics, most));
                exact_colours.retain(|colour| palette.pixels().contains(colour));
                Palettes::Fixed { reach: Reach::of(&palette), palette }
            }
            Basis::Own if !own_table.is_empty() => Palettes::Free { global: None, own_table, own_scope: Scope::Global },
            Basis::Fresh | Basis::Own | Basis::Either => Palettes::Free {
                global: (!is_still).then(|| with_slot(global_colours(context, lambda))),
                own_table,
                own_scope: if basis == Basis::Either { Scope::Global } else { Scope::Local },
            },
        };
        let table = match &palettes {
            Palettes::Free { global: None, own_scope: Scope::Global, .. } => own_table.to_vec(),
            Palettes::Fixed { palette, .. } | Palettes::Free { global: Some(palette), .. } => {
                with_background(palette, header.background())
            }
            Palettes::Free { global: None, .. } => header.background().into_iter().collect(),
        };
        Self {
            whole,
            bound,
            preset,
            basis,
            readers,
            monitor,
            is_still,
            shows_transparency: statistics.shows_transparency,
            palettes,
            exact_colours,
            table,
        }
    }

    /// The code size for indexes of `depth` bits into the global palette.
    pub(super) fn global_code_size(&self, depth: u8) -> u8 {
        let table_depth = self.table.len().next_power_of_two().ilog2() as u8;
        if self.readers == Readers::Old { table_depth } else { depth }.max(2)
    }

    /// A frame that changes nothing, for a picture that has to have one.
    pub(crate) fn idle_frame(&self) -> EncodedFrame {
        let code_size = self.global_code_size(1);
        let mut lzw = Vec::new();
        Encoder::new(dialect(code_size, self.readers)).encode(&[0], &mut lzw).expect("0 fits every code size");
        let mut frame = EncodedFrame::new(Rect { left: 0, top: 0, width: 1, height: 1 }, &[], code_size, &lzw);
        frame.transparent = Some(0);
        frame
    }
}

/// The colours that pay for their entries over all the pictures.
fn global_colours(context: &Context, lambda: f32) -> Vec<Pixel> {
    let priced = |&sample: &Sample| Sample { weight: sample.weight * FLAT_WEIGHT / lambda, ..sample };
    let mut samples: Vec<Sample> = context.statistics.samples.iter().map(priced).collect();
    let mut entries = Designer::new(Tuning::get().palette_lanes(), ENTRY_BITS).design(&mut samples, 255);
    pin(&context.statistics.exact_colours, &mut entries, 255);
    entries
}

/// A global palette of `entries`, after a transparent one if `has_slot`.
fn finished(mut entries: Vec<Pixel>, has_slot: bool) -> Palette {
    if entries.is_empty() {
        entries.push(opaque([0; 3]));
    }
    if has_slot {
        entries.insert(0, TRANSPARENT);
    }
    // Pillow mishandles a grey ramp, which starts so.
    if entries.get(1) == Some(&opaque([1; 3])) {
        entries[1] = opaque([0; 3]);
    }
    Palette::new(entries)
}

/// The table of `palette`, with the background colour in its transparent entry or after its last.
fn with_background(palette: &Palette, background: Option<[u8; 3]>) -> Vec<[u8; 3]> {
    let mut table = palette.table(background.unwrap_or_default());
    table.extend(background.filter(|colour| !table.contains(colour)));
    table
}
