//! A finished terrain tileset as the ground that buildings stand on.

use glam::DVec2;
use tinsmith_geo::{Bounds, Grid, TileKey};
use tinsmith_quantized_mesh::Tile;

use super::cut::cut_child;
use super::surface::Surface;
use super::uv_mapping::UvMapping;
use crate::geodetic::{longitude_near, longitude_scale, metres_per_degree};
use crate::polygon::is_inside;
use crate::{Ground, HeightRange};

const CACHED_TILES: usize = 16;
/// Edges are measured in pieces of up to this many metres, over which the curve of the Earth departs from a line by
/// about a millimetre.
const LONGEST_PIECE: f64 = 250.0;

/// The deepest surface of a finished terrain tileset in either format, as [`Ground`].
///
/// Where a tile has some children but not all, the others are cut from it, as quantized-mesh clients and
/// [`encode_terrain`](crate::encode_terrain) do. The last few tiles are kept, so give each thread its own.
///
/// # Panics
///
/// Its [`Ground`] methods may panic if `load` gives a tile with an index beyond its vertices, or with fewer normals
/// than vertices. Neither [`Tile::decode`] nor [`decode_terrain`](crate::decode_terrain) makes such a tile.
pub struct FinishedTerrain<Exists, Load> {
    grid: Grid,
    exists: Exists,
    load: Load,
    /// Only deepest tiles and fillers, with the last used at the end.
    cache: Vec<(TileKey, Surface)>,
}

impl<Exists, Load, E> FinishedTerrain<Exists, Load>
where
    Exists: FnMut(TileKey) -> bool,
    Load: FnMut(TileKey) -> Result<Tile, E>,
{
    /// `exists` says whether a tile was meshed. `load` is called only for those, and returns what [`Tile::decode`] or
    /// [`decode_terrain`](crate::decode_terrain) makes of its file.
    pub fn new(grid: Grid, exists: Exists, load: Load) -> Self {
        Self { grid, exists, load, cache: Vec::new() }
    }

    /// The union of what `measure` gives for each surface in the box between two points. Its second argument shifts
    /// the points onto the surface, by 360 degrees across the antimeridian.
    fn heights_under(
        &mut self,
        ends: [DVec2; 2],
        measure: &impl Fn(&Surface, DVec2) -> HeightRange,
    ) -> Result<HeightRange, E> {
        if let Some((key, surface)) = self.cache.last() {
            let Bounds { west, south, east, north } = self.grid.bounds(*key);
            if ends.iter().all(|end| west < end.x && end.x < east && south < end.y && end.y < north) {
                return Ok(measure(surface, DVec2::ZERO));
            }
        }
        let mut range = HeightRange::EMPTY;
        for root in self.grid.roots() {
            if (self.exists)(root) {
                for degrees in [-360.0, 0.0, 360.0] {
                    let shift = DVec2::X * degrees;
                    let measure = |surface: &Surface| measure(surface, shift);
                    range = range.union(self.descend(root, false, ends.map(|end| end + shift), &measure)?);
                }
            }
        }
        Ok(range)
    }

    /// The union of what `measure` gives for the deepest surfaces at or below `key` in the box between two points.
    fn descend(
        &mut self,
        key: TileKey,
        is_filler: bool,
        ends @ [from, to]: [DVec2; 2],
        measure: &impl Fn(&Surface) -> HeightRange,
    ) -> Result<HeightRange, E> {
        let (bounds, low, high) = (self.grid.bounds(key), from.min(to), from.max(to));
        let mut range = HeightRange::EMPTY;
        if high.x < bounds.west || low.x > bounds.east || high.y < bounds.south || low.y > bounds.north {
            return Ok(range);
        }
        if !is_filler && key.z < TileKey::MAX_LEVEL {
            let children = key.children().map(|child| (child, (self.exists)(child)));
            if children.iter().any(|&(_, exists)| exists) {
                for (child, exists) in children {
                    range = range.union(self.descend(child, !exists, ends, measure)?);
                }
                return Ok(range);
            }
        }
        let surface = self.take_surface(key, is_filler)?;
        range = measure(&surface);
        self.cache.push((key, surface));
        Ok(range)
    }

    /// Takes a surface out of the cache, or loads it. Either way the cache has room to put it back.
    fn take_surface(&mut self, key: TileKey, is_filler: bool) -> Result<Surface, E> {
        if let Some(index) = self.cache.iter().rposition(|(cached, _)| *cached == key) {
            return Ok(self.cache.remove(index).1);
        }
        if self.cache.len() == CACHED_TILES {
            self.cache.remove(0);
        }
        let tile = match key.parent().filter(|_| is_filler) {
            Some(parent) => cut_child(self.grid, &(self.load)(parent)?, key),
            None => (self.load)(key)?,
        };
        Ok(Surface::new(UvMapping::new(self.grid, key), tile))
    }
}

impl<Exists, Load, E> Ground for FinishedTerrain<Exists, Load>
where
    Exists: FnMut(TileKey) -> bool,
    Load: FnMut(TileKey) -> Result<Tile, E>,
{
    type Error = E;

    fn heights_along(&mut self, from: [f64; 2], to: [f64; 2]) -> Result<Option<HeightRange>, E> {
        let from = DVec2::new(longitude_near(from[0], 0.0), from[1]);
        let to = DVec2::new(longitude_near(to[0], from.x), to[1].clamp(-90.0, 90.0));
        let degrees = ((to - from) * DVec2::new(longitude_scale(from.y), 1.0)).length();
        if !degrees.is_finite() || from.y.abs() > 90.0 {
            return Ok(None);
        }
        let pieces = (degrees * metres_per_degree(self.grid.ellipsoid) / LONGEST_PIECE).ceil().max(1.0);
        let mut range = HeightRange::EMPTY;
        for piece in 0..pieces as u32 {
            let ends = [piece, piece + 1].map(|end| from.lerp(to, f64::from(end) / pieces));
            let along = |surface: &Surface, shift: DVec2| {
                surface.heights_along((ends[0] + shift).into(), (ends[1] + shift).into())
            };
            range = range.union(self.heights_under(ends, &along)?);
        }
        Ok(range.non_empty())
    }

    fn highest_within(&mut self, rings: &[Vec<[f64; 2]>]) -> Result<Option<f64>, E> {
        let Some((outer, holes)) = rings.split_first() else { return Ok(None) };
        let grow = |[low, high]: [DVec2; 2], &point: &[f64; 2]| [low.min(point.into()), high.max(point.into())];
        let corners = outer.iter().fold([DVec2::MAX, DVec2::MIN], grow);
        let is_in_polygon = |point: [f64; 2]| {
            is_inside(point, outer) == Some(true) && holes.iter().all(|hole| is_inside(point, hole) != Some(true))
        };
        let within = |surface: &Surface, shift: DVec2| {
            surface.vertex_heights(corners.map(|corner| corner + shift), |place| is_in_polygon((place - shift).into()))
        };
        Ok(self.heights_under(corners, &within)?.non_empty().map(|range| range.highest))
    }
}
