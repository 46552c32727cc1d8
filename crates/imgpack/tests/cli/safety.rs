//! In place, on someone's only copy.

use std::fs::{self, File, Permissions};
use std::io::Write;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, SystemTime};

use imgpack::{Destination, Edits, Error, Format, Job, Reason, Status};
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::{FIXTURES, Folder, Run, fixture};

fn has_temporary(folder: &Folder) -> bool {
    folder.files().iter().any(|name| name.contains(".imgpack-"))
}

#[test]
fn mode_owner_time_and_extended_attributes_stay() {
    let folder = Folder::with(&["photo.tif"]);
    let (path, time) = (folder.path("photo.tif"), SystemTime::UNIX_EPOCH + Duration::new(1_000_000_000, 123_456_000));
    // Only root can give a file away, and not every file system has attributes.
    let _ = std::os::unix::fs::chown(&path, Some(1234), Some(5678));
    let attribute = xattr::set(&path, "user.origin", b"scanner").ok().map(|()| b"scanner".to_vec());
    fs::set_permissions(&path, Permissions::from_mode(0o750)).unwrap();
    File::open(&path).unwrap().set_modified(time).unwrap();
    let before = fs::metadata(&path).unwrap();

    folder.run("optimize photo.tif --in-place").ok().prints("optimized");
    let after = fs::metadata(&path).unwrap();
    assert!(after.len() < before.len());
    assert_eq!(
        (after.mode(), after.uid(), after.gid(), after.modified().unwrap()),
        (before.mode(), before.uid(), before.gid(), time)
    );
    assert_eq!(xattr::get(&path, "user.origin").ok().flatten(), attribute);
}

#[test]
fn a_named_link_stays_a_link_and_a_walk_follows_none() {
    let folder = Folder::with(&["photo.tif"]);
    fs::create_dir(folder.path("links")).unwrap();
    symlink("../photo.tif", folder.path("links/file.tif")).unwrap();
    symlink("..", folder.path("links/folder")).unwrap();
    folder.run("optimize -r links --in-place").ok().prints("0 files");
    folder.run("optimize links/file.tif --in-place").ok();
    assert!(folder.path("links/file.tif").is_symlink() && folder.read("photo.tif").len() < fixture("photo.tif").len());
}

#[test]
fn read_only_and_hard_linked_files_are_left_with_a_reason() {
    let folder = Folder::with(&["photo.tif", "tiled.tif"]);
    fs::set_permissions(folder.path("photo.tif"), Permissions::from_mode(0o444)).unwrap();
    fs::hard_link(folder.path("tiled.tif"), folder.path("twin.tif")).unwrap();
    folder
        .run("optimize -r . --in-place")
        .ok()
        .prints("1 unchanged: it is read-only")
        .prints("2 unchanged: it has several hard links");
    folder.run("optimize photo.tif -o ./photo.tif").ok().prints("read-only");
    folder.run("optimize tiled.tif -o photo.tif").exits(1).says("cannot write photo.tif: it is read-only");
    assert!(["photo.tif", "tiled.tif"].iter().all(|name| folder.read(name) == fixture(name)));
}

#[test]
fn a_file_that_changes_meanwhile_keeps_the_change() {
    let folder = Folder::with(&["photo.tif"]);
    let (path, edited) = (folder.path("photo.tif"), [fixture("photo.tif"), vec![0; 2]].concat());
    let edit = |_| File::options().write(true).open(&path).unwrap().set_len(edited.len() as u64).unwrap();
    let report = imgpack::Job::new().on_progress(edit).optimize_file(&path, Destination::InPlace).unwrap();
    assert_eq!((report.status, folder.read("photo.tif")), (Status::Unchanged(Reason::Changed), edited.clone()));

    folder.write("photo.tif", &fixture("photo.tif"));
    let copied = imgpack::Job::new().on_progress(edit).optimize_file(&path, Destination::File(&folder.path("out")));
    assert!(matches!(copied, Err(Error::Changed)) && folder.files().len() == 1);
}

#[test]
fn a_second_run_changes_no_pixel_and_grows_nothing() {
    let folder = Folder::with(&FIXTURES);
    folder.run("optimize -r . --in-place").ok();
    let first = FIXTURES.map(|name| folder.read(name).len());
    folder.run("optimize -r . --in-place").ok();
    for (name, len) in FIXTURES.into_iter().zip(first) {
        assert!(
            folder.read(name).len() <= len && imgpack::verify(&fixture(name), &folder.read(name)).unwrap().is_none()
        );
    }
}

