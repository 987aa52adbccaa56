//! Heights from Terrarium or Terrain-RGB tiles: bilinear between the centres of pixels, also across a tile's border.

use std::sync::Arc;

use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_geo::{Bounds, Grid, TileKey};
use tinsmith_raster::{Encoding, Image, Step};
use tinsmith_tileset::Pyramid;

use super::TileHeight;
use crate::cache::Cache;
use crate::pyramid::{DEEPEST_LEVEL, Tiles, height_of};
use crate::tileset::GENERATOR;

/// Enough for 4,000 tiles of 512 pixels, so that a tile is not decoded again for a place in its neighbour.
const BORDER_CACHE_BYTES: usize = 32 << 20;

pub(super) struct Images {
    tiles: Tiles,
    encoding: Encoding,
    borders: Cache<TileKey, Option<Border>>,
}

/// The outermost pixels of a tile, and what is promised of it.
struct Border {
    side: usize,
    /// Its west and east columns, and then its north and south rows.
    colours: Vec<u32>,
    bound: Option<f64>,
}

impl Border {
    fn colour(&self, [column, row]: [usize; 2]) -> u32 {
        let (side, last) = (self.side, self.side - 1);
        self.colours[match (column, row) {
            (0, _) => row,
            _ if column == last => side + row,
            (_, 0) => 2 * side + column,
            _ => 3 * side + column,
        }]
    }
}

/// The four pixels around a place, each with its weight. They are counted from the north-west corner of its tile, and
/// may lie one beyond that.
fn pixels_around(key: TileKey, side: usize, [longitude, latitude]: [f64; 2]) -> [([i64; 2], f64); 4] {
    let grid = Images::GRID;
    let east = (grid.column(key.z, longitude) - f64::from(key.x)).rem_euclid(grid.columns(key.z) as f64);
    let south = f64::from(key.y + 1) - grid.row(key.z, latitude);
    let [x, y] = [east, south].map(|share| share.clamp(0.0, 1.0) * side as f64 - 0.5);
    let [columns, rows] =
        [x, y].map(|at| [(at.floor() as i64, 1.0 - (at - at.floor())), (at.floor() as i64 + 1, at - at.floor())]);
    [[0, 0], [1, 0], [0, 1], [1, 1]].map(|[i, j]| ([columns[i].0, rows[j].0], columns[i].1 * rows[j].1))
}

/// Takes the weight from the pixels whose centres lie outside the data, which hold only sea level. If all do, they keep it.
fn within_data(data: &Bounds, key: TileKey, side: usize, around: [([i64; 2], f64); 4]) -> [([i64; 2], f64); 4] {
    let is_in_data = |pixel: [i64; 2]| {
        let [east, south] = pixel.map(|at| (at as f64 + 0.5) / side as f64);
        let longitude = Images::GRID.longitude(key.z, f64::from(key.x) + east);
        data.contains(longitude, Images::GRID.latitude(key.z, f64::from(key.y + 1) - south))
    };
    let kept = around.map(|(pixel, weight)| (pixel, if is_in_data(pixel) { weight } else { 0.0 }));
    if kept.iter().any(|&(_, weight)| weight > 0.0) { kept } else { around }
}

impl Images {
    pub const GRID: Grid = Pyramid::GRID;

    pub fn new(tiles: Tiles, chosen: Option<crate::options::Encoding>) -> Result<Self> {
        let encoding = tiles.encoding(chosen).ok_or_else(|| {
            let remedy = "Add --tile-encoding with terrarium or terrain-rgb.";
            SourceError::new(&tiles.name, "does not say how its colours hold heights", remedy).in_settings()
        })?;
        let bytes_of = |border: &Option<Border>| border.as_ref().map_or(0, |border| size_of_val(&*border.colours));
        Ok(Self { tiles, encoding, borders: Cache::new(BORDER_CACHE_BYTES, bytes_of) })
    }

    pub fn bounds(&self) -> Bounds {
        self.tiles.bounds()
    }

