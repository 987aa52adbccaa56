//! An incremental Delaunay triangulation of whole coordinates, with exact predicates.
//!
//! Insertion by edge flips is Lawson's, "Software for C1 surface interpolation" (1977).

use crate::SIDE;

/// No edge: the other side of the square's border.
pub(crate) const OUTSIDE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Vertex {
    pub at: [i32; 2],
    /// In steps, and whole.
    pub height: f32,
}

impl Vertex {
    pub fn is_on_border(&self) -> bool {
        self.at.iter().any(|&part| part == 0 || part == i32::from(SIDE))
    }
}

/// Edge `4 t + i` runs from corner `i` of triangle `t` to the next corner counter-clockwise.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(32))]
pub(crate) struct Triangle {
    pub corners: [u32; 3],
    pub twins: [u32; 3],
    /// Goes up whenever the triangle changes.
    pub version: u32,
    pub is_changed: bool,
}

pub(crate) enum Location {
    Inside(u32),
    OnEdge(u32),
    OnVertex(u32),
}

#[derive(Default)]
pub(crate) struct Triangulation {
    pub vertices: Vec<Vertex>,
    pub triangles: Vec<Triangle>,
    /// The triangles with `is_changed` set.
    pub changed: Vec<u32>,
    suspects: Vec<u32>,
}

/// The next edge round the same triangle.
#[inline]
pub(crate) fn next(edge: u32) -> u32 {
    edge & !3 | 0b00_10_01 >> (2 * (edge & 3)) & 3
}

#[inline]
pub(crate) fn previous(edge: u32) -> u32 {
    edge & !3 | 0b01_00_10 >> (2 * (edge & 3)) & 3
}

/// Twice the area of a triangle, positive if it is counter-clockwise.
#[inline]
pub(crate) fn doubled_area(a: [i32; 2], b: [i32; 2], c: [i32; 2]) -> i32 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}

#[inline]
fn is_in_circle(corners: [[i32; 2]; 3], point: [i32; 2]) -> bool {
    let [a, b, c] = corners.map(|corner| [i64::from(corner[0] - point[0]), i64::from(corner[1] - point[1])]);
    let term = |p: [i64; 2], q: [i64; 2], r: [i64; 2]| (p[0] * p[0] + p[1] * p[1]) * (q[0] * r[1] - q[1] * r[0]);
    term(a, b, c) + term(b, c, a) + term(c, a, b) > 0
}

