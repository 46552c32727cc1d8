use super::{LONG, SHORT, type_size};

/// A page: by default 48x40 8-bit grey, uncompressed, in strips of 8 rows.
#[derive(Clone, Copy, Debug)]
pub struct Spec {
    pub size: (usize, usize),
    pub samples: usize,
    pub bits: usize,
    pub format: u64,
    pub photometric: u64,
    pub is_planar: bool,
    pub tile: Option<(usize, usize)>,
    pub rows_per_strip: usize,
    /// A Compression value, or 0 for old-style LZW.
    pub codec: u64,
    pub predictor: u64,
    pub fill_order: u64,
}

impl Default for Spec {
    fn default() -> Self {
        Self {
            size: (48, 40),
            samples: 1,
            bits: 8,
            format: 1,
            photometric: 1,
            is_planar: false,
            tile: None,
            rows_per_strip: 8,
            codec: 1,
            predictor: 1,
            fill_order: 1,
        }
    }
}

impl Spec {
    pub fn stride(&self) -> usize {
        if self.is_planar { 1 } else { self.samples }
    }

    pub fn row_bytes(&self) -> usize {
        (self.tile.unwrap_or(self.size).0 * self.stride() * self.bits).div_ceil(8)
    }

    /// How many rows each chunk has.
    pub fn chunk_rows(&self) -> Vec<usize> {
        let (width, height) = self.size;
        let plane: Vec<usize> = match self.tile {
            Some((across, down)) => vec![down; width.div_ceil(across) * height.div_ceil(down)],
            None => (0..height).step_by(self.rows_per_strip).map(|top| self.rows_per_strip.min(height - top)).collect(),
        };
        plane.repeat(self.samples / self.stride())
    }

    /// Ramps with a little noise, so that a predictor pays. Padding is not zero either.
    pub fn raw(&self) -> Vec<u8> {
        let (row_bytes, pixel) = (self.row_bytes(), (self.stride() * self.bits).div_ceil(8));
        let len = row_bytes * self.chunk_rows().iter().sum::<usize>();
        (0..len)
            .map(|at| {
                (at % row_bytes / pixel * (1 + at % pixel) + at / row_bytes * 29 + usize::from(at * at % 101 < 9)) as u8
            })
            .collect()
    }

    /// Applies the predictor to a row, or undoes it, a sample at a time.
    pub fn predict(&self, row: &mut [u8], is_big_endian: bool, undo: bool) {
        let (size, original) = (self.bits / 8, row.to_vec());
        let difference = |row: &mut [u8], size: usize| {
            let shift = |byte: usize| 8 * if is_big_endian { size - 1 - byte } else { byte };
            let value = |row: &[u8], index: usize| {
                (0..size).map(|byte| u64::from(row[index * size + byte]) << shift(byte)).sum::<u64>()
            };
            let forward: Vec<usize> = (self.stride()..row.len() / size).collect();
            for index in if undo { forward } else { forward.into_iter().rev().collect() } {
                let (own, left) = (value(row, index), value(row, index - self.stride()));
                let result = if undo { own.wrapping_add(left) } else { own.wrapping_sub(left) };
                (0..size).for_each(|byte| row[index * size + byte] = (result >> shift(byte)) as u8);
            }
        };
        let in_planes = |at: usize| {
            (if is_big_endian { at % size } else { size - 1 - at % size }) * (original.len() / size) + at / size
        };
        match (self.predictor, undo) {
            (2, _) => difference(row, size),
            (3, false) => {
                (0..row.len()).for_each(|at| row[in_planes(at)] = original[at]);
                difference(row, 1);
            }
            (3, true) => {
                let mut planes = original.clone();
                difference(&mut planes, 1);
                (0..row.len()).for_each(|at| row[at] = planes[in_planes(at)]);
            }
            _ => {}
        }
    }

    pub fn pack(&self, rows: &[u8], is_big_endian: bool) -> Vec<u8> {
        let mut rows = rows.to_vec();
        rows.chunks_exact_mut(self.row_bytes()).for_each(|row| self.predict(row, is_big_endian, false));
        let packed = match self.codec {
            0 => weezl::encode::Encoder::new(weezl::BitOrder::Lsb, 8).encode(&rows).unwrap(),
            5 => weezl::encode::Encoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8).encode(&rows).unwrap(),
            8 | 32946 => miniz_oxide::deflate::compress_to_vec_zlib(&rows, 1),
            32773 => {
                let packet = |bytes: &[u8]| match bytes {
                    [a, b] if a == b => vec![255, *a, 128],
                    _ => [&[bytes.len() as u8 - 1], bytes].concat(),
                };
                rows.chunks(2).flat_map(packet).collect()
            }
            _ => rows,
        };
        packed.into_iter().map(|byte| if self.fill_order == 2 { byte.reverse_bits() } else { byte }).collect()
    }
}

/// Entries in the order in which they will be written: tag, type, and the numbers or bytes.
#[derive(Clone, Debug, Default)]
pub struct Tags(pub Vec<(u16, u16, Vec<u64>)>);

impl Tags {
    pub fn set(&mut self, tag: u16, kind: u16, values: &[u64]) -> &mut Self {
        self.remove(tag);
        self.0.insert(self.0.partition_point(|entry| entry.0 < tag), (tag, kind, values.to_vec()));
        self
    }

