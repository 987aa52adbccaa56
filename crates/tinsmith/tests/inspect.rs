//! `tinsmith inspect` on tiles and tilesets.

mod handmade;

use std::fs;

use handmade::{DEEPEST, EARTH, Handmade, LEAF, assert_refused, command, ground, gzip, run};
use serde_json::json;
use tinsmith_geo::DVec3;

#[test]
fn a_tile_gives_its_header_counts_and_extensions() {
    let tileset = Handmade::new();
    tileset.edit_tile(LEAF, |tile| tile.other_extensions.push((200, vec![0; 7])));
    let (code, found) = run("inspect", &tileset.path(LEAF), &[]);
    assert_eq!((code, &found["tile"], &found["gzipped"]), (0, &json!("8/256/142"), &json!(true)));
    assert_eq!(found["bounds"], json!([0.0, 9.84375, 0.703125, 10.546875]));
    assert_eq!((&found["vertices"], &found["triangles"]), (&json!(289), &json!(512)));
    assert_eq!((&found["edge_vertices"], &found["header"]["max_height"]), (&json!([17, 17, 17, 17]), &json!(2200.0)));
    let water = json!({ "name": "watermask", "side": 1, "water_fraction": 0.0 });
    let unknown = json!({ "name": "unknown", "id": 200, "bytes": 7 });
    assert_eq!(found["extensions"], json!([{ "name": "octvertexnormals" }, water, unknown]));
}

#[test]
fn a_tileset_counts_its_tiles_however_they_are_listed() {
    let tileset = Handmade::new();
    for _ in 0..2 {
        let (_, found) = run("inspect", &tileset.folder(), &[]);
        assert_eq!((&found["tiles"], &found["levels"][8]["tiles"]), (&json!(tileset.keys.len()), &json!(4)));
        assert_eq!(found["manifest"]["maxzoom"], DEEPEST);
        tileset.list_in_tiles(3, 3);
    }
    tileset.set("name", json!("Alps\u{1b}[2J"));
    let text = command("inspect", &tileset.folder().join("layer.json")).output().unwrap().stdout;
    assert!(text.starts_with(b"name             Alps [2J\n"), "{}", String::from_utf8_lossy(&text));
}

#[test]
fn heights_come_from_the_deepest_tile() {
    let tileset = Handmade::new();
    for (at, longitude, key) in
        [("-0.3,10.2", -0.3, "8/255/142"), ("359.7,10.2", -0.3, "8/255/142"), ("0,10.2", 0.0, "8/256/142")]
    {
        let (_, found) = run("inspect", &tileset.folder(), &["--at", at]);
        assert_eq!(found["tile"], key);
        assert!((found["height"].as_f64().unwrap() - ground(longitude, 10.2)).abs() < 0.5, "{found}");
    }
    assert_eq!(run("inspect", &tileset.folder(), &["--at", "180,-90"]).1["tile"], "0/0/0");
    assert_refused("inspect", &tileset.path(LEAF), &["--at", "5,5"], 1, "outside tile 8/256/142");
    assert_refused("inspect", &tileset.folder(), &["--at", "28,120"], 2, "longitude and then latitude");
    assert_refused("inspect", &tileset.folder(), &["--tile", "1/4/0"], 2, "4 columns");
}

#[test]
fn a_lone_file_is_placed_by_its_name_or_by_a_flag() {
    let tileset = Handmade::new();
    let [named, nameless] =
        ["8_256_142_copy.terrain", "copy.terrain"].map(|name| tileset.folder().with_file_name(name));
    [&named, &nameless].iter().for_each(|copy| _ = fs::copy(tileset.path(LEAF), copy).unwrap());
    let height =
        |path, flags: &[&str]| run("inspect", path, &[flags, &["--at", "0.2,10.2"]].concat()).1["height"].as_f64();
    assert!((height(&named, &[]).unwrap() - ground(0.2, 10.2)).abs() < 0.5);
    assert_eq!(height(&nameless, &["--tile", "8/256/142"]), height(&named, &[]));
    assert_refused("inspect", &nameless, &["--at", "0.2,10.2"], 2, "--tile");

    tileset.set("scheme", json!("slippyMap"));
    assert_eq!(run("inspect", &tileset.path(LEAF), &[]).1["tile"], LEAF.flipped().to_string());
}

#[test]
fn an_obj_has_the_tiles_true_shape_and_faces_up() {
    let tileset = Handmade::new();
    let path = tileset.folder().with_file_name("tile.obj");
    let flags = ["--tile", "8/256/142", "--obj", path.to_str().unwrap()];
    assert_eq!(run("inspect", &tileset.folder(), &flags).0, 0);
    assert_refused("inspect", &tileset.folder(), &flags, 1, "exists");

    let text = fs::read_to_string(&path).unwrap();
    let rows = |tag: &str| -> Vec<DVec3> {
        let number = |word: &str| word.split('/').next().unwrap().parse().unwrap();
        let lines = text.lines().filter_map(|line| line.strip_prefix(tag));
        lines.map(|line| DVec3::from_slice(&line.split(' ').map(number).collect::<Vec<_>>())).collect()
    };
    let (positions, normals, faces) = (rows("v "), rows("vn "), rows("f "));
    assert_eq!((positions.len(), normals.len(), faces.len()), (289, 289, 512));
    assert!(normals.iter().all(|normal| normal.y > 0.99));
    for face in faces {
        let [a, b, c] = face.to_array().map(|index| positions[index as usize - 1]);
        assert!((b - a).cross(c - a).normalize().y > 0.99);
    }
    let bounds = EARTH.bounds(LEAF);
    let corner = |longitude, latitude| EARTH.ellipsoid.cartesian(longitude, latitude, ground(longitude, latitude));
    let diagonal = corner(bounds.west, bounds.south).distance(corner(bounds.east, bounds.north));
    assert!((positions[0].distance(positions[288]) - diagonal).abs() < 0.1);
    assert!(positions[0].x < 0.0 && positions[0].z > 0.0, "the first vertex is the south-west corner");
}

#[test]
fn bombs_and_absurd_counts_are_refused() {
    let tileset = Handmade::new();
    let refuse = |bytes: &[u8], words| {
        tileset.write(tileset.path(LEAF), bytes);
        assert_refused("inspect", &tileset.path(LEAF), &[], 1, words);
    };
    refuse(&gzip(&vec![0; 129 << 20]), "inflates past the limit of 128 MiB");
    refuse(&[&[0; 88][..], &u32::MAX.to_le_bytes()].concat(), "needs 25769803770 bytes but only 0 are left");
    fs::File::create(tileset.path(LEAF)).unwrap().set_len(1 << 30).unwrap();
    assert_refused("inspect", &tileset.path(LEAF), &[], 1, "larger than the limit of 128 MiB");
    assert_refused("inspect", &tileset.folder().join("absent.terrain"), &[], 1, "absent.terrain");
}
