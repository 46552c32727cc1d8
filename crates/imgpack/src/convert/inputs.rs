//! The open inputs of a conversion.

use std::collections::HashSet;
use std::path::Path;

use imgpack_core::Monitor;
use imgpack_engine::{Capture, Converter, Request, Sidecars};

use super::capture::{CAPTURE_SHARE, Content};
use crate::input::Unopened;
use crate::output::{AccessLimit, Place, place_of};
use crate::{Error, FileType, Format, Input, Result, Warning};

/// The most inputs that are kept open. Further files are opened again for each read.
const MAX_OPEN: usize = 64;

struct Opened<'a> {
    name: &'a Path,
    content: Content<'a>,
    sidecars: Option<Sidecars>,
}

pub(crate) struct Inputs<'a> {
    opened: Vec<Opened<'a>>,
    /// The access that the inputs and their sidecars let a result have.
    pub(super) access_limit: AccessLimit,
    pub(super) guard: Guard,
    /// What was found wrong with the videos.
    pub(super) warnings: Vec<Warning>,
}

impl<'a> Inputs<'a> {
    /// Opens the `inputs`. `probe` checks the destination before any read that takes long or cannot be repeated.
    pub(crate) fn open(
        inputs: &[Input<'a>],
        overlay: Option<Input>,
        request: &Request,
        probe: &dyn Fn() -> Result<()>,
        monitor: Monitor,
    ) -> Result<Self> {
        let monitor = monitor.part(CAPTURE_SHARE / inputs.len() as f64);
        let is_only_input = inputs.len() == 1;
        let is_beside_still =
            !is_only_input && request.edits.delay.is_some() && inputs.iter().any(|&input| is_still(input));
        let capture = Capture { request, is_only_input, is_beside_still, monitor };
        let most_open = MAX_OPEN.min(imgpack_core::spare_files() / 2);
        let mut opened = Vec::new();
        let mut warnings = Vec::new();
        let mut sidecar_paths = Vec::new();
        for &input in inputs {
            let name = input.name();
            let mut content = Content::open(input, capture, probe, &mut warnings).map_err(|error| match error {
                Error::InvalidRequest(_) => error,
                Error::WrongFormat(file_type) => Error::UnknownFormat(file_type).of_input(name),
                other => other.of_input(name),
            })?;
            let mut sidecars = None;
            if let (Content::File(source), Some(path)) = (&mut content, input.path().filter(|path| path.is_file())) {
                let is_tiff =
                    FileType::of_source(&**source).is_ok_and(|file_type| file_type.format() == Some(Format::Tiff));
                let (read, paths) = super::sidecars::read(path, is_tiff)?;
                sidecars = Some(read);
                sidecar_paths.extend(paths);
                if opened.len() >= most_open {
                    *source = Box::new(Unopened(path.into()));
                }
            }
            opened.push(Opened { name, content, sidecars });
        }
        let all: Vec<Input> =
            inputs.iter().copied().chain(overlay).chain(sidecar_paths.iter().map(|path| Input::Path(path))).collect();
        Ok(Self { opened, access_limit: AccessLimit::of_inputs(&all), guard: Guard::of(&all), warnings })
    }

    /// The share of the work that is left once the inputs are open.
    pub(super) fn share_left(&self) -> f64 {
        let captured = self.opened.iter().filter(|opened| matches!(opened.content, Content::Frames { .. })).count();
        1.0 - CAPTURE_SHARE * captured as f64 / self.opened.len().max(1) as f64
    }

    pub(crate) fn converter(&self, request: &Request, monitor: Monitor) -> Result<Converter<'_>> {
        let mut inputs = Vec::new();
        for Opened { name, content, sidecars } in &self.opened {
            let mut input = match content {
                Content::File(source) => {
                    imgpack_engine::Input::of_file(&**source).map_err(|error| error.of_input(*name))?
                }
                Content::Frames { cache, len } => imgpack_engine::Input::of_cache(cache, *len),
            };
            input.name = Some(name);
            input.sidecars = sidecars.as_ref();
            inputs.push(input);
        }
        Converter::open(&inputs, request, monitor)
    }
}

/// A pipe cannot be looked into, and counts as none.
fn is_still(input: Input) -> bool {
    input.is_seekable()
        && input.open().is_ok_and(|source| imgpack_engine::Input::of_file(&*source).is_ok_and(|file| file.is_still()))
}

/// Where the inputs are, so that no output takes the place of one.
pub(super) struct Guard(HashSet<Place>);

impl Guard {
    pub(super) fn of(inputs: &[Input]) -> Self {
        Self(inputs.iter().copied().filter_map(place_of).collect())
    }

    pub(super) fn check(&self, output: &Path) -> Result<()> {
        if place_of(Input::Path(output)).is_some_and(|place| self.0.contains(&place)) {
            let message =
                format!("the output would replace an input, {}; give it another name or place", output.display());
            return Err(Error::invalid(message));
        }
        Ok(())
    }
}
