//! Meshing a job's drafts, parents before children, so that each child starts from the posts that its parent needed.

use tinsmith_cpu::internal::vectorised;
use tinsmith_geo::TileKey;
use tinsmith_quantized_mesh::{Tile, TileRange, WaterMask};
use tinsmith_source::Coverage;
use tinsmith_tin::{Constraint, Fit, Landmarks, Mesher, Nudging, Outline, SIDE, Style, Thinning};

use super::draft::{Draft, MeshPlan, Shape, availability};
use super::globe::place_on_globe;
use super::kept::kept_tile;
use super::normals::{KnownGround, has_inner_vertex, tile_normals};
use super::samples::Samples;
use crate::error::{CallerError, Result};
use crate::posts::{HeldPosts, JobCoordinates, PostGroup, Role};
use crate::scene::Scene;
use crate::settings::Effort;
use crate::summary::{Proof, Summaries};
use crate::surface::Ground;

/// For choosing a lattice, the ground is taken to rise through the tile's whole range of heights in this many steps, an
/// eighth of its side, but never more steeply than this slope.
const STEPS_TO_RISE: f64 = 4096.0;
const STEEPEST_SLOPE: f64 = 0.9;
/// In steps. A coarser lattice would hold too few places for a tile's vertices.
const COARSEST_LATTICE: u16 = 128;
/// Ground whose aim is under this share of the level's tolerance is gentle enough for faces to shade it badly.
const GENTLE_AIM: f32 = 0.5;

/// A finished tile, before it is given a file format.
#[non_exhaustive]
pub struct MeshedTile {
    /// Its place.
    pub key: TileKey,
    /// Its mesh, normals, water mask and culling volumes.
    pub tile: Tile,
    /// How close it is to its posts.
    pub fit: Fit,
    /// The tiles of each level from this one down.
    pub available: Vec<Vec<TileRange>>,
}

pub(crate) struct TileMesher<'a, 'job> {
    pub mesher: &'a mut Mesher,
    pub ground: &'a mut Ground<'job>,
    pub summaries: &'a mut Summaries<'job>,
    pub coordinates: &'a JobCoordinates,
    pub posts: &'a HeldPosts,
    pub emit: &'a mut dyn FnMut(MeshedTile) -> std::result::Result<(), CallerError>,
}

impl TileMesher<'_, '_> {
    /// Emits a tile's descendants and then the tile, so that no file names one that is not yet written. Returns
    /// the tiles of each level from this one down, after any pruning.
    pub fn mesh(&mut self, draft: Draft, inherited: &Landmarks) -> Result<Vec<Vec<TileRange>>> {
        let Draft { key, shape, water, mut available, pruning_tolerance, children, .. } = draft;
        let is_meshed = matches!(shape, Shape::Own(_));
        let (mut tile, fit) = match shape {
            Shape::Own(plan) => self.mesh_one(key, *plan, inherited),
            Shape::Kept(base) => (kept_tile(key, base.tile(), self.ground), Fit::default()),
        };
        tile.water_mask = water.map(|water| match water {
            Coverage::Uniform(value) => WaterMask::Uniform(value),
            Coverage::Grid(cells) => WaterMask::Grid(cells),
        });
        if pruning_tolerance.is_some_and(|tolerance| tolerance.is_met(key, &tile, fit.error, &self.ground.scene.grid)) {
            available.truncate(1);
        } else if !children.is_empty() {
            let landmarks = if is_meshed { self.mesher.landmarks() } else { Landmarks::default() };
            let below = children.into_iter().map(|child| self.mesh(child, &landmarks)).collect::<Result<Vec<_>>>()?;
            if self.ground.scene.settings.prune {
                available = availability(key, below.iter());
            }
        }
        (self.emit)(MeshedTile { key, tile, fit, available: available.clone() })?;
        Ok(available)
    }

