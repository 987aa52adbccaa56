//! Heights across voids, from their rims.
//!
//! A place is in a void, rather than outside the data, if data lies on both sides of it along three of four axes.

use tinsmith_geo::Bounds;
use tinsmith_source::Sight;

use super::Ground;
use super::lattice::Corners;
use super::rays::{DIRECTIONS, Hit, blend, cast};

/// Pixels that rays go from the place itself. A narrower void is bridged from those alone.
const NEAR: f64 = 24.0;
/// Pixels between the points of a lattice that serves wider voids, and how far rays go from those points.
const SPACING: f64 = 16.0;
const FAR: f64 = 65536.0;

impl Ground<'_> {
    /// For a place that has no data: the rank of the raster around it, and the height. `None` if it is outside the data.
    pub(super) fn bridge(&mut self, z: u8, place: [f64; 2]) -> Option<(usize, f32)> {
        match self.reader.raster_at(place[0], place[1]) {
            Some((rank, _)) if self.scene.levels[rank].split > z => None,
            Some((rank, pixel)) => Some((rank, self.bridge_void(rank, pixel)?)),
            None => {
                self.influencing(z, place).nth(1)?;
                self.bridge_crack(place, &self.influencing(z, place).collect::<Vec<_>>())
            }
        }
    }

    /// The same from every raster, whether or not the job holds it.
    pub(super) fn bridge_at_any_level(&mut self, place @ [x, y]: [f64; 2]) -> Option<(usize, f32)> {
        if let Some((rank, pixel)) = self.reader.raster_at(x, y) {
            return Some((rank, self.bridge_void(rank, pixel)?));
        }
        let (scene, around) = (self.scene, |margin: f64| Bounds::new(x, y, x, y).padded(margin, margin));
        let mut ranks = scene.mosaic.near(&around(scene.widest_influence()));
        ranks.retain(|&rank| {
            scene.mosaic.rasters()[rank].bounds().intersects(&around(scene.levels[rank].influence(&scene.grid)))
        });
        (ranks.len() > 1).then(|| self.bridge_crack(place, &ranks))?
    }

    fn bridge_void(&mut self, rank: usize, pixel: [f64; 2]) -> Option<f32> {
        let wide = self.wide_void(rank, pixel);
        let size = self.scene.mosaic.rasters()[rank].description().size;
        if wide.are_all_empty() && size[0].min(size[1]) as f64 > 2.0 * SPACING {
            return None;
        }
        let mut ray = |direction, reach| cast(pixel, direction, 1.0, reach, |pixel| self.reader.look(rank, pixel));
        if let Some(height) = enclosed(|direction| ray(direction, NEAR)) {
            return Some(height);
        }
        let far = Hit { distance: SPACING / 2.0, value: wide.interpolated()? };
        Some(blend(
            &DIRECTIONS.into_iter().filter_map(|direction| ray(direction, SPACING)).chain([far]).collect::<Vec<_>>(),
        ))
    }

    /// Whether a place that has no data is in a void of a few pixels. It reads only the posts near it.
    pub(super) fn is_in_narrow_void(&mut self, [x, y]: [f64; 2]) -> bool {
        let Some((rank, pixel)) = self.reader.raster_at(x, y) else { return false };
        enclosed(|direction| cast(pixel, direction, 1.0, NEAR, |pixel| self.reader.look(rank, pixel))).is_some()
    }

    /// Whether a place is on data or in a void that is wider than the lattice.
    pub(crate) fn is_inside_data(&mut self, [x, y]: [f64; 2]) -> bool {
        self.reader.raster_at(x, y).is_some_and(|(rank, pixel)| self.wide_void(rank, pixel).interpolated().is_some())
    }

    fn wide_void(&mut self, rank: usize, pixel: [f64; 2]) -> Corners {
        let reader = &mut self.reader;
        self.wide_voids.at(rank, SPACING, pixel, |point| match reader.look(rank, point) {
            Sight::Data(height) => Some(height),
            Sight::Void => enclosed(|direction| cast(point, direction, 1.0, FAR, |pixel| reader.look(rank, pixel))),
            Sight::Beyond => None,
        })
    }

    /// A crack between two sheets is bridged. A whole missing sheet is sea, as it is in most global products.
    fn bridge_crack(&mut self, place: [f64; 2], ranks_near: &[usize]) -> Option<(usize, f32)> {
        let finest = *ranks_near.iter().max_by_key(|&&rank| self.scene.levels[rank].native)?;
        let node = self.node_spacing(self.scene.levels[finest].native);
        let mut look = |[x, y]: [f64; 2]| {
            self.reader.sample(x, y, |_| true).map_or(Sight::Void, |sample| Sight::Data(sample.height))
        };
        Some((finest, enclosed(|direction| cast(place, direction, node, SPACING / 2.0, &mut look))?))
    }
}

/// The blend of what the rays hit, if they enclose their start.
fn enclosed(mut ray: impl FnMut([f64; 2]) -> Option<Hit>) -> Option<f32> {
    let (mut hits, mut open_axes) = (Vec::new(), 0);
    for axis in DIRECTIONS.chunks(2) {
        match ray(axis[0]).and_then(|one| Some([one, ray(axis[1])?])) {
            Some(pair) => hits.extend(pair),
            None if open_axes == 1 => return None,
            None => open_axes += 1,
        }
    }
    Some(blend(&hits))
}