    /// Sets the heights of the places with the indexes in `order`.
    pub fn fill(
        &self,
        places: &[[f64; 2]],
        order: impl Iterator<Item = usize>,
        heights: &mut [Option<TileHeight>],
    ) -> Result<()> {
        // These wait until every tile has been seen, since they need their neighbours' borders.
        let mut on_borders = Vec::new();
        let data = self.bounds();
        let pixels_around = |key, side, place| within_data(&data, key, side, pixels_around(key, side, place));
        for index in order {
            let Some((key, border)) = self.deepest_tile(places[index])? else { continue };
            let Some(Border { side, bound, .. }) = *border else { continue };
            let around = pixels_around(key, side, places[index]);
            if around.iter().flat_map(|(pixel, _)| pixel).any(|at| !(0..side as i64).contains(at)) {
                on_borders.push((index, key));
            } else if let Some(image) = &*self.tiles.image(key)? {
                let colour =
                    |[column, row]: [i64; 2]| image.colours.get(row as usize * side + column as usize).copied();
                heights[index] = self.mix(key, bound, around.map(|(pixel, weight)| (colour(pixel), weight)));
            }
        }
        for (index, key) in on_borders {
            let Some(Border { side, bound, .. }) = *self.border(key)? else { continue };
            let mut colours = [(None, 0.0); 4];
            for (slot, (pixel, weight)) in colours.iter_mut().zip(pixels_around(key, side, places[index])) {
                *slot = (self.border_colour(key, side, pixel)?, weight);
            }
            heights[index] = self.mix(key, bound, colours);
        }
        Ok(())
    }

    fn deepest_tile(&self, [longitude, latitude]: [f64; 2]) -> Result<Option<(TileKey, Arc<Option<Border>>)>> {
        let manifest = &self.tiles.manifest;
        let levels = manifest.minzoom.unwrap_or(0)..=manifest.maxzoom.unwrap_or(u8::MAX).min(DEEPEST_LEVEL);
        for key in levels.rev().filter_map(|z| Self::GRID.tile_at(z, longitude, latitude)) {
            let border = self.border(key)?;
            if border.is_some() {
                return Ok(Some((key, border)));
            }
        }
        Ok(None)
    }

    /// `None` if there is no such tile.
    fn border(&self, key: TileKey) -> Result<Arc<Option<Border>>> {
        let border_of = |Image { side, colours, .. }: &Image| {
            let columns = [0, side - 1].into_iter().flat_map(|first| colours[first..].iter().step_by(*side));
            let rows = colours[..*side].iter().chain(&colours[colours.len() - side..]);
            // Level ground lies on any step, so its colours alone would show too coarse a one.
            let steps = [Step::of_colours(self.encoding, colours), Step::of_level(self.encoding, key.z, *side)];
            let is_ours = self.tiles.manifest.generator.as_deref() == Some(GENERATOR);
            let bound = is_ours.then(|| steps[0].metres().min(steps[1].metres()) / 2.0);
            Border { side: *side, colours: columns.chain(rows).copied().collect(), bound }
        };
        self.borders.get(key, || Ok(self.tiles.image(key)?.as_ref().as_ref().map(border_of)))
    }

    /// A pixel on a tile's border or just beyond it. `None` if it lies in a neighbour that is not there.
    fn border_colour(&self, key: TileKey, side: usize, pixel: [i64; 2]) -> Result<Option<u32>> {
        let [east, south] = pixel.map(|at| at.div_euclid(side as i64));
        let Some(holder) = Self::GRID.neighbour(key, east, -south) else { return Ok(None) };
        let border = self.border(holder)?;
        let border = border.as_ref().as_ref().filter(|border| border.side == side);
        Ok(border.map(|border| border.colour(pixel.map(|at| at.rem_euclid(side as i64) as usize))))
    }

    /// The weighted mean of the pixels that are there and have a height. `None` if the nearest pixel is nodata.
    fn mix(&self, key: TileKey, bound: Option<f64>, colours: [(Option<u32>, f64); 4]) -> Option<TileHeight> {
        let present =
            || colours.into_iter().filter_map(|(colour, weight)| Some((height_of(self.encoding, colour?), weight)));
        present().max_by(|a, b| a.1.total_cmp(&b.1)).filter(|(nearest, _)| !nearest.is_nan())?;
        let known = present().filter(|(height, _)| !height.is_nan());
        let (sum, total) =
            known.fold((0.0, 0.0), |(sum, total), (height, weight)| (sum + height * weight, total + weight));
        (total > 0.0).then(|| TileHeight { height: sum / total, level: key.z, bound })
    }
}
