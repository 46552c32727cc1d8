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

/// Whether a page's strips cannot be cut anew.
pub(super) fn are_fixed(member: &Member, survey: &Survey) -> bool {
    let is_special = |&chunk: &_| survey.is_shared(chunk) || chunk.is_sparse();
    let is_tied = survey.cloud.is_some() || member.raster.is_subsampled() || member.page.chunks.iter().any(is_special);
    member.raster.tile.is_none() && member.layout.is_none() && is_tied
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
    let cut = |member: &Member| {
        let target = member.target();
        if target.tile.is_some() || are_fixed(member, survey) { target.cut } else { target.cut.with_chunk_rows(rows) }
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
