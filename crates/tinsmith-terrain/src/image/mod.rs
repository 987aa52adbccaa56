//! One job's tiles as images of heights, in place of meshes.
//!
//! A source is sampled at the first level whose pixels are no larger than its own, and at any below that. Above it, a
//! pixel is the mean of the four below, which are handed up unrounded. So each pixel knows by itself which it is, and
//! a fine survey on a coarse source needs no care at the join.

mod output;

use tinsmith_geo::TileKey;
use tinsmith_source::{PixelGround, Reads};

pub use output::ImageOutput;

use crate::error::{CallerError, Error, Result};
use crate::scene::{JobKind, Scene};
use crate::surface::{BlendGap, Ground};
use output::Subtree;

/// A tile's heights, before any rounding.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct ImageTile<'a> {
    /// Its row is counted from the south.
    pub key: TileKey,
    /// Metres, row by row from the north.
    pub heights: &'a [f32],
    /// Whether some source in it has no deeper tiles of its own, so that `max_error` applies.
    pub is_deepest: bool,
}

/// A job whose tiles have all been handed over.
#[non_exhaustive]
pub struct ImageJob {
    /// For the job above.
    pub output: ImageOutput,
    /// The posts that it looked at. A change of any other would change no tile.
    pub reads: Reads,
    /// The most metres that it found between the data's rim and the sea beside it. It is 0 with a fade.
    pub edge_step: f32,
    /// The steepest blend that it met.
    #[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
    pub steepest_blend: Option<BlendGap>,
}

type Emit<'a> = &'a mut dyn FnMut(ImageTile) -> std::result::Result<(), CallerError>;

/// Makes the tiles of the job at `key`, and gives each to `emit`, children before their parent. `output_at` gives the
/// output of a child's job, or `None` where there is no job.
///
/// # Errors
///
/// If a source cannot be read, another job's output is damaged, or one of the functions fails. The tiles that were
/// emitted must then be thrown away.
///
/// # Panics
///
/// If `key` is not on the scene's grid, or the scene's settings have no `image_side`.
pub fn image_job(
    key: TileKey,
    scene: &Scene,
    output_at: &dyn Fn(TileKey) -> std::result::Result<Option<ImageOutput>, CallerError>,
    emit: Emit,
) -> Result<ImageJob> {
    let (side, surroundings) = (side_of(scene), scene.surroundings(key));
    let is_coarse = scene.job_kind(key, &surroundings)? == Some(JobKind::Coarse);
    let ground = Ground::new(scene, &surroundings.area, surroundings.ranks, None);
    let mut painter = Painter { ground, side, emit, edge_step: 0.0 };
    let top = if is_coarse {
        let mut children: [Subtree; 4] = Default::default();
        for (subtree, child) in children.iter_mut().zip(key.children()) {
            if let Some(output) = output_at(child)? {
                *subtree = output.open(side).ok_or(Error::DamagedOutput(child))?;
            }
        }
        painter.tile(key, &children)?
    } else {
        painter.subtree(key, scene.subtree_depth())?
    };
    let (edge_step, steepest_blend) = (painter.edge_step, painter.ground.steepest_blend());
    Ok(ImageJob { output: ImageOutput::of(&top), reads: painter.ground.finish()?.0, edge_step, steepest_blend })
}

/// The ground under each pixel of a tile, row by row from the north, from the sources that are no finer than its level.
///
/// # Errors
///
/// If a source cannot be read.
///
/// # Panics
///
/// As [`image_job`].
pub fn read_pixels(scene: &Scene, key: TileKey) -> Result<Vec<PixelGround>> {
    let (side, surroundings) = (side_of(scene), scene.surroundings(key));
    let mut ground = Ground::new(scene, &surroundings.area, surroundings.ranks, None);
    let (longitudes, mut pixels) = (longitudes(scene, key), vec![PixelGround::level(f32::NAN, None); side * side]);
    for (row, grounds) in pixels.chunks_mut(side).enumerate() {
        ground.fill_row(key, row, &longitudes, grounds);
    }
    ground.finish().map(|_| pixels)
}

fn side_of(scene: &Scene) -> usize {
    scene.images().expect("the scene must be one of images").side
}

/// Of the centres of a tile's pixels.
fn longitudes(scene: &Scene, key: TileKey) -> Vec<f64> {
    let side = side_of(scene);
    let centre = |column: usize| f64::from(key.x) + (column as f64 + 0.5) / side as f64;
    (0..side).map(|column| scene.grid.longitude(key.z, centre(column))).collect()
}

struct Painter<'a, 'emit> {
    ground: Ground<'a>,
    side: usize,
    emit: Emit<'emit>,
    edge_step: f32,
}

/// What a tile's pixels have turned out to hold.
#[derive(Default)]
struct Contents {
    /// A source that has tiles at this level.
    has_source: bool,
    /// A source that has none below it.
    has_ended_source: bool,
    has_slope: bool,
}

