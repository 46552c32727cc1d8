//! Opening one input of a conversion: as a file, or as frames that are recorded because they can be read only once.

use std::io::{BufReader, Read};
use std::path::Path;

use imgpack_convert::{Piped, Recording, Request, Y4mHeader, record_pipe, record_y4m};

use crate::error::Explain;
use crate::identify::{UNKNOWN, describe};
use crate::input::Input;
use crate::video::{self, Candidate, Location};
use crate::{Error, Format, Warning};

/// The share of a conversion that it is to decode a video or a pipe.
pub(super) const RECORDING_SHARE: f64 = 0.3;

/// What an input holds.
pub(super) enum Content {
    File(Input),
    Recorded {
        recording: Recording,
        /// The bytes of the input, or those that were read of a pipe.
        len: u64,
        warnings: Vec<Warning>,
    },
}

impl Content {
    /// `check_request` comes before anything that takes long or cannot be read again.
    pub(super) fn open(
        path: &Path,
        request: Request,
        check_request: &dyn Fn() -> Result<(), Error>,
        explain: Explain,
    ) -> Result<Self, Error> {
        let input = Input::open_unspooled(path)?;
        let is_pipe = input.metadata.is_none();
        let file_len = input.metadata.as_ref().map_or(0, |metadata| metadata.len());
        if is_pipe {
            check_request()?;
        }
        let mut head = Vec::new();
        (&input.file).take(video::HEAD_BYTES as u64).read_to_end(&mut head).map_err(Error::Read)?;

        // What is left of the limit tells how much was read.
        let mut stream = head.chain(BufReader::new(&input.file)).take(u64::MAX);

        let y4m = Y4mHeader::of(&head);
        let mut warnings =
            Vec::from_iter(y4m.as_ref().and_then(Y4mHeader::doubt).map(|doubt| Warning::Adapted(doubt.into())));
        let is_y4m = y4m.is_some_and(|header| !header.is_interlaced());
        let is_unknown = Format::detect(&head).is_none()
            && !imgpack_convert::is_readable(&head)
            && describe(&head[..head.len().min(Format::SIGNATURE_LEN)]) == UNKNOWN;
        if !is_y4m && (is_unknown || video::is_video(&head)) {
            check_request()?;
            let location = if is_pipe { Location::of_stream(&mut stream)? } else { Location::of_file(path)? };
            let len = file_len.max(u64::MAX - stream.limit());
            let video = video::record(Candidate { location: &location, head: &head, len }, request, explain)?;
            let video = video.ok_or(Error::WrongFormat(UNKNOWN))?;
            warnings.extend(video.damage.map(|damage| Warning::Salvaged(path.into(), damage)));
            warnings.extend(video.has_doubtful_matrix.then_some(Warning::UnstatedMatrix));
            return Ok(Self::Recorded { recording: video.recording, len, warnings });
        }
        // A file is looked through for further pictures only if they are to be animated.
        let is_paced = request.edits.frame_rate.is_some() || request.edits.delay.is_some();
        let may_be_film = is_pipe || (is_paced && request.is_only_input && !head.starts_with(b"P"));
        let piped = if is_y4m {
            check_request()?;
            Piped::Film(record_y4m(&mut stream, request).map_err(explain)?)
        } else if may_be_film {
            record_pipe(&mut stream, request).map_err(explain)?
        } else {
            Piped::File(Vec::new())
        };
        match piped {
            Piped::Film(recording) => {
                Ok(Self::Recorded { recording, len: file_len.max(u64::MAX - stream.limit()), warnings })
            }
            Piped::File(_) if !is_pipe => Ok(Self::File(input)),
            Piped::File(start) => Input::spool(&mut start.chain(stream)).map(Self::File),
        }
    }
}
