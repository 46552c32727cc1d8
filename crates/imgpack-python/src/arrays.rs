//! Reading a TIFF into memory that NumPy then uses as it is.

use imgpack::{AsInput, PageKey};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use crate::places::Place;
use crate::worker::Task;

/// A list of pages, or a tuple with the start, stop and step of a slice.
#[derive(FromPyObject)]
pub enum Key {
    Slice(Option<i64>, Option<i64>, i64),
    Pages(Vec<i64>),
}

/// NumPy keeps it alive for as long as an array uses its bytes. Nothing here touches them again.
#[pyclass(frozen)]
pub struct Samples {
    array: imgpack::Array,
    address: usize,
}

#[pymethods]
impl Samples {
    #[getter(__array_interface__)]
    fn interface<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        const IS_READ_ONLY: bool = false;
        let interface = PyDict::new(py);
        interface.set_item("version", 3)?;
        interface.set_item("shape", PyTuple::new(py, &self.array.shape)?)?;
        interface.set_item("typestr", format!("<{}{}", self.array.kind, self.array.item_size))?;
        interface.set_item("data", (self.address, IS_READ_ONLY))?;
        Ok(interface)
    }
}

#[pyfunction]
pub fn read_tiff(py: Python, task: &Task, input: Place, key: Option<Key>) -> PyResult<Samples> {
    let key = match key {
        None => PageKey::Series,
        Some(Key::Pages(pages)) => PageKey::Pages(pages),
        Some(Key::Slice(start, stop, step)) => PageKey::Slice { start, stop, step },
    };
    let mut array = task.run(py, Some(&input.name), || task.job().read_array(input.as_input(), &key))?;
    Ok(Samples { address: array.bytes.as_mut_ptr().expose_provenance(), array })
}
