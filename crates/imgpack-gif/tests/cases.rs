//! Particular files: what the optimiser does, what it leaves, and what the verifier says.

mod common;

use std::io::Cursor;

use common::{frame, frames, optimize, palette, timeline, write};
use gif::{DisposalMethod, Frame};
use imgpack_gif::{Defect, Difference, Dispute, Error, Options, Outcome, Reason, verify};

const SIZE: (u16, u16) = (32, 32);
const WHOLE: [u16; 4] = [0, 0, 32, 32];

const DOT_WITHOUT_CONTROL: &[u8] = b"\x2C\0\0\0\0\x01\0\x01\0\0\x02\x02\x4C\x01\0";

fn texture(at: usize) -> u8 {
    1 + (at * at / 7 % 13) as u8
}

fn file(frames: &[Frame]) -> Vec<u8> {
    write(SIZE, &palette(256, 0), frames)
}

fn rebuilt(source: &[u8]) -> Vec<Frame<'static>> {
    let (output, report) = optimize(source, &Options::default());
    assert_eq!((report.outcome, report.frames_kept), (Outcome::Rewritten, None));
    assert!(timeline(&output) == timeline(source));
    frames(&output)
}

/// The file with `block` before its trailer.
fn ending_in(source: &[u8], block: &[u8]) -> Vec<u8> {
    [&source[..source.len() - 1], block, b";"].concat()
}

fn grey_ramp() -> Vec<u8> {
    (0..=255).flat_map(|grey| [grey; 3]).collect()
}

fn contains(file: &[u8], part: &[u8]) -> bool {
    file.windows(part.len()).any(|window| window == part)
}

#[test]
fn later_frames_are_cropped_and_the_palette_shrinks() {
    let source = file(&[
        frame(WHOLE, texture),
        Frame { interlaced: false, ..frame(WHOLE, |at| if at == 5 * 32 + 9 { 99 } else { texture(at) }) },
    ]);
    let second = &rebuilt(&source)[1];
    assert_eq!([second.left, second.top, second.width, second.height], [9, 5, 1, 1]);
    assert_eq!(optimize(&source, &Options::default()).0[10] & 7, 3, "16 entries");
}

#[test]
fn repeats_merge_only_where_the_timing_stays() {
    let source = file(&[2, 3, 1, 1, 0, 60_000, 6000].map(|delay| Frame { delay, ..frame(WHOLE, texture) }));
    assert_eq!(rebuilt(&source).iter().map(|frame| frame.delay).collect::<Vec<_>>(), [5, 1, 1, 0, 60_000, 6000]);
}

#[test]
fn a_sprite_over_a_backdrop_is_restored_away() {
    let with_sprite = |left: usize| {
        frame(WHOLE, move |at| if (left..left + 4).contains(&(at % 32)) && at / 32 < 4 { 50 } else { texture(at) })
    };
    let output = rebuilt(&file(&[frame(WHOLE, texture), with_sprite(0), with_sprite(20), with_sprite(8)]));
    assert_eq!((output[1].dispose, output[2].width), (DisposalMethod::Previous, 4));
}

#[test]
fn transparency_that_comes_and_goes_is_declared_where_viewers_need_it() {
    let holed = |hole: usize| Frame {
        transparent: Some(0),
        dispose: DisposalMethod::Background,
        ..frame(WHOLE, move |at| if at / 32 == hole { 0 } else { texture(at) })
    };
    let output = rebuilt(&file(&[holed(99), holed(3), holed(99), holed(20)]));
    assert!(output[0].transparent.is_some());
    assert!(output.iter().any(|frame| frame.dispose == DisposalMethod::Background));
    assert!(output.iter().all(|frame| frame.dispose != DisposalMethod::Background || frame.transparent.is_some()));
}

#[test]
fn the_last_frame_clears_what_a_loop_would_leave_behind() {
    let dot =
        |left| Frame { transparent: Some(0), dispose: DisposalMethod::Background, ..frame([left, 0, 4, 4], texture) };
    let output = rebuilt(&file(&[dot(0), dot(10)]));
    assert_eq!((output[0].width, output[1].dispose), (4, DisposalMethod::Background));
}

#[test]
fn a_grey_ramp_is_never_written_into_an_animation() {
    let greys = frame(WHOLE, |at| at as u8);
    let source = write(SIZE, &grey_ramp(), &[greys.clone(), greys, frame(WHOLE, |at| (at + 1) as u8)]);
    assert_eq!(rebuilt(&source).len(), 2);
    assert!(!contains(&optimize(&source, &Options::default()).0, &grey_ramp()));
}

