//! The height of the new strips, which pages of one shape share.

use super::candidates::UNCOMPRESSED;
use super::group::{Group, Member};
use crate::coding::SourceCodec;
use crate::read::Cut;
use crate::survey::Survey;
use crate::{Codec, Level, Options, Raster, RowsPerStrip};

/// A strip should pack to about this much: the cost of starting a dictionary afresh is then small.
const PACKED_STRIP_BYTES: f64 = (256 << 10) as f64;

/// A page with this many strips keeps threads busy, so from there on they grow instead.
const ENOUGH_STRIPS: u64 = 64;

/// libtiff hands a page in one uncompressed strip to its callers in strips of up to this size.
const LIBTIFF_STRIP_BYTES: usize = 8 << 10;

/// Whether a page's strips cannot have any height that is asked for.
pub(super) fn are_fixed(member: &Member, survey: &Survey) -> bool {
    stays_in_strips(member) && (member.raster.is_subsampled() || are_tied(member, survey))
}

fn stays_in_strips(member: &Member) -> bool {
    member.raster.tile.is_none() && member.layout.is_none()
}

/// Whether the file relies on each strip as it is.
fn are_tied(member: &Member, survey: &Survey) -> bool {
    survey.cloud.is_some() || member.page.chunks.iter().any(|&chunk| survey.is_shared(chunk) || chunk.is_sparse())
}

/// ImageMagick 6 reads past the end of each strip of these pages, so what it shows depends on where they end.
fn strips_show(raster: &Raster) -> bool {
    raster.is_subsampled() || raster.bits_per_sample == 24
}

/// The strips that a program sees if it reads the page with libtiff.
fn cut_in_libtiff(raster: &Raster) -> Cut {
    if raster.codec == SourceCodec::None && raster.cut.chunk_count() == 1 {
        raster.cut.with_chunk_rows((LIBTIFF_STRIP_BYTES / raster.row_bytes) as u64)
    } else {
        raster.cut
    }
}

/// The cut of each page of `group`. `ratio` is its packed size over its raw size.
pub(super) fn cuts(group: &Group, survey: &Survey, options: &Options, codec: Codec, ratio: f64) -> Vec<Cut> {
    let fixed = group.members.iter().find(|member| are_fixed(member, survey));
    let in_strips = group.members.iter().find(|member| member.target().tile.is_none()).copied();
    let in_strips = in_strips.unwrap_or(group.first());
    // Strips that are made from tiles can start anywhere.
    let first = &in_strips.layout.map_or(*in_strips.raster, |layout| layout.coded(UNCOMPRESSED));
    let rows = match (fixed, options.rows_per_strip) {
        (Some(member), _) => member.raster.cut.chunk_rows * u64::from(member.raster.subsampling.1),
        (None, RowsPerStrip::Keep) if in_strips.layout.is_none() => first.cut.chunk_rows,
        (None, RowsPerStrip::Fixed(rows)) => rows.get().into(),
        (None, _) => rows_for(first, strip_bytes(options.level, codec, ratio, first.sample_bytes())),
    };
    let is_free = |member: &Member| stays_in_strips(member) && !are_tied(member, survey);
    let is_like_first = |member: &Member| cut_in_libtiff(member.raster) == cut_in_libtiff(group.first().raster);
    let keeps_look = options.rows_per_strip == RowsPerStrip::Auto
        && group.members.iter().all(|member| is_free(member) && strips_show(member.raster) && is_like_first(member));
    let cut = |member: &Member| {
        let target = member.target();
        if keeps_look {
            cut_in_libtiff(member.raster)
        } else if target.tile.is_some() || are_fixed(member, survey) {
            target.cut
        } else {
            target.cut.with_chunk_rows(rows)
        }
    };
    group.members.iter().map(cut).collect()
}

/// The raw size to aim a strip at. Smaller strips spread over more threads, and let readers skip.
fn strip_bytes(level: Level, codec: Codec, ratio: f64, page_bytes: u64) -> u64 {
    let (least, most) = match (codec, level) {
        // Software for scans often expects a page in one strip.
        (Codec::Group4, _) => (8 << 20, 8 << 20),
        (Codec::None, _) | (_, Level::Fast) => (256 << 10, 512 << 10),
        (_, Level::Best) => (1 << 20, 4 << 20),
        _ => ((page_bytes / ENOUGH_STRIPS).clamp(256 << 10, 1 << 20), 2 << 20),
    };
    ((PACKED_STRIP_BYTES / ratio) as u64).clamp(least, most)
}

/// The rows of strips of equal height and about `target` bytes, made of whole source strips where
/// those are compressed, so that each can be produced on its own.
fn rows_for(raster: &Raster, target: u64) -> u64 {
    let cut = raster.cut;
    let wanted = (target / raster.row_bytes as u64).max(1);
    let strips = ((cut.section_rows + wanted / 2) / wanted).max(1);
    let rows = cut.section_rows.div_ceil(strips);
    if raster.codec == SourceCodec::None || cut.chunk_rows > 4 * wanted {
        rows
    } else {
        rows.next_multiple_of(cut.chunk_rows)
    }
}
