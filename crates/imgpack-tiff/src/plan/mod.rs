//! Choosing what becomes of each page.

mod limits;
mod trial;

use rayon::prelude::*;

use crate::coding::{FillOrder, SourceCodec};
use crate::read::Cut;
use crate::storage::Extent;
use crate::survey::{Halt, Survey};
use crate::{
    Codec, Coding, Error, Level, Obstacle, Options, Page, Predictor, Raster, Readers, Reason, RowsPerStrip, Tiff,
    Warning,
};
use limits::Audience;

/// Pages of a stack that its one coding is tried on.
const STACK_SAMPLES: usize = 8;

/// A strip should pack to about this much: the cost of starting a dictionary afresh is then small.
const PACKED_STRIP_BYTES: f64 = (256 << 10) as f64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Plan {
    /// Its stored bytes are copied.
    Carry,
    Recode(Recode),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Recode {
    pub(crate) coding: Coding,
    pub(crate) cut: Cut,
    pub(crate) need: Need,
}

/// Whether a page may stay as it is when recoding gains nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Need {
    IfSmaller,
    /// The source is not what the options ask for.
    Ordered,
}

/// A plan for each page, in order.
pub(crate) fn plan(
    tiff: &Tiff,
    survey: &Survey,
    options: &Options,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Plan>, Halt> {
    let planner = Planner { tiff, survey, options };
    let planned: Vec<Planned> = match survey.is_stack {
        true => planner.stack()?,
        false => tiff.pages.par_iter().map(|page| planner.page(page)).collect::<Result<_, _>>()?,
    };
    if planned.iter().all(|planned| planned.plan == Plan::Carry) {
        let damage = planned.into_iter().flat_map(|planned| planned.warnings).find_map(|warning| match warning {
            Warning::DamagedPage(damage) => Some(Reason::Damaged(damage)),
            _ => None,
        });
        let obstacle = match tiff.pages.first().map(|page| &page.raster) {
            Some(Ok(_)) => Reason::OldReaders,
            Some(Err(obstacle)) => Reason::NothingToRecode(obstacle.clone()),
            None => Reason::NothingToRecode(Obstacle::Layout("it has no strips or tiles")),
        };
        return Err(damage.unwrap_or(obstacle).into());
    }
    let plans = planned.iter().map(|planned| planned.plan).collect();
    warnings.extend(planned.into_iter().flat_map(|planned| planned.warnings));
    Ok(plans)
}

struct Planned {
    plan: Plan,
    warnings: Vec<Warning>,
}

impl Planned {
    fn carry(warning: Option<Warning>) -> Self {
        Self { plan: Plan::Carry, warnings: warning.into_iter().collect() }
    }
}

struct Planner<'a> {
    tiff: &'a Tiff<'a>,
    survey: &'a Survey,
    options: &'a Options,
}

