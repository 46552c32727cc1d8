use crate::{FIXTURES, Folder, fixture};

fn tree() -> Folder {
    let folder = Folder::with(&[]);
    folder.write("in/a/WRONG.TIF", &fixture("dithered.gif"));
    folder.write("in/b c/-photo", &fixture("photo.tif"));
    folder.write("in/notes.tif", b"not an image");
    folder.write("in/photo.png", &fixture("photo.png"));
    folder.write("in/.imgpack-abc123.tmp", &fixture("tiled.tif"));
    folder
}

#[test]
fn a_walk_goes_by_content_keeps_the_tree_and_sums_up() {
    let folder = tree();
    let before = folder.files();
    folder.run("optimize -r in --dry-run").ok().prints("2 files: 2 optimized, 0 unchanged, 0 failed").prints("dry run");
    assert_eq!(folder.files(), before);
    let run = folder.run("optimize -r in --out-dir out").ok().prints("% saved");
    assert_eq!(run.prints("notes.tif: unchanged (not a GIF or TIFF: it is text)").stderr(), "", "no bar in a pipe");
    assert_eq!(folder.files()[before.len()..], ["out/a/WRONG.TIF", "out/b c/-photo", "out/notes.tif"]);
}

#[test]
fn an_output_folder_inside_the_tree_is_not_walked() {
    let folder = tree();
    for _ in 0..2 {
        assert_eq!(folder.run("optimize -r in --out-dir in/a/../small --json").ok().json().len(), 3);
    }
    folder.write("in/small/a/WRONG.TIF", &fixture("bouncing.gif"));
    folder.run("optimize -r in --out-dir in/small").exits(1).says("holds another image");
    assert_eq!(folder.read("in/small/a/WRONG.TIF"), fixture("bouncing.gif"));
}

#[test]
fn one_bad_file_does_not_stop_the_others() {
    let folder = tree();
    folder.write("in/a/cut.gif", b"GIF89a");
    let run = folder
        .run("optimize -r in in/notes.tif --in-place --json")
        .exits(1)
        .says("1 failed: not a GIF or TIFF: it is text");
    let statuses: Vec<_> = run.json().iter().map(|line| line["status"].clone()).collect();
    assert_eq!(statuses, ["optimized", "failed", "optimized", "failed"]);
    folder.run("optimize in --in-place").exits(1).says("add -r");
}

#[test]
fn a_file_named_twice_is_done_once_and_a_leftover_never() {
    let folder = tree();
    let run =
        folder.run("optimize in/a/WRONG.TIF ./in/../in/a/WRONG.TIF -r in/a in/.imgpack-abc123.tmp --dry-run --json");
    assert_eq!(run.ok().says("can be deleted").json().len(), 1);
}

#[test]
fn clashing_outputs_are_refused_before_anything_is_written() {
    let folder = Folder::with(&["tiled.tif"]);
    folder.write("a/x.gif", &fixture("dithered.gif"));
    folder.write("b/x.gif", &fixture("bouncing.gif"));
    folder.run("optimize tiled.tif a/x.gif b/x.gif --out-dir out").exits(2).says("would both be written");
    folder.run("optimize -r a b --out-dir b").exits(2).says("would replace the input");
    assert_eq!((folder.files().len(), folder.read("b/x.gif")), (3, fixture("bouncing.gif")));
}

#[test]
fn lists_of_files_may_be_written_in_any_usual_way() {
    let folder = Folder::with(&["tiled.tif"]);
    folder.write("caf\u{E9} 1.gif", &fixture("bouncing.gif"));
    let lines = "tiled.tif\r\ncaf\u{E9} 1.gif\r\n";
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<u8>>();
    for list in [
        lines.replace('\r', "").into_bytes(),
        lines.replace("\r\n", "\0").into_bytes(),
        format!("\u{FEFF}\n{lines}\n").into_bytes(),
        "\"tiled.tif\" \n caf\u{E9} 1.gif".into(),
        utf16(&format!("\u{FEFF}{lines}"), u16::to_le_bytes),
        utf16(&format!("\u{FEFF}{lines}"), u16::to_be_bytes),
        utf16(lines, u16::to_le_bytes),
    ] {
        let reports = folder.pipe("optimize -O1 --files-from - --dry-run --json", &list).ok().json();
        assert_eq!(reports.iter().map(|report| &report["path"]).collect::<Vec<_>>(), ["tiled.tif", "caf\u{E9} 1.gif"]);
    }
    folder.run("optimize --files-from tiled.tif --dry-run").exits(2).says("not a list");
}

