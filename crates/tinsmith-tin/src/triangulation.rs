//! An incremental Delaunay triangulation of whole coordinates, with exact predicates.
//!
//! A new vertex replaces the triangles whose circles hold it with a fan, as in Bowyer, "Computing Dirichlet
//! tessellations", and Watson, "Computing the n-dimensional Delaunay tessellation" (both 1981).
//!
//! Each triangle has its own three edges. An edge's twin is the same edge in the neighbouring triangle, and the
//! spokes of a vertex are the edges that leave it.

use tinsmith_cpu::internal::vectorised;

use crate::SIDE;

/// The twin of an edge on the square's border: an edge of triangle 0, which is no part of the mesh.
pub(crate) const OUTSIDE: u32 = 0;
/// Another edge of triangle 0. It holds on to the first spoke of a fan until the last is known.
const FIRST_SPOKE: u32 = 1;
/// The lowest number of a triangle of the mesh.
pub(crate) const FIRST_TRIANGLE: u32 = 1;

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(16))]
pub(crate) struct Vertex {
    pub at: [i32; 2],
    /// In steps.
    pub height: i32,
    /// How many more times its height may be nudged.
    pub nudges: u32,
}

impl Vertex {
    pub fn new(at: [i32; 2], height: i32) -> Self {
        Self { at, height, nudges: 0 }
    }

    pub fn is_on_border(&self) -> bool {
        self.at.iter().any(|&part| part == 0 || part == i32::from(SIDE))
    }
}

/// Edge `4 t + i` runs from corner `i` of triangle `t` to the next corner counter-clockwise.
///
/// Arrays of four let an edge's low two bits index them with no bounds check. The fourth entries hold the triangle's
/// [`version`](Self::version) and whether it [`is_changed`](Self::is_changed).
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(32))]
pub(crate) struct Triangle {
    pub corners: [u32; 4],
    pub twins: [u32; 4],
}

impl Triangle {
    /// Goes up whenever the triangle changes.
    pub fn version(&self) -> u32 {
        self.corners[3]
    }

    /// Whether it is listed in `changed`.
    pub fn is_changed(&self) -> bool {
        self.twins[3] != 0
    }

    pub fn clear_changed(&mut self) {
        self.twins[3] = 0;
    }
}

/// An edge of the hole that a new vertex makes, counter-clockwise round it.
#[derive(Clone, Copy)]
struct HoleEdge {
    from: u32,
    to: u32,
    twin: u32,
}

/// Where a point lies in the mesh.
pub(crate) struct Location {
    pub triangle: u32,
    /// Whether a vertex is at that very point.
    pub is_taken: bool,
}

#[derive(Default)]
pub(crate) struct Triangulation {
    pub vertices: Vec<Vertex>,
    pub triangles: Vec<Triangle>,
    /// The triangles that have changed since they were last searched.
    pub changed: Vec<u32>,
    /// During an insertion, the edges still to test, and the triangles that are free for its fan.
    untested: Vec<HoleEdge>,
    spare: Vec<u32>,
}

/// The next edge round the same triangle.
#[inline]
pub(crate) fn next(edge: u32) -> u32 {
    // A table of two bits for each corner, read from the right: 0 to 1, 1 to 2 and 2 to 0.
    edge & !3 | 0b00_10_01 >> (2 * (edge & 3)) & 3
}

/// The edge before, by a table like that of [`next`].
#[inline]
pub(crate) fn previous(edge: u32) -> u32 {
    edge & !3 | 0b01_00_10 >> (2 * (edge & 3)) & 3
}

/// Makes two edges twins.
#[inline]
pub(crate) fn join(triangles: &mut [Triangle], one: u32, other: u32) {
    triangles[one as usize / 4].twins[one as usize % 4] = other;
    triangles[other as usize / 4].twins[other as usize % 4] = one;
}

/// Twice the area of a triangle, positive if it is counter-clockwise.
#[inline]
pub(crate) fn doubled_area(a: [i32; 2], b: [i32; 2], c: [i32; 2]) -> i32 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}

/// Whether the angles that `near` and `far` make with the edge from `a` to `b` sum to more than a half turn.
#[inline]
pub(crate) fn is_in_circle(a: [i32; 2], b: [i32; 2], near: [i32; 2], far: [i32; 2]) -> bool {
    let sine_and_cosine = |p: [i32; 2], q: [i32; 2], at: [i32; 2]| {
        let (px, py, qx, qy) = (p[0] - at[0], p[1] - at[1], q[0] - at[0], q[1] - at[1]);
        (i64::from(px * qy - py * qx), i64::from(px * qx + py * qy))
    };
    let ((near_sine, near_cosine), (far_sine, far_cosine)) = (sine_and_cosine(a, b, near), sine_and_cosine(b, a, far));
    // The sine of the sum, times the lengths of the four sides.
    near_sine * far_cosine + near_cosine * far_sine < 0
}

impl Triangulation {
    /// Starts again from two triangles, with these heights at the south-west, south-east, north-west and north-east.
    pub fn reset(&mut self, heights: [i32; 4]) {
        let side = i32::from(SIDE);
        self.vertices.clear();
        self.vertices.extend((0..).zip(heights).map(|(i, height)| Vertex::new([i % 2 * side, i / 2 * side], height)));
        self.triangles.clear();
        self.triangles.push(Triangle::default());
        self.triangles.push(Triangle { corners: [3, 0, 1, 0], twins: [8, OUTSIDE, OUTSIDE, 1] });
        self.triangles.push(Triangle { corners: [0, 3, 2, 0], twins: [4, OUTSIDE, OUTSIDE, 1] });
        self.changed.clear();
        self.changed.extend([1, 2]);
    }

