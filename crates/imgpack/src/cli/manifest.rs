//! Manifests: the lines of `info --digest --json`, and checking files against them.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use imgpack_engine::{Digests, file_digest};
use rayon::prelude::*;
use serde::Deserialize;

use crate::cli::batch::file_list;
use crate::cli::spelling::WithFlags;
use crate::cli::terminal::{Failure, counted, to_stdout};
use crate::input::while_unchanged;
use crate::inspect::in_hexadecimal;
use crate::sidecars::{self, Found};
use crate::{Error, Input, Job, Result};

/// The version that is written. A line without one has only the digest of the pixels.
pub const VERSION: u32 = 1;

/// So many files for each thread are checked between two reports.
const FILES_PER_THREAD: usize = 8;

/// The digest of the bytes of each sidecar, by its name.
pub type SidecarDigests = BTreeMap<String, String>;

/// What a check needs of a line.
#[derive(Deserialize)]
struct Entry {
    path: String,
    #[serde(rename = "manifest", default)]
    version: u32,
    digest: Option<String>,
    metadata_digest: Option<String>,
    /// Of all its bytes, for a file whose pixels cannot be read.
    file_digest: Option<String>,
    #[serde(default)]
    sidecars: SidecarDigests,
}

enum Finding {
    Same,
    /// In this part.
    Changed(&'static str),
    Missing,
    Unreadable(String),
}

/// The digest of all the bytes of the file at `path`.
pub fn digest_of_bytes(path: &Path) -> Result<String> {
    let input = Input::Path(path);
    Job::new().run(|monitor| while_unchanged(input, || file_digest(&*input.open()?, monitor))).map(in_hexadecimal)
}

/// Overviews and masks are left out. They are TIFFs, which get lines of their own.
pub fn digests_of_sidecars(image: &Path) -> Result<SidecarDigests> {
    let is_tiff = |found: &Found| [".ovr", ".msk", ".msk.ovr"].iter().any(|ending| found.is(ending));
    let entry = |found: Found| {
        let name = found.path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Ok((name, digest_of_bytes(&found.path)?))
    };
    sidecars::of(image).into_iter().filter(|found| !is_tiff(found)).map(entry).collect()
}

fn entries_of(manifest: &Path) -> Result<Vec<Entry>, String> {
    let text = file_list::text_of(manifest).map_err(|error| format!("cannot read it: {error}"))?;
    let mut entries = Vec::new();
    let line_end = if text.contains(&b'\n') { b'\n' } else { b'\r' };
    for (number, line) in (1..).zip(text.split(|&byte| byte == line_end)) {
        // Manifests that were joined may each start with a byte-order mark.
        let line = line.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(line).trim_ascii();
        if line.is_empty() {
            continue;
        }
        let entry: Entry = serde_json::from_slice(line)
            .map_err(|error| format!("line {number} is no line of `imgpack info --digest --json`: {error}"))?;
        if entry.version > VERSION {
            return Err(format!("line {number} has version {}, which needs a newer imgpack", entry.version));
        } else if entry.digest.is_none() && entry.file_digest.is_none() {
            return Err(format!("line {number} has no digest; make a manifest with `imgpack info --digest --json`"));
        }
        entries.push(entry);
    }
    if entries.is_empty() { Err("it lists no file".into()) } else { Ok(entries) }
}

impl Entry {
    /// The path as it is spelled, or else with each `\xNN` as the byte that it stands for.
    fn place(&self) -> PathBuf {
        let mut parts = self.path.split("\\x");
        let mut bytes = Vec::from(parts.next().unwrap_or_default());
        for part in parts {
            match part.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()).filter(|byte| !byte.is_ascii()) {
                Some(byte) => bytes.extend([byte].into_iter().chain(part.bytes().skip(2))),
                None => bytes.extend(b"\\x".iter().chain(part.as_bytes())),
            }
        }
        if Path::new(&self.path).exists() { self.path.clone().into() } else { file_list::path_of(&bytes) }
    }

    /// The part of the file that differs, if any does.
    fn changed_part(&self, path: &Path) -> Result<Option<&'static str>> {
        let is = |wanted: &Option<String>, found: &str| {
            wanted.as_ref().is_none_or(|wanted| wanted.eq_ignore_ascii_case(found))
        };
        if self.digest.is_none() {
            return Ok((!is(&self.file_digest, &digest_of_bytes(path)?)).then_some("bytes"));
        }
        let input = Input::Path(path);
        let compare = || {
            let monitor = imgpack_core::Monitor::default();
            let source = &*input.open()?;
            let digests = Digests::of(source, monitor)?;
            let metadata = self.metadata_digest.as_ref().map(|_| digests.of_metadata(source, monitor)).transpose()?;
            let has_metadata = is(&self.metadata_digest, &metadata.flatten().map(in_hexadecimal).unwrap_or_default());
            let of_first_plane = digests.of_first_plane().filter(|_| self.version == 0);
            let has_pixels = of_first_plane
                .into_iter()
                .chain([digests.whole()])
                .any(|digest| is(&self.digest, &in_hexadecimal(digest)));
            Ok(match (has_pixels, has_metadata) {
                (true, true) => None,
                (true, false) => Some("metadata"),
                (false, true) => Some("pixels"),
                (false, false) => Some("pixels and metadata"),
            })
        };
        let part = while_unchanged(input, compare)?;
        let found = if self.sidecars.is_empty() { SidecarDigests::new() } else { digests_of_sidecars(path)? };
        let has_sidecars = self.sidecars.iter().all(|(name, digest)| found.get(name) == Some(digest));
        Ok(part.or((!has_sidecars).then_some("a sidecar is changed or missing")))
    }

    fn check(&self) -> Finding {
        match self.changed_part(&self.place()) {
            Ok(None) => Finding::Same,
            Ok(Some(part)) => Finding::Changed(part),
            Err(Error::Read(error)) if error.kind() == ErrorKind::NotFound => Finding::Missing,
            Err(error) => Finding::Unreadable(error.with_flags()),
        }
    }
}

pub fn verify(manifest: &Path, is_quiet: bool) -> Result<(), Failure> {
    let entries = entries_of(manifest).map_err(|cause| Failure::Usage(format!("{}: {cause}", manifest.display())))?;
    let (mut changed, mut missing, mut unreadable) = (0, 0, 0);
    for some in entries.chunks(FILES_PER_THREAD * rayon::current_num_threads()) {
        for (entry, finding) in some.iter().zip(some.par_iter().map(Entry::check).collect::<Vec<_>>()) {
            let (count, words) = match finding {
                Finding::Same => continue,
                Finding::Changed(part) => (&mut changed, format!("changed ({part})")),
                Finding::Missing => (&mut missing, "missing".into()),
                Finding::Unreadable(cause) => (&mut unreadable, format!("unreadable ({cause})")),
            };
            *count += 1;
            // The exit status matters even if no one reads the lines.
            let _ = to_stdout(format_args!("{}: {words}", entry.path));
        }
    }
    let same = entries.len() - changed - missing - unreadable;
    if !is_quiet {
        let files = counted(entries.len(), "file");
        let _ = to_stdout(format_args!(
            "{files}: {same} the same, {changed} changed, {missing} missing, {unreadable} unreadable"
        ));
        if missing == entries.len() {
            let _ = to_stdout("  paths count from the current folder, so run this where the manifest was made");
        }
    }
    if same == entries.len() { Ok(()) } else { Err(Failure::Reported) }
}
