//! From the buildings of one tile to its b3dm and its record.

use std::collections::HashSet;

use tinsmith_geo::{Bounds, Ellipsoid, Grid, Profile, TileKey};

use super::Building;
use super::extrude::extrude;
use crate::b3dm::{RESERVED_NAMES, rounding_error};
use crate::geodetic::{longitude_near, longitude_scale, metres_per_degree};
use crate::signature::{self, signature};
use crate::tile_order::children_first;
use crate::{B3dm, EncodeError, Ground, HeightRange, Options, OutputFile, content_path};

const WALL_COLOUR: [f64; 3] = [0.8, 0.77, 0.72];
/// Metres that walls reach below the lowest ground, so that no rounding opens a gap.
const FOUNDATION_DEPTH: f64 = 0.05;
/// The ground is read under buildings in the order of their tiles at this level, so that neighbours reuse its cache.
const SORTING_LEVEL: u8 = 22;
/// Widens a margin in degrees. It is worked out for the longest degree on the ellipsoid, and others are shorter.
const MARGIN_FACTOR: f64 = 1.1;

/// All that tileset.json needs to know of one tile of buildings. It is plain data, to be stored between builds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BuildingRecord {
    /// The tile.
    pub key: TileKey,
    /// The box around its buildings, which may overhang the tile.
    pub bounds: Bounds,
    /// From the lowest base to the highest roof.
    pub heights: HeightRange,
    /// Metres across its largest building, corner to corner.
    pub largest: f64,
}

impl BuildingRecord {
    pub(crate) fn is_valid(&self) -> bool {
        let lengths =
            [self.bounds.width(), self.bounds.height(), self.heights.highest - self.heights.lowest, self.largest];
        // The margin around the buildings may pass a pole, but the whole box may not.
        let is_on_globe = self.bounds.south <= 90.0 && self.bounds.north >= -90.0;
        is_on_globe
            && self.key.z < TileKey::MAX_LEVEL
            && lengths.iter().all(|length| length.is_finite() && *length >= 0.0)
    }
}

/// What the buildings of one tile become.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BuildingContent {
    /// The b3dm, and its record for [`building_tilesets`](crate::building_tilesets). `None` if no building stands.
    pub tile: Option<(OutputFile, BuildingRecord)>,
    /// The indices of the buildings that were left out because there is no ground under them, as beyond a Mercator
    /// grid. Report them.
    pub without_ground: Vec<usize>,
}

/// Why a tile of buildings cannot be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BuildingError<E> {
    /// The ground could not be read.
    #[error(transparent)]
    Ground(E),
    /// The file could not be written.
    #[error(transparent)]
    Encode(#[from] EncodeError),
}

/// A building that has ground under it.
struct PlacedBuilding<'a> {
    building: &'a Building,
    /// The base and roof of each polygon.
    spans: Vec<HeightRange>,
}

/// Stands the buildings whose [`Building::tile`] is `key` on the ground, and batches them into one draw call.
///
/// Each polygon's walls start just below the lowest ground along its rings, and its roof is the building's height
/// above the highest ground under any of it. So on a slope it neither floats nor is buried. Batch ids follow the
/// order of `buildings`.
///
/// `names` are those of the attributes. One that is repeated, or that the format keeps for itself (`extensions`,
/// `extras`, `HIERARCHY`), gains underscores until it is free.
///
/// # Errors
///
/// If the ground cannot be read, a building does not have one attribute for each name, `key` is at
/// [`TileKey::MAX_LEVEL`] or deeper, or [`B3dm::encode`] fails.
pub fn encode_buildings<G: Ground>(
    ellipsoid: Ellipsoid,
    key: TileKey,
    names: &[String],
    buildings: &[Building],
    ground: &mut G,
    options: Options,
) -> Result<BuildingContent, BuildingError<G::Error>> {
    let matched = buildings.iter().all(|building| building.attributes.len() == names.len());
    EncodeError::unless(matched, "a building does not have one attribute for each name")?;
    EncodeError::unless(key.z < TileKey::MAX_LEVEL, "the tile is not on the grid")?;
    let mut order: Vec<usize> = (0..buildings.len()).collect();
    order.sort_by_cached_key(|&index| children_first(buildings[index].tile_at(ellipsoid, SORTING_LEVEL)));
    let mut all_spans = vec![None; buildings.len()];
    for index in order {
        all_spans[index] = bases_and_roofs(&buildings[index], ground).map_err(BuildingError::Ground)?;
    }
    let without_ground = (0..all_spans.len()).filter(|&index| all_spans[index].is_none()).collect();
    let placed: Vec<_> = buildings
        .iter()
        .zip(all_spans)
        .filter_map(|(building, spans)| Some(PlacedBuilding { building, spans: spans? }))
        .collect();
    if placed.is_empty() {
        return Ok(BuildingContent { tile: None, without_ground });
    }

    let path = content_path(key);
    let extras = Some(serde_json::json!({signature::KEY: signature(&path)}));
    let mut model = B3dm { colour: Some(WALL_COLOUR), extras, ..B3dm::default() };
    for PlacedBuilding { building, spans } in &placed {
        model.batch_length += 1;
        for (rings, &span) in building.footprint.polygons().iter().zip(spans) {
            extrude(&mut model, ellipsoid, rings, span);
        }
    }
    let column = |index: usize| placed.iter().map(|one| one.building.attributes[index].clone()).collect();
    model.properties = unique_names(names).enumerate().map(|(index, name)| (name, column(index))).collect();
    let file = OutputFile { path, bytes: model.encode(options.compression)? };
    let record = record(ellipsoid, key, &placed, rounding_error(&model.positions));
    Ok(BuildingContent { tile: Some((file, record)), without_ground })
}

