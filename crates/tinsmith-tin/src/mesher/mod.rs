//! The mesher's state, and the small changes to a mesh that its steps share.
//!
//! The steps are, in order: `start` and `seed` (here), [`adopt`], [`refine`], [`thin`] and [`order`]. Refining hands
//! each fault to [`placement`], which also tries [`nudge`], [`walls`] and [`shift`]. [`query`] reads heights at any
//! time.

mod adopt;
mod attempts;
mod faults;
mod hole;
mod nudge;
mod order;
mod placement;
mod prepared;
mod query;
mod refine;
mod shift;
mod thin;
mod vertex_count;
mod walls;

use attempts::Attempts;
use faults::FaultQueue;
use hole::Hole;

use crate::SIDE;
use crate::fit::Fit;
use crate::height_scale::HeightScale;
use crate::landmarks::{Landmark, Landmarks};
use crate::outline::Outline;
use crate::search::Search;
use crate::style::Style;
use crate::triangulation::{FIRST_TRIANGLE, Location, Triangulation, Vertex, previous};

/// Builds one mesh after another in the same memory.
#[derive(Default)]
pub struct Mesher {
    tin: Triangulation,
    style: Style,
    scale: HeightScale,
    landmarks: Landmarks,
    /// The vertex that was added for each landmark, in rising order.
    landmark_vertices: Vec<u32>,
    /// How many vertices the outline and the seeds gave. They come first, and are never removed.
    fixed_vertices: usize,
    /// The triangle last found, from which the next walk to a point starts.
    last_triangle: u32,
    /// Whether a vertex's height was changed after it was placed.
    has_changed_heights: bool,
    faults: FaultQueue,
    attempts: Attempts,
    /// The fit of each triangle in its last search.
    fits: Vec<Fit>,
    /// The triangles in which a sample of posts showed no fault, and which still need a full search.
    passed_on_sample: Vec<u32>,
    /// The triangles in which an aim was given up, and which must still be held to the tolerances.
    short_of_aim: Vec<u32>,

    // Working memory, kept only to save allocations.
    pub(crate) search: Box<Search>,
    hole: Option<Box<Hole>>,
    triangles_in_box: Vec<u32>,
}

impl Mesher {
    /// Begins a mesh of its outline alone, with heights from the first of `range` to the second, in metres.
    ///
    /// # Panics
    /// - If the range is reversed, or an end of it or a height of the outline is NaN or infinite.
    /// - If a side of the outline does not rise from 0 to [`SIDE`].
    /// - If the style's lattice is not a power of two, or is over 16384.
    pub fn start(&mut self, outline: &Outline, range: [f32; 2], style: Style) {
        outline.assert_valid();
        style.assert_valid();
        self.scale = HeightScale::new(range[0], range[1]);
        self.style = style;
        let [west, south, east, north] = &outline.sides;
        let corners = [south[0], south[south.len() - 1], north[0], north[north.len() - 1]];
        self.tin.reset(corners.map(|(_, metres)| self.scale.stored(metres.into(), 0)));
        (self.last_triangle, self.fixed_vertices, self.has_changed_heights) = (FIRST_TRIANGLE, corners.len(), false);
        self.landmarks.0.clear();
        self.landmark_vertices.clear();
        self.attempts.by_square.clear();
        for (side, axis, across) in [(west, 1, 0), (north, 0, SIDE), (east, 1, SIDE), (south, 0, 0)] {
            self.seed_side(&side[1..side.len() - 1], axis, across);
        }
    }

    /// Seeds a side that runs along `axis`, at `across` on the other one. The middle goes first, because vertices taken
    /// in order would each flip the edges of all before.
    fn seed_side(&mut self, side: &[(u16, f32)], axis: usize, across: u16) {
        let (before, rest) = side.split_at(side.len() / 2);
        if let Some((&(along, metres), after)) = rest.split_first() {
            self.seed(if axis == 0 { [along, across] } else { [across, along] }, metres);
            self.seed_side(before, axis, across);
            self.seed_side(after, axis, across);
        }
    }

    /// Adds a vertex that stays, unless there is one in that place. Seeds come before refining.
    ///
    /// # Panics
    /// Before the first [`start`](Self::start), or if the height is NaN or infinite.
    pub fn seed(&mut self, at: [u16; 2], metres: f32) {
        self.assert_started();
        assert!(metres.is_finite(), "the height of the seed at {at:?} is not finite");
        let vertex = Vertex::new([at[0].min(SIDE).into(), at[1].min(SIDE).into()], self.scale.stored(metres.into(), 0));
        let Location { triangle, is_taken } = self.tin.locate(vertex.at, self.last_triangle);
        if !is_taken {
            self.tin.insert(vertex, triangle);
        }
        self.last_triangle = triangle;
        self.fixed_vertices = self.tin.vertices.len();
    }

    /// How many vertices the mesh has.
    pub fn vertex_count(&self) -> usize {
        self.tin.vertices.len()
    }

    #[inline]
    fn assert_started(&self) {
        assert!(!self.tin.vertices.is_empty(), "the mesher has not been started");
    }

    /// Adds a vertex at an inner point, unless the place is taken. Returns whether it did.
    #[inline(always)]
    fn try_vertex(&mut self, vertex: Vertex, near: u32) -> bool {
        let Location { triangle, is_taken } = self.tin.locate(vertex.at, near);
        if !is_taken {
            self.tin.insert(vertex, triangle);
        }
        !is_taken
    }

    /// Notes that the newest vertex was added for this post.
    #[inline]
    fn note_landmark(&mut self, post: Landmark) {
        self.landmarks.0.push(post);
        self.landmark_vertices.push(self.tin.vertices.len() as u32 - 1);
    }

    /// Changes the height of the inner vertex that an edge leaves, and has the triangles around it searched again.
    #[inline]
    fn set_height(&mut self, edge: u32, height: i32) {
        let (vertex, mut spoke) = (self.tin.origin(edge) as usize, edge);
        (self.tin.vertices[vertex].height, self.has_changed_heights) = (height, true);
        loop {
            self.tin.mark_changed(spoke / 4);
            spoke = self.tin.twin(previous(spoke));
            if spoke == edge {
                break;
            }
        }
    }
}
