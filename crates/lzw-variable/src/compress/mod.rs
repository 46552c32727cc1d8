//! The `.Z` format of Unix `compress`: codes of 9 to 16 bits, least significant bit first.
//!
//! It has no end code, and codes come in groups of eight: after a clear or a change of width, the
//! rest of the group is padding. Its tables are sixteen times those of the 12-bit dialects, and its
//! phrases too long to keep the output for, so it has coders of its own.
//!
//! ```
//! use lzw_variable::compress;
//!
//! let packed = compress::encode(b"to and fro and to and fro");
//! assert_eq!(compress::decode(&packed, 1 << 20)?, b"to and fro and to and fro");
//! # Ok::<(), compress::Error>(())
//! ```
//!
//! [`Encoder`] and [`Decoder`] take input in pieces:
//!
//! ```
//! use lzw_variable::compress::{Decoder, Encoder};
//!
//! let mut packed = Vec::new();
//! let mut encoder = Encoder::new(16)?;
//! encoder.encode(b"to and fro and to and fro", &mut packed);
//! encoder.finish(&mut packed);
//!
//! let (mut decoder, mut text) = (Decoder::new(), Vec::new());
//! decoder.decode(&packed, &mut text, usize::MAX)?;
//! decoder.finish()?;
//! assert_eq!(text, b"to and fro and to and fro");
//! # Ok::<(), lzw_variable::compress::Error>(())
//! ```

mod decode;
mod encode;
mod error;
mod format;

pub use decode::{Decoder, decode};
pub use encode::{Encoder, encode};
pub use error::Error;