#[test]
fn a_failing_write_leaves_the_original_and_nothing_else() {
    let folder = Folder::with(&["photo.tif", "dithered.gif"]);
    for destination in ["photo.tif dithered.gif --in-place", "photo.tif -o out"] {
        let mut limited = Command::new("sh");
        limited
            .args(["-c", &format!("ulimit -f 8; exec \"$0\" optimize {destination}"), env!("CARGO_BIN_EXE_imgpack")])
            .current_dir(folder.path(""));
        Run::of(limited, b"").exits(1).says("cannot write");
    }
    folder.run("optimize photo.tif -o absent/out").exits(1).says("cannot write absent/out");
    assert_eq!(folder.files(), ["dithered.gif", "photo.tif"]);
    assert!(folder.files().iter().all(|name| folder.read(name) == fixture(name)));
}

/// Starts on many files, and returns once a temporary file has been seen.
fn busy(flags: &str) -> (Folder, Child) {
    let folder = Folder::with(&[]);
    (0..8).for_each(|copy| FIXTURES.iter().for_each(|name| folder.write(format!("{copy}/{name}"), &fixture(name))));
    let mut child =
        folder.command(format!("optimize -r . --in-place {flags}").split(' ')).stdout(Stdio::null()).spawn().unwrap();
    while !has_temporary(&folder) && child.try_wait().unwrap().is_none() {}
    (folder, child)
}

fn assert_whole(folder: &Folder) {
    let images: Vec<String> = folder.files().into_iter().filter(|name| !name.contains(".imgpack-")).collect();
    assert_eq!(images.len(), 8 * FIXTURES.len());
    assert!(images.iter().all(|name| imgpack::verify(&fixture(&name[2..]), &folder.read(name)).unwrap().is_none()));
}

#[test]
fn an_interrupt_removes_the_temporary_files() {
    // A script's background job ignores interrupts, and so would its children. A signal that has a
    // handler here is back to its default in a child.
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register_conditional_default(signal, Arc::new(AtomicBool::new(true))).unwrap();
    }
    for (name, number) in [("INT", SIGINT), ("TERM", SIGTERM)] {
        let (folder, mut child) = busy("-O3");
        assert!(Command::new("sh").args(["-c", &format!("kill -{name} {}", child.id())]).status().unwrap().success());
        assert_eq!(child.wait().unwrap().signal(), Some(number));
        assert!(!has_temporary(&folder));
        assert_whole(&folder);
    }
}

#[test]
fn a_kill_at_any_moment_leaves_every_file_whole() {
    let mut leftovers = 0;
    for pause in (0..12u64).map(|round| round * round * 7919 % 60_000) {
        let (folder, mut child) = busy("-O1");
        std::thread::sleep(Duration::from_micros(pause));
        child.kill().unwrap();
        child.wait().unwrap();
        assert_whole(&folder);
        leftovers += usize::from(has_temporary(&folder));
        folder.run("optimize -O1 -r . --in-place").ok().prints("48 files");
    }
    assert!(leftovers > 0, "no kill came in the middle of a write");
}

#[test]
fn an_interrupt_that_was_inherited_as_ignored_stays_ignored() {
    let folder = Folder::with(&FIXTURES);
    let mut shell = Command::new("sh");
    shell.args(["-c", "trap '' INT; exec \"$0\" optimize -O3 -r . --in-place -q", env!("CARGO_BIN_EXE_imgpack")]);
    let mut child = shell.current_dir(folder.path("")).spawn().unwrap();
    while !has_temporary(&folder) && child.try_wait().unwrap().is_none() {}
    assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success());
    assert!(child.wait().unwrap().success());
}

