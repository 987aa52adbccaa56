//! The ground under the pixels of an image tile, a row at a time.

use tinsmith_geo::TileKey;
use tinsmith_source::{PixelGround, PixelRow};

use super::Ground;

impl Ground<'_> {
    /// Fills in each of `grounds` that is unknown. They are the pixels of one row of a tile, counted from the north,
    /// whose centres have these longitudes. Returns whether a blend or a fade shapes any.
    ///
    /// Sources that are finer than the level are left out, since their pixels are means of the level below.
    pub fn fill_row(&mut self, key: TileKey, row: usize, longitudes: &[f64], grounds: &mut [PixelGround]) -> bool {
        let (scene, z, side) = (self.scene, key.z, longitudes.len() as f64);
        let latitude_at = |rows: f64| scene.grid.latitude(z, f64::from(key.y) + 1.0 - (row as f64 + rows) / side);
        let (latitude, size) =
            (latitude_at(0.5), [scene.grid.tile_width(z) / side, latitude_at(0.0) - latitude_at(1.0)]);
        self.reader.sample_pixels(
            PixelRow::new(longitudes, latitude, size),
            |rank| scene.levels[rank].split <= z,
            |rank, other| scene.slopes.blend_of(rank) == scene.slopes.blend_of(other),
            grounds,
        );
        let (mut is_sloped, has_blends) = (false, self.blends.may_bend(usize::MAX));
        for (ground, &longitude) in grounds.iter_mut().zip(longitudes) {
            let place = [longitude, latitude];
            if ground.centre.is_nan() {
                let is_near_data = self.influences.at(place).next().is_some();
                let (rank, height) = is_near_data.then(|| self.bridge(z, place)).flatten().unzip();
                *ground = PixelGround::level(height.unwrap_or_else(|| self.fade(place)), rank);
                is_sloped |= rank.is_none() && ground.centre != 0.0;
            }
            if has_blends && let Some(rank) = ground.rank().filter(|&rank| self.blends.may_bend(rank)) {
                let lift = self.blends.lift(rank, place);
                (ground.centre, ground.mean) = (ground.centre + lift, ground.mean + lift);
                is_sloped |= lift != 0.0;
            }
        }
        is_sloped
    }
}
