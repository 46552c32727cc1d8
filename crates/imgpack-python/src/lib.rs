//! The native part of the Python package. The Python part turns arrays into bytes; settings and reports cross as JSON.
#![cfg(feature = "python")]

mod arrays;
mod codecs;
mod errors;
mod files;
mod frames;
mod places;
mod pool;
mod worker;
mod writers;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use super::arrays::read_tiff;
    #[pymodule_export]
    use super::codecs::{deflate, lzw_decode, lzw_encode};
    #[pymodule_export]
    use super::files::{convert, info, optimize, optimize_bytes, verify};
    #[pymodule_export]
    use super::frames::GifReader;
    #[pymodule_export]
    use super::places::Buffer;
    #[pymodule_export]
    use super::worker::Task;
    #[pymodule_export]
    use super::writers::{GifWriter, TiffWriter};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the command, and gives its exit status.
    #[pyfunction]
    fn main(py: Python, arguments: Vec<OsString>) -> u8 {
        py.detach(|| imgpack::cli::main(arguments))
    }

    #[pymodule_init]
    fn init(_module: &Bound<PyModule>) {
        // A panic becomes an exception, and is not printed as well. The hook is this library's own.
        std::panic::set_hook(Box::new(|_| {}));
    }
}
