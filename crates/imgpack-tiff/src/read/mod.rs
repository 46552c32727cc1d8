//! Reading a TIFF: its structure when it is opened, and values and samples on demand.

mod areas;
mod chunk;
pub(crate) mod directory;
mod file;
mod framed;
mod omitted;
mod open;
mod page;
mod pages;
mod planes;
mod raster;
mod roles;
mod rows;
mod samples;
mod shared_values;
mod tags;
mod walk;

pub(crate) use areas::{AreaReader, Plane};
pub use file::Tiff;
pub(crate) use omitted::Omitted;
pub use page::Page;
pub(crate) use raster::Cut;
pub use raster::{Raster, SampleFormat};
pub use roles::{MASK, REDUCED};
pub(crate) use rows::RowReader;
pub use samples::{Rows, Salvaged};
pub(crate) use shared_values::{Child, LEAST_SHARED_BYTES};
