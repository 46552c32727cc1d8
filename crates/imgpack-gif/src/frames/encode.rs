//! Encoding a patch: which palette, whether to use transparency, and then the LZW search.

use std::cmp::Reverse;

use imgpack_core::ColourSet;
use lzw_variable::Symbols;

use super::patch::{CELL_VALUES, Patch, UNCHANGED};
use crate::block::{depth_of, padded};
use crate::pack::Packer;
use crate::pixel::{Pixel, TRANSPARENT, is_grey_ramp, rgb};
use crate::rect::rect_of;
use crate::{Image, Readers};

/// Pixels in each band of a sample.
const SAMPLE_BAND: usize = 2048;

/// One band in so many prices a patch with more changed pixels than this.
const SAMPLING_STEP: usize = 3;
const SAMPLED_FROM_PIXELS: usize = 20_000;

/// About what the codes take that fill a dictionary.
const DICTIONARY_BYTES: usize = 5000;

/// Whether a frame must declare a transparent index even if it uses none. Viewers agree that a
/// cleared area is transparent only if the first frame and the cleared one both do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Transparency {
    Required,
    Optional,
}

/// One way to give a patch's colours their indexes.
struct Mapping {
    /// Empty for the global palette.
    local: Vec<Pixel>,
    /// The index of each colour of the patch, if it has one.
    indexes: Vec<Option<u8>>,
    transparent: Option<u8>,
}

/// A mapping's place in a list, and what it costs.
#[derive(Clone, Copy)]
struct Priced {
    place: usize,
    bytes: usize,
}

/// What an unchanged pixel becomes, where it has a choice.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Unchanged {
    Transparent,
    Coloured,
}

impl Mapping {
    fn apply(&self, cells: &[u16], unchanged: Unchanged) -> Vec<u8> {
        let mut table = [self.transparent.unwrap_or(0); CELL_VALUES];
        for (colour, &index) in self.indexes.iter().enumerate() {
            let Some(index) = index else { continue };
            table[colour] = index;
            if unchanged == Unchanged::Coloured || self.transparent.is_none() {
                table[colour + usize::from(UNCHANGED)] = index;
            }
        }
        let index_of = |cell: u16| table[usize::from(cell) % CELL_VALUES];
        let (blocks, rest) = cells.as_chunks::<16>();
        let mut indexes = vec![0; cells.len()];
        let (targets, last) = indexes.as_chunks_mut::<16>();
        let hides_unchanged = unchanged == Unchanged::Transparent && self.transparent.is_some();
        for (block, target) in blocks.iter().zip(targets) {
            // Most of a frame is flat, or unchanged and bound for one index.
            let all = block.iter().fold(u16::MAX, |all, cell| all & cell);
            let differences = block.iter().fold(0, |differences, cell| differences | cell ^ block[0]);
            if hides_unchanged & (all & UNCHANGED != 0) | (differences == 0) {
                *target = [index_of(block[0]); 16];
            } else {
                target.iter_mut().zip(block).for_each(|(index, &cell)| *index = index_of(cell));
            }
        }
        last.iter_mut().zip(rest).for_each(|(index, &cell)| *index = index_of(cell));
        indexes
    }

    fn without_ramp(mut self) -> Self {
        if is_ramp(&self.local) {
            self.local.swap(0, 1);
            self.indexes
                .iter_mut()
                .chain([&mut self.transparent])
                .flatten()
                .filter(|index| **index < 2)
                .for_each(|index| *index ^= 1);
        }
        self
    }

    fn palette_bytes(&self) -> usize {
        3 * padded(&self.local).len()
    }

    fn colour_count(&self) -> usize {
        self.indexes.iter().flatten().count()
    }
}

#[derive(Clone, Copy)]
pub(super) struct FrameEncoder<'a> {
    /// Padded to its size in the file.
    pub(super) global: &'a ColourSet,
    pub(super) packer: Packer<'a>,
}