#[test]
fn the_thread_count_does_not_change_the_bytes() {
    let (folder, inputs) = (Folder::with(&FIXTURES), FIXTURES.join(" "));
    for jobs in [1, 4] {
        assert_eq!(folder.run(&format!("optimize {inputs} -j {jobs} --out-dir {jobs} -q")).ok().stdout(), "");
    }
    assert!(FIXTURES.iter().all(|name| folder.read(format!("1/{name}")) == folder.read(format!("4/{name}"))));
}

#[cfg(target_os = "linux")]
#[test]
fn odd_names_work_and_never_reach_the_terminal_raw() {
    use std::os::unix::ffi::OsStrExt;
    let folder = Folder::with(&[]);
    let names = [&b"\xFF\xFE.gif"[..], b"\x1B[2J\n\xC2\x9B.gif", b"-dash.gif"].map(std::ffi::OsStr::from_bytes);
    names.iter().for_each(|name| folder.write(name, &fixture("bouncing.gif")));
    folder.write("bad\x1B.gif", b"GIF89a");
    for flags in ["--", "--json --"] {
        let mut command = folder.command(format!("optimize -r . --in-place {flags}").split(' '));
        command.args(names);
        let run = crate::Run::of(command, b"").exits(1);
        assert!(!(run.stdout() + &run.stderr()).contains(['\x1B', '\u{9B}']));
    }
    assert!(names.iter().all(|name| folder.read(name).len() < fixture("bouncing.gif").len()));
    assert!(!folder.run("optimize --\x1B]0;title").exits(2).stderr().contains('\x1B'));
}

#[cfg(target_os = "linux")]
#[test]
fn a_terminal_gets_a_bar_in_colour_unless_told_otherwise() {
    let folder = Folder::with(&FIXTURES);
    let on_a_terminal = |no_color: &str| {
        let mut script = std::process::Command::new("script");
        script.args(["-qec", &format!("'{}' optimize -r . --dry-run", env!("CARGO_BIN_EXE_imgpack")), "/dev/null"]);
        script.current_dir(folder.path("")).env("TERM", "xterm").env("SHELL", "/bin/sh").env_remove("CLICOLOR");
        if no_color.is_empty() {
            script.env_remove("NO_COLOR")
        } else {
            script.env("NO_COLOR", no_color)
        };
        crate::Run::of(script, b"").ok().prints("B/s").prints(" left").stdout()
    };
    assert!(on_a_terminal("").contains("\x1B[36m") && !on_a_terminal("1").contains("\x1B[36m"));
}

#[test]
fn a_walk_names_an_image_that_is_none_and_a_dry_run_what_in_place_would_leave() {
    let folder = Folder::with(&["photo.tif"]);
    folder.write("zeros.TIF", &[0; 99]);
    folder.write("._photo.tif", &[0; 99]);
    let mut permissions = std::fs::metadata(folder.path("photo.tif")).unwrap().permissions();
    permissions.set_readonly(true);
    std::fs::set_permissions(folder.path("photo.tif"), permissions).unwrap();
    let run = folder.run("optimize -r . --dry-run").ok().says("zeros.TIF: skipped");
    assert!(!run.says("--in-place would leave it unchanged: it is read-only").stderr().contains("._photo"));
}

