//! What a decoder reports when it returns.

/// Why decoding stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The end code was read.
    EndCode,
    /// The output is full, and something other than an end code follows.
    OutputFull,
    /// The input ran out before an end code.
    InputEnded,
}

/// How far decoding got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Decoded {
    /// Bytes of input used.
    pub consumed: usize,
    /// Bytes of output produced.
    pub written: usize,
    /// Why it went no further.
    pub stop: Stop,
}