impl Painter<'_, '_> {
    fn subtree(&mut self, key: TileKey, depth: u8) -> Result<Subtree> {
        let (scene, mut children) = (self.ground.scene, <[Subtree; 4]>::default());
        for (subtree, child) in children.iter_mut().zip(key.children()) {
            if depth > 0 && scene.may_be_sampled(child) {
                *subtree = self.subtree(child, depth - 1)?;
            }
        }
        self.tile(key, &children)
    }

    fn tile(&mut self, key: TileKey, children: &[Subtree; 4]) -> Result<Subtree> {
        let (scene, side, z) = (self.ground.scene, self.side, key.z);
        let has_means = children.iter().any(|child| !child.means.is_empty());
        let deepest_below = children.iter().filter_map(|child| child.deepest).max();
        if !(z == 0 || has_means || deepest_below.is_some() || scene.may_be_sampled(key)) {
            return Ok(Subtree::default());
        }
        let (longitudes, mut contents) = (longitudes(scene, key), Contents::default());
        let (mut heights, mut means) = (Vec::with_capacity(side * side), Vec::with_capacity(side * side / 4));
        let (mut grounds, mut is_detailed) = (Vec::with_capacity(2 * side), Vec::with_capacity(2 * side));
        for upper in (0..side).step_by(2) {
            grounds.clear();
            (upper..upper + 2).for_each(|row| extend_from_children(&mut grounds, children, row, side));
            is_detailed.clear();
            is_detailed.extend(grounds.iter().map(|ground| !ground.centre.is_nan()));
            for (row, grounds) in (upper..).zip(grounds.chunks_mut(side)) {
                if grounds.iter().any(|ground| ground.centre.is_nan()) {
                    contents.has_slope |= self.ground.fill_row(key, row, &longitudes, grounds);
                }
            }
            self.note_sources(z, &grounds, &mut is_detailed, &mut contents);
            heights.extend(grounds.iter().map(|ground| ground.centre));
            extend_with_means(&mut means, &grounds, &is_detailed);
        }
        let is_wanted = deepest_below.is_some()
            || contents.has_source
            || has_means && scene.settings.max_zoom.is_none_or(|most| z <= most)
            || contents.has_slope && scene.deepest_slope(key) >= Some(z)
            || z == 0;
        if is_wanted {
            let is_deepest = contents.has_ended_source || scene.settings.max_zoom == Some(z);
            (self.emit)(ImageTile { key, heights: &heights, is_deepest })?;
        }
        if z == 0 || means.iter().all(|mean| mean.is_nan()) {
            means = Vec::new();
        }
        Ok(Subtree { means, deepest: deepest_below.or(is_wanted.then_some(z)) })
    }

    /// Marks the pixels that are too fine for the level above to sample, and notes what all of them hold.
    fn note_sources(&mut self, z: u8, grounds: &[PixelGround], is_detailed: &mut [bool], contents: &mut Contents) {
        let (scene, mut start) = (self.ground.scene, 0);
        for run in grounds.chunk_by(|a, b| a.rank() == b.rank()) {
            let columns = start..start + run.len();
            start = columns.end;
            let Some(levels) = run[0].rank().map(|rank| scene.levels[rank]) else { continue };
            contents.has_source |= levels.deepest >= z;
            contents.has_ended_source |= levels.deepest <= z;
            if levels.split != z {
                continue;
            }
            is_detailed[columns.clone()].fill(true);
            // Nothing but the sea is both unmarked and of no source.
            let is_sea = |index: usize| grounds[index].rank().is_none() && !is_detailed[index];
            let ends = [(columns.start, columns.start.wrapping_sub(1)), (columns.end - 1, columns.end)];
            for (inside, outside) in ends.into_iter().filter(|_| scene.slopes.fade.is_none()) {
                if outside / self.side == inside / self.side && is_sea(outside) {
                    self.edge_step = self.edge_step.max(grounds[inside].centre.abs());
                }
            }
        }
    }
}

/// Adds one row of a tile, counted from the north: the children's means, and unknown ground where they have none.
fn extend_from_children(grounds: &mut Vec<PixelGround>, children: &[Subtree; 4], row: usize, side: usize) {
    let half = side / 2;
    for child in if row < half { &children[2..] } else { &children[..2] } {
        match child.means.get(row % half * half..(row % half + 1) * half) {
            Some(means) => grounds.extend(means.iter().map(|&mean| PixelGround::level(mean, None))),
            None => grounds.resize(grounds.len() + half, PixelGround::level(f32::NAN, None)),
        }
    }
}

/// Adds the row above two rows: the mean of each four pixels of which any is detailed, and else NaN.
fn extend_with_means(means: &mut Vec<f32>, grounds: &[PixelGround], is_detailed: &[bool]) {
    let ((upper, lower), marks) = (grounds.split_at(grounds.len() / 2), is_detailed.split_at(grounds.len() / 2));
    let fours = upper.chunks_exact(2).zip(lower.chunks_exact(2));
    means.extend(fours.zip(marks.0.chunks_exact(2).zip(marks.1.chunks_exact(2))).map(|((a, b), (c, d))| {
        let mean = ((a[0].mean + a[1].mean) + (b[0].mean + b[1].mean)) / 4.0;
        if c[0] | c[1] | d[0] | d[1] { mean } else { f32::NAN }
    }));
}
