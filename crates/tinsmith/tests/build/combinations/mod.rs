//! Seeded combinations of sources, places and outputs. Away from edges, every height must be that of the source which
//! the manual says wins.
//!
//! `TINSMITH_SEEDS=25` runs 25 times as many draws, and `TINSMITH_FIRST_SEED` says where they start.

mod draw;
mod oracle;

use std::f64::consts::PI;
use std::fmt::Write;
use std::path::Path;

use fastrand::Rng;
use tinsmith_tileset::{Pyramid, Terrain, holds_images, reader};

use crate::site::Site;
use draw::{Draw, Kind, LAST_MERCATOR_LATITUDE, SPREAD};

const DRAWS: u64 = 16;
const PROBES: usize = 400;
/// A build and a tileset under it may each be off by `max_error`, and the ground is level for half a pixel at a sheet's
/// edge. The sources' planes are over 200 m apart.
const TOLERANCE: f64 = 3.0;
/// `max_error` holds at posts. Near a pole a tile is so narrow that few posts lie across it, and between them a mesh
/// keeps only its level's bound. This is that of level 12, where the coarsest sheets end.
const POLAR_TOLERANCE: f64 = 19.0;
const EXACT: &str = "--max-error 0.5 --vertical-datum ellipsoid";

/// A tileset of either kind, as a client reads it.
enum Shown {
    Meshes(Box<Terrain>),
    Images(Box<Pyramid>),
}

impl Shown {
    fn open(path: &Path) -> Self {
        match holds_images(&*reader(path)) {
            true => Self::Images(Pyramid::open(path).unwrap().into()),
            false => Self::Meshes(Terrain::open(path, None).unwrap().into()),
        }
    }

    /// The height in the deepest tile over a place, and the degrees of latitude between that tile's pixels or posts.
    fn deepest(&self, [longitude, latitude]: [f64; 2]) -> (f64, f64) {
        match self {
            Self::Meshes(terrain) => {
                let key = terrain.deepest_tile_at(longitude, latitude).unwrap();
                let area = terrain.grid().bounds(key);
                let [u, v] = [(longitude - area.west) / area.width(), (latitude - area.south) / area.height()];
                (terrain.read(key).unwrap().0.height_at(u * 32767.0, v * 32767.0).unwrap(), area.height() / 64.0)
            }
            Self::Images(pyramid) => {
                let mut keys = (0..=pyramid.manifest().maxzoom.unwrap())
                    .rev()
                    .map(|z| Pyramid::GRID.tile_at(z, longitude, latitude).unwrap());
                let (key, file) = keys.find_map(|key| Some((key, pyramid.file(key).unwrap()?))).unwrap();
                let image = file.image().unwrap();
                let shares = [(longitude + 180.0) / 360.0, (1.0 - latitude.to_radians().tan().asinh() / PI) / 2.0];
                let pixels = (image.side << key.z) as f64;
                let [column, row] = shares.map(|share| (share * pixels) as usize % image.side);
                let height =
                    pyramid.manifest().known_encoding().unwrap().height(image.colours[row * image.side + column]);
                (height, 360.0 / pixels * latitude.to_radians().cos())
            }
        }
    }
}

/// Writes the sources and `pipeline.toml`. Returns each source that is a tileset, opened.
fn write_sources(site: &Site, draw: &Draw, body: &str) -> Vec<Option<Shown>> {
    let (mut pipeline, mut tilesets) = (String::new(), Vec::new());
    for (number, source) in draw.sources.iter().enumerate() {
        for (index, sheet) in source.sheets.iter().enumerate() {
            sheet.dem.write(site.path(&format!("sheets{number}/{index}.tif")));
            println!("{number}: {} {:?} {:?}", sheet.dem.crs, sheet.dem.affine, sheet.dem.size);
        }
        let path = match source.kind {
            Kind::Rasters if source.sheets.len() == 1 => format!("sheets{number}/0.tif"),
            Kind::Rasters => format!("sheets{number}"),
            Kind::Meshes { flags, ending } | Kind::Images { flags, ending } => {
                site.run(&format!("build sheets{number} -o tiles{number}{ending} {flags} {body} {EXACT}"));
                format!("tiles{number}{ending}")
            }
        };
        tilesets.push(source.kind.is_tileset().then(|| Shown::open(&site.path(&path))));
        let (priority, blend) = (source.priority, source.blend);
        writeln!(pipeline, "[[source]] # {:?}\npath = '{path}'\npriority = {priority}\nblend = {blend}", source.kind)
            .unwrap();
    }
    println!("{pipeline}");
    site.write("pipeline.toml", pipeline);
    tilesets
}

/// Returns how many heights it compared.
fn check_draw(seed: u64) -> usize {
    let mut rng = Rng::with_seed(seed);
    let (site, draw) = (Site::new(), Draw::random(&mut rng));
    let Draw { globe, format, ending, .. } = draw;
    println!("seed {seed}: {globe:?}, to {format} in out{ending}");
    let body = if globe.is_moon { "--body moon" } else { "" };
    let tilesets = write_sources(&site, &draw, body);
    site.run(&format!("build -o out{ending} --format {format} {body} {EXACT}"));

    let out = Shown::open(&site.path(&format!("out{ending}")));
    let tolerance = if globe.middle[1].abs() > LAST_MERCATOR_LATITUDE { POLAR_TOLERANCE } else { TOLERANCE };
    let mut compared = 0;
    for place in (0..PROBES).map(|_| globe.place([(); 2].map(|()| 2.0 * SPREAD * (2.0 * rng.f64() - 1.0)))) {
        let tileset_pixel = |number: usize| tilesets[number].as_ref().unwrap().deepest(place).1;
        let Some((winner, expected)) = oracle::expected(&draw, place, tileset_pixel) else { continue };
        let (found, _) = out.deepest(place);
        assert!(
            (found - expected).abs() <= tolerance,
            "seed {seed}: {found} m at {place:?}, and source {winner} has {expected}"
        );
        compared += 1;
    }
    compared
}

#[test]
fn every_height_is_that_of_the_source_which_the_manual_says_wins() {
    let draws = DRAWS * std::env::var("TINSMITH_SEEDS").map_or(1, |factor| factor.parse().unwrap());
    let first = std::env::var("TINSMITH_FIRST_SEED").map_or(0, |seed| seed.parse().unwrap());
    let compared: usize = (first..first + draws).map(check_draw).sum();
    println!("{compared} heights in {draws} draws");
    assert!(compared as u64 > 40 * draws, "only {compared} heights were clear of every edge");
}
