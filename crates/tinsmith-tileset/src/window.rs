//! The part of the globe in which a tileset's tiles are wanted, so that a small part of a large tileset is quick to list.

use tinsmith_geo::{Bounds, Grid};
use tinsmith_quantized_mesh::TileRange;

/// The tiles of a grid that share ground with an area. Their rows count from the south.
#[derive(Clone, Debug)]
pub struct Window {
    grid: Grid,
    /// None of these crosses the antimeridian.
    boxes: Vec<Bounds>,
}

impl Window {
    /// All of a grid.
    pub fn whole(grid: Grid) -> Self {
        Self { grid, boxes: vec![Bounds::WORLD] }
    }

    /// The part of it that is also in `area`.
    pub fn within(self, area: &Bounds) -> Self {
        let parts = self.boxes.iter().flat_map(|part| part.overlaps(area));
        Self { boxes: parts.filter(|part| part.width() > 0.0 && part.height() > 0.0).collect(), ..self }
    }

    /// The grid that its tiles are of.
    pub fn grid(&self) -> Grid {
        self.grid
    }

    /// Its tiles of one level. At a coarse level, two ranges may hold the same tile.
    pub fn ranges(&self, z: u8) -> impl Iterator<Item = TileRange> {
        let grid = self.grid;
        let first_and_last = |low: f64, high: f64, count: u64| {
            let (first, last) = (low.floor().max(0.0), high.ceil().min(count as f64) - 1.0);
            (first <= last).then_some((first as u32, last as u32))
        };
        self.boxes.iter().filter_map(move |part| {
            let (start_x, end_x) =
                first_and_last(grid.column(z, part.west), grid.column(z, part.east), grid.columns(z))?;
            let (start_y, end_y) = first_and_last(grid.row(z, part.south), grid.row(z, part.north), grid.rows(z))?;
            Some(TileRange { start_x, start_y, end_x, end_y })
        })
    }

    /// The parts of a range of level `z` that it holds.
    pub fn clip(&self, z: u8, range: TileRange) -> impl Iterator<Item = TileRange> {
        self.ranges(z).filter_map(move |wanted| shared_range(wanted, range))
    }
}

/// The tiles that are in both ranges, if there are any.
pub(crate) fn shared_range(a: TileRange, b: TileRange) -> Option<TileRange> {
    let (start_x, end_x) = (a.start_x.max(b.start_x), a.end_x.min(b.end_x));
    let (start_y, end_y) = (a.start_y.max(b.start_y), a.end_y.min(b.end_y));
    (start_x <= end_x && start_y <= end_y).then_some(TileRange { start_x, start_y, end_x, end_y })
}

#[cfg(test)]
mod tests {
    use tinsmith_geo::{Ellipsoid, Profile};

    use super::*;

    #[test]
    fn it_is_cut_at_the_antimeridian_and_leaves_out_tiles_that_only_touch_it() {
        let grid = Grid::new(Profile::Geodetic, Ellipsoid::WGS84);
        let fiji = Window::whole(grid).within(&Bounds::new(177.0, -20.0, 182.0, 0.0));
        assert_eq!(Vec::from_iter(fiji.ranges(2)), [TileRange::single(0, 1), TileRange::single(7, 1)]);
    }
}