impl Planner<'_> {
    fn audience(&self) -> Audience {
        match self.options.readers {
            Readers::Old => Audience::Old,
            Readers::Current if self.survey.is_stack => Audience::ImageJ,
            Readers::Current => Audience::Current,
        }
    }

    fn page(&self, page: &Page) -> Result<Planned, Error> {
        let raster = match &page.raster {
            Ok(raster) => raster,
            Err(Obstacle::Codec(_)) => return Ok(Planned::carry(None)),
            Err(Obstacle::Damaged(defect)) => {
                let damage = crate::Damage { place: page.place, defect: defect.clone() };
                return Ok(Planned::carry(Some(Warning::DamagedPage(damage))));
            }
            Err(obstacle) => {
                return Ok(Planned::carry(Some(Warning::CarriedPage(page.place, obstacle.clone()))));
            }
        };
        let mut warnings = Vec::new();
        if !self.audience().reads_compressed(raster) {
            match self.options.codec {
                None => return Ok(Planned::carry(None)),
                Some(Codec::None) => {}
                Some(_) => warnings.push(Warning::CodecUnsuited(page.place)),
            }
        }
        let predictors = self.predictors(page, &[raster], &mut warnings);
        let (coding, ratio) = match trial::choose(self.tiff, &[page], self.options, &predictors) {
            Err(Error::Damaged(damage)) => {
                return Ok(Planned::carry(Some(Warning::DamagedPage(damage))));
            }
            other => other?,
        };
        let cut = self.cut(page, raster, coding, ratio, &mut warnings);
        let need = self.need(page, raster, coding, cut)?;
        Ok(Planned { plan: Plan::Recode(Recode { coding, cut, need }), warnings })
    }

    /// One coding for every page.
    fn stack(&self) -> Result<Vec<Planned>, Halt> {
        let pages = &self.tiff.pages;
        let rasters: Vec<&Raster> = pages.iter().filter_map(|page| page.raster.as_ref().ok()).collect();
        let compresses = self.options.codec != Some(Codec::None);
        if pages.is_empty()
            || rasters.len() < pages.len()
            || compresses && !rasters.iter().all(|raster| self.audience().reads_compressed(raster))
            || !compresses && self.survey.pins_maker_note
        {
            return Err(Reason::Stack.into());
        }
        let mut warnings = Vec::new();
        let predictors = self.predictors(&pages[0], &rasters, &mut warnings);
        let samples: Vec<&Page> = pages.iter().step_by(pages.len().div_ceil(STACK_SAMPLES)).collect();
        let (coding, ratio) = match trial::choose(self.tiff, &samples, self.options, &predictors) {
            Err(Error::Damaged(damage)) => return Err(Reason::Damaged(damage).into()),
            other => other?,
        };
        let planned = pages.iter().zip(rasters).map(|(page, raster)| {
            let mut warnings = std::mem::take(&mut warnings);
            let cut = self.cut(page, raster, coding, ratio, &mut warnings);
            let need = self.need(page, raster, coding, cut)?;
            Ok(Planned { plan: Plan::Recode(Recode { coding, cut, need }), warnings })
        });
        planned.collect()
    }

    /// The predictors to try on `rasters`. Never empty.
    fn predictors(&self, page: &Page, rasters: &[&Raster], warnings: &mut Vec<Warning>) -> Vec<Predictor> {
        let audience = self.audience();
        match self.options.predictor {
            _ if self.options.codec == Some(Codec::None) => vec![Predictor::None],
            Some(named) if rasters.iter().all(|raster| audience.reads(raster, named)) => {
                vec![named]
            }
            Some(named) => {
                warnings.push(Warning::PredictorUnsuited(page.place, named));
                vec![Predictor::None]
            }
            None => [Predictor::None, Predictor::Horizontal, Predictor::Float]
                .into_iter()
                .filter(|&predictor| rasters.iter().all(|raster| audience.may_choose(raster, predictor)))
                .collect(),
        }
    }

    /// `ratio` is the packed size of the trial over its raw size.
    fn cut(&self, page: &Page, raster: &Raster, coding: Coding, ratio: f64, warnings: &mut Vec<Warning>) -> Cut {
        let cut = raster.cut;
        let is_fixed = self.survey.cloud.is_some()
            || raster.is_subsampled()
            || page.chunks.iter().any(|&chunk| chunk.is_sparse() || self.survey.is_shared(chunk));
        match self.options.rows_per_strip {
            _ if raster.tile.is_some() => cut,
            RowsPerStrip::Fixed(_) if is_fixed => {
                warnings.push(Warning::StripsKept(page.place));
                cut
            }
            RowsPerStrip::Fixed(rows) => cut.with_chunk_rows(rows.get().into()),
            RowsPerStrip::Auto if !is_fixed => regroup(raster, strip_bytes(self.options.level, coding.codec, ratio)),
            _ => cut,
        }
    }

    fn need(&self, page: &Page, raster: &Raster, coding: Coding, cut: Cut) -> Result<Need, Error> {
        let options = self.options;
        let is_plain = raster.fill_order == FillOrder::Normal && !self.is_old_style_lzw(page, raster)?;
        let complies = options.codec.is_none_or(|codec| page.compression == codec.number() && is_plain)
            && (options.predictor.is_none() || raster.predictor == coding.predictor)
            && (!matches!(options.rows_per_strip, RowsPerStrip::Fixed(_)) || cut == raster.cut)
            && (options.readers == Readers::Current || is_plain && Audience::Old.reads(raster, raster.predictor));
        Ok(if complies { Need::IfSmaller } else { Need::Ordered })
    }

    fn is_old_style_lzw(&self, page: &Page, raster: &Raster) -> Result<bool, Error> {
        match page.chunks.iter().find(|chunk| chunk.len >= 2) {
            Some(chunk) if raster.codec == SourceCodec::Lzw => Ok(self.tiff.read(Extent { len: 1, ..*chunk })? == [0]),
            _ => Ok(false),
        }
    }
}

/// The raw size to aim a strip at. Smaller strips spread over more threads, and let readers skip.
fn strip_bytes(level: Level, codec: Codec, ratio: f64) -> u64 {
    let (least, most) = match (codec, level) {
        (Codec::None, _) | (_, Level::Fast) => (256 << 10, 512 << 10),
        (_, Level::Default) => (256 << 10, 2 << 20),
        (_, Level::Best) => (1 << 20, 4 << 20),
    };
    ((PACKED_STRIP_BYTES / ratio) as u64).clamp(least, most)
}

/// Strips of equal height and about `target` bytes, made of whole source strips where those are
/// compressed, so that each can be produced on its own.
fn regroup(raster: &Raster, target: u64) -> Cut {
    let cut = raster.cut;
    let wanted = (target / raster.row_bytes as u64).max(1);
    let strips = ((cut.section_rows + wanted / 2) / wanted).max(1);
    let rows = cut.section_rows.div_ceil(strips);
    match raster.codec {
        SourceCodec::None => cut.with_chunk_rows(rows),
        _ if cut.chunk_rows > 4 * wanted => cut.with_chunk_rows(rows),
        _ => cut.with_chunk_rows(rows.next_multiple_of(cut.chunk_rows)),
    }
}
