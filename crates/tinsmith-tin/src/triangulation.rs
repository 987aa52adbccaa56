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

/// An edge of the hole that a new vertex makes, counter-clockwise round it. It starts where the one before ends.
#[derive(Clone, Copy)]
struct HoleEdge {
    to: u32,
    twin: u32,
    /// A free triangle number, for the first triangle of the fan that is made from this edge.
    slot: u32,
}

/// The way from a new vertex to another.
#[derive(Clone, Copy)]
struct Offset {
    u: i64,
    v: i64,
    length_squared: i64,
}

impl Offset {
    #[inline]
    fn between(from: [i32; 2], to: [i32; 2]) -> Self {
        let (u, v) = (i64::from(to[0] - from[0]), i64::from(to[1] - from[1]));
        Self { u, v, length_squared: u * u + v * v }
    }

    #[inline]
    fn cross(self, other: Self) -> i64 {
        self.u * other.v - self.v * other.u
    }

    /// Whether it ends inside the circle through the new vertex, `a` and `b`, which are counter-clockwise. Within the
    /// square each of the three terms is under 2⁶¹, so the sum is exact.
    #[inline]
    fn is_in_circle(self, a: Self, b: Self) -> bool {
        a.length_squared * b.cross(self) + b.length_squared * self.cross(a) + self.length_squared * a.cross(b) < 0
    }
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
    /// During an insertion, the edges still to test.
    untested: Vec<HoleEdge>,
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
    #[inline(never)]
    pub fn insert(&mut self, vertex: Vertex, triangle: u32) {
        vectorised!(self.replace_hole_with_fan(vertex, triangle));
    }

    #[inline(always)]
    fn replace_hole_with_fan(&mut self, vertex: Vertex, triangle: u32) {
        let (centre, first_new) = (self.vertices.len() as u32, self.triangles.len() as u32);
        let Triangle { corners, twins } = self.triangles[triangle as usize];
        // The side of the square that a vertex on it splits gets no triangle, so the fan starts after that side.
        let split_side = vertex.is_on_border().then(|| self.side_through(vertex.at, triangle));
        let [first, second, third] = [[1, 2, 0], [2, 0, 1], [0, 1, 2]][split_side.unwrap_or(2)];
        let Self { triangles, vertices, changed, untested } = self;
        vertices.push(vertex);
        triangles.push(Triangle::default());
        if split_side.is_none() {
            triangles.push(Triangle::default());
            untested.push(HoleEdge { to: corners[first], twin: twins[third], slot: first_new + 1 });
        }
        untested.push(HoleEdge { to: corners[third], twin: twins[second], slot: first_new });

        let (triangles, vertices) = (&mut triangles[..], &vertices[..]);
        let offset = |other: u32| Offset::between(vertex.at, vertices[other as usize].at);
        let (mut from, mut edge) =
            (corners[first], HoleEdge { to: corners[second], twin: twins[first], slot: triangle });
        // Triangle 0 stands before the first of the fan, and so comes to hold that one's first spoke.
        let (mut start, mut end, mut last_slot) = (offset(from), offset(edge.to), 0);
        loop {
            let HoleEdge { to, twin, slot } = edge;
            let (beyond, behind) = (&triangles[twin as usize / 4], previous(twin) as usize % 4);
            let far = beyond.corners[behind];
            let far_offset = offset(far);
            if twin != OUTSIDE && far_offset.is_in_circle(start, end) {
                untested.push(HoleEdge { to, twin: beyond.twins[behind], slot: twin / 4 });
                (edge, end) = (HoleEdge { to: far, twin: beyond.twins[next(twin) as usize % 4], slot }, far_offset);
                continue;
            }
            let entry = &mut triangles[slot as usize];
            // Without a branch, since the processor could not predict it.
            changed.push(slot);
            changed.truncate(changed.len() - usize::from(entry.is_changed()));
            *entry = Triangle {
                corners: [from, to, centre, entry.version() + 1],
                twins: [twin, OUTSIDE, 4 * last_slot + 1, 1],
            };
            triangles[twin as usize / 4].twins[twin as usize % 4] = 4 * slot;
            triangles[last_slot as usize].twins[1] = 4 * slot + 2;
            last_slot = slot;
            let Some(following) = untested.pop() else { break };
            (from, start, edge, end) = (to, end, following, offset(following.to));
        }
        let last_spoke = if split_side.is_none() { 4 * last_slot + 1 } else { OUTSIDE };
        join(triangles, last_spoke, triangles[0].twins[1]);
    }

    /// The side of a triangle that is on the square's border and holds a point of that border.
    fn side_through(&self, point: [i32; 2], triangle: u32) -> usize {
        let (corners, twins) = (self.corners(triangle), self.triangles[triangle as usize].twins);
        let holds_point = |&side: &usize| {
            twins[side] == OUTSIDE && doubled_area(corners[side].at, corners[(side + 1) % 3].at, point) == 0
        };
        (0..3).find(holds_point).expect("a free point of the border lies on a side of its triangle")
    }

    /// The edges that leave the same inner vertex as `first`, counter-clockwise.
    pub fn spokes(&self, first: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(first), move |&edge| Some(self.twin(previous(edge))).filter(|&edge| edge != first))
    }
}
