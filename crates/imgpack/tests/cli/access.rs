//! No result is more readable than its sources, or than the file that it replaces.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};

use crate::{Folder, fixture};

/// Each makes `out.tif` of `photo.tif`.
const WAYS: [&str; 5] = [
    "imgpack optimize photo.tif -o out.tif",
    "imgpack optimize - -o out.tif < photo.tif",
    "imgpack convert photo.tif --width 9 -o out.tif",
    "imgpack convert tiled.tif photo.tif --width 9 -o out.tif",
    "imgpack compare -O1 photo.tif --svg out.tif",
];

impl Folder {
    fn set_mode(&self, name: &str, mode: u32) {
        fs::set_permissions(self.path(name), Permissions::from_mode(mode)).unwrap();
    }

    fn mode(&self, name: &str) -> u32 {
        fs::metadata(self.path(name)).unwrap().mode() & 0o777
    }

    fn group(&self, name: &str) -> u32 {
        fs::metadata(self.path(name)).unwrap().gid()
    }

    /// Only root can give a file any group. For others it keeps its own.
    fn set_group(&self, name: &str, group: u32) {
        let _ = chown(self.path(name), None, Some(group));
    }
}

/// Runs each way in a new folder that `prepare` has set up, and lets `check` look at it.
fn in_every_way(prepare: impl Fn(&Folder), check: impl Fn(&Folder, &str)) {
    for way in WAYS {
        let folder = Folder::with(&["photo.tif", "tiled.tif"]);
        folder.files().iter().for_each(|name| folder.set_mode(name, 0o644));
        prepare(&folder);
        folder.shell(&format!("umask 022; {way}")).ok();
        check(&folder, way);
    }
}

#[test]
fn a_result_has_the_readers_of_its_source() {
    for mode in [0o600, 0o640, 0o644] {
        let prepare = |folder: &Folder| {
            folder.set_group("photo.tif", 5678);
            folder.set_mode("photo.tif", mode);
        };
        in_every_way(prepare, |folder, way| {
            assert_eq!(folder.mode("out.tif"), mode, "{way}");
            assert!(mode != 0o640 || folder.group("out.tif") == folder.group("photo.tif"), "{way}");
        });
    }
}

#[test]
fn the_umask_still_counts() {
    let folder = Folder::with(&["photo.tif"]);
    folder.set_mode("photo.tif", 0o640);
    folder.shell("umask 077; imgpack optimize photo.tif -o out.tif").ok();
    assert_eq!(folder.mode("out.tif"), 0o600);
}

#[test]
fn a_result_has_the_readers_of_the_file_that_it_replaces() {
    let prepare = |folder: &Folder| {
        folder.write("out.tif", b"");
        folder.set_group("out.tif", 5678);
        folder.set_mode("out.tif", 0o660);
        fs::hard_link(folder.path("out.tif"), folder.path("old")).unwrap();
    };
    in_every_way(prepare, |folder, way| {
        assert_eq!((folder.mode("out.tif"), folder.group("out.tif")), (0o660, folder.group("old")), "{way}");
    });
}

#[test]
fn a_private_source_stays_private_over_a_public_file() {
    let prepare = |folder: &Folder| {
        folder.write("out.tif", b"");
        folder.set_mode("out.tif", 0o666);
        folder.set_mode("photo.tif", 0o600);
    };
    in_every_way(prepare, |folder, way| assert_eq!(folder.mode("out.tif"), 0o600, "{way}"));
}

#[test]
fn sources_of_two_groups_give_a_result_that_neither_reads() {
    let folder = Folder::with(&["photo.tif", "tiled.tif"]);
    for (name, group) in [("photo.tif", 5678), ("tiled.tif", 6789)] {
        folder.set_group(name, group);
        folder.set_mode(name, 0o640);
    }
    folder.shell("umask 022; imgpack convert photo.tif tiled.tif -o out.tif").ok();
    let expected = if folder.group("photo.tif") == folder.group("tiled.tif") { 0o640 } else { 0o600 };
    assert_eq!(folder.mode("out.tif"), expected);
}

#[test]
fn a_private_folder_is_private_in_the_new_tree() {
    let folder = Folder::with(&[]);
    folder.write("site/drafts/a.tif", &fixture("photo.tif"));
    folder.set_mode("site", 0o755);
    folder.set_mode("site/drafts", 0o700);
    folder.shell("umask 022; imgpack optimize -r site --out-dir new/dist").ok();
    assert_eq!(["new", "new/dist", "new/dist/drafts"].map(|name| folder.mode(name)), [0o755, 0o755, 0o700]);
}

#[cfg(target_os = "linux")]
mod lists {
    use super::*;

    const LIST: &str = "system.posix_acl_access";

    /// A list in which the owner reads and writes, and the user 4321, the group and all others have these rights.
    fn list(user: u8, group: u8, others: u8) -> Vec<u8> {
        let entries =
            [(1, 6, u32::MAX), (2, user, 4321), (4, group, u32::MAX), (16, 4, u32::MAX), (32, others, u32::MAX)];
        let entry = |(kind, rights, id): (u8, u8, u32)| [[kind, 0, rights, 0], id.to_le_bytes()].concat();
        [vec![2, 0, 0, 0], entries.map(entry).concat()].concat()
    }

    fn list_of(folder: &Folder, name: &str) -> Option<Vec<u8>> {
        xattr::get(folder.path(name), LIST).unwrap()
    }

    #[test]
    fn a_list_that_keeps_someone_out_goes_to_the_result() {
        // The mode shows the mask, so without its list the first would let the group in, and the second the user.
        for list in [list(4, 0, 0), list(0, 4, 4)] {
            for holder in ["photo.tif", "out.tif"] {
                let prepare = |folder: &Folder| {
                    folder.write(holder, &if holder == "out.tif" { Vec::new() } else { fixture(holder) });
                    xattr::set(folder.path(holder), LIST, &list).unwrap();
                };
                in_every_way(prepare, |folder, way| {
                    assert_eq!(list_of(folder, "out.tif"), Some(list.clone()), "{way}")
                });
            }
        }
    }

    #[test]
    fn the_folders_list_lets_no_one_into_a_private_result() {
        let prepare = |folder: &Folder| {
            folder.set_mode("photo.tif", 0o640);
            xattr::set(folder.path(""), "system.posix_acl_default", &list(4, 4, 4)).unwrap();
        };
        in_every_way(prepare, |folder, way| {
            folder.run("optimize photo.tif --in-place").ok().prints("optimized");
            for name in ["out.tif", "photo.tif"] {
                assert_eq!((list_of(folder, name), folder.mode(name)), (None, 0o640), "{way}");
            }
        });
    }
}
