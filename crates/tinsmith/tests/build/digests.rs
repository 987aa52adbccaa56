//! The bytes of tiles may change only together with `MESHER_VERSION`, or a rebuild would mix old tiles with new.
//!
//! `digests/mesher_N.txt` holds a digest of each tileset below, as version N builds it. Never change a line: raise
//! the version, and put the text that the test then prints in its place, under the new name. No case needs PROJ, whose
//! versions differ.

use std::fs;

use crate::buildings::{feature, square, write_city};
use crate::dem::Dem;
use crate::site::Site;

/// Between them they reach every layout of posts, proofs, borders at walls, voids, feathers, slopes, a base, water and each
/// encoder.
const CASES: [(&str, &str); 22] = [
    ("rough", "rough.tif"),
    ("gentle", "gentle.tif --max-error 0.5"),
    ("minimal", "gentle.tif --detail minimal"),
    ("high", "gentle.tif --detail high"),
    ("lakes", "lakes.tif --fade auto"),
    ("pruned", "level.tif --prune true"),
    ("turned", "turned.tif"),
    ("walls", "walls.tif --max-error 1"),
    ("voids-and-sea", "voids.tif --sea-level 900"),
    ("feathered", "fine.tif coarse.tif"),
    ("blended", "fine.tif coarse.tif --blend 4000"),
    ("faded", "voids.tif --fade 3000"),
    ("on-a-base", "fine.tif voids-and-sea --blend 2000 --max-zoom 13"),
    ("best-effort", "voids.tif --effort best --normals false"),
    ("mercator", "voids.tif --profile mercator --scheme slippyMap --metadata-availability 3 --gzip false"),
    ("deeper-than-posts", "coarse.tif --max-zoom 11 --land-polygons city.geojson"),
    ("shallower-than-posts", "rough.tif --max-zoom 7 --error-scale 0.1"),
    ("3d-tiles", "voids.tif --format 3d-tiles"),
    ("meshopt", "voids.tif --format 3d-tiles --meshopt"),
    ("buildings", "voids.tif --buildings city.geojson"),
    ("terrarium", "fine.tif coarse.tif --blend 4000 --format terrarium"),
    ("terrain-rgb", "voids.tif --fade 3000 --format terrain-rgb --image png --tile-size 256"),
];

/// Ridges of several widths, from whole numbers alone so that every machine gets the same.
fn ridges(column: usize, row: usize) -> f64 {
    let wave = |at: usize, period: usize| (at % period).abs_diff(period / 2);
    (600 + 6 * wave(column + row / 3, 170) + 9 * wave(row + wave(column, 41), 58) + (column * 7 + row * row) % 23)
        as f64
}

fn site_with_inputs() -> Site {
    let site = Site::new();
    let voids = |column: usize, row: usize| {
        let is_void = (40..95).contains(&column) && (30..70).contains(&row) || column + row > 230;
        if is_void { -9999.0 } else { ridges(column, row) }
    };
    let walls = |column: usize, row: usize| if (column / 9 + row / 7).is_multiple_of(2) { 500.0 } else { 560.0 };
    let inputs = [
        ("rough.tif", Dem::at([10.0, 47.0], [700, 500], ridges)),
        ("gentle.tif", Dem::at([179.8, -17.0], [600, 300], |column, row| ridges(column, row) / 64.0)),
        (
            "turned.tif",
            Dem { affine: [10.0, 0.001, 0.0001, 47.0, 0.0001, -0.001], ..Dem::at([0.0; 2], [200, 150], ridges) },
        ),
        ("lakes.tif", Dem::at([10.0, 47.0], [300, 200], |column, row| ridges(column, row).max(950.0))),
        ("level.tif", Dem::at([10.0, 47.0], [900, 900], |_, _| 0.0)),
        ("walls.tif", Dem::at([10.0, 47.0], [120, 90], walls)),
        ("voids.tif", Dem::at([10.0, 47.0], [160, 120], voids).with_nodata(-9999.0)),
        ("fine.tif", Dem::small(|column, row| ridges(column, row) + 300.0)),
        ("coarse.tif", Dem::new("EPSG:4326", [9.8, 47.2], 0.01, [50, 40], ridges)),
    ];
    inputs.iter().for_each(|(name, dem)| drop(dem.write(site.path(name))));
    let house = |index: u32| {
        feature([square([10.01 + 0.01 * f64::from(index), 46.98], 2e-3)].into(), serde_json::json!({"n": index}))
    };
    write_city(&site, &(0..6).map(house).collect::<Vec<_>>());
    site
}

#[test]
fn tiles_keep_their_bytes_until_the_mesher_has_a_new_version() {
    let (site, mut found) = (site_with_inputs(), String::new());
    for (name, arguments) in CASES {
        site.run(&format!("build {arguments} -o {name}"));
        let beside = format!("{name}-buildings");
        let mut hasher = blake3::Hasher::new();
        for (file, bytes) in site
            .tree(name)
            .into_iter()
            .chain(site.path(&beside).exists().then(|| site.tree(&beside)).into_iter().flatten())
        {
            hasher.update(format!("{file} {}\n", bytes.len()).as_bytes()).update(&bytes);
        }
        found += &format!("{:.32} {name}\n", hasher.finalize().to_hex());
    }
    // The version is the first value in the state of what was published, after an envelope of 28 bytes.
    let version = fs::read(site.path("rough/.tinsmith/published")).unwrap()[28];
    let file = format!("tests/build/digests/mesher_{version}.txt");
    let stored = fs::read_to_string(&file).unwrap_or_else(|_| panic!("version {version} needs {file}, with:\n{found}"));
    let changed: Vec<_> = found.lines().filter(|line| !stored.contains(line)).collect();
    assert!(changed.is_empty(), "raise MESHER_VERSION, and the buildings' VERSION if theirs changed: {changed:#?}");
}
