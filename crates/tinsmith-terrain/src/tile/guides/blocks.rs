//! Which parts of a tile need guides, and how closely spaced.

use super::{GuideMaker, around};
use crate::nodes::{NODES, node_step, place};
use crate::surface::within_one_turn;

/// Nodes along the side of a block. Where each block holds a post, there is no gap worth guiding.
const BLOCK: usize = 8;
const BLOCKS: usize = NODES / BLOCK;
/// Nodes from any post beyond which a block is clear of the data, and of the ring around a wall.
pub(super) const CLEAR_NODES: usize = 2;
/// Nodes between the guides in such a block. A slope is smooth there, and a base alone is held by its creases too.
const STRIDE_ON_SLOPE: usize = 2;
const STRIDE_ON_BASE: usize = 4;
const STRIDE_ON_SEA: usize = 4;
/// Above this level, a geoid bends too much between guides that are so far apart.
const FIRST_LEVEL_WITH_SMOOTH_GEOID: u8 = 7;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Block {
    /// It and all the blocks around it hold posts, so it needs no guide.
    AmongPosts,
    /// It may need a guide at any node.
    Mixed,
    /// The same, but none of its nodes is beside a post in memory.
    WithoutPosts,
    /// It is far from any post, and needs guides only this many nodes apart.
    Clear { stride: usize },
}

/// A value for each block, row by row from the south.
pub(super) type ByBlock<T> = [T; BLOCKS * BLOCKS];

fn column_and_row(index: usize) -> [usize; 2] {
    [index % BLOCKS, index / BLOCKS]
}

/// The u and v of each of a block's inner nodes that may get a guide, and the block.
pub(super) fn nodes_to_try((index, block): (usize, Block)) -> impl Iterator<Item = ([u16; 2], Block)> {
    let (count, stride) = match block {
        Block::AmongPosts => (0, 1),
        Block::Mixed | Block::WithoutPosts => (BLOCK, 1),
        Block::Clear { stride } => (BLOCK, stride),
    };
    let [columns, rows] = column_and_row(index)
        .map(|at| (at * BLOCK..at * BLOCK + count).step_by(stride).filter(|&node| node > 0).map(node_step));
    rows.flat_map(move |v| columns.clone().map(move |u| ([u, v], block)))
}

impl GuideMaker<'_, '_> {
    pub(super) fn blocks_with_posts(&self) -> ByBlock<bool> {
        let corners = |index: usize| [0, 1].map(|end| column_and_row(index).map(|at| node_step((at + end) * BLOCK)));
        std::array::from_fn(|index| self.holds_post(corners(index)))
    }

    /// `sides_on_data` are the west, south, east and north.
    pub(super) fn sort_blocks(&mut self, with_posts: &ByBlock<bool>, sides_on_data: [bool; 4]) -> ByBlock<Block> {
        let has_posts = |column: Option<usize>, row: Option<usize>| match (column, row) {
            (None, _) => sides_on_data[0],
            (_, None) => sides_on_data[1],
            (Some(BLOCKS), _) => sides_on_data[2],
            (_, Some(BLOCKS)) => sides_on_data[3],
            (Some(column), Some(row)) => with_posts[row * BLOCKS + column],
        };
        let beside = |at: usize| [at.checked_sub(1), Some(at), Some(at + 1)];
        let (stride, is_open_sea) = (self.clear_stride(), self.is_open_sea_outside());
        std::array::from_fn(|index| {
            let at @ [column, row] = column_and_row(index);
            let padded = around(at.map(|at| node_step(at * BLOCK + BLOCK / 2)), node_step(BLOCK / 2 + CLEAR_NODES));
            if beside(row).into_iter().all(|row| beside(column).into_iter().all(|column| has_posts(column, row))) {
                // A base may show through a void of any size.
                if self.ground.base.is_some() { Block::Mixed } else { Block::AmongPosts }
            } else if with_posts[index] {
                Block::Mixed
            } else if stride > 1 && self.is_clear(padded) && !self.is_on_a_pixel(at) {
                Block::Clear { stride }
            } else if is_open_sea && self.is_outside_rasters(padded) {
                Block::Clear { stride: STRIDE_ON_SEA }
            } else if self.holds_post(padded) {
                Block::Mixed
            } else {
                Block::WithoutPosts
            }
        })
    }

    /// Nodes between the guides on a slope or a base, in the blocks that are clear of the data.
    fn clear_stride(&self) -> usize {
        let (scene, z) = (self.ground.scene, self.key.z);
        // Pixels larger than a node give ground that is far from any post.
        let has_large_pixels = |&rank: &usize| {
            scene.levels[rank].native.min(scene.levels[rank].deepest) < z
                && scene.mosaic.rasters()[rank].bounds().intersects(&self.area)
        };
        let is_on_slope = !scene.slopes_near(&self.area).is_empty();
        if !is_on_slope && self.ground.base.is_none() || self.ground.held_ranks.iter().any(has_large_pixels) {
            return 1;
        }
        if is_on_slope { STRIDE_ON_SLOPE } else { STRIDE_ON_BASE }
    }

    /// Whether the ground outside the rasters is only the sea, and smooth at this level.
    fn is_open_sea_outside(&self) -> bool {
        let scene = self.ground.scene;
        self.ground.base.is_none()
            && scene.slopes_near(&self.area).is_empty()
            && (self.key.z >= FIRST_LEVEL_WITH_SMOOTH_GEOID || !scene.has_geoid())
    }

    fn is_outside_rasters(&self, corners: [[u16; 2]; 2]) -> bool {
        self.ground.scene.mosaic.near(&self.bounds(corners)).is_empty()
    }

    fn is_clear(&self, corners: [[u16; 2]; 2]) -> bool {
        !self.holds_post(corners)
            && self.ground.summary_cells.as_ref().is_none_or(|cells| !cells.has_posts(&self.bounds(corners)))
    }

    /// Whether a source in memory gives the ground at a corner of the block in this column and row. Near a pole a tile
    /// is so narrow that whole blocks lie between two posts.
    fn is_on_a_pixel(&mut self, [column, row]: [usize; 2]) -> bool {
        let (scene, z) = (self.ground.scene, self.key.z);
        let corners = [[column, row], [column + 1, row], [column, row + 1], [column + 1, row + 1]];
        !self.ground.held_ranks.is_empty()
            && corners.into_iter().any(|corner| {
                let [x, y] = place(&self.area, corner.map(|at| node_step(at * BLOCK)));
                self.ground.reader.sample(within_one_turn(x), y, |rank| scene.levels[rank].split <= z).is_some()
            })
    }

    pub(super) fn is_in_clear_block(&self, at: [u16; 2]) -> bool {
        let [column, row] = at.map(|step| usize::from(step / node_step(BLOCK)));
        matches!(self.blocks[row * BLOCKS + column], Block::Clear { .. })
    }
}
