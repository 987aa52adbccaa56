//! The base's water mask, cut to one of our tiles and laid around the data.

use tinsmith_geo::TileKey;
use tinsmith_quantized_mesh::WaterMask;
use tinsmith_source::{Coverage, MASK_SIDE};

use super::water::mask_from_nodes;
use crate::surface::Ground;

/// The mask that clients show over a tile: the base's own there, or a part of its ancestor's. Land, if it has none.
pub(super) fn base_mask(key: TileKey, ground: &mut Ground) -> Coverage {
    let Some((own, source)) = ground.base.as_mut().and_then(|base| base.covering(key)) else {
        return Coverage::Uniform(0);
    };
    let cells = match &source.tile().water_mask {
        Some(WaterMask::Grid(cells)) if own == key && cells.len() == MASK_SIDE * MASK_SIDE => {
            return Coverage::Grid(cells.clone());
        }
        Some(WaterMask::Grid(cells)) => cells,
        Some(WaterMask::Uniform(value)) => return Coverage::Uniform(*value),
        None => return Coverage::Uniform(0),
    };
    let (from, to, side) = (ground.scene.grid.bounds(own), ground.scene.grid.bounds(key), cells.len().isqrt());
    // For each of our columns or rows: the two of theirs around it, and the share of the second.
    let between = |start: f64, span: f64| -> Vec<_> {
        let of_cell = |cell: usize| {
            let at = (start + span * (cell as f64 + 0.5) / MASK_SIDE as f64) * side as f64 - 0.5;
            let at = at.clamp(0.0, (side - 1) as f64);
            ([at as usize, (at as usize + 1).min(side - 1)], at.fract())
        };
        (0..MASK_SIDE).map(of_cell).collect()
    };
    let columns = between((to.west - from.west) / from.width(), to.width() / from.width());
    let rows = between((from.north - to.north) / from.height(), to.height() / from.height());
    let mix = |[a, b]: [f64; 2], share: f64| a + (b - a) * share;
    let resampled = rows.iter().flat_map(|&(rows, t)| {
        columns.iter().map(move |&(columns, s)| {
            mix(rows.map(|row| mix(columns.map(|column| cells[row * side + column].into()), s)), t).round() as u8
        })
    });
    Coverage::from_cells(resampled.collect())
}

/// `own` over the data, and the base's mask wherever the ground is the base's.
pub(super) fn with_base_mask(key: TileKey, own: Coverage, ground: &mut Ground) -> Coverage {
    let theirs = base_mask(key, ground);
    if theirs == own {
        return own;
    }
    let area = ground.scene.grid.bounds(key);
    match mask_from_nodes(&area, |place| if ground.at(key.z, place).origin.is_data() { u8::MAX } else { 0 }) {
        Coverage::Uniform(0) => theirs,
        Coverage::Uniform(_) => own,
        Coverage::Grid(is_data) => {
            let cell = |(index, &is_data): (usize, &u8)| {
                if is_data > 0 { &own } else { &theirs }.cell(index % MASK_SIDE, index / MASK_SIDE)
            };
            Coverage::from_cells(is_data.iter().enumerate().map(cell).collect())
        }
    }
}
