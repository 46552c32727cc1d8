//! What holds for all frames of a file: its palettes, its bound and its readers.

use imgpack_gif::{Frame, Readers, Rect};
use imgpack_stream::Area;
use lzw_variable::Encoder;

use super::draft::{Home, dialect};
use crate::Bound;
use crate::census::Census;
use crate::colour::{TRANSPARENT, opaque};
use crate::loss::Labour;
use crate::palette::{Designer, ENTRY_BITS, Palette, Reach, Sample};
use crate::sight::palette_lanes;
use crate::take::Studio;

/// What the frames of a file are made from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Basis {
    /// A global palette made for its pictures, and local ones. Only the first frame may be the source's.
    Fresh,
    /// The same, but not even the first.
    AllFresh,
    /// The source's global palette, and its frames where they are better.
    Own,
    /// Both, which no file can have: for finding out which is better.
    Either,
    /// One palette of at most so many colours.
    Colours(u16),
}

pub(super) enum Palettes<'a> {
    Fixed { palette: Palette, reach: Reach },
    Free { global: Option<Palette>, own_table: &'a [[u8; 3]], own_home: Home },
}

impl Palettes<'_> {
    pub(super) fn reach(&self) -> Option<&Reach> {
        match self {
            Self::Fixed { reach, .. } => Some(reach),
            Self::Free { .. } => None,
        }
    }
}

pub(crate) struct Setting<'a> {
    pub(crate) whole: Area,
    pub(crate) bound: Bound,
    pub(crate) labour: Labour,
    pub(super) basis: Basis,
    pub(super) readers: Readers,
    pub(super) is_still: bool,
    pub(super) shows_transparency: bool,
    pub(super) palettes: Palettes<'a>,
    /// The global palette as the file holds it.
    pub(crate) table: Vec<[u8; 3]>,
}

impl<'a> Setting<'a> {
    pub(crate) fn new(studio: &Studio<'a>, basis: Basis, lambda: f32, bound: Bound) -> Self {
        let Studio { footage, census, labour, readers, .. } = *studio;
        let header = footage.header();
        let whole = footage.whole();
        let is_still = census.pictures == 1;
        let own_table = &header.screen().palette[..];
        let has_slot = !is_still || census.shows_transparency;
        let design = |most: usize, lambda: f32| designed(census, whole, most.min(255), lambda, has_slot);
        let palettes = match basis {
            Basis::Colours(colours) => {
                let palette = design(usize::from(colours) - usize::from(census.shows_transparency), lambda);
                Palettes::Fixed { reach: Reach::of(&palette), palette }
            }
            Basis::Own if !own_table.is_empty() => Palettes::Free { global: None, own_table, own_home: Home::Global },
            Basis::Fresh | Basis::AllFresh | Basis::Own | Basis::Either => Palettes::Free {
                global: (!is_still).then(|| design(255, lambda)),
                own_table,
                own_home: if basis == Basis::Either { Home::Global } else { Home::Local },
            },
        };
        let table = match &palettes {
            Palettes::Free { global: None, own_home: Home::Global, .. } => own_table.to_vec(),
            Palettes::Fixed { palette, .. } | Palettes::Free { global: Some(palette), .. } => {
                with_background(palette, header.background())
            }
            Palettes::Free { global: None, .. } => header.background().into_iter().collect(),
        };
        Self {
            whole,
            bound,
            labour,
            basis,
            readers,
            is_still,
            shows_transparency: census.shows_transparency,
            palettes,
            table,
        }
    }

    /// The code size for indexes of `depth` bits into the global palette.
    pub(super) fn global_code_size(&self, depth: u8) -> u8 {
        let table_depth = self.table.len().next_power_of_two().ilog2() as u8;
        if self.readers == Readers::Old { table_depth } else { depth }.max(2)
    }

    /// A frame that changes nothing, for a picture that has to have one.
    pub(crate) fn idle_frame(&self) -> Frame {
        let code_size = self.global_code_size(1);
        let mut lzw = Vec::new();
        Encoder::new(dialect(code_size, self.readers)).encode(&[0], &mut lzw).expect("0 fits every code size");
        let mut frame = Frame::new(Rect { left: 0, top: 0, width: 1, height: 1 }, &[], code_size, &lzw);
        frame.transparent = Some(0);
        frame
    }
}

/// At most `most` colours for all the pictures, after a transparent entry if `has_slot`.
fn designed(census: &Census, whole: Area, most: usize, lambda: f32, has_slot: bool) -> Palette {
    let priced = |&sample: &Sample| Sample { weight: sample.weight / lambda, ..sample };
    let mut samples: Vec<Sample> = census.samples.iter().map(priced).collect();
    let mut entries = Designer { lanes: palette_lanes(whole), entry_bits: ENTRY_BITS }.design(&mut samples, most);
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