    pub fn triangle_numbers(&self) -> std::ops::Range<u32> {
        FIRST_TRIANGLE..self.triangles.len() as u32
    }

    #[inline]
    pub fn origin(&self, edge: u32) -> u32 {
        self.triangles[edge as usize / 4].corners[edge as usize % 4]
    }

    #[inline]
    pub fn twin(&self, edge: u32) -> u32 {
        self.triangles[edge as usize / 4].twins[edge as usize % 4]
    }

    #[inline]
    pub fn corners(&self, triangle: u32) -> [Vertex; 3] {
        let [a, b, c, _] = self.triangles[triangle as usize].corners;
        [self.vertices[a as usize], self.vertices[b as usize], self.vertices[c as usize]]
    }

    /// Gives a triangle a new version, and lists it in `changed` unless it is there.
    pub fn mark_changed(&mut self, triangle: u32) {
        let entry = &mut self.triangles[triangle as usize];
        entry.corners[3] += 1;
        if std::mem::replace(&mut entry.twins[3], 1) == 0 {
            self.changed.push(triangle);
        }
    }

    /// Walks from a triangle to one that holds a point of the square.
    #[inline(always)]
    pub fn locate(&self, point: [i32; 2], mut triangle: u32) -> Location {
        loop {
            let [a, b, c] = self.corners(triangle);
            let sides =
                [doubled_area(a.at, b.at, point), doubled_area(b.at, c.at, point), doubled_area(c.at, a.at, point)];
            if sides[0] | sides[1] | sides[2] >= 0 {
                return Location { triangle, is_taken: (a.at == point) | (b.at == point) | (c.at == point) };
            }
            // The first edge that has the point on its outer side.
            let exit = usize::from(sides[0] >= 0) << usize::from(sides[1] >= 0);
            triangle = self.triangles[triangle as usize].twins[exit] / 4;
        }
    }

    /// Adds a vertex in the triangle that `locate` found for it, whose number stays with a triangle beside it.
    ///
    /// The hole is explored depth first, which meets its edges in order, so each edge that stays gets its triangle at
    /// once.
    #[inline]
    pub fn insert(&mut self, vertex: Vertex, triangle: u32) {
        vectorised!(self.fan_out(vertex, triangle));
    }

    #[inline(always)]
    fn fan_out(&mut self, vertex: Vertex, triangle: u32) {
        let Self { triangles, vertices, changed, untested, spare } = self;
        let (centre, first_new) = (vertices.len() as u32, triangles.len() as u32);
        vertices.push(vertex);
        triangles.extend([Triangle::default(); 2]);
        spare.extend([first_new + 1, first_new, triangle]);
        let Triangle { corners, twins } = triangles[triangle as usize];
        let side = |i: usize| HoleEdge { from: corners[i], to: corners[(i + 1) % 3], twin: twins[i] };
        untested.extend([side(2), side(1)]);
        let (triangles, vertices, mut edge, mut open_spoke) = (&mut triangles[..], &vertices[..], side(0), FIRST_SPOKE);
        loop {
            let HoleEdge { from, to, twin } = edge;
            let (beyond, behind) = (&triangles[twin as usize / 4], previous(twin) as usize % 4);
            let (far, at) = (beyond.corners[behind], |vertex: u32| vertices[vertex as usize].at);
            if twin != OUTSIDE && is_in_circle(at(from), at(to), vertex.at, at(far)) {
                spare.push(twin / 4);
                untested.push(HoleEdge { from: far, to, twin: beyond.twins[behind] });
                edge = HoleEdge { from, to: far, twin: beyond.twins[next(twin) as usize % 4] };
                continue;
            }
            let [mut incoming, mut outgoing] = [OUTSIDE; 2];
            // A vertex on the square's border splits that edge, which gets no triangle.
            if twin != OUTSIDE || doubled_area(at(from), at(to), vertex.at) != 0 {
                let slot = spare.pop().expect("a hole has two more edges than triangles");
                let entry = &mut triangles[slot as usize];
                // Without a branch, since the processor could not predict it.
                changed.push(slot);
                changed.truncate(changed.len() - usize::from(entry.is_changed()));
                *entry = Triangle { corners: [from, to, centre, entry.version() + 1], twins: [twin, 0, 0, 1] };
                triangles[twin as usize / 4].twins[twin as usize % 4] = 4 * slot;
                [outgoing, incoming] = [4 * slot + 1, 4 * slot + 2];
            }
            join(triangles, open_spoke, incoming);
            open_spoke = outgoing;
            let Some(following) = untested.pop() else { break };
            edge = following;
        }
        join(triangles, open_spoke, triangles[0].twins[FIRST_SPOKE as usize]);
        if spare.pop().is_some() {
            self.triangles.pop();
        }
    }

    /// The edges that leave the same inner vertex as `first`, counter-clockwise.
    pub fn spokes(&self, first: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(first), move |&edge| Some(self.twin(previous(edge))).filter(|&edge| edge != first))
    }
}
