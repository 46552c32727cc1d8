//! The sources and destinations that the Python part gives: paths, bytes, and buffers that stand for file objects.

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::{PoisonError, RwLock};

use imgpack::{AsInput, Destination, Error, Input, Report, Source};
use imgpack_core::Spool;
use imgpack_engine::io::read_part;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

/// What is read from a file object, or is to be written to one. Only the caller's own thread touches that object.
#[pyclass(frozen)]
pub struct Buffer(RwLock<Spool>);

#[pymethods]
impl Buffer {
    #[new]
    fn new() -> Self {
        Self(RwLock::default())
    }

    fn append(&self, bytes: &[u8]) -> io::Result<()> {
        self.0.write().unwrap_or_else(PoisonError::into_inner).write_all(bytes)
    }

    fn read(&self, offset: u64, len: u64) -> io::Result<Vec<u8>> {
        read_part(&*self.0.read().unwrap_or_else(PoisonError::into_inner), offset, len).map_err(io::Error::other)
    }
}

#[derive(FromPyObject)]
pub enum Content {
    Bytes(PyBackedBytes),
    Buffer(Py<Buffer>),
}

impl Content {
    fn with_source<T>(&self, work: impl FnOnce(&dyn Source) -> T) -> T {
        match self {
            Self::Bytes(bytes) => work(&&bytes[..]),
            Self::Buffer(buffer) => work(&*buffer.get().0.read().unwrap_or_else(PoisonError::into_inner)),
        }
    }
}

impl Source for Content {
    fn size(&self) -> io::Result<u64> {
        self.with_source(|source| source.size())
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.with_source(|source| source.read_at(offset, buffer))
    }
}

/// A source or a destination. Without `content`, its `name` is its path.
#[derive(FromPyObject)]
pub struct Place {
    pub name: PathBuf,
    pub content: Option<Content>,
    is_private: bool,
}

impl AsInput for Place {
    fn as_input(&self) -> Input<'_> {
        let Self { name, content, is_private } = self;
        content.as_ref().map_or(Input::Path(name), |bytes| Input::Bytes { name, bytes, is_private: *is_private })
    }
}

impl Place {
    /// Has `write` make a result here.
    pub fn receive(&self, write: impl FnOnce(Destination) -> Result<Report, Error>) -> Result<Report, Error> {
        let Some(Content::Buffer(buffer)) = &self.content else { return write(Destination::File(&self.name)) };
        write(Destination::Stream(&mut *buffer.get().0.write().unwrap_or_else(PoisonError::into_inner)))
    }
}