impl FrameEncoder<'_> {
    /// The frame and its transparent index. `None` if it needs one and has 256 colours.
    pub(super) fn encode(self, patch: &Patch, transparency: Transparency) -> Option<(Image, Option<u8>)> {
        let mut mappings = self.mappings(patch, transparency);
        let best = if mappings.len() == 1 { 0 } else { self.cheapest(patch, &mappings)?.place };
        let mapping = mappings.swap_remove(best).without_ramp();
        let code_size = self.code_size(&mapping);
        let first = mapping.apply(&patch.cells, Unchanged::Transparent);
        let has_choice = mapping.transparent.is_some() && patch.has_unchanged();
        let second = has_choice.then(|| mapping.apply(&patch.cells, Unchanged::Coloured));
        let lzw = self.packer.pack(code_size, Symbols::either(&first, second.as_ref().unwrap_or(&first)).ok()?);
        let mut image = Image::new(rect_of(patch.rect), padded(&mapping.local).into_iter().map(rgb).collect());
        image.set_lzw(code_size, &lzw);
        Some((image, mapping.transparent))
    }

    /// About how many bytes the frame will take.
    pub(super) fn estimate(self, patch: &Patch) -> usize {
        self.cheapest(patch, &self.mappings(patch, Transparency::Optional)).map_or(usize::MAX / 2, |best| best.bytes)
    }

    /// The mappings worth pricing.
    fn mappings(self, patch: &Patch, transparency: Transparency) -> Vec<Mapping> {
        let needed = patch.needed().count();
        let mut mappings = Vec::new();
        if transparency == Transparency::Required || patch.has_unchanged() {
            let least = depth_of(needed + 1); // Past 8 if all 256 entries are needed.
            let all = depth_of((patch.colours.len() + 1).min(256));
            mappings.extend(self.global_mappings(patch));
            // One more bit of palette may admit the colours of the unchanged pixels.
            mappings.extend((least..=all.min(least + 1)).map(|depth| local_mapping(patch, (1 << depth) - 1)));
        }
        if transparency == Transparency::Optional && !patch.has_colourless() {
            let indexes: Vec<Option<u8>> = patch.colours.iter().map(|&colour| self.global_index(colour)).collect();
            if indexes.iter().all(Option::is_some) {
                mappings.push(Mapping { local: Vec::new(), indexes, transparent: None });
            }
            // Leaving out the transparent index gains only where it halves the palette.
            if patch.colours.len() <= 256
                && (mappings.is_empty() || patch.colours.len().is_power_of_two() || !patch.has_unchanged())
            {
                let indexes = (0..patch.colours.len()).map(|index| Some(index as u8)).collect();
                mappings.push(Mapping { local: patch.colours.clone(), indexes, transparent: None });
            }
        }

        // LZW does not care which index a colour has, so a mapping is pointless beside one that is
        // as narrow, as cheap to store, and offers every choice that it offers.
        let mut kept: Vec<Mapping> = Vec::new();
        for mapping in mappings {
            let covers = |other: &Mapping| {
                self.code_size(other) <= self.code_size(&mapping)
                    && other.palette_bytes() <= mapping.palette_bytes()
                    && other.colour_count() >= mapping.colour_count()
                    && (other.transparent.is_some() || mapping.transparent.is_none())
            };
            if !kept.iter().any(covers) {
                kept.push(mapping);
            }
        }
        kept
    }

    fn greedy_bytes(self, mapping: &Mapping, cells: &[u16], unchanged: Unchanged) -> usize {
        self.packer.greedy().pack(self.code_size(mapping), Symbols::exactly(&mapping.apply(cells, unchanged))).len()
    }

    /// Whether unchanged pixels may pack better in their colours. Over a photograph or dither they
    /// lose by far, which a sample shows.
    fn colours_may_win(self, patch: &Patch, richest: &Mapping) -> bool {
        if patch.cells.len() < 8 * SAMPLE_BAND || richest.transparent.is_none() {
            return true;
        }
        let bands: Vec<&[u16]> = patch.cells.chunks(SAMPLE_BAND).skip(3).step_by(8).collect();
        let sample = bands.concat();
        let bytes = |unchanged| self.greedy_bytes(richest, &sample, unchanged);
        4 * bytes(Unchanged::Coloured) < 5 * bytes(Unchanged::Transparent)
    }

    /// The mapping that packs smallest, with its palette.
    fn cheapest(self, patch: &Patch, mappings: &[Mapping]) -> Option<Priced> {
        let richest = mappings.iter().max_by_key(|mapping| (mapping.transparent.is_some(), mapping.colour_count()))?;
        let colours_may_win = patch.has_unchanged() && self.colours_may_win(patch, richest);
        // A large patch that fills several dictionaries is priced by a part of it.
        let step = if patch.changed_pixels() > SAMPLED_FROM_PIXELS { SAMPLING_STEP } else { 1 };
        let sample = (step > 1).then(|| patch.cells.chunks(SAMPLE_BAND).step_by(step).collect::<Vec<_>>().concat());
        let cells = sample.as_ref().unwrap_or(&patch.cells);
        // With unchanged pixels transparent, the size depends on the code size alone.
        let mut by_code_size = [None; 9];
        let mut best: Option<Priced> = None;
        // The best so far without its palette.
        let mut leader: Option<Priced> = None;
        for (place, mapping) in mappings.iter().enumerate() {
            let least = leader
                .map_or(0, |other| self.least_bytes(mapping, &mappings[other.place], other.bytes, colours_may_win));
            if best.is_some_and(|best| best.bytes <= mapping.palette_bytes() + least) {
                continue;
            }
            let bytes =
                |unchanged| self.greedy_bytes(mapping, cells, unchanged) * patch.cells.len() / cells.len().max(1);
            let transparent = (mapping.transparent.is_some() || !patch.has_unchanged()).then(|| {
                *by_code_size[usize::from(self.code_size(mapping))].get_or_insert_with(|| bytes(Unchanged::Transparent))
            });
            let coloured = colours_may_win.then(|| bytes(Unchanged::Coloured));
            let Some(packed) = transparent.into_iter().chain(coloured).min() else { continue };
            if leader.is_none_or(|leader| packed < leader.bytes) {
                leader = Some(Priced { place, bytes: packed });
            }
            let total = mapping.palette_bytes() + packed;
            if best.is_none_or(|best| total < best.bytes) {
                best = Some(Priced { place, bytes: total });
            }
        }
        best
    }

    /// Hardly ever does `mapping` pack smaller than this, if `other` packs to `packed` bytes.
    fn least_bytes(self, mapping: &Mapping, other: &Mapping, packed: usize, colours_may_win: bool) -> usize {
        let has_more_choice = colours_may_win && mapping.colour_count() > other.colour_count()
            || mapping.transparent.is_some() != other.transparent.is_some();
        if has_more_choice {
            return 0;
        }
        // Narrower codes save a few bits on the first codes of a dictionary.
        let entries_saved = (1usize << self.code_size(other)).saturating_sub(1 << self.code_size(mapping));
        packed.saturating_sub(entries_saved * (1 + packed / DICTIONARY_BYTES) * 3 / 4)
    }

    fn global_index(self, colour: Pixel) -> Option<u8> {
        self.global.find(colour).map(|index| index as u8)
    }

    /// The global palette, at the narrowest code size that reaches the colours that have to be
    /// drawn, and at the one that reaches those of the unchanged pixels too.
    fn global_mappings(self, patch: &Patch) -> Vec<Mapping> {
        let indexes: Vec<Option<u8>> = patch.colours.iter().map(|&colour| self.global_index(colour)).collect();
        let mut worth = [0; 256];
        let mut highest = 0;
        for (colour, &index) in indexes.iter().enumerate() {
            match (index, patch.changed_count(colour)) {
                (None, 0) => {}
                (None, _) => return Vec::new(),
                (Some(index), 0) => worth[usize::from(index)] = patch.unchanged_count(colour),
                (Some(index), _) => (worth[usize::from(index)], highest) = (u32::MAX, highest.max(index)),
            }
        }
        let at_depth = |depth: u8| {
            let reach = self.global.colours().len().min(1 << depth);
            let spare = (0..reach).min_by_key(|&index| worth[index]).filter(|&index| worth[index] < u32::MAX)?;
            let within = |index: &u8| usize::from(*index) < reach && usize::from(*index) != spare;
            let indexes = indexes.iter().map(|index| index.filter(within)).collect();
            Some(Mapping { local: Vec::new(), indexes, transparent: Some(spare as u8) })
        };
        let widest = depth_of(self.global.colours().len());
        let least =
            if self.packer.readers == Readers::Old { widest } else { depth_of(usize::from(highest) + 1).max(2) };
        let mut mappings: Vec<Mapping> = Vec::new();
        for mapping in (least..=widest.max(least)).filter_map(at_depth) {
            if mappings.last().is_none_or(|last| last.indexes != mapping.indexes) {
                mappings.truncate(1);
                mappings.push(mapping);
            }
        }
        mappings
    }

    fn code_size(self, mapping: &Mapping) -> u8 {
        let used: Vec<u8> = mapping.indexes.iter().flatten().copied().chain(mapping.transparent).collect();
        let palette = if mapping.local.is_empty() { self.global.colours() } else { &mapping.local };
        self.packer.code_size(&used, palette.len())
    }
}

/// A transparent index, and `room` colours: those that have to be drawn, then the most common others.
fn local_mapping(patch: &Patch, room: usize) -> Mapping {
    let mut order: Vec<usize> = (0..patch.colours.len()).collect();
    order.sort_by_key(|&colour| (patch.changed_count(colour) == 0, Reverse(patch.unchanged_count(colour))));
    let mut mapping = Mapping { local: vec![TRANSPARENT], indexes: vec![None; order.len()], transparent: Some(0) };
    for colour in order.into_iter().take(room) {
        mapping.indexes[colour] = Some(mapping.local.len() as u8);
        mapping.local.push(patch.colours[colour]);
    }
    mapping
}

/// Whether a palette would be written as a grey ramp, which viewers disagree about in an animation.
pub(super) fn is_ramp(palette: &[Pixel]) -> bool {
    palette.len() > 1 && is_grey_ramp(padded(palette).into_iter().map(rgb))
}
