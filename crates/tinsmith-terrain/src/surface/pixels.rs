//! The ground under the pixels of an image tile, a row at a time.

use tinsmith_geo::{Bounds, TileKey};
use tinsmith_source::{PixelGround, PixelRow};

use super::Ground;

/// Open sea is told from the ground near data in pieces of this many pixels.
const PIECE: usize = 64;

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
        let pieces = grounds.chunks_mut(PIECE).zip(longitudes.chunks(PIECE));
        let is_faded =
            pieces.fold(false, |any, (grounds, longitudes)| self.fill_gaps(z, longitudes, latitude, grounds) | any);
        is_faded | (self.blends.may_bend(usize::MAX) && self.bend(longitudes, latitude, grounds))
    }

    /// Gives the pixels that no post reaches the height of a void, a fade or the sea. Returns whether a fade lifts any.
    fn fill_gaps(&mut self, z: u8, longitudes: &[f64], latitude: f64, grounds: &mut [PixelGround]) -> bool {
        if !grounds.iter().fold(false, |any, ground| any | ground.centre.is_nan()) {
            return false;
        }
        let line = Bounds::new(longitudes[0], latitude, longitudes[longitudes.len() - 1], latitude);
        let margin = self.scene.widest_influence();
        let is_near_data = !self.scene.mosaic.near(&line.padded(margin, margin)).is_empty();
        let gaps = grounds.iter_mut().zip(longitudes).filter(|(ground, _)| ground.centre.is_nan());
        if !is_near_data && self.fade.is_none() {
            gaps.for_each(|(ground, _)| *ground = PixelGround::level(0.0, None));
            return false;
        }
        let mut is_faded = false;
        for (ground, &longitude) in gaps {
            let place = [longitude, latitude];
            let (rank, height) = is_near_data.then(|| self.bridge(z, place)).flatten().unzip();
            *ground = PixelGround::level(height.unwrap_or_else(|| self.fade(place)), rank);
            is_faded |= rank.is_none() && ground.centre != 0.0;
        }
        is_faded
    }

    /// Adds each blend's lift. Returns whether any pixel has one.
    fn bend(&mut self, longitudes: &[f64], latitude: f64, grounds: &mut [PixelGround]) -> bool {
        let mut is_bent = false;
        for (ground, &longitude) in grounds.iter_mut().zip(longitudes) {
            if let Some(rank) = ground.rank().filter(|&rank| self.blends.may_bend(rank)) {
                let lift = self.blends.lift(rank, [longitude, latitude]);
                (ground.centre, ground.mean) = (ground.centre + lift, ground.mean + lift);
                is_bent |= lift != 0.0;
            }
        }
        is_bent
    }
}
