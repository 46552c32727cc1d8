//! Walking the segments of a JPEG, through its scans to its end.

const START_OF_SCAN: u8 = 0xDA;
const END_OF_IMAGE: u8 = 0xD9;
const JFIF: u8 = 0xE0;
const ADOBE: u8 = 0xEE;

/// The APP0 segment of Motion JPEG. It has both decoders fill in the standard Huffman tables where a file has
/// none, which libjpeg does for any file.
const MOTION_JPEG: &[u8] = b"\xFF\xE0\0\x10AVI1\0\0\0\0\0\0\0\0\0\0";

pub(super) struct Segment<'a> {
    pub(super) marker: u8,
    pub(super) data: &'a [u8],
}

pub(super) struct Structure<'a> {
    pub(super) segments: Vec<Segment<'a>>,
    /// Where the marker of the first scan is.
    pub(super) first_scan: usize,
    /// Where the data of the last scan ends.
    pub(super) data_end: usize,
    /// Where the end marker ends. `None` if there is none.
    pub(super) end: Option<usize>,
}

/// What a frame header says.
pub(super) struct FrameHeader {
    pub(super) marker: u8,
    pub(super) precision: u8,
    pub(super) width: usize,
    pub(super) height: usize,
    /// For each component, its samples across in the high half, and down in the low.
    pub(super) sampling: Vec<u8>,
    ids: Vec<u8>,
}

impl<'a> Structure<'a> {
    pub(super) fn of(file: &'a [u8]) -> Self {
        let mut structure = Self { segments: Vec::new(), first_scan: 0, data_end: 0, end: None };
        let mut at = 2;
        loop {
            let next = next_marker(file, at);
            if structure.segments.last().is_some_and(|last| last.marker == START_OF_SCAN) {
                let end = next.unwrap_or(file.len());
                let fill = file.get(at..end).unwrap_or_default().iter().rev().take_while(|&&byte| byte == 0xFF).count();
                structure.data_end = end - fill;
            }
            let Some(start) = next else { return structure };
            let marker = file[start + 1];
            if marker == END_OF_IMAGE {
                structure.end = Some(start + 2);
                return structure;
            }
            let len = file[start + 2..].first_chunk().map_or(0, |&len| usize::from(u16::from_be_bytes(len)));
            at = start + 2 + len;
            let Some(data) = file.get(start + 4..at) else { return structure };
            if marker == START_OF_SCAN && structure.first_scan == 0 {
                structure.first_scan = start;
            }
            structure.segments.push(Segment { marker, data });
        }
    }

    pub(super) fn frame(&self) -> Option<FrameHeader> {
        let is_frame =
            |segment: &&Segment| matches!(segment.marker, 0xC0..=0xCF) && !matches!(segment.marker, 0xC4 | 0xC8 | 0xCC);
        let Segment { marker, data } = *self.segments.iter().find(is_frame)?;
        let (&[precision, a, b, c, d, _], components) = data.split_first_chunk()?;
        Some(FrameHeader {
            marker,
            precision,
            height: u16::from_be_bytes([a, b]).into(),
            width: u16::from_be_bytes([c, d]).into(),
            sampling: components.as_chunks().0.iter().map(|&[_, sampling, _]| sampling).collect(),
            ids: components.as_chunks().0.iter().map(|&[id, _, _]| id).collect(),
        })
    }

    fn header(&self) -> impl Iterator<Item = &Segment<'a>> {
        self.segments.iter().take_while(|segment| segment.marker != START_OF_SCAN)
    }

    /// Whether the components are YCbCr, by libjpeg's rules: JFIF decides, then Adobe's mark, then the components' ids.
    pub(super) fn is_ycbcr(&self, frame: &FrameHeader) -> bool {
        let last = |marker, start: &[u8], least_len| {
            let is_it = |it: &&Segment| it.marker == marker && it.data.starts_with(start) && it.data.len() >= least_len;
            self.header().filter(is_it).last()
        };
        let transform = last(ADOBE, b"Adobe", 12).map(|adobe| adobe.data[11]);
        let is_marked = transform.map_or(frame.ids != b"RGB", |transform| transform != 0);
        frame.ids.len() == 3 && (last(JFIF, b"JFIF\0", 14).is_some() || is_marked)
    }

    /// What a decoder needs of all that comes before the first scan. Stray bytes, which libjpeg skips, are left
    /// out, and so are application segments, in which decoders find faults that do not touch the pixels.
    pub(super) fn clean_header(&self) -> Vec<u8> {
        let mut header = [b"\xFF\xD8", MOTION_JPEG].concat();
        for &Segment { marker, data } in self.header().filter(|segment| segment.marker < JFIF) {
            header.extend([0xFF, marker]);
            header.extend((data.len() as u16 + 2).to_be_bytes());
            header.extend(data);
        }
        header
    }

    /// How many of the 64 coefficients of each component have had a scan for their last bit.
    pub(super) fn finished_coefficients(&self) -> usize {
        let finished = |scan: &Segment| match *scan.data {
            [components, .., first, last, bits] if bits & 15 == 0 => usize::from(components) * (first..=last).len(),
            _ => 0,
        };
        self.segments.iter().filter(|segment| segment.marker == START_OF_SCAN).map(finished).sum()
    }

    pub(super) fn scans(&self) -> usize {
        self.segments.iter().filter(|segment| segment.marker == START_OF_SCAN).count()
    }
}

/// The offset of the next marker from `at` on, past fill bytes, stuffed bytes and restarts.
pub(crate) fn next_marker(file: &[u8], at: usize) -> Option<usize> {
    let is_marker = |pair: &[u8]| pair[0] == 0xFF && !matches!(pair[1], 0 | 1 | 0xD0..=0xD8 | 0xFF);
    Some(at + file.get(at..)?.windows(2).position(is_marker)?)
}
