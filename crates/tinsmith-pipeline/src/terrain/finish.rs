//! Meshing a job's drafts, parents before children, so that each child starts from its parent's landmarks.

use tinsmith_geo::TileKey;
use tinsmith_quantized_mesh::{Tile, TileRange, WaterMask};
use tinsmith_source::Coverage;
use tinsmith_tin::{Constraint, Fit, Landmarks, Mesher, Nudging, Outline, PostIndex, SIDE, Style, Thinning};

use super::assemble::assemble;
use super::border::Border;
use super::dense::Summaries;
use super::frame::JobFrame;
use super::ground::Ground;
use super::posts::{HeldPosts, Role};
use super::proof::prove;
use crate::config::Effort;
use crate::error::Result;
use crate::plan::Scene;

/// All of a tile but its mesh.
pub(super) struct Draft {
    pub key: TileKey,
    pub borders: [Border; 4],
    /// The vertices that hold the mesh up to the globe's curve.
    pub pins: Vec<([u16; 2], f32)>,
    /// Each with its tolerance.
    pub guides: Vec<(PostIndex, f32)>,
    pub heights: [f32; 2],
    pub reaches_sea: bool,
    pub water: Option<Coverage>,
    pub available: Vec<Vec<TileRange>>,
    /// Those that are in the same job.
    pub children: Vec<Draft>,
}

/// A tile before it is given a format.
pub(crate) struct MeshedTile {
    pub key: TileKey,
    pub tile: Tile,
    pub fit: Fit,
    /// The tiles of each level from this one down.
    pub available: Vec<Vec<TileRange>>,
}

pub(super) struct Finisher<'a, 'job> {
    pub mesher: &'a mut Mesher,
    pub ground: &'a mut Ground<'job>,
    pub summaries: &'a mut Summaries<'job>,
    pub frame: &'a JobFrame,
    pub posts: &'a HeldPosts,
    pub emit: &'a mut dyn FnMut(MeshedTile) -> Result<()>,
}

impl Finisher<'_, '_> {
    /// Emits a tile's descendants and then the tile, so that no file names one that is not yet written.
    pub fn finish(&mut self, draft: Draft, inherited: &Landmarks) -> Result<()> {
        let Draft { key, borders, pins, guides, heights, reaches_sea, water, available, children } = draft;
        let (scene, frame) = (self.ground.scene, self.frame.of_tile(key));
        let tolerances = || self.posts.classes().iter().map(|class| scene.tolerance(key.z, class.zoom));
        let outline = Outline { sides: borders.each_ref().map(|border| border.vertices.clone()) };
        let (nudging, thinning) = match scene.tiling.effort {
            Effort::Normal => (Nudging::QUICK, Thinning::Quick),
            Effort::Best => (Nudging::THOROUGH, Thinning::Thorough),
        };
        let mut style = Style::default();
        style.lattice = lattice(scene, key.z, tolerances().fold(scene.summary_tolerance(key.z), f64::min), heights);
        let needs_proof = self.ground.dense.is_some() && !self.posts.has(Role::Borrowed);
        // A proof would have to start over after each nudge.
        style.nudging = if needs_proof { Nudging::NONE } else { nudging };
        self.mesher.start(&outline, heights, style);
        pins.into_iter().for_each(|(at, height)| self.mesher.seed(at, height));

        let hard = self
            .posts
            .classes()
            .iter()
            .zip(tolerances())
            .map(|(class, tolerance)| Constraint::hard(&class.index, frame, (tolerance as f32).next_down()));
        let constraints: Vec<_> =
            hard.chain(guides.iter().map(|(nodes, tolerance)| Constraint::guide(nodes, *tolerance))).collect();
        self.mesher.adopt(inherited, &constraints);
        let (mesh, fit) = if needs_proof {
            let fit = prove(key, &constraints, self.mesher, (self.ground, self.summaries, self.frame));
            (self.mesher.mesh(), fit)
        } else {
            self.mesher.finish(&constraints, thinning)
        };

        let mut tile = assemble(key, mesh, heights, &borders, self.ground, reaches_sea);
        tile.water_mask = water.map(|water| match water {
            Coverage::Uniform(value) => WaterMask::Uniform(value),
            Coverage::Grid(cells) => WaterMask::Grid(cells),
        });
        if !children.is_empty() {
            let landmarks = self.mesher.landmarks();
            children.into_iter().try_for_each(|child| self.finish(child, &landmarks))?;
        }
        (self.emit)(MeshedTile { key, tile, fit, available })
    }
}

/// The coarsest lattice on which moving a vertex costs little of the tolerance, at the slopes that the tile suggests.
fn lattice(scene: &Scene, z: u8, tolerance: f64, [low, high]: [f32; 2]) -> u16 {
    let step = scene.grid.tile_width(z).to_radians() * scene.grid.ellipsoid.equatorial / f64::from(SIDE);
    let rise_per_step = (f64::from(high - low) / 4096.0).min(0.9 * step);
    1 << ((tolerance / rise_per_step) as u16).clamp(1, 128).ilog2()
}