#[test]
fn more_than_256_colours_stay_in_local_palettes() {
    let band = |number: u8| Frame {
        palette: Some(palette(256, number)),
        ..frame([0, 8 * u16::from(number), 32, 8], |at| at as u8)
    };
    let source = file(&[frame(WHOLE, texture), band(1), band(1), band(2), band(3)]);
    assert_eq!(rebuilt(&source).iter().filter(|frame| frame.palette.is_some()).count(), 3);
}

#[test]
fn what_viewers_dispute_keeps_its_frames() {
    let (whole, corner) = (frame(WHOLE, texture), frame([0, 0, 4, 4], texture));
    let disposed = |dispose| Frame { dispose, ..whole.clone() };
    let mut disposal_4 = file(&[whole.clone(), corner.clone()]);
    let control = disposal_4.windows(3).position(|bytes| bytes == b"\x21\xF9\x04").unwrap();
    disposal_4[control + 3] = 4 << 2;
    let no_control_after = |first| ending_in(&file(&[first]), DOT_WITHOUT_CONTROL);
    let far_transparent = |frame: &Frame<'static>| Frame { transparent: Some(255), ..frame.clone() };
    let cleared = [
        Frame { transparent: Some(0), ..whole.clone() },
        far_transparent(&disposed(DisposalMethod::Background)),
        corner.clone(),
    ];
    for (source, about) in [
        (file(&[corner.clone(), whole.clone()]), "no frame is drawn"),
        (file(&[disposed(DisposalMethod::Background), corner.clone()]), "no frame is drawn"),
        (file(&[disposed(DisposalMethod::Previous), corner.clone()]), "no frame is drawn"),
        (
            file(&[whole.clone(), disposed(DisposalMethod::Previous), disposed(DisposalMethod::Any), corner.clone()]),
            "no frame is drawn",
        ),
        (disposal_4, "no frame is drawn"),
        (
            write(SIZE, &grey_ramp(), &[0, 20].map(|index| Frame { transparent: Some(index + 1), ..whole.clone() })),
            "grey ramp",
        ),
        (file(&[Frame { palette: Some(grey_ramp()), ..whole.clone() }]), "grey ramp"),
        (no_control_after(Frame { transparent: Some(0), delay: 0, ..whole.clone() }), "without graphic control"),
        (no_control_after(whole.clone()), "without graphic control"),
        (write(SIZE, &palette(16, 0), &[far_transparent(&corner)]), "no frame is drawn"),
        (write(SIZE, &palette(16, 0), &cleared), "no frame is drawn"),
        (file(&[whole.clone(), frame([30, 30, 4, 4], texture)]), "outside the canvas"),
        (write(SIZE, &palette(4, 0), std::slice::from_ref(&whole)), "past the end of the palette"),
        (
            ending_in(&file(std::slice::from_ref(&whole)), b"\x21\x01\x0C\0\0\0\0\x08\0\x08\0\x08\x08\x01\0\x01A\0"),
            "plain text",
        ),
    ] {
        let (output, report) = optimize(&source, &Options::default());
        assert!(
            matches!(report.frames_kept, Some((_, Dispute::Viewers(what))) if what.contains(about)),
            "{about}: {report:?}"
        );
        assert_eq!(output[..13], source[..13]);
    }
}

#[test]
fn after_a_frame_without_a_palette_the_indexes_stay() {
    let coloured = Frame { palette: Some(palette(256, 0)), ..frame(WHOLE, texture) };
    let mut source = write(SIZE, &palette(2, 0), &[frame(WHOLE, |_| 0), coloured.clone(), coloured]);
    source[10] &= 0x7F;
    source.drain(13..19);
    let (output, _) = optimize(&source, &Options::default());
    let blocks = imgpack_gif::Reader::new(&output[..]).unwrap().map(Result::unwrap);
    let Some(imgpack_gif::Block::Image(last)) =
        blocks.filter(|block| matches!(block, imgpack_gif::Block::Image(_))).last()
    else {
        panic!()
    };
    assert!(last.indexes().unwrap().into_iter().eq((0..32 * 32).map(texture)));
}

#[test]
fn what_follows_the_last_frame_is_carried_and_stops_nothing() {
    let plain = file(&[frame(WHOLE, texture), frame(WHOLE, texture), frame(WHOLE, |at| texture(at.max(40)))]);
    let body = &plain[..plain.len() - 1];
    let (smallest, _) = optimize(&plain, &Options::default());
    for ending in [&b"\x21\xF9\x04\x01\x05\0\0\0;"[..], b"\x21\xF9\x01\0\0;", b"\0", b"\x21\xFE\x09cut"] {
        let (output, report) = optimize(&[body, ending].concat(), &Options::default());
        assert_eq!(report.frames_kept, None);
        assert!(output == [&smallest[..smallest.len() - 1], ending].concat());
    }
}

