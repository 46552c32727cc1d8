//! The pictures of a folder, as the frames of an animation or the pages of a TIFF.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use super::order;
use crate::{Error, FileType, Format, Input, Result, Warning};

/// A file with such an extension is meant as a picture: if unreadable, it fails and does not vanish from the animation.
const PICTURE_EXTENSIONS: &str = "gif tif tiff png apng jpg jpeg jpe jfif webp bmp pbm pgm ppm pnm pam \
    heic heif hif avif jxl jp2 j2k exr hdr tga dpx qoi dds pcx sgi";

/// Files that Windows leaves in folders. Other systems give such files a leading dot, and those are skipped too.
const SYSTEM_FILES: [&str; 2] = ["thumbs.db", "desktop.ini"];

pub(crate) fn is_named_as_picture(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    PICTURE_EXTENSIONS.split_whitespace().any(|known| extension.eq_ignore_ascii_case(known))
}

/// The inputs of a conversion, with each folder replaced by the pictures in it.
pub(crate) struct Listing<'a> {
    /// Each input that was given, with its pictures if it is a folder.
    given: Vec<(Input<'a>, Vec<PathBuf>)>,
    /// Warnings about the order of the files, and about what was skipped in the folders.
    pub(super) warnings: Vec<Warning>,
}

impl<'a> Listing<'a> {
    pub(crate) fn of(inputs: &[Input<'a>]) -> Result<Self> {
        let mut listing = Self { given: Vec::new(), warnings: Vec::new() };
        for &input in inputs {
            let folder = input.path().filter(|path| path.is_dir());
            let pictures = folder.map(|folder| listing.pictures_in(folder)).transpose()?;
            listing.given.push((input, pictures.unwrap_or_default()));
        }
        let paths: Vec<PathBuf> = inputs.iter().filter_map(|input| Some(input.path()?.into())).collect();
        if let Some([first, second]) = order::misordered(&paths) {
            listing.warnings.push(Warning::Misordered(first.clone(), second.clone()));
        }
        Ok(listing)
    }

    pub(super) fn has_folder(&self) -> bool {
        self.given.iter().any(|(_, pictures)| !pictures.is_empty())
    }

    pub(crate) fn inputs(&self) -> Vec<Input<'_>> {
        let mut inputs = Vec::new();
        for (input, pictures) in &self.given {
            inputs.extend(pictures.is_empty().then_some(*input));
            inputs.extend(pictures.iter().map(|path| Input::Path(path)));
        }
        inputs
    }

    /// The pictures in `folder`, in the order of their numbers. Fails if there are none.
    fn pictures_in(&mut self, folder: &Path) -> Result<Vec<PathBuf>> {
        let unreadable = |path: &Path, error| Error::Read(error).of_input(path);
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
            if FileType::of(&head).is_readable() || is_named_as_picture(&path) && !path.is_dir() {
                pictures.push(path);
            } else if FileType::of(&head) == FileType::Text {
                texts.push(path);
            } else {
                others.push(path);
            }
        }
        if pictures.is_empty() {
            return Err(Error::Decode("the folder holds no pictures".into()).of_input(folder));
        }
        [&mut pictures, &mut texts, &mut others].into_iter().for_each(order::sort);
        self.warnings.push(Warning::Order(pictures.clone()));
        self.warnings.extend((!texts.is_empty()).then_some(Warning::SkippedText(texts)));
        self.warnings.extend((!others.is_empty()).then_some(Warning::Skipped(others)));
        Ok(pictures)
    }
}