    fn mesh_one(&mut self, key: TileKey, plan: MeshPlan, inherited: &Landmarks) -> (Tile, Fit) {
        let MeshPlan { borders, pins, guides, heights, coarsest_lattice, roughness, .. } = &plan;
        let (scene, frame, heights) = (self.ground.scene, self.coordinates.frame_of(key), *heights);
        let aim_for = |group: &PostGroup| scene.aim(key.z, group.deepest, *roughness);
        let of_summaries = match self.ground.summary_cells {
            Some(_) => scene.summary_aim(key.z, *roughness),
            None => scene.summary_tolerance(key.z) as f32,
        };
        let closest_aim = self.posts.groups().iter().map(aim_for).fold(of_summaries, f32::min);
        let level_aim = self.ground.level_aim(key.z).filter(|&aim| heights[1] - heights[0] > aim);
        let samples = level_aim.filter(|_| plan.may_have_level_ground).map(|_| Samples::new(key, true, self.ground));
        let ending = self.posts.groups().iter().filter(|group| group.deepest == key.z).map(|group| &group.index);
        let level_guides =
            samples.as_ref().zip(level_aim).and_then(|(samples, aim)| samples.level_guides(aim, ending, &frame));
        let outline = Outline { sides: borders.each_ref().map(|border| border.vertices.clone()) };
        let (nudging, thinning) = match scene.settings.effort {
            Effort::Normal => (Nudging::QUICK, Thinning::Quick),
            Effort::Best => (Nudging::THOROUGH, Thinning::Thorough),
        };
        let mut style = Style::default();
        style.lattice = lattice(scene, key.z, closest_aim.into(), heights);
        style.lattice = style.lattice.min(coarsest_lattice.unwrap_or(u16::MAX));
        let needs_proof = self.ground.summary_cells.is_some() && !self.posts.has(Role::FromChildren);
        // A proof would have to start over after each nudge.
        style.nudging = if needs_proof { Nudging::NONE } else { nudging };
        self.mesher.start(&outline, heights, style);
        pins.iter().for_each(|pin| self.mesher.seed(pin.at, pin.height));

        // Rounding a tolerance to `f32` must not loosen it.
        let hard = self.posts.groups().iter().map(|group| {
            let tolerance = (scene.tolerance(key.z, group.deepest) as f32).next_down();
            Constraint::hard(&group.index, frame, tolerance).with_aim(aim_for(group))
        });
        let guides = guides.iter().chain(&level_guides).map(|set| Constraint::guide(&set.nodes, set.tolerance));
        let constraints: Vec<_> = hard.chain(guides).collect();
        self.mesher.adopt(inherited, &constraints);
        let (mesh, fit) = if needs_proof {
            let proof = Proof::new(key, self.ground, self.coordinates, self.mesher);
            let fit = proof.refine(&constraints, self.summaries);
            (self.mesher.mesh(), fit)
        } else {
            self.mesher.finish(&constraints, thinning)
        };

        let mut tile = Tile::default();
        (tile.vertices, tile.triangles) = (mesh.vertices, mesh.triangles);
        [tile.header.min_height, tile.header.max_height] = heights;
        let placed = vectorised!(place_on_globe(&mut tile, key, &scene.grid));
        if scene.settings.normals {
            let needs_samples = has_inner_vertex(&tile) && self.shades_by_samples(key, closest_aim);
            let samples =
                samples.or_else(|| needs_samples.then(|| Samples::new(key, plan.may_have_level_ground, self.ground)));
            let reaches_beyond_posts = plan.reaches_sea || plan.has_ground_without_posts;
            let known = KnownGround { borders, samples: samples.as_ref(), reaches_beyond_posts };
            tile.normals = Some(tile_normals(key, &tile, &placed, known, self.ground));
        }
        (tile, fit)
    }

    /// Whether a tile's normals gain enough from samples of the ground to pay for taking them. That is so at the coarse
    /// levels, and on gentle ground above a source's deepest level, which has most of the tiles.
    fn shades_by_samples(&self, key: TileKey, aim: f32) -> bool {
        let scene = self.ground.scene;
        let is_gentle = aim < GENTLE_AIM * scene.level_tolerance(key.z) as f32;
        let has_level_below = self.posts.groups().iter().any(|group| group.deepest > key.z);
        self.ground.summary_cells.is_some() || is_gentle && has_level_below
    }
}

/// The coarsest lattice on which moving a vertex costs little of the tolerance, at the slopes that the tile suggests.
fn lattice(scene: &Scene, z: u8, tolerance: f64, [low, high]: [f32; 2]) -> u16 {
    let step = scene.grid.tile_width(z).to_radians() * scene.grid.ellipsoid.equatorial / f64::from(SIDE);
    let rise_per_step = (f64::from(high - low) / STEPS_TO_RISE).min(STEEPEST_SLOPE * step);
    1 << ((tolerance / rise_per_step) as u16).clamp(1, COARSEST_LATTICE).ilog2()
}
