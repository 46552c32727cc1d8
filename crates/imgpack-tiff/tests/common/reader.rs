use std::collections::BTreeMap;

use super::{Spec, type_size};

/// Tags that a rewrite may change.
const STORAGE: [u16; 14] = [259, 266, 273, 278, 279, 288, 289, 317, 324, 325, 330, 513, 34665, 34853];

/// A directory.
#[derive(Clone)]
pub struct Parsed<'a> {
    file: &'a [u8],
    pub offset: usize,
    /// In the file's order: tag, type, where the value is, and its length.
    pub entries: Vec<(u16, u16, usize, usize)>,
    next: usize,
}

fn number(file: &[u8], at: usize, size: usize) -> usize {
    let bytes = file.get(at..at + size).unwrap_or_default().iter();
    let join = |value: usize, &byte: &u8| value << 8 | usize::from(byte);
    if file[0] == b'M' { bytes.fold(0, join) } else { bytes.rev().fold(0, join) }
}

fn word(file: &[u8]) -> usize {
    if number(file, 2, 2) == 43 { 8 } else { 4 }
}

/// The main chain.
pub fn parse(file: &[u8]) -> Vec<Parsed<'_>> {
    chain(file, number(file, word(file), word(file)))
}

fn chain(file: &[u8], mut offset: usize) -> Vec<Parsed<'_>> {
    let (word, head) = (word(file), if word(file) == 8 { 8 } else { 2 });
    let mut chain: Vec<Parsed> = Vec::new();
    while offset != 0 && chain.iter().all(|seen| seen.offset != offset) {
        let entry = |index: usize| {
            let at = offset + head + index * (4 + 2 * word);
            let kind = number(file, at + 2, 2) as u16;
            let len = type_size(kind).max(1) * number(file, at + 4, word);
            (
                number(file, at, 2) as u16,
                kind,
                if len > word { number(file, at + 4 + word, word) } else { at + 4 + word },
                len,
            )
        };
        let entries: Vec<_> = (0..number(file, offset, head)).map(entry).collect();
        let next = number(file, offset + head + entries.len() * (4 + 2 * word), word);
        chain.push(Parsed { file, offset, entries, next });
        offset = next;
    }
    chain
}

impl<'a> Parsed<'a> {
    pub fn entry(&self, tag: u16) -> Option<(u16, usize, usize)> {
        self.entries.iter().find(|entry| entry.0 == tag).map(|&(_, kind, at, len)| (kind, at, len))
    }

    pub fn numbers(&self, tag: u16) -> Vec<usize> {
        let Some((kind, at, len)) = self.entry(tag) else { return Vec::new() };
        (at..at + len).step_by(type_size(kind)).map(|at| number(self.file, at, type_size(kind))).collect()
    }

    pub fn get(&self, tag: u16, default: usize) -> usize {
        self.numbers(tag).first().copied().unwrap_or(default)
    }

    /// Compression and predictor.
    pub fn coding(&self) -> (usize, usize) {
        (self.get(259, 1), self.get(317, 1))
    }

    pub fn children(&self, tag: u16) -> Vec<Self> {
        self.numbers(tag).into_iter().flat_map(|offset| chain(self.file, offset)).collect()
    }

    /// The type and bytes of every tag that is not about storage.
    pub fn metadata(&self) -> BTreeMap<u16, (u16, &'a [u8])> {
        let kept = self.entries.iter().rev().filter(|entry| !STORAGE.contains(&entry.0));
        kept.map(|&(tag, kind, at, len)| (tag, (kind, self.file.get(at..at + len).unwrap_or_default()))).collect()
    }

    /// Offset and length of each strip or tile.
    pub fn extents(&self) -> Vec<(usize, usize)> {
        let (offsets, counts) = if self.entry(324).is_some() { (324, 325) } else { (273, 279) };
        self.numbers(offsets).into_iter().zip(self.numbers(counts)).collect()
    }

    pub fn chunks(&self) -> Vec<&'a [u8]> {
        self.extents().into_iter().map(|(at, len)| &self.file[at..at + len]).collect()
    }

    /// The rows of all chunks of a page that `spec` describes, but for its coding and strip height.
    pub fn raw(&self, spec: &Spec) -> Vec<u8> {
        assert_eq!(self.get(266, 1), 1);
        let unpack = |chunk: &[u8]| match self.get(259, 1) {
            1 => chunk.to_vec(),
            5 => weezl::decode::Decoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8).decode(chunk).unwrap(),
            8 => miniz_oxide::inflate::decompress_to_vec_zlib(chunk).unwrap(),
            other => panic!("compression {other} was written"),
        };
        let spec = Spec { predictor: self.get(317, 1) as u64, rows_per_strip: self.get(278, spec.size.1), ..*spec };
        let mut chunks: Vec<Vec<u8>> = self.chunks().into_iter().map(unpack).collect();
        if spec.photometric != 6 {
            assert!(chunks.iter().map(Vec::len).eq(spec.chunk_rows().iter().map(|rows| rows * spec.row_bytes())));
        }
        for row in chunks.iter_mut().flat_map(|chunk| chunk.chunks_exact_mut(spec.row_bytes())) {
            spec.predict(row, self.file[0] == b'M', true);
        }
        chunks.concat()
    }
}
