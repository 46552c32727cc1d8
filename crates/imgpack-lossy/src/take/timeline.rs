//! Writing frames in order. A picture without one lengthens the frame before it, where viewers allow.

use std::io::{BufWriter, Seek};

use imgpack_gif::{Disposal, Error, Frame, Header, Scene};
use tempfile::SpooledTempFile;

use crate::paint::Setting;
use crate::sight::{MIN_TRUE_DELAY, Target, ticks};

/// A larger result goes to a temporary file.
pub(super) const HELD_BYTES: usize = 16 << 20;

pub(super) struct Timeline<'a> {
    setting: &'a Setting<'a>,
    output: BufWriter<SpooledTempFile>,
    /// The last frame, whose delay may still grow.
    waiting: Option<Frame>,
}

impl<'a> Timeline<'a> {
    pub(super) fn start(header: &Header, setting: &'a Setting<'a>) -> Result<Self, Error> {
        let mut output = BufWriter::new(SpooledTempFile::new(HELD_BYTES));
        header.write(&setting.table, &mut output)?;
        Ok(Self { setting, output, waiting: None })
    }

    pub(super) fn add(&mut self, target: &Target, frame: Option<Frame>) -> Result<(), Error> {
        let delay = ticks(target.delay);
        let waits_for_input = target.own.as_ref().is_some_and(|own| own.waits_for_input);
        if let (None, Some(waiting)) = (&frame, &mut self.waiting)
            && target.extensions.is_empty()
            && !(waiting.waits_for_input || waits_for_input)
            && waiting.disposal == Disposal::Keep
            && waiting.delay.min(delay) >= MIN_TRUE_DELAY
            && let Some(merged) = waiting.delay.checked_add(delay)
        {
            waiting.delay = merged;
            return Ok(());
        }
        self.flush()?;
        target.extensions.iter().try_for_each(|extension| extension.write(&mut self.output))?;
        let frame = self.waiting.insert(frame.unwrap_or_else(|| self.setting.idle_frame()));
        frame.delay = delay;
        frame.waits_for_input = waits_for_input;
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Error> {
        self.waiting.take().map_or(Ok(()), |frame| frame.write(&mut self.output))
    }

    /// Gives the file and its length. `last` is the canvas of the pictures, which have ended.
    pub(super) fn finish(mut self, last: &Scene) -> Result<(SpooledTempFile, u64), Error> {
        self.flush()?;
        last.write_ending(&mut self.output)?;
        let mut file = self.output.into_inner().map_err(|error| Error::Write(error.into_error()))?;
        let len = file.stream_position().map_err(Error::Write)?;
        Ok((file, len))
    }
}
