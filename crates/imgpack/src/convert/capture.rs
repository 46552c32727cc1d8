//! Opening one input of a conversion: as a file, or as frames that are cached because they can be read only once.

use std::io::{BufReader, Read};

use imgpack_engine::io::Sequential;
use imgpack_engine::{Capture, FrameCache, Piped, Y4mHeader, capture_pipe, capture_y4m};

use crate::input::{Opened, Seekable, spool};
use crate::video::{self, Candidate, Location};
use crate::{Error, FileType, Input, Result, Warning};

/// The share of a conversion's progress that goes to decoding a video or a pipe.
pub(super) const CAPTURE_SHARE: f64 = 0.3;

/// What an input holds.
pub(super) enum Content<'a> {
    File(Seekable<'a>),
    Frames {
        cache: Box<FrameCache>,
        /// The size of the input in bytes. For a pipe, the number that were read.
        len: u64,
    },
}

impl<'a> Content<'a> {
    pub(super) fn open(
        input: Input<'a>,
        capture: Capture,
        probe: &dyn Fn() -> Result<()>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        let opened = input.open_as_it_is()?;
        let (mut reader, file_len): (Box<dyn Read + Send>, _) = match &opened {
            Opened::Seekable(source) => (Box::new(Sequential::new(&**source)?), source.size().ok()),
            Opened::Pipe(pipe) => probe().map(|()| (Box::new(pipe) as _, None))?,
        };
        let mut head = Vec::new();
        reader.by_ref().take(video::HEAD_BYTES as u64).read_to_end(&mut head).map_err(Error::read)?;
        // `take` only counts here: what is left of its limit tells how many bytes were read.
        let mut stream = head.chain(BufReader::new(reader)).take(u64::MAX);
        let len_after = |left: u64| file_len.unwrap_or(u64::MAX - left);

        let y4m = Y4mHeader::of(&head);
        warnings.extend(y4m.as_ref().and_then(Y4mHeader::doubt).map(|doubt| Warning::Adapted(doubt.into())));
        let file_type = FileType::of(&head);
        // A file is searched for concatenated pictures only if they are to be animated. The PNM reader finds its own.
        let may_hold_several = capture.request.edits.is_paced() && capture.is_only_input && file_type != FileType::Pnm;
        let piped = if y4m.is_some_and(|header| !header.is_interlaced()) {
            probe()?;
            Piped::Animation(capture_y4m(&mut stream, capture)?)
        } else if matches!(file_type, FileType::Video | FileType::Unknown) {
            probe()?;
            let location = if file_len.is_some() && input.metadata().is_some() {
                Location::of_file(input)?
            } else {
                Location::of_stream(&mut stream)?
            };
            let file =
                Candidate { name: input.name(), location: &location, head: &head, len: len_after(stream.limit()) };
            Piped::Animation(video::capture(file, capture, warnings)?)
        } else if file_len.is_none() || may_hold_several {
            capture_pipe(&mut stream, capture)?
        } else {
            Piped::File(Vec::new())
        };
        match piped {
            Piped::Animation(cache) => return Ok(Self::Frames { cache: cache.into(), len: len_after(stream.limit()) }),
            Piped::File(start) if file_len.is_none() => return spool(&mut start.chain(stream)).map(Self::File),
            Piped::File(_) => drop(stream),
        }
        opened.into_seekable().map(Self::File)
    }
}
