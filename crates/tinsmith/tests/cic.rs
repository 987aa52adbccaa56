//! `tinsmith cic`, run as a user runs it.

use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;
use tinsmith_quantized_mesh::Tile;

/// A box of 16 by 8 by 4 m in projected coordinates, as an exporter on Windows writes it.
const BOX: &str = "mtllib missing.mtl\r\n\
    v 85000 447000 0\r\nv 85016 447000 0\r\nv 85016 447008 0\r\nv 85000 447008 0\r\n\
    v 85000 447000 4\r\nv 85016 447000 4\r\nv 85016 447008 4\r\nv 85000 447008 4\r\n\
    vt 0 0\r\nvn 0 0 1\r\nusemtl brick\r\n\
    f 4 3 2 1\r\nf -4/1/1 -3/1/1 -2/1/1 -1/1/1\r\nf 1 2 6 5\r\nf 2 3 7 6\r\nf 3 4 8 7\r\nf 4 1 5 8\r\n";

struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.write("box.obj", BOX);
        folder
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.0.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.0.path().join(name)).unwrap()
    }

    /// Checks the exit code, and returns stdout and stderr.
    fn run(&self, arguments: &str, code: i32) -> [String; 2] {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tinsmith"));
        let output = command.current_dir(&self.0).arg("cic").args(arguments.split(' ')).output().unwrap();
        let streams = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(code), "{arguments}: {}", streams[1]);
        streams
    }

    fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{arguments} --json"), 0)[0]).unwrap()
    }

    fn refuses(&self, arguments: &str, code: i32, message: &str) {
        let [_, stderr] = self.run(arguments, code);
        assert!(stderr.contains(message), "{arguments}: {stderr}");
    }

    fn positions(&self, name: &str) -> Vec<[f64; 3]> {
        let mut positions = tinsmith_cic::read_obj(&self.read(name)).unwrap().mesh.positions;
        positions.sort_by(|a, b| a.partial_cmp(b).unwrap());
        positions
    }
}

#[test]
fn a_model_comes_back_as_reported() {
    let folder = Folder::new();
    let report = folder.json("encode box.obj --depth 3 -o new/box.cic");
    assert_eq!(report["input"], json!({ "path": "box.obj", "vertices": 8, "faces": 12, "bytes": BOX.len() }));
    assert_eq!(report["bytes"], folder.read("new/box.cic").len());
    let finest = &report["depths"][2];
    let number = |key: &str| finest[key].as_f64().unwrap();
    assert_eq!(number("precision"), 16.0 / 2048.0 * 3f64.sqrt() / 2.0);
    assert_eq!(number("bits_per_vertex"), 8.0 * number("bytes") / number("stored_vertices"));
    assert_eq!(number("compression_rate"), number("bytes") / BOX.len() as f64);

    let decoded = folder.json("decode new/box.cic -o out.obj");
    for key in ["depth", "vertices", "faces", "precision"] {
        assert_eq!(decoded[key], finest[key]);
    }
    folder.run("decode new/box.cic --depth 1 -o out.obj", 0);
    assert_eq!(folder.positions("out.obj"), folder.positions("box.obj"));
}

#[test]
fn the_text_report_has_a_row_for_each_depth_and_warns_of_lines() {
    let folder = Folder::new();
    folder.write("box.obj", format!("{BOX}l 1 7\r\n"));
    let [stdout, stderr] = folder.run("encode box.obj --min-depth 2 --depth 3 -o box.cic", 0);
    let first_words: Vec<_> = stdout.lines().filter_map(|line| line.split_whitespace().next()).collect();
    assert_eq!(first_words, ["box.obj:", "depth", "2", "3", "Wrote"]);
    assert!(stderr.contains("left out: 1, from line 19"), "{stderr}");
    folder.refuses("decode box.cic --depth 1 -o out.obj", 1, "box.cic: it has no depth 1; choose one from 2 to 3");
}

#[test]
fn a_prefix_gives_a_coarse_model_only_when_asked() {
    let folder = Folder::new();
    let length = folder.json("encode box.obj --depth 4 -o box.cic")["depths"][1]["prefix_bytes"].as_u64().unwrap();
    folder.write("start.cic", &folder.read("box.cic")[..length as usize]);
    folder.refuses("decode start.cic -o start.obj", 1, "ask for depth 2");
    folder.run("decode start.cic --depth 2 -o start.obj", 0);
    folder.run("decode box.cic --depth 2 -o whole.obj", 0);
    assert_eq!(folder.read("start.obj"), folder.read("whole.obj"));
}