#[test]
fn sidecars_travel_with_their_image_or_are_named() {
    let folder = Folder::with(&[]);
    let sidecars = ["map.TFW", "map.prj", "map.tif.aux.xml", "map.xmp"];
    sidecars.iter().chain(&["notes.tfw"]).for_each(|name| folder.write(format!("in/a/{name}"), name.as_bytes()));
    ["map.tif", "map.tif.ovr"].iter().for_each(|name| folder.write(format!("in/a/{name}"), &fixture("photo.tif")));
    let report = folder.run("optimize -r in --out-dir out --json").ok().json().remove(0);
    assert_eq!(report["sidecars"].as_array().unwrap().len(), sidecars.len());
    assert!(sidecars.iter().all(|name| folder.read(format!("out/a/{name}")) == name.as_bytes()));
    assert!(
        folder.read("out/a/map.tif.ovr") == folder.read("out/a/map.tif") && !folder.path("out/a/notes.tfw").exists()
    );

    folder.run("optimize in/a/map.tif.ovr --in-place --strip metadata").ok();
    folder
        .run("optimize in/a/map.tif --out-dir one --strip metadata")
        .ok()
        .prints("copied map.tif.ovr")
        .says("map.xmp");
    assert!(!folder.path("one/map.xmp").exists());
    folder.run("optimize in/a/map.tif -o b.tif").ok().says("map.prj is not copied");

    // An output folder inside the tree may hold originals.
    folder.write("in/a/out/map.prj", b"an original");
    folder.run("optimize -r in/a --out-dir in/a/out").exits(1).says("map.prj is inside the input tree");
    assert_eq!(folder.read("in/a/out/map.prj"), b"an original");

    // An image is not left without a sidecar that could not be written.
    std::fs::create_dir_all(folder.path("bad/map.prj")).unwrap();
    folder.run("optimize in/a/map.tif --out-dir bad").exits(1).says("map.prj");
    assert!(folder.files().iter().all(|name| !name.starts_with("bad")));
    folder.write("in/b/map.gif", &fixture("dithered.gif"));
    folder.write("in/b/map.prj", b"another");
    folder.run("optimize in/a/map.tif in/b/map.gif --out-dir both").exits(2).says("would both be written");
}

#[test]
fn a_file_that_is_only_named_as_an_image_reaches_the_new_tree() {
    let folder = Folder::with(&[]);
    let webp = b"RIFF\x10\0\0\0WEBPVP8L";
    folder.write("site/a/logo.gif", webp);
    let report = folder.run("optimize -r site --out-dir dist --json").ok().json().remove(0);
    assert_eq!((&report["status"], &report["output"]), (&"unchanged".into(), &"dist/a/logo.gif".into()));
    assert_eq!(folder.read("dist/a/logo.gif"), webp);

    // Its metadata would go along.
    folder.run("optimize -r site --out-dir shared --strip metadata").exits(1).says("it is a WebP image");
    assert!(!folder.path("shared").exists());
}

#[cfg(unix)]
#[test]
fn a_link_reaches_the_new_tree_unless_it_leads_out_of_the_old() {
    let folder = Folder::with(&["photo.tif"]);
    folder.write("site/a.tif", &fixture("photo.tif"));
    std::os::unix::fs::symlink("a.tif", folder.path("site/inside.tif")).unwrap();
    std::os::unix::fs::symlink("../photo.tif", folder.path("site/outside.tif")).unwrap();
    folder.run("optimize -r site --out-dir dist").exits(1).says("outside.tif: it is a symbolic link");
    assert!(folder.read("dist/inside.tif") == folder.read("dist/a.tif") && !folder.path("dist/outside.tif").exists());
}

#[cfg(target_os = "linux")]
#[test]
fn names_that_are_not_utf8_can_be_told_apart() {
    use std::os::unix::ffi::OsStrExt;
    let folder = Folder::with(&[]);
    for name in [b"a\xE4.gif", b"a\xF6.gif"] {
        folder.write(std::ffi::OsStr::from_bytes(name), &fixture("bouncing.gif"));
    }
    for command in ["optimize --dry-run", "info", "compare -O1"] {
        let lines = folder.shell(&format!("LC_ALL=C; imgpack {command} --json a*.gif")).ok().json();
        assert_eq!([&lines[0]["path"], &lines[1]["path"]], [r"a\xe4.gif", r"a\xf6.gif"], "{command}");
    }
}

#[cfg(unix)]
#[test]
fn a_closed_pipe_does_not_hide_a_failure() {
    let folder = Folder::with(&["bouncing.gif"]);
    for command in ["optimize --dry-run", "info --digest", "compare -O1"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = folder.command(format!("{command} absent.gif bouncing.gif").split(' '));
        assert_eq!(command.stdout(writer).output().unwrap().status.code(), Some(1), "{command:?}");
    }
}

#[cfg(unix)]
#[test]
fn many_threads_make_do_with_few_open_files() {
    let folder = Folder::with(&[]);
    (0..100).for_each(|number| folder.write(format!("in/{number}.tif"), &fixture("elevation.tif")));
    folder.shell("ulimit -n 40; imgpack optimize -r in -j64 --out-dir out").ok().prints("100 optimized");
    folder.shell("ulimit -n 40; imgpack convert in -O1 -o all.tif").ok().prints("100 pictures");
    folder.run("optimize -r in -j100000 --dry-run").exits(2);
}
