//! Compositing an APNG. The `image` crate does that only in 8 bits, and rounds pixels that it need not.

use std::io::Cursor;
use std::time::Duration;

use png::{BlendOp, Decoder, DisposeOp, FrameControl, Limits, Transformations};

use super::png::damaged;
use super::{Collector, MAX_SAMPLE_BYTES, too_large};
use crate::Error;
use crate::convert::picture::{Colour, Metadata, Model, OPAQUE, Picture, narrow};

pub(super) fn load(bytes: &[u8], limits: Limits, metadata: &Metadata, found: &mut Collector) -> Result<(), Error> {
    let mut decoder = Decoder::new_with_limits(Cursor::new(bytes), limits);
    decoder.set_transformations(Transformations::EXPAND);
    let mut reader = decoder.read_info().map_err(damaged)?;
    let (width, height) = (reader.info().width as usize, reader.info().height as usize);
    if (width * height) as u64 > MAX_SAMPLE_BYTES / size_of::<Colour>() as u64 {
        return Err(too_large());
    }
    let (mut canvas, mut buffer) =
        (vec![[0; 4]; width * height], vec![0; reader.output_buffer_size().ok_or_else(too_large)?]);
    if reader.info().frame_control.is_none() {
        reader.next_frame(&mut buffer).map_err(damaged)?;
    }
    for _ in 0..reader.info().animation_control.map_or(0, |animation| animation.num_frames) {
        let part = reader.next_frame(&mut buffer).map_err(damaged)?;
        let control = reader.info().frame_control.unwrap_or_default();
        let (bits, mut samples) = (part.bit_depth as usize, buffer[..part.buffer_size()].to_vec());
        samples.chunks_exact_mut(bits / 8).for_each(<[u8]>::reverse);
        let part = Picture::new(
            (part.width as usize, part.height as usize),
            part.color_type.samples(),
            bits,
            Model::Direct,
            samples,
        );

        let before = (control.dispose_op == DisposeOp::Previous).then(|| canvas.clone());
        for (y, row) in rows(&mut canvas, width, &control).enumerate() {
            for (below, above) in row.iter_mut().zip(part.colours(y)) {
                *below = if control.blend_op == BlendOp::Over { over(above, *below) } else { above };
            }
        }
        // A denominator of 0 stands for 100.
        let delay = Duration::from_secs(control.delay_num.into())
            / if control.delay_den == 0 { 100 } else { control.delay_den.into() };
        found.offer(|_| {
            Ok(Picture { delay, metadata: metadata.clone(), ..picture_of(&canvas, (width, height), &part) })
        })?;
        if let Some(before) = before {
            canvas = before;
        } else if control.dispose_op == DisposeOp::Background {
            rows(&mut canvas, width, &control).for_each(|row| row.fill([0; 4]));
        }
    }
    Ok(())
}

/// The frame's part of each of its rows. The decoder has checked that it lies within the canvas.
fn rows<'a>(canvas: &'a mut [Colour], width: usize, control: &FrameControl) -> impl Iterator<Item = &'a mut [Colour]> {
    let columns = control.x_offset as usize..(control.x_offset + control.width) as usize;
    let rows = canvas.chunks_exact_mut(width).skip(control.y_offset as usize).take(control.height as usize);
    rows.map(move |row| &mut row[columns.clone()])
}

fn over(above: Colour, below: Colour) -> Colour {
    match (above[3], below[3]) {
        (0, _) => below,
        (OPAQUE, _) | (_, 0) => above,
        (alpha, behind) => {
            let (alpha, behind) = (f64::from(alpha), f64::from(behind) * f64::from(OPAQUE - alpha) / f64::from(OPAQUE));
            let mix = |channel: usize| {
                (f64::from(above[channel]) * alpha + f64::from(below[channel]) * behind) / (alpha + behind)
            };
            [mix(0), mix(1), mix(2), alpha + behind].map(|value| value.round() as u16)
        }
    }
}

/// The canvas, at the depth of the frame `like`.
fn picture_of(canvas: &[Colour], size: (usize, usize), like: &Picture) -> Picture {
    if like.bits == 8 {
        return Picture::of_rgba(size, canvas.iter().copied().map(narrow));
    }
    let rgba = Picture::new(
        size,
        4,
        16,
        Model::Direct,
        canvas.as_flattened().iter().flat_map(|value| value.to_le_bytes()).collect(),
    );
    let has_alpha = canvas.iter().any(|colour| colour[3] != OPAQUE);
    rgba.to_direct(if like.channels < 3 { 1 } else { 3 } + usize::from(has_alpha), 16)
}
