//! Checks of 3D Tiles: the hierarchy and files of any tileset, and whether buildings stand on their terrain.

use std::collections::HashMap;
use std::path::Path;

use tinsmith_3d_tiles::{B3dm, ROOT_PATH, TilesetTile, check_tileset, content_key};
use tinsmith_geo::{DVec3, Ellipsoid, TileKey};
use tinsmith_quantized_mesh::{MAX_COORDINATE, Tile};
use tinsmith_tileset::{StoredFile, Terrain};

use crate::findings::Findings;
use crate::{Contents, Error, Kind, Seating};

/// A triangle is a wall if the upward part of its normal is below this. Walls have 0, and roofs 1.
const WALL_UPWARD: f64 = 0.5;

/// With `terrain`, the tileset is taken for Tinsmith's buildings, and each is held to the ground.
pub(crate) fn check(folder: &Path, terrain: Option<&Terrain>, findings: &mut Findings) -> Result<Contents, Error> {
    let files = tinsmith_tileset::reader(folder);
    let root = StoredFile::read(&*files, ROOT_PATH)?;
    if !root.tileset_json()?.holds_buildings() && terrain.is_some() {
        return Err(Error::Manifest {
            path: root.path,
            cause: "it is not Tinsmith's buildings; verify it on its own".into(),
        });
    }
    let mut seating = terrain.map(|_| Seating::default());
    let visit = |name: &str, _: &TilesetTile, bytes: &[u8]| {
        if let (Some(terrain), Some(seating), Ok(model)) = (terrain, &mut seating, B3dm::decode(bytes)) {
            let floating = measure(&model, terrain, seating);
            if floating > 0 {
                findings.add(Kind::Floating, content_key(name), format!("{floating} wall ends are above the ground"));
            }
        }
    };
    let report = check_tileset(ROOT_PATH, |name| StoredFile::read(&*files, name)?.inflated(), visit);
    for fault in &report.faults {
        findings.add(Kind::Tiles3d, None, format!("{}/{fault}", folder.display()).replace(char::is_control, " "));
    }
    findings.extend_count(Kind::Tiles3d, report.fault_count - report.faults.len() as u64);
    let (tilesets, files, bytes, triangles, features) =
        (report.tilesets, report.contents, report.bytes, report.triangles, report.features);
    Ok(Contents { tilesets, files, bytes, triangles, features, seating })
}

/// Compares the lower corners of every wall with the terrain, sampled as CesiumJS does. Returns how many are above it.
fn measure(model: &B3dm, terrain: &Terrain, seating: &mut Seating) -> u64 {
    let grid = terrain.grid();
    let places = model.places(grid.ellipsoid);
    let mut is_base = vec![false; places.len()];
    for triangle in model.triangles.iter().map(|triangle| triangle.map(|index| index as usize)) {
        let [longitude, latitude, _] = places[triangle[0]];
        let is_level = |normal: &[f32; 3]| {
            DVec3::from(normal.map(f64::from)).dot(Ellipsoid::up(longitude, latitude)).abs() < WALL_UPWARD
        };
        if model.normals.get(triangle[0]).is_some_and(is_level) {
            let heights = DVec3::from(triangle.map(|index| places[index][2]));
            let middle = heights.min_element().midpoint(heights.max_element());
            triangle.into_iter().for_each(|index| is_base[index] |= places[index][2] < middle);
        }
    }
    let (mut tiles, mut floating) = (HashMap::<TileKey, Option<Tile>>::new(), 0);
    for (&[longitude, latitude, height], _) in places.iter().zip(is_base).filter(|(_, is_base)| *is_base) {
        let mut ground = || {
            let key = terrain.deepest_tile_at(longitude, latitude)?;
            let area = grid.bounds(key);
            let across =
                [(longitude - area.west).rem_euclid(360.0) / area.width(), (latitude - area.south) / area.height()];
            let [u, v] = across.map(|fraction| fraction.clamp(0.0, 1.0) * f64::from(MAX_COORDINATE));
            tiles.entry(key).or_insert_with(|| Some(terrain.read(key).ok()?.0)).as_ref()?.height_at(u, v)
        };
        // Where there is no ground, the terrain's own checks say why.
        let Some(gap) = ground().map(|ground| height - ground) else { continue };
        seating.corners += 1;
        seating.highest_base = Some(seating.highest_base.map_or(gap, |highest| highest.max(gap)));
        floating += u64::from(gap > 0.0);
    }
    seating.floating += floating;
    floating
}
