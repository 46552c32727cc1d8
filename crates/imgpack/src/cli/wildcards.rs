//! Expanding `*` and `?` in paths, which Windows' shells leave to the program. The `wild` crate would take brackets
//! for classes of characters, and would expand Python's command line when Python starts the command.

use std::path::{Path, PathBuf};

use glob::MatchOptions;

/// As Windows matches names, except that a name with a leading dot is hidden, as our temporary files are to be.
const MATCHING: MatchOptions =
    MatchOptions { case_sensitive: false, require_literal_separator: true, require_literal_leading_dot: true };

/// Puts the matches of each path in its place, in alphabetical order. A path that matches nothing stays, so that
/// its error names it. No Windows file has `*` or `?` in its name, so quotes need not be looked for.
pub fn expand(paths: &mut Vec<PathBuf>) {
    for path in std::mem::take(paths) {
        let found = matches(&path);
        if found.is_empty() {
            paths.push(path);
        } else {
            paths.extend(found);
        }
    }
}

fn matches(path: &Path) -> Vec<PathBuf> {
    let Some(pattern) = path.to_str().filter(|text| text.contains(['*', '?'])) else { return Vec::new() };
    // Windows has no classes of characters, and brackets are common in names.
    let pattern = pattern.replace('[', "[[]");
    let Ok(found) = glob::glob_with(&pattern, MATCHING) else { return Vec::new() };
    // A folder that cannot be listed is passed on, so that it fails with its reason.
    found.map(|entry| entry.unwrap_or_else(|error| error.path().into())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wildcards_match_as_on_windows() {
        let folder = tempfile::tempdir().unwrap();
        for name in ["b.gif", "A.GIF", "c.tif", "scan [1].tif", "scan 1.tif", ".imgpack-1.tmp"] {
            std::fs::write(folder.path().join(name), "").unwrap();
        }
        let expanded = |patterns: &[&str]| {
            let mut paths = patterns.iter().map(|pattern| folder.path().join(pattern)).collect();
            expand(&mut paths);
            paths.iter().map(|path| path.file_name().unwrap().to_str().unwrap().to_owned()).collect::<Vec<_>>()
        };
        assert_eq!(expanded(&["?.tif", "*.gif"]), ["c.tif", "A.GIF", "b.gif"]);
        assert_eq!(expanded(&["scan [1].*"]), ["scan [1].tif"]);
        assert_eq!(expanded(&["*.tmp", "absent.gif", "-"]), ["*.tmp", "absent.gif", "-"]);
    }
}
