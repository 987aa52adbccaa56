use crate::SIDE;
use crate::post_index::{Frame, PostIndex};
use crate::refine::Refinement;
use crate::search::{Kernel, View};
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
    /// Whether to search with plain instructions even where there are vector ones. The mesh is the same.
    pub portable: bool,
}

impl Default for Style {
    fn default() -> Self {
        Self { lattice: 128, portable: false }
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
        self.error = if other.error > self.error { other.error } else { self.error };
        self.excess = if other.excess > self.excess { other.excess } else { self.excess };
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
    pub(crate) kernel: Kernel,
    /// Metres at height 0, and in one step.
    pub(crate) heights: [f64; 2],
    /// How many vertices the outline and the seeds gave.
    pub(crate) pinned: usize,
    /// A triangle near the last place of interest.
    pub(crate) hint: u32,
    pub(crate) found: Vec<u32>,
}

impl Mesher {
    /// Begins a mesh of its outline alone, with heights from the first of `range` to the second, in metres.
    pub fn start(&mut self, outline: &Outline, range: [f32; 2], style: Style) {
        self.style = style;
        self.kernel = if style.portable { Kernel::Portable } else { Kernel::default() };
        self.heights = [f64::from(range[0]), (f64::from(range[1]) - f64::from(range[0])) / f64::from(SIDE)];
        let [west, south, east, north] = &outline.sides;
        let corners = [south.first(), south.last(), north.first(), north.last()];
        self.tin.reset(corners.map(|corner| self.stored_height(corner.map_or(0.0, |corner| corner.1).into(), 1.0)));
        (self.hint, self.pinned) = (0, 4);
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
            Vertex { at: at.map(|part| part.min(SIDE).into()), height: self.stored_height(metres.into(), 1.0) };
        self.hint = self.tin.insert(vertex, self.tin.locate(vertex.at, self.hint));
        self.pinned = self.tin.vertices.len();
    }

    /// How many vertices the mesh has.
    pub fn vertex_count(&self) -> usize {
        self.tin.vertices.len()
    }

    /// The nearest multiple of `lattice` steps to a height in metres, within the range.
    #[inline]
    pub(crate) fn stored_height(&self, metres: f64, lattice: f64) -> f32 {
        let multiples = ((metres - self.heights[0]) / (self.heights[1] * lattice) + 0.5) as u16;
        (f64::from(multiples) * lattice).min(SIDE.into()) as f32
    }

    #[inline]
    pub(crate) fn metres(&self, stored: f64) -> f64 {
        self.heights[0] + stored * self.heights[1]
    }

    pub(crate) fn view<'a>(&self, constraint: &Constraint<'a>) -> View<'a> {
        let frame = constraint.frame;
        let fits = |corner: f64| frame.to_coordinates([corner; 2]).iter().all(|part| (-5e8..1.5e9).contains(part));
        assert!(fits(-1.0) && fits(f64::from(SIDE) + 1.0), "the frame lies outside an index's range of coordinates");
        View::new(constraint.posts, frame, self.heights.map(|term| term as f32))
    }
}