#[test]
fn the_names_of_standard_output_get_the_image_alone() {
    let folder = Folder::with(&["photo.tif"]);
    for line in ["optimize photo.tif -o", "convert photo.tif --to png -o"] {
        let expected = folder.run(&format!("{line} -")).ok().0.stdout;
        for name in ["/dev/stdout", "/dev/fd/1"] {
            let line = format!("{line} {name}");
            assert!(folder.run(&line).ok().0.stdout == expected, "{line}");
            let redirected = File::create(folder.path("out")).unwrap();
            assert!(folder.command(line.split(' ')).stdout(redirected).output().unwrap().status.success());
            assert!(folder.read("out") == expected, "{line}");
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_that_needs_more_memory_than_there_is_fails_alone() {
    let folder = Folder::with(&["dithered.gif"]);
    let mut large = Vec::new();
    let mut encoder = gif::Encoder::new(&mut large, 4000, 4000, &[0, 0, 0, 9, 9, 9]).unwrap();
    encoder.write_frame(&gif::Frame::from_indexed_pixels(4000, 4000, vec![1; 4000 * 4000], None)).unwrap();
    drop(encoder);
    folder.write("a.gif", &large);
    let limited = |line: &str| {
        let mut command = std::process::Command::new("sh");
        let script = format!("ulimit -v 700000 && exec \"$0\" {line} -j 2 --quality 80");
        command.current_dir(folder.path("")).args(["-c", &script, env!("CARGO_BIN_EXE_imgpack")]);
        crate::Run::of(command, b"")
    };
    limited("optimize a.gif dithered.gif --out-dir out").exits(1).says("a.gif: it needs about").prints("1 failed");
    limited("convert a.gif -o b.gif").exits(1).says("MB of memory");
    assert_eq!(folder.files(), ["a.gif", "dithered.gif", "out/dithered.gif"]);
}

#[test]
fn a_source_that_changes_during_a_conversion_fails_it() {
    let folder = Folder::with(&["stack16.tif"]);
    let paths = [folder.path("stack16.tif")];
    let rewrite = |_| File::options().append(true).open(&paths[0]).unwrap().write_all(b"\0").unwrap();
    let job = Job::new().on_progress(rewrite);
    let is_changed = |error| matches!(error, Error::Input { source, .. } if matches!(*source, Error::Changed));
    let mut edits = Edits::default();
    edits.width = Some(9);
    let output = folder.path("out.tif");
    assert!(is_changed(job.convert(&paths, Destination::File(&output), Format::Tiff, &edits).unwrap_err()));
    let numbered = |number| folder.path(format!("{number}.png"));
    assert!(is_changed(job.convert_each(&paths, &numbered, Format::Png, &edits).unwrap_err()));
    let job = Job::new().cancel_when(|| {
        rewrite(0.0);
        false
    });
    assert!(matches!(job.digest(&paths[0]), Err(Error::Changed)));
    assert_eq!(folder.files(), ["stack16.tif"]);
}

#[test]
fn a_file_whose_bytes_another_file_relies_on_is_left_in_place() {
    for dependent in ["a.offsets.json", "a.ome.offsets.json", ".a.ome.tif.bfmemo", "a.ome.tif.sha256"] {
        let folder = Folder::with(&[]);
        folder.write("a.ome.tif", &fixture("photo.tif"));
        folder.write(dependent, b"[8]");
        folder.run("optimize a.ome.tif --in-place").ok().prints(dependent).prints("move that file away");
        assert!(folder.read("a.ome.tif") == fixture("photo.tif"));
        folder.run("optimize a.ome.tif --dry-run").ok().says("--in-place would leave it unchanged");
        folder.run("optimize a.ome.tif -o b.ome.tif").ok().prints("optimized");
    }
}

/// A GIF of so many frames of one pixel.
fn frames(count: u8) -> Vec<u8> {
    let mut encoder = gif::Encoder::new(Vec::new(), 1, 1, &[]).unwrap();
    (0..count).for_each(|grey| encoder.write_frame(&gif::Frame::from_rgb(1, 1, &[grey; 3])).unwrap());
    encoder.into_inner().unwrap()
}

#[test]
fn numbered_files_all_get_their_names_in_spite_of_a_signal() {
    let folder = Folder::with(&[]);
    folder.write("a.gif", &frames(250));
    let mut child = folder.command("convert a.gif -q -o f%03d.png".split(' ')).spawn().unwrap();
    while !folder.path("f000.png").exists() && child.try_wait().unwrap().is_none() {}
    let _ = rustix::process::kill_process(rustix::process::Pid::from_child(&child), rustix::process::Signal::TERM);
    child.wait().unwrap();
    assert!(folder.files().len() == 251 && !has_temporary(&folder));
}

#[test]
fn numbered_files_that_cannot_all_get_their_names_leave_the_old_ones() {
    let folder = Folder::with(&[]);
    folder.write("a.gif", &frames(4));
    folder.write("0.png", b"old");
    let numbered = |number| folder.path(format!("{number}.png"));
    // A folder takes the third name after its file has been begun.
    let obstruct = |_| _ = (folder.files().len() == 6).then(|| fs::create_dir(numbered(2)));
    let job = Job::new().on_progress(obstruct);
    let error = job.convert_each(&[folder.path("a.gif")], &numbered, Format::Png, &Edits::default()).unwrap_err();
    assert!(matches!(error, Error::Write { path, .. } if path == numbered(2)));
    assert_eq!(folder.files(), ["0.png", "a.gif"]);
    assert_eq!(folder.read("0.png"), b"old");
}

#[test]
fn numbered_files_of_a_longer_run_are_named() {
    let folder = Folder::with(&[]);
    folder.write("a.gif", &frames(9));
    assert_eq!(folder.run("convert a.gif -o f%d.png").ok().stderr().matches("earlier run").count(), 0);
    folder.run("convert a.gif --page 0-5 -o f%d.png").ok().says("3 in all, from f6.png on");
}
