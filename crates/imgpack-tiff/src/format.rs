//! Byte order, classic or big offsets, and field types.

/// The order of the bytes of a number in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ByteOrder {
    /// `II`: least significant first.
    Little,
    /// `MM`: most significant first.
    Big,
}

impl ByteOrder {
    pub(crate) fn from_mark(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [b'I', b'I', ..] => Some(Self::Little),
            [b'M', b'M', ..] => Some(Self::Big),
            _ => None,
        }
    }

    /// The unsigned number in `bytes`, of which there are at most eight.
    pub(crate) fn read(self, bytes: &[u8]) -> u64 {
        let join = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
        match self {
            Self::Little => bytes.iter().rev().fold(0, join),
            Self::Big => bytes.iter().fold(0, join),
        }
    }

    /// Appends the low `size` bytes of `value`.
    pub(crate) fn put(self, value: u64, size: usize, output: &mut Vec<u8>) {
        match self {
            Self::Little => output.extend_from_slice(&value.to_le_bytes()[..size]),
            Self::Big => output.extend_from_slice(&value.to_be_bytes()[8 - size..]),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flavour {
    Classic,
    Big,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Format {
    pub(crate) order: ByteOrder,
    pub(crate) flavour: Flavour,
}

impl Format {
    /// Bytes of an offset, of an entry's count, and of its value field.
    pub(crate) fn word(self) -> usize {
        match self.flavour {
            Flavour::Classic => 4,
            Flavour::Big => 8,
        }
    }

    pub(crate) fn header_len(self) -> u64 {
        2 * self.word() as u64
    }

    /// Bytes of the number that opens a directory.
    pub(crate) fn entry_count_len(self) -> usize {
        match self.flavour {
            Flavour::Classic => 2,
            Flavour::Big => 8,
        }
    }

    pub(crate) fn entry_len(self) -> usize {
        4 + 2 * self.word()
    }

    pub(crate) fn directory_len(self, entries: usize) -> u64 {
        (self.entry_count_len() + entries * self.entry_len() + self.word()) as u64
    }

    pub(crate) fn header(self, first_directory: u64) -> Vec<u8> {
        let mut header = match self.order {
            ByteOrder::Little => b"II".to_vec(),
            ByteOrder::Big => b"MM".to_vec(),
        };
        let shorts: &[u64] = match self.flavour {
            Flavour::Classic => &[42],
            Flavour::Big => &[43, 8, 0],
        };
        shorts.iter().for_each(|&short| self.order.put(short, 2, &mut header));
        self.order.put(first_directory, self.word(), &mut header);
        header
    }
}

/// The type of an entry's values. Unknown numbers are kept as they are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct FieldType(pub(crate) u16);

impl FieldType {
    pub(crate) const BYTE: Self = Self(1);
    pub(crate) const SHORT: Self = Self(3);
    pub(crate) const LONG: Self = Self(4);
    pub(crate) const IFD: Self = Self(13);
    pub(crate) const LONG8: Self = Self(16);
    pub(crate) const IFD8: Self = Self(18);

    pub(crate) fn size(self) -> Option<usize> {
        match self.0 {
            1 | 2 | 6 | 7 => Some(1),
            3 | 8 => Some(2),
            4 | 9 | 11 | 13 => Some(4),
            5 | 10 | 12 | 16..=18 => Some(8),
            _ => None,
        }
    }

    /// The size of a value, if it is an integer. libtiff takes any of these for a count or offset.
    pub(crate) fn integer_size(self) -> Option<usize> {
        self.size().filter(|_| matches!(self.0, 1 | 3 | 4 | 6 | 8 | 9 | 13 | 16..=18))
    }
}