#[test]
fn a_transparent_index_may_follow_the_palette() {
    let holed = |index| Frame { transparent: Some(index), ..frame(WHOLE, move |at| if at < 900 { index } else { 3 }) };
    let with = |index| write(SIZE, &palette(16, 0), &[frame(WHOLE, texture), holed(index)]);
    assert_eq!(rebuilt(&with(16))[1].height, 4);
    // ImageMagick takes no other.
    assert!(optimize(&with(17), &Options::default()).1.frames_kept.is_some());
}

#[test]
fn waiting_for_input_is_carried_and_never_merged() {
    let flags = [false, true, true, false, false];
    let source = file(&flags.map(|needs_user_input| Frame { needs_user_input, ..frame(WHOLE, texture) }));
    let output: Vec<_> = rebuilt(&source).iter().map(|frame| (frame.needs_user_input, frame.delay)).collect();
    assert_eq!(output, [(false, 5), (true, 5), (true, 5), (false, 10)]);
    assert!(rebuilt(&file(&[Frame { needs_user_input: true, delay: 0, ..frame(WHOLE, texture) }]))[0].needs_user_input);
    let without = file(&flags.map(|_| frame(WHOLE, texture)));
    assert_eq!(verify(&source, Cursor::new(without), Default::default()).unwrap(), Some(Difference::Timing(1)));
}

#[test]
fn a_repeat_keeps_its_frame_where_that_spares_a_large_clear() {
    let holed = |hole: usize| Frame {
        transparent: Some(0),
        dispose: DisposalMethod::Background,
        ..frame(WHOLE, move |at| if at == hole { 0 } else { texture(at) })
    };
    let output = rebuilt(&file(&[holed(0), holed(0), holed(0), holed(500)]));
    let shapes: Vec<_> = output.iter().map(|frame| (frame.width, frame.delay, frame.dispose)).collect();
    assert_eq!(shapes[..2], [(32, 10, DisposalMethod::Keep), (1, 5, DisposalMethod::Background)]);
}

#[test]
fn one_odd_frame_does_not_cost_the_others() {
    let with_dot = |dot: usize| frame(WHOLE, move |at| if at == dot { 99 } else { texture(at) });
    let overhang = frame([30, 30, 4, 4], texture);
    let source = file(&[with_dot(0), with_dot(1), overhang, with_dot(2), with_dot(3)]);
    let (output, report) = optimize(&source, &Options::default());
    assert!(matches!(report.frames_kept, Some((2, _))) && timeline(&output) == timeline(&source));
    // Nothing is known of the canvas after the odd frame, so the next draws all of it.
    assert_eq!(frames(&output).iter().map(|frame| frame.width).collect::<Vec<_>>(), [32, 2, 4, 32, 2]);

    let mut forged = frames(&output);
    forged[3] = frame([1, 0, 2, 1], |at| [texture(1), 99][at]);
    forged.iter_mut().for_each(|frame| frame.interlaced = false);
    assert!(verify(&source, Cursor::new(file(&forged)), Default::default()).unwrap().is_some());
}

#[test]
fn a_margin_that_no_frame_draws_stays_undrawn() {
    let inner = |dot: usize| frame([2, 2, 28, 28], move |at| if at == dot { 99 } else { texture(at) });
    let source = file(&[inner(0), inner(1), inner(2), frame([0, 0, 3, 3], |_| 0)]);
    let (output, _) = optimize(&source, &Options::default());
    let output = frames(&output);
    assert_eq!(output.iter().map(|frame| frame.width).collect::<Vec<_>>(), [28, 2, 2, 3]);
    assert_eq!(output[0].transparent, None);
}

#[test]
fn guessing_the_better_candidate_of_a_long_file_loses_next_to_nothing() {
    let noise = |at: usize, seed: usize| {
        ((at + 977 * seed) as u32).wrapping_mul(0x9E37_79B1).swap_bytes().wrapping_mul(0x85EB_CA6B) >> 28
    };
    let pictures: Vec<Frame> = (0..40).map(|seed| frame([0, 0, 64, 64], move |at| noise(at, seed) as u8)).collect();
    let source = write((64, 64), &palette(256, 0), &pictures);
    let (first, _) = optimize(&source, &Options::default());
    let kept = optimize(&source, &common::options(Default::default(), imgpack_gif::Frames::Keep, Default::default())).0;
    assert!(timeline(&first) == timeline(&source) && 1000 * first.len() <= 1005 * kept.len());
    assert!(1000 * optimize(&first, &Options::default()).0.len() > 995 * first.len());
}

