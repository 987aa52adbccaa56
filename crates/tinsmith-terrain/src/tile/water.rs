//! Water masks. A tile takes each quarter from its child where it has one, so that a coast is rasterised only once.

use tinsmith_geo::{Bounds, Grid, TileKey};
use tinsmith_source::{Coverage, MASK_SIDE, WaterPolygons, WaterRaster};

use crate::error::Result;
use crate::nodes::NODES;
use crate::surface::{Ground, Origin};

const HALF: usize = MASK_SIDE / 2;
const CELLS_PER_NODE: usize = MASK_SIDE / NODES;
/// No geoid is this many metres from the ellipsoid.
const GEOID_LIMIT: f64 = 120.0;
/// How much steeper the mask is than the blend between posts, so that a shore is soft over a cell or two and not over a
/// whole pixel.
const SHORE_CONTRAST: f32 = 3.0;

/// Where the water is.
#[non_exhaustive]
pub enum WaterSource {
    /// Inside or outside some polygons.
    Polygons(WaterPolygons),
    /// Where a raster says.
    Raster(Box<WaterRaster>),
    /// At or below this height. The scene's mosaic must have been given the same sea level.
    SeaLevel(f64),
}

impl WaterSource {
    /// The water over an area. `None` for a sea level, which is worked out from the posts.
    ///
    /// # Errors
    ///
    /// If the polygons or the raster cannot be read.
    pub fn coverage(&self, area: &Bounds) -> Result<Option<Coverage>> {
        Ok(match self {
            Self::Polygons(polygons) => Some(polygons.coverage(area)?),
            Self::Raster(raster) => Some(raster.coverage(area)?),
            Self::SeaLevel(_) => None,
        })
    }

    /// `lowest` is a height that no ground in the tile is below, if one is known. Any coverage is added to `read`.
    pub(crate) fn mask(
        &self,
        key: TileKey,
        children: [Option<&Coverage>; 4],
        lowest: Option<f32>,
        ground: &mut Ground,
        read: &mut Vec<(TileKey, Coverage)>,
    ) -> Result<Coverage> {
        let (grid, area) = (ground.scene.grid, ground.scene.grid.bounds(key));
        let own = match self {
            _ if children.iter().all(Option::is_some) => None,
            Self::Polygons(_) | Self::Raster(_) => self.coverage(&area)?.inspect(|own| read.push((key, own.clone()))),
            Self::SeaLevel(level) => {
                let rasters = ground.scene.mosaic.rasters();
                let shift = if ground.held_ranks.iter().any(|&rank| rasters[rank].description().datum.is_some()) {
                    GEOID_LIMIT
                } else {
                    0.0
                };
                let is_dry = lowest.is_some_and(|lowest| f64::from(lowest) - shift > *level);
                Some(if is_dry { Coverage::Uniform(0) } else { at_or_below(key.z, &area, *level, ground) })
            }
        };
        Ok(match own {
            Some(own) if children.iter().all(Option::is_none) => own,
            own => combine(&grid, key, children, own.as_ref().unwrap_or(&Coverage::Uniform(0))),
        })
    }
}

/// The ground at or below a height.
fn at_or_below(z: u8, area: &Bounds, level: f64, ground: &mut Ground) -> Coverage {
    mask_from_nodes(area, |place| {
        let sample = ground.at(z, place);
        let share = match sample.origin {
            Origin::Source { wetness, .. } => wetness,
            Origin::Sea => f32::from(level >= 0.0),
            _ => f32::from(f64::from(sample.height - ground.reader.sea_surface(place[0], place[1])) <= level),
        };
        (((share - 0.5) * SHORE_CONTRAST + 0.5) * 255.0 + 0.5) as u8
    })
}

/// A mask of a function of place. It samples the nodes, and each cell only between nodes that differ.
pub(super) fn mask_from_nodes(area: &Bounds, mut value: impl FnMut([f64; 2]) -> u8) -> Coverage {
    let mut wetness = |column: f64, row: f64| {
        value([
            area.west + area.width() * column / MASK_SIDE as f64,
            area.north - area.height() * row / MASK_SIDE as f64,
        ])
    };
    let at_node = |index: usize| [index % (NODES + 1), index / (NODES + 1)].map(|node| (node * CELLS_PER_NODE) as f64);
    let nodes: Vec<u8> =
        (0..(NODES + 1) * (NODES + 1)).map(at_node).map(|[column, row]| wetness(column, row)).collect();
    if nodes.iter().all(|&node| node == nodes[0]) {
        return Coverage::from_cells(vec![nodes[0]; MASK_SIDE * MASK_SIDE]);
    }
    let cells = (0..MASK_SIDE * MASK_SIDE).map(|index| {
        let (column, row) = (index % MASK_SIDE, index / MASK_SIDE);
        let first = row / CELLS_PER_NODE * (NODES + 1) + column / CELLS_PER_NODE;
        let is_uniform = [1, NODES + 1, NODES + 2].iter().all(|offset| nodes[first + offset] == nodes[first]);
        if is_uniform { nodes[first] } else { wetness(column as f64 + 0.5, row as f64 + 0.5) }
    });
    Coverage::from_cells(cells.collect())
}

/// Halves each child's mask into its quarter, and takes `own` where there is no child.
fn combine(grid: &Grid, key: TileKey, children: [Option<&Coverage>; 4], own: &Coverage) -> Coverage {
    let quarters = children.map(|child| child.unwrap_or(own));
    if matches!(quarters[0], Coverage::Uniform(_)) && quarters.iter().all(|quarter| *quarter == quarters[0]) {
        return quarters[0].clone();
    }
    // Rows are even in latitude, so on the Mercator grid the children do not meet in the middle.
    let (area, divide) = (grid.bounds(key), grid.bounds(key.children()[0]).north);
    let mut cells = Vec::with_capacity(MASK_SIDE * MASK_SIDE);
    for row in 0..MASK_SIDE {
        let latitude = |offset: f64| area.north - area.height() * (row as f64 + offset) / MASK_SIDE as f64;
        let (first, top, bottom) =
            if latitude(0.5) > divide { (2, area.north, divide) } else { (0, divide, area.south) };
        let rows = [0.25, 0.75]
            .map(|offset| (((top - latitude(offset)) / (top - bottom) * MASK_SIDE as f64) as usize).min(MASK_SIDE - 1));
        for (side, child) in children[first..first + 2].iter().enumerate() {
            match child {
                Some(Coverage::Uniform(value)) => cells.extend([*value; HALF]),
                Some(Coverage::Grid(below)) => {
                    let [upper, lower] = rows.map(|row| below[row * MASK_SIDE..][..MASK_SIDE].as_chunks::<2>().0);
                    let mean = |(a, b): (&[u8; 2], &[u8; 2])| {
                        ((a.iter().chain(b).map(|&cell| u16::from(cell)).sum::<u16>() + 2) / 4) as u8
                    };
                    cells.extend(upper.iter().zip(lower).map(mean));
                }
                None => cells.extend((0..HALF).map(|column| own.cell(side * HALF + column, row))),
            }
        }
    }
    Coverage::from_cells(cells)
}
