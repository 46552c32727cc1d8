use crate::{FIXTURES, Folder};

#[test]
fn each_size_is_that_of_the_file_that_its_command_writes() {
    let names = [&FIXTURES[..], &["photo.png"]].concat();
    let folder = Folder::with(&names);
    for (name, level) in names.iter().zip([2, 1, 3].into_iter().cycle()) {
        let report = folder.run(&format!("compare -O{level} --json {name}")).ok().json().remove(0);
        let rows = report["rows"].as_array().unwrap();
        assert!(rows.len() >= 5 && rows.is_sorted_by_key(|row| row["bytes"].as_u64()) && rows[0]["winner"] == true);
        for row in rows {
            let command = row["command"].as_str().unwrap().strip_prefix("imgpack ").unwrap();
            folder.run(command).ok();
            let output = command.split(' ').skip_while(|word| *word != "-o").nth(1).unwrap();
            assert_eq!(row["bytes"], folder.read(output).len(), "{command}");
        }
    }
}

#[test]
fn the_table_marks_input_and_winner_and_says_what_cannot_hold_the_raster() {
    let folder = Folder::with(&["elevation.tif"]);
    let run = folder
        .run("compare elevation.tif")
        .ok()
        .prints("< input")
        .prints("< winner")
        .prints("PNG cannot hold floating-point");
    assert!(
        run.stdout()
            .ends_with("imgpack convert -O2 elevation.tif -o elevation.packed.tif --codec deflate --predictor float\n")
    );
}

#[test]
fn several_files_add_up_and_are_drawn() {
    let folder = Folder::with(&["elevation.tif", "dithered.gif"]);
    let lines = folder
        .run("compare -O1 elevation.tif absent dithered.gif --json --svg chart.svg")
        .exits(1)
        .says("absent")
        .json();
    let bytes = |report: &serde_json::Value, name: &str| {
        report["rows"]
            .as_array()
            .unwrap()
            .iter()
            .find(|row| row["name"] == name)
            .map(|row| row["bytes"].as_u64().unwrap())
    };
    assert_eq!(
        bytes(&lines[2]["totals"], "TIFF LZW"),
        Some(bytes(&lines[0], "TIFF LZW").unwrap() + bytes(&lines[1], "TIFF LZW").unwrap())
    );
    assert_eq!(
        bytes(&lines[2]["totals"], "GIF"),
        Some(lines[0]["bytes_in"].as_u64().unwrap() + bytes(&lines[1], "GIF").unwrap())
    );

    let chart = String::from_utf8(folder.read("chart.svg")).unwrap();
    assert_eq!(chart.matches("<circle").count(), 3 * lines[2]["totals"]["rows"].as_array().unwrap().len());
    folder.run("compare --svg dithered.gif elevation.tif").exits(2).says("will not be written over");
}
