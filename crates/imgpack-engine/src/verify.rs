//! Checking that two files hold the same image and metadata.

use std::io::BufReader;

use imgpack_core::{Monitor, Source, Strip};
use imgpack_tiff::Tiff;

use crate::io::{Sequential, is_identical, read_all};
use crate::read::container_of;
use crate::{Difference, Error, Format, Result};

/// The first difference between two GIFs or two TIFFs, if there is one. The `copy` may lack what `strip` names.
pub fn verify(original: &dyn Source, copy: &dyn Source, strip: Strip, monitor: Monitor) -> Result<Option<Difference>> {
    let strips = strip != Strip::default();
    Ok(match (container_of(original)?, container_of(copy)?) {
        (first, second) if first != second => Some(Difference::Format(first, second)),
        // An exact copy passes even if the file cannot be parsed.
        _ if is_identical(original, copy).map_err(Error::read)? => None,
        (Format::Gif, _) => {
            let mut bytes = read_all(original)?;
            if strips {
                bytes = imgpack_gif::strip(&bytes, strip)?.bytes;
            }
            imgpack_gif::verify(&bytes, BufReader::new(Sequential::new(copy)?), monitor)?.map(Difference::Gif)
        }
        _ => {
            let mut tiff = Tiff::open(original)?;
            if strips {
                tiff = tiff.stripped(strip)?;
            }
            imgpack_tiff::verify(&tiff, &Tiff::open(copy)?, monitor)?.map(Difference::Tiff)
        }
    })
}
