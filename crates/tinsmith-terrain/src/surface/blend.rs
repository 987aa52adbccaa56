//! Bending lower sources to meet the edge of one that has a `blend`.
//!
//! The gap between the two along that edge is carried outward and added to all that lies lower, posts included. So the
//! lower source keeps its detail, and the bound holds against its bent posts.
//!
//! A source's sheets never bend each other. Where other rasters part them in rank, each run of sheets has a blend of its
//! own. An upper run's lift is held at 0 along the rim of the lower sheets, so that it leaves no step beside those.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use tinsmith_geo::Bounds;
use tinsmith_source::{Reader, Reads, TilesetReader, TilesetReads};

use super::rim::{Data, RimField};
use super::{finest_pixel, within_one_turn};
use crate::error::Result;
use crate::scene::{Scene, Slope};

/// The rank of the base, which is under every raster.
pub(super) const BASE_RANK: usize = usize::MAX;

/// The gap that a blend has to close at one place of its rim.
// It is a part of the rebuild state's format.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct BlendGap {
    /// Metres between the two sources, whichever is higher.
    pub gap: f32,
    /// The metres over which it is closed.
    pub width: f32,
    /// The longitude and latitude.
    pub place: [f32; 2],
}

impl BlendGap {
    /// The one with the steeper slope. The order in which many are compared does not matter.
    pub fn steeper(one: Option<Self>, other: Option<Self>) -> Option<Self> {
        let key = |blend: &Self| (blend.gap / blend.width, blend.gap, blend.place);
        one.into_iter().chain(other).reduce(|a, b| if key(&b) > key(&a) { b } else { a })
    }
}

/// It has readers of its own, since it is asked while another is giving out posts.
pub(super) struct Blends<'a> {
    scene: &'a Scene,
    /// The indexes of the blends that may reach the job, rising.
    near: Vec<usize>,
    fields: FxHashMap<usize, RimField>,
    reader: Reader<'a>,
    base: Option<TilesetReader<'a>>,
    /// Of all the places on a rim that have been looked at.
    pub steepest: Option<BlendGap>,
}

impl<'a> Blends<'a> {
    /// It serves places in `area`, unless it is asked for the lift [`anywhere`](Self::lift_anywhere).
    pub fn new(scene: &'a Scene, area: &Bounds) -> Self {
        let mut near: Vec<_> =
            scene.slopes_near(area).iter().filter_map(|own| scene.slopes.blend_of(own.rank)).collect();
        near.dedup();
        let base = scene.base().map(|base| base.tileset.reader());
        Self { scene, near, fields: FxHashMap::default(), reader: scene.mosaic.reader(area), base, steepest: None }
    }

    pub fn finish(self) -> Result<(Reads, Option<TilesetReads>)> {
        Ok((self.reader.finish_with_reads()?, self.base.map(TilesetReader::finish).transpose()?))
    }

    pub fn may_bend(&self, rank: usize) -> bool {
        self.near.first().is_some_and(|&index| self.scene.slopes.blends[index].ranks.end <= rank)
    }

    /// Metres to add to the source of this rank at a place.
    pub fn lift(&mut self, rank: usize, place: [f64; 2]) -> f32 {
        let mut lift = 0.0;
        for position in 0..self.near.len() {
            lift += self.lift_by(self.near[position], rank, place);
        }
        lift
    }

    /// The same at any place, by the blends from the one at index `first` on.
    pub fn lift_anywhere(&mut self, first: usize, rank: usize, place: [f64; 2]) -> f32 {
        (first..self.scene.slopes.blends.len()).fold(0.0, |lift, index| lift + self.lift_by(index, rank, place))
    }

    fn lift_by(&mut self, index: usize, rank: usize, [x, y]: [f64; 2]) -> f32 {
        let slope = &self.scene.slopes.blends[index];
        if rank < slope.ranks.end || slope.is_lower_sheet(&self.scene.mosaic, rank) {
            return 0.0;
        }
        let new = || RimField::new(slope.metres, &self.scene.grid.ellipsoid);
        let mut field = self.fields.remove(&index).unwrap_or_else(new);
        let lift = field.at([within_one_turn(x), y], &mut Gap { blends: self, index, slope });
        self.fields.insert(index, field);
        lift
    }
}

/// The rasters of one blend, with the metres by which their rim stands above what lies beside it.
struct Gap<'a, 'job> {
    blends: &'a mut Blends<'job>,
    index: usize,
    slope: &'job Slope,
}

impl Data for Gap<'_, '_> {
    fn covers(&mut self, place @ [x, y]: [f64; 2]) -> bool {
        self.blends.reader.sample(x, y, |rank| self.slope.ranks.contains(&rank)).is_some()
            || self.is_held_at_zero(place)
    }

    fn is_held_at_zero(&mut self, [x, y]: [f64; 2]) -> bool {
        let (Blends { scene, reader, .. }, slope) = (&mut *self.blends, self.slope);
        slope.source_with_lower_sheets.is_some()
            && reader
                .sample(x, y, |rank| rank >= slope.ranks.start)
                .is_some_and(|top| slope.is_lower_sheet(&scene.mosaic, top.rank))
    }

    fn any_post(&mut self, area: &Bounds) -> Option<[f64; 2]> {
        self.blends.reader.any_post(area, |rank| self.slope.ranks.contains(&rank))
    }

    fn has_small_holes(&self) -> bool {
        true
    }

    fn pixel_degrees(&mut self, area: &Bounds) -> Option<f64> {
        let (scene, slope) = (self.blends.scene, self.slope);
        let is_of_source = |rank: &usize| slope.ranks.contains(rank) || slope.is_lower_sheet(&scene.mosaic, *rank);
        finest_pixel(scene, self.blends.reader.near(area).into_iter().filter(is_of_source))
    }

    fn value(&mut self, inside @ [x, y]: [f64; 2], outside: [f64; 2]) -> Option<f32> {
        let (Blends { scene, reader, base, .. }, ranks) = (&mut *self.blends, &self.slope.ranks);
        let upper = reader.sample(x, y, |rank| ranks.contains(&rank))?;
        let (rank, lower) = match reader.sample(outside[0], outside[1], |rank| rank >= ranks.end) {
            // Two sources may only touch.
            Some(beside) => (beside.rank, reader.sample(x, y, |rank| rank == beside.rank).unwrap_or(beside).height),
            // Each level of the base is within its own error of the one that matches the upper source's detail.
            None => (BASE_RANK, base.as_mut()?.height(scene.levels[upper.rank].deepest, inside)?),
        };
        // The blends above this one lift both alike.
        let gap = upper.height - lower - self.blends.lift_anywhere(self.index + 1, rank, inside);
        let place = [within_one_turn(x) as f32, y as f32];
        let here = BlendGap { gap: gap.abs(), width: self.slope.metres as f32, place };
        self.blends.steepest = BlendGap::steeper(self.blends.steepest, Some(here));
        Some(gap)
    }
}