impl Triangulation {
    /// Starts again from two triangles, with these heights at the south-west, south-east, north-west and north-east.
    pub fn reset(&mut self, heights: [f32; 4]) {
        let side = i32::from(SIDE);
        self.vertices.clear();
        self.vertices.extend((0..).zip(heights).map(|(i, height)| Vertex { at: [i % 2 * side, i / 2 * side], height }));
        self.triangles.clear();
        self.changed.clear();
        self.triangles.resize(2, Triangle::default());
        self.write(0, [3, 0, 1], [4, OUTSIDE, OUTSIDE]);
        self.write(1, [0, 3, 2], [0, OUTSIDE, OUTSIDE]);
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
    pub fn position(&self, vertex: u32) -> [i32; 2] {
        self.vertices[vertex as usize].at
    }

    #[inline]
    pub fn corners(&self, triangle: u32) -> [Vertex; 3] {
        let [a, b, c] = self.triangles[triangle as usize].corners;
        [self.vertices[a as usize], self.vertices[b as usize], self.vertices[c as usize]]
    }

    #[inline]
    pub fn mark_changed(&mut self, triangle: u32) {
        let entry = &mut self.triangles[triangle as usize];
        entry.version += 1;
        if !std::mem::replace(&mut entry.is_changed, true) {
            self.changed.push(triangle);
        }
    }

    /// Rewrites a triangle, and links the far side of its first edge back to it.
    #[inline]
    pub fn write(&mut self, triangle: u32, corners: [u32; 3], twins: [u32; 3]) {
        let entry = &mut self.triangles[triangle as usize];
        (entry.corners, entry.twins) = (corners, twins);
        self.mark_changed(triangle);
        self.link(twins[0], 4 * triangle);
    }

    #[inline]
    pub fn link(&mut self, edge: u32, twin: u32) {
        if edge != OUTSIDE {
            self.triangles[edge as usize / 4].twins[edge as usize % 4] = twin;
        }
    }

    /// Walks from a triangle to a point of the square.
    #[inline]
    pub fn locate(&self, point: [i32; 2], mut triangle: u32) -> Location {
        loop {
            let [a, b, c] = self.corners(triangle).map(|corner| corner.at);
            let sides = [doubled_area(a, b, point), doubled_area(b, c, point), doubled_area(c, a, point)];
            let entry = &self.triangles[triangle as usize];
            if sides[0] > 0 && sides[1] > 0 && sides[2] > 0 {
                return Location::Inside(triangle);
            }
            if let Some(exit) = sides.iter().position(|&side| side < 0) {
                triangle = entry.twins[exit] / 4;
            } else if let Some(corner) = [a, b, c].iter().position(|&corner| corner == point) {
                return Location::OnVertex(4 * triangle + corner as u32);
            } else {
                return Location::OnEdge(4 * triangle + u32::from(sides[1] == 0) + 2 * u32::from(sides[2] == 0));
            }
        }
    }

    /// Adds a vertex where `locate` found room for it, and returns a triangle beside it.
    pub fn insert(&mut self, vertex: Vertex, location: Location) -> u32 {
        let (rim, is_closed): (&[u32], bool) = match location {
            Location::OnVertex(edge) => return edge / 4,
            Location::Inside(triangle) => (&[4 * triangle, 4 * triangle + 1, 4 * triangle + 2], true),
            Location::OnEdge(edge) => match self.twin(edge) {
                OUTSIDE => (&[next(edge), previous(edge)], false),
                twin => (&[next(edge), previous(edge), next(twin), previous(twin)], true),
            },
        };
        let (centre, count) = (self.vertices.len() as u32, rim.len());
        self.vertices.push(vertex);
        let (mut sides, mut fan) = ([[0; 3]; 4], [0; 4]);
        for (i, &edge) in rim.iter().enumerate() {
            sides[i] = [self.origin(edge), self.origin(next(edge)), self.twin(edge)];
            fan[i] = edge / 4;
            if i > 0 && rim[i - 1] / 4 == edge / 4 {
                fan[i] = self.triangles.len() as u32;
                self.triangles.push(Triangle::default());
            }
        }
        for (i, &[from, to, twin]) in sides[..count].iter().enumerate() {
            let wrapped = |edge: u32| if is_closed { edge } else { OUTSIDE };
            let ahead = if i + 1 < count { 4 * fan[i + 1] + 2 } else { wrapped(4 * fan[0] + 2) };
            let behind = if i > 0 { 4 * fan[i - 1] + 1 } else { wrapped(4 * fan[count - 1] + 1) };
            self.write(fan[i], [from, to, centre], [twin, ahead, behind]);
            self.suspects.push(fan[i]);
        }
        self.restore_delaunay(vertex.at);
        fan[0]
    }

    /// Each suspect has the new vertex as its last corner, so only its first edge can be at fault.
    fn restore_delaunay(&mut self, centre: [i32; 2]) {
        while let Some(triangle) = self.suspects.pop() {
            let Triangle { corners: [a, b, _], twins: [twin, ..], .. } = self.triangles[triangle as usize];
            if twin != OUTSIDE
                && is_in_circle(
                    [self.position(a), self.position(b), centre],
                    self.position(self.origin(previous(twin))),
                )
            {
                self.flip(4 * triangle);
                self.suspects.extend([triangle, twin / 4]);
            }
        }
    }

    /// Swaps an inner edge for the other diagonal of its two triangles. Both get its own apex as their last corner.
    #[inline]
    pub fn flip(&mut self, edge: u32) {
        let twin = self.twin(edge);
        let (near, far) = (edge / 4, twin / 4);
        let [a, b, apex, opposite] = [edge, twin, previous(edge), previous(twin)].map(|edge| self.origin(edge));
        let [from_a, to_b, from_b, to_a] =
            [next(twin), previous(twin), next(edge), previous(edge)].map(|edge| self.twin(edge));
        self.write(near, [a, opposite, apex], [from_a, 4 * far + 2, to_a]);
        self.write(far, [opposite, b, apex], [to_b, from_b, 4 * near + 1]);
        self.link(to_a, 4 * near + 2);
        self.link(from_b, 4 * far + 1);
    }

    /// The edges that leave the same inner vertex as `first`, counter-clockwise.
    pub fn spokes(&self, first: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(first), move |&edge| Some(self.twin(previous(edge))).filter(|&edge| edge != first))
    }
}
