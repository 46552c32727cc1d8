//! Names with numbers in them: the files of a folder in order, and a pattern for numbered outputs.

use std::cmp::Ordering;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::cli::terminal::Failure;

/// Compares names as people do: `f2` comes before `f10`.
fn by_number(a: &Path, b: &Path) -> Ordering {
    runs(a).cmp(&runs(b)).then_with(|| a.cmp(b))
}

/// The runs of digits and of other bytes in a name. Without its zeros, a longer number is a greater one.
fn runs(path: &Path) -> Vec<(usize, &[u8])> {
    let mut runs = Vec::new();
    for run in path.as_os_str().as_encoded_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
        let number = &run[run.iter().take_while(|&&byte| byte == b'0').count()..];
        runs.push(if run[0].is_ascii_digit() { (number.len(), number) } else { (usize::MAX, run) });
    }
    runs
}

/// The pictures in `folder`, in numeric order. Hidden files and other kinds of file are passed over.
pub fn pictures_in(folder: &Path) -> Result<Vec<PathBuf>, Failure> {
    let unreadable = |path: &Path, error| Failure::of(path, crate::Error::Read(error));
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder).map_err(|error| unreadable(folder, error))? {
        let entry = entry.map_err(|error| unreadable(folder, error))?;
        let path = entry.path();
        let is_hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
        if is_hidden || !path.is_file() {
            continue;
        }
        let mut head = Vec::new();
        File::open(&path)
            .and_then(|file| file.take(16).read_to_end(&mut head))
            .map_err(|error| unreadable(&path, error))?;
        // A frame that is empty or spoilt must fail, and not vanish from the film.
        if imgpack_convert::is_readable(&head) || image_extension(&path) {
            paths.push(path);
        }
    }
    if paths.is_empty() {
        return Err(Failure::Error(format!("{}: the folder holds no pictures", folder.display())));
    }
    paths.sort_by(|a, b| by_number(a, b));
    Ok(paths)
}

fn image_extension(path: &Path) -> bool {
    let known = ["gif", "tif", "tiff", "png", "apng", "jpg", "jpeg", "webp", "bmp", "pbm", "pgm", "ppm", "pam"];
    path.extension().is_some_and(|extension| known.iter().any(|known| extension.eq_ignore_ascii_case(known)))
}

/// Two neighbours that a shell's pattern has put out of numeric order, if there are some.
pub fn misordered(paths: &[PathBuf]) -> Option<&[PathBuf]> {
    // Shells differ on where punctuation sorts, so only letters and digits are compared.
    let spelling = |path: &PathBuf| path.to_string_lossy().replace(|c: char| !c.is_alphanumeric(), "");
    let is_alphabetical = paths.is_sorted() || paths.is_sorted_by_key(spelling) || is_sorted_as_a_dictionary(paths);
    let family = |path: &PathBuf| path.to_string_lossy().replace(|c: char| c.is_ascii_digit(), "");
    let is_backwards =
        |pair: &&[PathBuf]| family(&pair[0]) == family(&pair[1]) && by_number(&pair[0], &pair[1]).is_gt();
    paths.windows(2).find(is_backwards).filter(|_| is_alphabetical)
}

fn is_sorted_as_a_dictionary(paths: &[PathBuf]) -> bool {
    paths.is_sorted_by_key(|path| path.to_string_lossy().to_lowercase())
}

/// An output's name with `%d` or `%03d` in it.
pub struct Pattern {
    folder: PathBuf,
    before: String,
    digits: usize,
    after: String,
}

impl Pattern {
    const MAX_DIGITS: usize = 9;

    /// `100%done` and the `%2d` of a name from the web are no patterns.
    pub fn of(output: &Path) -> Option<Self> {
        let name = output.file_name()?.to_str()?;
        name.match_indices('%').find_map(|(at, _)| {
            let (width, after) = name[at + 1..].split_once('d')?;
            if after.starts_with(char::is_alphabetic) || width.starts_with(|first| first != '0') {
                return None;
            }
            let digits =
                if width.is_empty() { 1 } else { width.parse().ok().filter(|&digits| digits <= Self::MAX_DIGITS)? };
            Some(Self { folder: output.parent()?.into(), before: name[..at].into(), digits, after: after.into() })
        })
    }

    pub fn path(&self, number: usize) -> PathBuf {
        let Self { folder, before, digits, after } = self;
        folder.join(format!("{before}{number:0digits$}{after}"))
    }
}