    pub fn set_bytes(&mut self, tag: u16, kind: u16, bytes: &[u8]) -> &mut Self {
        self.set(tag, kind, &bytes.iter().map(|&byte| byte.into()).collect::<Vec<_>>())
    }

    pub fn remove(&mut self, tag: u16) {
        self.0.retain(|entry| entry.0 != tag);
    }

    pub fn values(&mut self, tag: u16) -> &mut Vec<u64> {
        &mut self.0.iter_mut().find(|entry| entry.0 == tag).unwrap().2
    }
}

pub struct Builder {
    pub bytes: Vec<u8>,
    is_big_endian: bool,
    word: usize,
}

impl Default for Builder {
    fn default() -> Self {
        Self::new(false, false)
    }
}

impl Builder {
    pub fn new(is_big_endian: bool, is_bigtiff: bool) -> Self {
        let word = if is_bigtiff { 8 } else { 4 };
        Self { bytes: vec![0; 2 * word], is_big_endian, word }
    }

    fn number(&self, value: u64, size: usize) -> Vec<u8> {
        if self.is_big_endian { value.to_be_bytes()[8 - size..].to_vec() } else { value.to_le_bytes()[..size].to_vec() }
    }

    /// Appends bytes at an even offset, and returns it.
    pub fn put(&mut self, bytes: &[u8]) -> u64 {
        self.bytes.resize(self.bytes.len().next_multiple_of(2), 0);
        self.bytes.extend_from_slice(bytes);
        (self.bytes.len() - bytes.len()) as u64
    }

    pub fn page(&mut self, spec: &Spec) -> Tags {
        let (raw, mut at) = (spec.raw(), 0);
        let pack = |rows: usize| {
            at += rows * spec.row_bytes();
            spec.pack(&raw[at - rows * spec.row_bytes()..at], self.is_big_endian)
        };
        let chunks: Vec<Vec<u8>> = spec.chunk_rows().into_iter().map(pack).collect();
        self.page_of(spec, &chunks)
    }

    pub fn page_of(&mut self, spec: &Spec, chunks: &[Vec<u8>]) -> Tags {
        let offsets: Vec<u64> = chunks.iter().map(|chunk| self.put(chunk)).collect();
        let counts: Vec<u64> = chunks.iter().map(|chunk| chunk.len() as u64).collect();
        let mut tags = Tags::default();
        tags.set(256, LONG, &[spec.size.0 as u64]).set(257, LONG, &[spec.size.1 as u64]);
        tags.set(258, SHORT, &vec![spec.bits as u64; spec.samples]).set(339, SHORT, &vec![spec.format; spec.samples]);
        tags.set(259, SHORT, &[if spec.codec == 0 { 5 } else { spec.codec }]).set(317, SHORT, &[spec.predictor]);
        tags.set(262, SHORT, &[spec.photometric]).set(266, SHORT, &[spec.fill_order]);
        tags.set(277, SHORT, &[spec.samples as u64]).set(284, SHORT, &[1 + u64::from(spec.is_planar)]);
        match spec.tile {
            Some((across, down)) => tags
                .set(322, LONG, &[across as u64])
                .set(323, LONG, &[down as u64])
                .set(324, LONG, &offsets)
                .set(325, LONG, &counts),
            None => tags.set(278, LONG, &[spec.rows_per_strip as u64]).set(273, LONG, &offsets).set(279, LONG, &counts),
        };
        tags
    }

    /// Writes a directory and then its values, and returns its offset.
    pub fn directory(&mut self, tags: &Tags, next: u64) -> u64 {
        let (word, head) = (self.word, if self.word == 8 { 8 } else { 2 });
        let offset = self.put(&vec![0; head + tags.0.len() * (4 + 2 * word) + word]);
        let mut table = self.number(tags.0.len() as u64, head);
        for (tag, kind, values) in &tags.0 {
            let size = type_size(*kind).max(1);
            let mut value: Vec<u8> = values.iter().flat_map(|&value| self.number(value, size)).collect();
            if value.len() > word {
                let at = self.put(&value);
                value = self.number(at, word);
            }
            value.resize(word, 0);
            table.extend(
                [
                    self.number((*tag).into(), 2),
                    self.number((*kind).into(), 2),
                    self.number(values.len() as u64, word),
                    value,
                ]
                .concat(),
            );
        }
        table.extend(self.number(next, word));
        self.bytes[offset as usize..][..table.len()].copy_from_slice(&table);
        offset
    }

    /// Writes the main chain and the header.
    pub fn finish(mut self, pages: &[Tags]) -> Vec<u8> {
        let first = pages.iter().rev().fold(0, |next, tags| self.directory(tags, next));
        self.finish_at(first)
    }

    pub fn finish_at(mut self, first: u64) -> Vec<u8> {
        let shorts: &[u64] = if self.word == 8 { &[43, 8, 0] } else { &[42] };
        let mut header = vec![if self.is_big_endian { b'M' } else { b'I' }; 2];
        header.extend(shorts.iter().flat_map(|&short| self.number(short, 2)).chain(self.number(first, self.word)));
        self.bytes[..header.len()].copy_from_slice(&header);
        self.bytes
    }
}
