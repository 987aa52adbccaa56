//! Making a job's summary from its own posts and its children's summaries.

use tinsmith_geo::{Bounds, TileKey};

use super::child_posts::steep_range;
use super::{CellLines, StoredSummary, Summary};
use crate::posts::{HeldPosts, JobCoordinates, Role};
use crate::scene::Scene;
use crate::surface::{CELLS, Cell, Ground};

/// The columns and rows at which a job without posts is probed for a void. Most such jobs are open sea.
const PROBED_CELLS: [usize; 3] = [0, CELLS / 2 - 1, CELLS - 1];

fn centre(area: Bounds) -> [f64; 2] {
    [(area.west + area.east) / 2.0, (area.south + area.north) / 2.0]
}

pub(crate) fn summarise(key: TileKey, posts: &HeldPosts, coordinates: &JobCoordinates, ground: &mut Ground) -> Summary {
    let mut summary = Summary::new(vec![Cell::Empty; CELLS * CELLS], false, false);
    let (lines, levels) = (CellLines::new(&ground.scene.grid, key), &ground.scene.levels);
    let is_own = |rank: usize| levels[rank].split == key.z;
    let mut probes =
        PROBED_CELLS.into_iter().flat_map(|row| PROBED_CELLS.map(|column| centre(lines.area([column, row], 1))));
    let has_own_ground = key.z > 0
        && ground.held_ranks.iter().any(|&rank| is_own(rank))
        && (posts.has(Role::Summarised) || probes.any(|probe| ground.is_inside_data(probe)));
    for (index, cell) in summary.cells.iter_mut().enumerate() {
        let at = [index % CELLS, index / CELLS];
        if let Some(below) = &ground.summary_cells {
            let quarters = [[0, 0], [1, 0], [0, 1], [1, 1]]
                .map(|quarter| below.cell([0, 1].map(|axis| 2 * at[axis] as i64 + quarter[axis])));
            *cell = quarters.into_iter().fold(Cell::Empty, Cell::merge);
            summary.has_inherited_posts |= matches!(cell, Cell::Posts(_));
        }
        if !has_own_ground {
            continue;
        }
        let area = lines.area(at, 1);
        let own = Cell::of_range(posts.height_range(coordinates, &area, |group| group.role == Role::Summarised));
        summary.has_own_posts |= own != Cell::Empty;
        *cell = cell.merge(own);
        // Only near its own sources: elsewhere a neighbour that reads no summary must see the same ground.
        if *cell == Cell::Empty && ground.influencing(key.z, centre(area)).any(is_own) {
            let sample = ground.at(key.z, centre(area));
            *cell = if sample.origin.is_data() { Cell::Between(sample.height) } else { Cell::Empty };
        }
    }
    summary
}

/// Rounds a summary for keeping, and measures the relief of each cell that the level above will find steep. `None` if
/// every cell is empty.
pub(crate) fn store(
    summary: &Summary,
    scene: &Scene,
    key: TileKey,
    posts: &HeldPosts,
    coordinates: &JobCoordinates,
) -> Option<StoredSummary> {
    let (lines, steep) = (CellLines::new(&scene.grid, key), steep_range(scene, key.z.saturating_sub(1)));
    summary.store(steep, |at, tilt| posts.relief(coordinates, &lines.area(at, 1), tilt))
}
