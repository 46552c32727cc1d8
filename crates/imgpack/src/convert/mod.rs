//! Converting files: the engine makes the results, and this module gives them paths and atomic writes.

mod capture;
pub(crate) mod folder;
pub(crate) mod inputs;
mod order;
mod pattern;
mod sidecars;

use std::collections::HashSet;
use std::path::PathBuf;

use folder::Listing;
use imgpack_core::Monitor;
use imgpack_engine::{Converter, Overlay, Purpose, Request};
use inputs::{Guard, Inputs};
pub use pattern::Pattern;

use crate::input::{Versions, while_unchanged};
use crate::output::{Finished, Output, deliver};
use crate::{AsInput, Destination, Edits, Format, Input, Job, PageList, Report, Result, StackDialect, Status, Warning};

impl Job<'_> {
    /// Converts GIF, TIFF, PNG, APNG, BMP, PNM, JPEG, WebP or video files to one GIF, TIFF or PNG.
    ///
    /// A video other than Y4M is decoded by the program that `IMGPACK_FFMPEG` names, or else by `ffmpeg`, with its `ffprobe`. Unless the options
    /// and edits say otherwise, its GIF has quality 80, at most 25 frames a second, and no more pixels than 800x600.
    ///
    /// A folder stands for its pictures, in the order of the numbers in their names. Several inputs become the pages of a TIFF, or the frames of an animation. A GIF that cannot
    /// hold its pictures exactly gets quality 90, unless the options ask for a loss of their own, or for quality 100. The result
    /// is read back, decoded and compared with the pictures before it gets its name.
    ///
    /// # Errors
    /// [`Error::Refused`](crate::Error::Refused) if the format cannot hold the pixels exactly, [`Error::Input`](crate::Error::Input) if an input is
    /// unreadable, and as [`optimize_file`](Self::optimize_file). No input is ever replaced.
    pub fn convert(
        &self,
        inputs: &[impl AsInput],
        destination: Destination,
        format: Format,
        edits: &Edits,
    ) -> Result<Report> {
        self.convert_to(inputs, destination, None, format, edits)
    }

    /// As [`convert`](Self::convert), with a file for each picture. `path_of` is given its number, counted from 0.
    /// No file gets its name until all are written and checked.
    pub fn convert_each(
        &self,
        inputs: &[impl AsInput],
        path_of: &dyn Fn(usize) -> PathBuf,
        format: Format,
        edits: &Edits,
    ) -> Result<Report> {
        self.convert_to(inputs, Destination::File(&path_of(0)), Some(path_of), format, edits)
    }

    /// Opens the inputs, and makes and delivers the results. With `path_of`, `destination` is the first picture's file.
    fn convert_to(
        &self,
        given: &[impl AsInput],
        destination: Destination,
        path_of: Option<&dyn Fn(usize) -> PathBuf>,
        format: Format,
        edits: &Edits,
    ) -> Result<Report> {
        let purpose = if path_of.is_some() { Purpose::FileEach(format) } else { Purpose::OneFile(format) };
        self.run(|monitor| {
            let given: Vec<Input> = given.iter().map(AsInput::as_input).collect();
            let mut edits = edits.clone();
            edits.ome |= format == Format::Tiff
                && matches!(destination, Destination::File(path) if StackDialect::is_ome_name(path));
            if let Some(overlay) = self.overlay {
                edits.overlay = Some(overlay_of(overlay, monitor).map_err(|error| error.of_input(overlay.name()))?);
            }
            let mut request = Request::new(self.options, edits, purpose)?;
            let listing = Listing::of(&given)?;
            if listing.has_folder() {
                request.edits.pages = request.edits.pages.map(PageList::across_stills);
            }
            let files = listing.inputs();
            if let Destination::File(path) = destination {
                Guard::of(&[&files[..], self.overlay.as_slice()].concat()).check(path)?;
            }
            let versions = Versions::of(&files);
            let written = Inputs::open(&files, self.overlay, &request, &|| Output::probe(&destination), monitor)
                .and_then(|inputs| {
                    let monitor = monitor.part(inputs.share_left());
                    let converter = inputs.converter(&request, monitor)?;
                    let mut results = Vec::new();
                    let mut report = match path_of {
                        Some(path_of) => {
                            self.write_each(&inputs, &converter, format, path_of, &mut results, monitor)?
                        }
                        None => self.write_one(&inputs, converter, format, &destination, &mut results, monitor)?,
                    };
                    report.warnings = [listing.warnings.clone(), inputs.warnings, report.warnings].concat();
                    Ok((results, report))
                });
            let (results, report) = versions.unless_changed(written)?;
            monitor.check()?;
            deliver(results, destination).map(|()| report)
        })
    }

    /// Adds a file for each picture to `results`.
    fn write_each(
        &self,
        inputs: &Inputs,
        converter: &Converter,
        format: Format,
        path_of: &dyn Fn(usize) -> PathBuf,
        results: &mut Vec<Finished>,
        monitor: Monitor,
    ) -> Result<Report> {
        let count = converter.picture_count();
        (0..count).try_for_each(|number| inputs.guard.check(&path_of(number)))?;
        let mut report = Report::new(format, Status::Optimized, 0);
        report.bytes_in = converter.bytes_in();
        let mut warned = HashSet::new();
        converter.for_each_still(monitor, |still| {
            let path = path_of(results.len());
            let monitor = monitor.part(1.0 / count as f64);
            let mut own = self.write_one(inputs, still, format, &Destination::File(&path), results, monitor)?;
            own.warnings.retain(|warning| warned.insert(warning.to_string()));
            report.add(own);
            Ok(())
        })?;
        report.warnings.extend(stale_files(path_of, count));
        Ok(report)
    }

    /// Adds a file to `results`: it is checked and on the disk, but has no name yet.
    fn write_one(
        &self,
        inputs: &Inputs,
        converter: Converter,
        format: Format,
        destination: &Destination,
        results: &mut Vec<Finished>,
        monitor: Monitor,
    ) -> Result<Report> {
        let mut stale = Vec::new();
        if let Destination::File(path) = destination {
            inputs.guard.check(path)?;
            stale.extend(sidecars::left_beside(path));
        }
        let mut output = self.output(destination, &inputs.access_limit)?;
        let mut report = output.fill(monitor, |file, monitor| converter.write(format, file, monitor))?;
        report.warnings.extend(stale);
        results.push(output.finish()?);
        Ok(report)
    }
}

fn overlay_of(input: Input, monitor: Monitor) -> Result<Overlay> {
    while_unchanged(input, || Converter::overlay(imgpack_engine::Input::of_file(&*input.open()?)?, monitor))
}

/// Warns of older files numbered after the `written` ones: players and shells take every file that fits the pattern.
fn stale_files(path_of: &dyn Fn(usize) -> PathBuf, written: usize) -> Option<Warning> {
    // A caller's pattern may repeat a name.
    let mut seen: HashSet<PathBuf> = (0..written).map(path_of).collect();
    let count = (written..).map(path_of).take_while(|path| path.is_file() && seen.insert(path.clone())).count();
    (count > 0).then(|| Warning::StaleFiles { first: path_of(written), count })
}
