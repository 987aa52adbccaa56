use crate::SIDE;
use crate::extremes::larger;
use crate::frame::Frame;
use crate::index::PostIndex;
use crate::nudge::Nudging;
use crate::placement::Landmarks;
use crate::refine::Refinement;
use crate::thin::Hole;
use crate::triangulation::{Triangulation, Vertex};

/// Posts that a mesh must, or should, pass close to.
#[derive(Clone, Copy)]
pub struct Constraint<'a> {
    pub(crate) posts: &'a PostIndex,
    pub(crate) frame: Frame,
    pub(crate) tolerance: f32,
    pub(crate) is_hard: bool,
}

impl<'a> Constraint<'a> {
    /// Posts that the mesh must lie within `tolerance` metres of. A miss shows in the [`Fit`].
    pub fn hard(posts: &'a PostIndex, frame: Frame, tolerance: f32) -> Self {
        Self { posts, frame, tolerance, is_hard: true }
    }

    /// Posts at whole u and v that shape the mesh where nothing else does. Each gets at most one vertex.
    pub fn guide(posts: &'a PostIndex, tolerance: f32) -> Self {
        Self { posts, frame: Frame::STEPS, tolerance, is_hard: false }
    }
}

/// The border of a mesh, which its neighbours share. No vertex is added to it.
#[derive(Clone, Debug, PartialEq)]
pub struct Outline {
    /// West, south, east and north: the rising u or v, from 0 to [`SIDE`], and the metres of each vertex.
    pub sides: [Vec<(u16, f32)>; 4],
}

impl Outline {
    /// Four corners at one height.
    pub fn flat(metres: f32) -> Self {
        Self { sides: std::array::from_fn(|_| vec![(0, metres), (SIDE, metres)]) }
    }
}

/// How vertices are placed. Coarser lattices compress better, and give way wherever a tolerance needs it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Style {
    /// The preferred spacing of u and v: a power of two.
    pub lattice: u16,
    /// How freely heights are changed to save vertices.
    pub nudging: Nudging,
}

impl Default for Style {
    fn default() -> Self {
        Self { lattice: 128, nudging: Nudging::QUICK }
    }
}

/// How close a mesh is to its hard constraints.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// No post is farther from the mesh than this many metres.
    pub error: f32,
    /// The most by which a post may be beyond its tolerance, where whole steps cannot follow the ground; else 0.
    pub excess: f32,
}

impl Fit {
    /// Takes in a post's error.
    #[inline]
    pub fn include(&mut self, error: f32, tolerance: f32) {
        self.merge(Self { error, excess: error - tolerance });
    }

    /// Takes in the posts of another fit.
    #[inline]
    pub fn merge(&mut self, other: Self) {
        self.error = larger(other.error, self.error);
        self.excess = larger(other.excess, self.excess);
    }
}

/// A finished mesh, with vertices numbered in the order that its triangles first use them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mesh {
    /// u, v and height, each from 0 to [`SIDE`].
    pub vertices: Vec<[u16; 3]>,
    /// Counter-clockwise triangles.
    pub triangles: Vec<[u32; 3]>,
}

/// Builds one mesh after another in the same memory.
#[derive(Default)]
pub struct Mesher {
    pub(crate) tin: Triangulation,
    pub(crate) refinement: Refinement,
    pub(crate) style: Style,
    /// Metres at height 0, and in one step.
    pub(crate) heights: [f64; 2],
    half_steps_per_metre: f64,
    pub(crate) landmarks: Landmarks,
    /// How many vertices the outline and the seeds gave.
    pub(crate) pinned: usize,
    /// A triangle near the last place of interest.
    pub(crate) hint: u32,
    pub(crate) hole: Option<Box<Hole>>,
    /// Whether a vertex's height was changed after it was placed.
    pub(crate) has_bent: bool,
    /// How often that was done for the posts of each square step.
    pub(crate) bends: std::collections::BTreeMap<[u16; 2], u8>,
    pub(crate) found: Vec<u32>,
}

impl Mesher {
    /// Begins a mesh of its outline alone, with heights from the first of `range` to the second, in metres.
    pub fn start(&mut self, outline: &Outline, range: [f32; 2], style: Style) {
        self.style = style;

        self.heights = [f64::from(range[0]), (f64::from(range[1]) - f64::from(range[0])) / f64::from(SIDE)];
        self.half_steps_per_metre = 2.0 / self.heights[1];
        let [west, south, east, north] = &outline.sides;
        let corners = [south.first(), south.last(), north.first(), north.last()];
        self.tin.reset(corners.map(|corner| self.stored_height(corner.map_or(0.0, |corner| corner.1).into(), 0)));
        (self.hint, self.pinned, self.has_bent) = (1, 4, false);
        self.landmarks.0.clear();
        self.bends.clear();
        for (side, axis, across) in [(west, 1, 0), (north, 0, SIDE), (east, 1, SIDE), (south, 0, 0)] {
            self.seed_side(side.get(1..side.len().saturating_sub(1)).unwrap_or_default(), axis, across);
        }
    }

    /// Middle first, because vertices taken in order would each flip the edges of all before.
    fn seed_side(&mut self, side: &[(u16, f32)], axis: usize, across: u16) {
        let (before, rest) = side.split_at(side.len() / 2);
        if let Some((&(along, metres), after)) = rest.split_first() {
            self.seed(if axis == 0 { [along, across] } else { [across, along] }, metres);
            self.seed_side(before, axis, across);
            self.seed_side(after, axis, across);
        }
    }

    /// Adds a vertex that stays, unless there is one in that place. Seeds come before refining.
    pub fn seed(&mut self, at: [u16; 2], metres: f32) {
        let vertex =
            Vertex::new([at[0].min(SIDE).into(), at[1].min(SIDE).into()], self.stored_height(metres.into(), 0));
        let (triangle, is_taken) = self.tin.locate(vertex.at, self.hint);
        if !is_taken {
            self.tin.insert(vertex, triangle);
        }
        self.hint = triangle;
        self.pinned = self.tin.vertices.len();
    }

    /// How many vertices the mesh has.
    pub fn vertex_count(&self) -> usize {
        self.tin.vertices.len()
    }

    /// The nearest multiple of `1 << shift` steps to a height in metres, within the range.
    #[inline]
    pub(crate) fn stored_height(&self, metres: f64, shift: u32) -> i32 {
        let half_steps = ((metres - self.heights[0]) * self.half_steps_per_metre) as u16;
        ((i32::from(half_steps) + (1 << shift)) >> (shift + 1) << shift).min(SIDE.into())
    }

    #[inline]
    pub(crate) fn metres(&self, stored: f64) -> f64 {
        self.heights[0] + stored * self.heights[1]
    }
}
