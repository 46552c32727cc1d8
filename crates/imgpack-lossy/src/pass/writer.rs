//! Writing frames in order. A picture without one lengthens the frame before it, where viewers allow.

use std::io::BufWriter;

use imgpack_core::Spool;
use imgpack_core::timing::{merged, ticks};
use imgpack_gif::{Composite, Disposal, EncodedFrame, Error, Header, Result};

use crate::analysis::Target;
use crate::frame::Settings;

/// Several passes are kept at once, so each goes to disk early.
const HELD_BYTES: usize = 4 << 20;

pub(super) struct FrameWriter<'a> {
    settings: &'a Settings<'a>,
    output: BufWriter<Spool>,
    /// The last frame, whose delay may still grow.
    waiting: Option<EncodedFrame>,
}

impl<'a> FrameWriter<'a> {
    pub(super) fn start(header: &Header, settings: &'a Settings<'a>) -> Result<Self> {
        let mut output = BufWriter::new(Spool::holding(HELD_BYTES));
        header.write(&settings.table, &mut output)?;
        Ok(Self { settings, output, waiting: None })
    }

    pub(super) fn add(&mut self, target: &Target, frame: Option<EncodedFrame>) -> Result<()> {
        let delay = ticks(target.delay);
        let waits_for_input = target.own.as_ref().is_some_and(|own| own.waits_for_input);
        if let (None, Some(waiting)) = (&frame, &mut self.waiting)
            && target.extensions.is_empty()
            && !(waiting.waits_for_input || waits_for_input)
            && waiting.disposal == Disposal::Keep
            && let Some(merged) = merged(waiting.delay, delay)
        {
            waiting.delay = merged;
            return Ok(());
        }
        self.flush()?;
        target.extensions.iter().try_for_each(|extension| extension.write(&mut self.output))?;
        let frame = self.waiting.insert(frame.unwrap_or_else(|| self.settings.idle_frame()));
        frame.delay = delay;
        frame.waits_for_input = waits_for_input;
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        self.waiting.take().map_or(Ok(()), |frame| frame.write(&mut self.output))
    }

    /// Gives the file. `last` is the canvas of the pictures, which have ended.
    pub(super) fn finish(mut self, last: &Composite) -> Result<Spool> {
        self.flush()?;
        last.write_ending(&mut self.output)?;
        self.output.into_inner().map_err(|error| Error::Write(error.into_error()))
    }
}
