//! The pictures of a folder, as the frames of an animation or the pages of a TIFF.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use super::order;
use crate::cli::terminal::{Failure, is_standard_stream, openable};
use crate::identify::{TEXT, describe};
use crate::{Format, Warning};

/// A file with one of these is meant as a picture, so it fails if it cannot be read, and does not vanish from the film.
const PICTURE_EXTENSIONS: &str = "gif tif tiff png apng jpg jpeg jpe jfif webp bmp pbm pgm ppm pnm pam \
    heic heif hif avif jxl jp2 j2k exr hdr tga dpx qoi dds pcx sgi";

/// What Windows leaves in folders. Those of other systems are hidden.
const SYSTEM_FILES: [&str; 2] = ["thumbs.db", "desktop.ini"];

/// The files of some inputs, with the pictures of each folder in its place.
#[derive(Default)]
pub struct Listing {
    pub files: Vec<PathBuf>,
    /// What there is to say about the folders.
    pub warnings: Vec<Warning>,
}

impl Listing {
    pub fn of(paths: &[PathBuf]) -> Result<Self, Failure> {
        let mut listing = Self::default();
        for path in paths {
            if !is_standard_stream(path) && path.is_dir() {
                listing.add_folder(path)?;
            } else {
                listing.files.push(openable(path).into());
            }
        }
        Ok(listing)
    }

    fn add_folder(&mut self, folder: &Path) -> Result<(), Failure> {
        let unreadable = |path: &Path, error| Failure::of(path, crate::Error::Read(error));
        let mut pictures = Vec::new();
        let mut texts = Vec::new();
        let mut others = Vec::new();
        for entry in fs::read_dir(folder).map_err(|error| unreadable(folder, error))? {
            let path = entry.map_err(|error| unreadable(folder, error))?.path();
            let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
            if name.starts_with('.') || SYSTEM_FILES.contains(&name.as_str()) {
                continue;
            }
            let mut head = Vec::new();
            if path.is_file() {
                let read =
                    File::open(&path).and_then(|file| file.take(Format::SIGNATURE_LEN as u64).read_to_end(&mut head));
                read.map_err(|error| unreadable(&path, error))?;
            }
            let extension = name.rsplit_once('.').map(|(_, extension)| extension);
            let is_named_so = PICTURE_EXTENSIONS.split_whitespace().any(|known| Some(known) == extension);
            if imgpack_convert::is_readable(&head) || is_named_so && !path.is_dir() {
                pictures.push(path);
            } else if describe(&head) == TEXT {
                texts.push(path);
            } else {
                others.push(path);
            }
        }
        if pictures.is_empty() {
            return Err(Failure::Error(format!("{}: the folder holds no pictures", folder.display())));
        }
        [&mut pictures, &mut texts, &mut others].into_iter().for_each(order::sort);
        self.warnings.push(Warning::Order(pictures.clone()));
        self.warnings.extend((!texts.is_empty()).then_some(Warning::SkippedText(texts)));
        self.warnings.extend((!others.is_empty()).then_some(Warning::Skipped(others)));
        self.files.extend(pictures);
        Ok(())
    }
}
