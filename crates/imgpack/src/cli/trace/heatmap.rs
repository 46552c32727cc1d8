//! A picture of where a stream's bits go.

use lzw_variable::trace::{Event, Trace};

type Colour = [u8; 3];

const MAX_PIXELS: usize = 1 << 26;

/// A small picture is enlarged to about this width, which the legend needs.
const LEAST_WIDTH: usize = 480;
const MARGIN: usize = 16;
const LEGEND_HEIGHT: usize = 76;

const PAPER: Colour = [255; 3];
const INK: Colour = [0; 3];
const CLEAR: Colour = [0, 220, 255];
const UNDECODED: Colour = [150; 3];

/// The colours from few bits to many. They grow lighter all the way, so that the map also reads in grey.
const RAMP: [Colour; 5] = [[5, 5, 30], [85, 20, 115], [190, 55, 85], [250, 145, 15], [252, 250, 175]];

/// The scale covers this many doublings, below the pixel that costs the most bits.
const OCTAVES: f32 = 6.0;

/// How a stream's symbols lie in its picture.
pub struct Layout {
    pub width: usize,
    pub height: usize,
    pub row_symbols: usize,
    /// The picture's row for each stored row, if they are not in order.
    pub rows: Option<Vec<usize>>,
}

impl Layout {
    /// About the bytes that painting the heat map takes: a cost and a colour for each pixel, and the PNG.
    pub fn memory(&self) -> u64 {
        12 * self.width.max(LEAST_WIDTH).saturating_mul(self.height).min(MAX_PIXELS) as u64
    }

    /// The row of the symbol at `position`, and the columns that it is part of.
    fn place(&self, position: usize) -> Option<(usize, std::ops::Range<usize>)> {
        let row = position / self.row_symbols;
        let symbol = position % self.row_symbols;
        let first = symbol * self.width / self.row_symbols;
        let columns = first..((symbol + 1) * self.width / self.row_symbols).max(first + 1);
        (row < self.height).then(|| (self.rows.as_ref().map_or(row, |rows| rows[row]), columns))
    }
}

struct Sheet {
    width: usize,
    pixels: Vec<Colour>,
}

impl Sheet {
    fn fill(&mut self, (left, top): (usize, usize), (width, height): (usize, usize), colour: Colour) {
        for row in self.pixels.chunks_exact_mut(self.width).skip(top).take(height) {
            row.iter_mut().skip(left).take(width).for_each(|pixel| *pixel = colour);
        }
    }

    fn write(&mut self, (left, top): (usize, usize), text: &str) {
        for (index, byte) in text.bytes().enumerate() {
            for (y, bits) in font8x8::legacy::BASIC_LEGACY[usize::from(byte % 128)].into_iter().enumerate() {
                (0..8)
                    .filter(|x| bits >> x & 1 == 1)
                    .for_each(|x| self.fill((left + 8 * index + x, top + y), (1, 1), INK));
            }
        }
    }

    fn mark(&mut self, (x, y): (usize, usize)) {
        self.fill((x - 4, y - 4), (9, 9), INK);
        self.fill((x - 3, y - 3), (7, 7), CLEAR);
    }
}

/// The colour a `share` of the way up the ramp.
fn ramp(share: f32) -> Colour {
    let place = share.clamp(0.0, 0.9999) * (RAMP.len() - 1) as f32;
    let from = RAMP[place as usize];
    let to = RAMP[place as usize + 1];
    std::array::from_fn(|channel| {
        (f32::from(from[channel]) + (f32::from(to[channel]) - f32::from(from[channel])) * place.fract()) as u8
    })
}

/// The heat map as a PNG. A code's bits are shared evenly among its symbols.
pub fn paint(trace: Trace, layout: &Layout) -> Result<Vec<u8>, String> {
    let Layout { width, height, .. } = *layout;
    if width * height == 0 || width.max(LEAST_WIDTH).saturating_mul(height) > MAX_PIXELS {
        return Err(format!("a heat map shows 1 to {MAX_PIXELS} pixels, and the picture is {width}x{height}"));
    }
    let mut costs = vec![0f32; width * height];
    let mut clears = Vec::new();
    for step in trace.take_while(|step| layout.place(step.position as usize).is_some()) {
        let start = step.position as usize;
        match step.event {
            Event::Clear => clears.extend(layout.place(start)),
            Event::Phrase { len, .. } => {
                for (row, columns) in (start..start + usize::from(len)).map_while(|position| layout.place(position)) {
                    let share = f32::from(step.width) / f32::from(len) / columns.len() as f32;
                    costs[row * width..][columns].iter_mut().for_each(|cost| *cost += share);
                }
            }
            _ => {}
        }
    }

    let top_octave = costs.iter().copied().fold(1.0, f32::max).log2().ceil();
    let scale = (LEAST_WIDTH.div_ceil(width)).min(2 * LEAST_WIDTH / height).max(1);
    let sheet_width = (width * scale).max(LEAST_WIDTH) + 2 * MARGIN;
    let legend_top = height * scale + 2 * MARGIN;
    let mut sheet = Sheet { width: sheet_width, pixels: vec![PAPER; sheet_width * (legend_top + LEGEND_HEIGHT)] };
    for (index, &cost) in costs.iter().enumerate() {
        let colour = if cost > 0.0 { ramp(1.0 + (cost.log2() - top_octave) / OCTAVES) } else { UNDECODED };
        sheet.fill((MARGIN + index % width * scale, MARGIN + index / width * scale), (scale, scale), colour);
    }
    for (row, columns) in clears {
        let y = MARGIN + row * scale + scale / 2;
        sheet.fill((2, y), (MARGIN - 4, 1), INK);
        sheet.mark((MARGIN + columns.start * scale + scale / 2, y));
    }
    legend(&mut sheet, legend_top, top_octave, costs.contains(&0.0));

    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, sheet_width as u32, (legend_top + LEGEND_HEIGHT) as u32);
    encoder.set_color(png::ColorType::Rgb);
    let written = encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(sheet.pixels.as_flattened()).and(writer.finish()));
    written.map(|()| bytes).map_err(|error| error.to_string())
}

fn legend(sheet: &mut Sheet, top: usize, top_octave: f32, has_undecoded: bool) {
    const BAR: usize = 420;
    let left = MARGIN + 20;
    sheet.write((MARGIN, top), "bits per pixel");
    (0..BAR).for_each(|x| sheet.fill((left + x, top + 14), (1, 14), ramp(x as f32 / BAR as f32)));
    for step in 0..=OCTAVES as usize {
        let x = left + step * (BAR - 1) / OCTAVES as usize;
        let octave = top_octave as i32 - OCTAVES as i32 + step as i32;
        let label = if octave < 0 { format!("1/{}", 1 << -octave) } else { (1u64 << octave).to_string() };
        sheet.fill((x, top + 28), (1, 4), INK);
        sheet.write((x - 4 * label.len(), top + 35), &label);
    }
    sheet.mark((MARGIN + 4, top + 58));
    sheet.write((MARGIN + 14, top + 55), "clear code");
    if has_undecoded {
        sheet.fill((MARGIN + 130, top + 54), (9, 9), UNDECODED);
        sheet.write((MARGIN + 144, top + 55), "not decoded");
    }
}