/// The base and roof of each polygon, if all of them have ground.
fn bases_and_roofs<G: Ground>(building: &Building, ground: &mut G) -> Result<Option<Vec<HeightRange>>, G::Error> {
    let mut spans = Vec::new();
    for rings in building.footprint.polygons() {
        let mut under = HeightRange::EMPTY;
        for ring in rings {
            under = under.union(ground.heights_around(ring)?.unwrap_or(HeightRange::EMPTY));
        }
        let Some(HeightRange { lowest, highest }) = under.non_empty() else { return Ok(None) };
        let highest = ground.highest_within(rings)?.map_or(highest, |peak| peak.max(highest));
        spans.push(HeightRange { lowest: lowest - FOUNDATION_DEPTH, highest: highest + building.height.metres() });
    }
    Ok(Some(spans))
}

/// `rounding` is how far, in metres, 32-bit floats move a vertex.
fn record(ellipsoid: Ellipsoid, key: TileKey, placed: &[PlacedBuilding], rounding: f64) -> BuildingRecord {
    let tile = Grid::new(Profile::Geodetic, ellipsoid).bounds(key);
    let middle = tile.west.midpoint(tile.east);
    let (mut low, mut high) = (glam::DVec2::MAX, glam::DVec2::MIN);
    let (mut heights, mut largest) = (HeightRange::EMPTY, 0.0_f64);
    for PlacedBuilding { building, spans } in placed {
        let Bounds { west, south, east, north } = building.footprint.bounds();
        low = low.min([longitude_near(west, middle), south].into());
        high = high.max([longitude_near(east, middle), north].into());
        let span = spans.iter().copied().fold(HeightRange::EMPTY, HeightRange::union);
        heights = heights.union(span);
        largest = largest.max(libm::hypot(building.diagonal(ellipsoid), span.highest - span.lowest));
    }
    // Between its ends, a straight wall strays by up to `sag` from the curves of longitude, latitude and height.
    let narrowest = longitude_scale(high.y.max(-low.y));
    let sag = largest * largest / (8.0 * ellipsoid.polar);
    let margin = MARGIN_FACTOR * (rounding + (sag / narrowest).min(largest)) / metres_per_degree(ellipsoid);
    let bounds = Bounds::new(low.x, low.y, high.x, high.y).padded((margin / narrowest).min(90.0), margin);
    let heights = HeightRange { lowest: heights.lowest - rounding - sag, highest: heights.highest + rounding };
    BuildingRecord { key, bounds, heights, largest }
}

fn unique_names(names: &[String]) -> impl Iterator<Item = String> {
    let mut taken: HashSet<String> = RESERVED_NAMES.map(String::from).into();
    names.iter().map(move |given| {
        let mut name = given.clone();
        while taken.contains(&name) || (name != *given && names.contains(&name)) {
            name.push('_');
        }
        taken.insert(name.clone());
        name
    })
}