#[test]
fn one_cube_decodes_alone() {
    let folder = Folder::new();
    folder.run("encode box.obj --depth 2 -o box.cic", 0);
    assert_eq!(folder.json("decode box.cic --cube 2,3,2 -o east.obj")["cube"], json!([2, 3, 2]));
    let east = folder.positions("east.obj");
    assert_eq!((east[0][0], east[east.len() - 1][0]), (85008.0, 85016.0));
    folder.refuses("decode box.cic --cube 2,3,3 -o east.obj", 1, "the nearest with triangles is 2,3,2");
}

#[test]
fn a_tilesets_level_becomes_earth_centred_metres() {
    let folder = Folder::new();
    let mut tile = Tile::default();
    (tile.vertices, tile.triangles) = (vec![[0, 0, 0], [32767, 0, 0], [0, 32767, 0]], vec![[0, 1, 2]]);
    folder.write("tiles/2/4/2.terrain", tile.encode().unwrap().bytes());
    let available = json!([[], [], [{ "startX": 4, "endX": 4, "startY": 2, "endY": 2 }]]);
    folder.write("tiles/layer.json", json!({ "tiles": ["{z}/{x}/{y}.terrain"], "available": available }).to_string());

    let report = folder.json("encode tiles --level 2 --depth 3 -o tiles.cic");
    folder.run("decode tiles.cic -o tiles.obj", 0);
    let [x, y, z] = folder.positions("tiles.obj").pop().unwrap();
    assert!((x - 6_378_137.0).hypot(y).hypot(z) <= report["depths"][2]["precision"].as_f64().unwrap());
    folder.refuses("encode tiles --depth 3 -o tiles.cic", 2, "--level");
    folder.refuses("encode tiles --level 9 --depth 3 -o tiles.cic", 1, "try level 2");
}

#[test]
fn bad_usage_exits_with_2() {
    let folder = Folder::new();
    folder.refuses("encode box.obj --depth 0 -o box.cic", 2, "1..=20");
    folder.refuses("encode box.obj --depth 2 --min-depth 3 -o box.cic", 2, "--min-depth 3 is deeper");
    folder.refuses("encode box.obj --depth 2 --level 3 -o box.cic", 2, "drop --level");
    folder.refuses("decode box.cic --cube 1,2,3 -o out.obj", 2, "of one depth");
}

#[test]
fn bad_input_is_named_and_leaves_the_output_as_it_was() {
    let folder = Folder::new();
    folder.run("encode box.obj --depth 2 -o box.cic", 0);
    let good = folder.read("box.cic");
    folder.write("bad.obj", format!("{BOX}f 1 2 9"));
    folder.write("flat.obj", "v 0 0 0\nv 1 1 1\nf 1 1 2");
    folder.refuses("encode bad.obj --depth 2 -o box.cic", 1, "bad.obj: line 19: a face names vertex 9");
    folder.refuses("encode flat.obj --depth 2 -o box.cic", 1, "flat.obj: every triangle collapses");
    folder.refuses("encode none.obj --depth 2 -o box.cic", 1, "cannot read none.obj");
    folder.refuses("encode box.cic --depth 2 -o box.cic", 1, "box.cic is a .cic file already");
    folder.refuses("encode box.obj --depth 20 -o box.cic", 1, "use a depth of at most 12");
    assert_eq!(folder.read("box.cic"), good);

    folder.write("bad.cic", [&good[..good.len() - 1], &[!good[good.len() - 1]]].concat());
    folder.refuses("decode bad.cic -o out.obj", 1, "of depth 2 is damaged (its checksum does not match)");
    folder.refuses("decode box.obj -o out.obj", 1, "box.obj: it is not a .cic file");
    assert!(!folder.0.path().join("out.obj").exists());
}

#[test]
fn the_original_model_is_never_replaced() {
    let folder = Folder::new();
    folder.run("encode box.obj --depth 2 -o box.cic", 0);
    folder.refuses("decode box.cic -o box.obj", 1, "this command did not write it");
    folder.refuses("encode box.obj --depth 2 -o box.obj", 1, "this command did not write it");
    assert_eq!(folder.read("box.obj"), BOX.as_bytes());
}