#[test]
fn extensions_and_trailing_bytes_stay_byte_for_byte() {
    let xmp = [&b"\x21\xFF\x0BXMP DataXMP<x:xmpmeta/>\x01"[..], &(0..=255).rev().collect::<Vec<u8>>(), b"\0"].concat();
    let blocks = [&xmp[..], b"\x21\xFE\x02hi\x03you\0", b"\x21\x42\x01?\0"].concat();
    let source =
        [ending_in(&file(&[frame(WHOLE, texture), frame(WHOLE, texture)]), &blocks), b"after".to_vec()].concat();
    let (output, report) = optimize(&source, &Options::default());
    assert_eq!((report.outcome, report.frames_kept), (Outcome::Rewritten, None));
    assert!(output.ends_with(&[&blocks[..], b";after"].concat()) && contains(&output, b"NETSCAPE2.0\x03\x01\0\0\0"));
}

#[test]
fn damaged_frames_pass_through_while_the_others_shrink() {
    let good = file(&[frame(WHOLE, texture)]);
    for (block, defect) in [
        (&b"\x2C\0\0\0\0\x09\0\x09\0\0\x02\x02\x4C\x01\0"[..], "fewer pixels"),
        (b"\x2C\0\0\0\0\x09\0\x09\0\0\x02\x02\xFC\xFF\0", "not defined"),
        (b"\x2C\0\0\0\0\x01\0\x01\0\0\x0D\x02\x4C\x01\0", "code size 13"),
        (b"\x2C\0\0\0\0\xFF\xFF\xFF\xFF\0\x02\x02\x4C\x01\0", "limit"),
        (b"\x2C\0\0\0\0\x01\0\x01\0\0\x02\x09\x4C", "cut off"),
        (b"\x07stray", "no known block"),
    ] {
        let (output, report) = optimize(&ending_in(&good, block), &Options::default());
        assert_eq!(report.outcome, Outcome::Rewritten);
        assert!(contains(&output, block) && report.damage[0].to_string().contains(defect), "{report:?}");
    }
}

#[test]
fn a_file_that_no_viewer_shows_is_an_error() {
    let error = |source: &[u8]| {
        imgpack_gif::optimize(source, &mut Vec::new(), &Options::default(), Default::default()).unwrap_err()
    };
    assert!(matches!(error(b"GIF90a......."), Error::NotGif));
    assert!(
        matches!(error(&file(&[])[..100]), Error::Damaged(damage) if matches!(damage.defect, Defect::Truncated(_)))
    );
}

#[test]
fn a_vast_canvas_is_not_composited_and_a_signed_file_is_left() {
    let dot = Frame { transparent: Some(0), ..frame([0, 0, 8, 8], texture) };
    for side in [5000, 65_535] {
        let (_, report) =
            optimize(&write((side, side), &palette(16, 0), std::slice::from_ref(&dot)), &Options::default());
        assert!(matches!(report.frames_kept, Some((0, Dispute::Limit(_)))));
    }
    let signed = ending_in(&file(&[dot]), b"\x21\xFF\x0BC2PA_GIF\x01\0\0\x01x\0");
    assert_eq!(optimize(&signed, &Options::default()).1.outcome, Outcome::Unchanged(Reason::C2pa));
}

#[test]
fn the_verifier_names_the_first_difference() {
    let (first, second) = (frame(WHOLE, texture), frame([4, 6, 8, 8], |_| 200));
    let source = file(&[first.clone(), second.clone()]);
    let against = |copy: Vec<u8>| verify(&source, Cursor::new(copy), Default::default()).unwrap().unwrap();
    let spotted = frame([4, 6, 8, 8], |at| if at == 10 { 1 } else { 200 });
    assert_eq!(against(file(&[first.clone(), spotted])), Difference::Pixel { frame: 1, x: 6, y: 7 });
    assert_eq!(against(file(&[first.clone(), Frame { delay: 6, ..second.clone() }])), Difference::Timing(1));
    assert_eq!(against(file(std::slice::from_ref(&first))), Difference::Timing(1));
    assert_eq!(against(ending_in(&source, b"\x21\xFE\x01!\0")), Difference::Extensions(2));
    assert_eq!(against([&source[..], b"!"].concat()), Difference::Tail);
    assert_eq!(against(write((33, 32), &palette(256, 0), &[first, second])), Difference::Screen("size of the canvas"));
}
