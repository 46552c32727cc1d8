//! A rewrite from start to end: survey, plan, write, and write again if the plan proves wrong.

use crate::format::Flavour;
use crate::plan::{self, Need, Plan};
use crate::read::directory::Link;
use crate::survey::{Halt, Survey};
use crate::write::{Attempt, Job};
use crate::{Damage, Error, Options, Outcome, Progress, Reason, Report, Sink, Tiff, Warning};

/// Pages that grew are restored, by a second pass, if that saves more than 1/this of the file.
const WORTH_A_SECOND_PASS: u64 = 200;

/// Recodes the pages of `tiff` into `sink`, on the current rayon pool.
///
/// The bytes do not depend on the number of threads. Pass the result to [`verify`](crate::verify)
/// before it replaces anything.
///
/// # Errors
/// If the source or the sink fails. A damaged or unsuitable file is [`Outcome::Unchanged`].
pub fn optimize(tiff: &Tiff, sink: &mut dyn Sink, options: &Options, progress: Progress) -> Result<Report, Error> {
    let mut warnings = Vec::new();
    match rewrite(tiff, sink, options, progress, &mut warnings) {
        Ok(()) => Ok(Report { outcome: Outcome::Rewritten, warnings }),
        Err(Halt::Failed(error)) => Err(error),
        Err(Halt::Leave(reason)) => {
            sink.clear().map_err(Error::Write)?;
            warnings.retain(|warning| matches!(warning, Warning::DamagedPage(_)));
            Ok(Report { outcome: Outcome::Unchanged(reason), warnings })
        }
    }
}

fn rewrite(
    tiff: &Tiff,
    sink: &mut dyn Sink,
    options: &Options,
    progress: Progress,
    warnings: &mut Vec<Warning>,
) -> Result<(), Halt> {
    let survey = Survey::of(tiff)?;
    let mut plans = plan::plan(tiff, &survey, options, warnings)?;
    let mut flavour = tiff.format.flavour;
    // Every further pass has fewer pages to recode, or has turned to BigTIFF.
    loop {
        let job = Job { tiff, survey: &survey, plans: &plans, level: options.level, flavour, progress };
        match job.write(sink)? {
            Attempt::TooLarge if flavour == Flavour::Big => {
                return Err(Error::Write(std::io::ErrorKind::FileTooLarge.into()).into());
            }
            Attempt::TooLarge => flavour = Flavour::Big,
            Attempt::Damaged(pages) => carry_damaged(pages, &survey, &mut plans, warnings)?,
            Attempt::Written { len, page_bytes } => {
                let is_ordered =
                    plans.iter().any(|plan| matches!(plan, Plan::Recode(recode) if recode.need == Need::Ordered));
                let is_acceptable = is_ordered || len < tiff.len;
                let growth = |page: usize| match plans[page] {
                    Plan::Recode(recode) if recode.need == Need::IfSmaller && !survey.is_stack => {
                        page_bytes[page].saturating_sub(tiff.pages[page].stored_bytes())
                    }
                    _ => 0,
                };
                let grown: Vec<usize> = (0..plans.len()).filter(|&page| growth(page) > 0).collect();
                if is_acceptable && grown.iter().map(|&page| growth(page)).sum::<u64>() <= len / WORTH_A_SECOND_PASS {
                    break;
                }
                grown.iter().for_each(|&page| plans[page] = Plan::Carry);
                if grown.is_empty() || plans.iter().all(|plan| *plan == Plan::Carry) {
                    let shrank = page_bytes.iter().zip(&tiff.pages).any(|(&bytes, page)| bytes < page.stored_bytes());
                    return Err(
                        if survey.pins_maker_note && shrank { Reason::MakerNote } else { Reason::NotSmaller }.into()
                    );
                }
            }
        }
    }
    if flavour != tiff.format.flavour {
        warnings.push(Warning::BecameBigTiff);
    }
    for directory in &tiff.directories {
        let dangling =
            directory.children.iter().filter(|(_, links)| links.iter().any(|link| matches!(link, Link::Dangling(_))));
        warnings.extend(
            dangling.map(|(entry, _)| Warning::DanglingPointer(directory.place, directory.entries[*entry].tag)),
        );
    }
    Ok(())
}

fn carry_damaged(
    pages: Vec<(usize, Damage)>,
    survey: &Survey,
    plans: &mut [Plan],
    warnings: &mut Vec<Warning>,
) -> Result<(), Reason> {
    let first = pages[0].1.clone();
    for (page, damage) in pages {
        if std::mem::replace(&mut plans[page], Plan::Carry) != Plan::Carry {
            warnings.push(Warning::DamagedPage(damage));
        }
    }
    // Pages that share a damaged chunk would come to light one pass at a time.
    if survey.is_stack || !survey.shared.is_empty() || plans.iter().all(|plan| *plan == Plan::Carry) {
        warnings.clear();
        return Err(Reason::Damaged(first));
    }
    Ok(())
}
