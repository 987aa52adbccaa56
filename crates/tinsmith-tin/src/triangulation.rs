//! An incremental Delaunay triangulation of whole coordinates, with exact predicates.
//!
//! A new vertex replaces the triangles whose circles hold it with a fan, as in Bowyer, "Computing Dirichlet
//! tessellations", and Watson, "Computing the n-dimensional Delaunay tessellation" (both 1981).

use crate::SIDE;

/// The twin of an edge on the square's border: an edge of triangle 0, which is no part of the mesh.
pub(crate) const OUTSIDE: u32 = 0;

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(16))]
pub(crate) struct Vertex {
    pub at: [i32; 2],
    /// In steps.
    pub height: i32,
    /// While a fan is linked up, its triangle whose rim starts here.
    fan_triangle: u32,
}

impl Vertex {
    pub fn new(at: [i32; 2], height: i32) -> Self {
        Self { at, height, fan_triangle: 0 }
    }

    pub fn is_on_border(&self) -> bool {
        self.at.iter().any(|&part| part == 0 || part == i32::from(SIDE))
    }
}

/// Edge `4 t + i` runs from corner `i` of triangle `t` to the next corner counter-clockwise.
///
/// The fourth corner and twin are spare. They let an edge's low bits index these arrays unchecked.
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

    pub fn settle(&mut self) {
        self.twins[3] = 0;
    }
}

/// An edge of the hole that a new vertex makes, counter-clockwise round it.
#[derive(Clone, Copy, Default)]
struct Rim {
    from: u32,
    to: u32,
    twin: u32,
}

#[derive(Default)]
pub(crate) struct Triangulation {
    pub vertices: Vec<Vertex>,
    pub triangles: Vec<Triangle>,
    /// The triangles that have changed since they were last settled.
    pub changed: Vec<u32>,
    /// Scratch space of one length: edges to test, edges that stay, and triangles that go.
    tested: Vec<Rim>,
    rim: Vec<Rim>,
    slots: Vec<u32>,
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

/// Whether the angles that `near` and `far` make with the edge from `a` to `b` sum to more than a half turn.
#[inline]
pub(crate) fn is_in_circle(a: [i32; 2], b: [i32; 2], near: [i32; 2], far: [i32; 2]) -> bool {
    let sine_and_cosine = |p: [i32; 2], q: [i32; 2], at: [i32; 2]| {
        let (px, py, qx, qy) = (p[0] - at[0], p[1] - at[1], q[0] - at[0], q[1] - at[1]);
        (i64::from(px * qy - py * qx), i64::from(px * qx + py * qy))
    };
    let (one, other) = (sine_and_cosine(a, b, near), sine_and_cosine(b, a, far));
    one.0 * other.1 + one.1 * other.0 < 0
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
        1..self.triangles.len() as u32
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

    pub fn mark_changed(&mut self, triangle: u32) {
        let entry = &mut self.triangles[triangle as usize];
        entry.corners[3] += 1;
        if std::mem::replace(&mut entry.twins[3], 1) == 0 {
            self.changed.push(triangle);
        }
    }

    /// Walks from a triangle to one that holds a point of the square. The flag tells whether a vertex is there.
    #[inline(always)]
    pub fn locate(&self, point: [i32; 2], mut triangle: u32) -> (u32, bool) {
        loop {
            let [a, b, c] = self.corners(triangle);
            let sides =
                [doubled_area(a.at, b.at, point), doubled_area(b.at, c.at, point), doubled_area(c.at, a.at, point)];
            if sides[0] | sides[1] | sides[2] >= 0 {
                return (triangle, (a.at == point) | (b.at == point) | (c.at == point));
            }
            let exit = usize::from(sides[0] >= 0) << usize::from(sides[1] >= 0);
            triangle = self.triangles[triangle as usize].twins[exit] / 4;
        }
    }

    /// Adds a vertex in the triangle that `locate` found for it, whose number stays with a triangle beside it.
    #[inline]
    pub fn insert(&mut self, vertex: Vertex, triangle: u32) {
        let count = loop {
            match self.find_hole(vertex.at, triangle) {
                Some(count) => break count,
                None => {
                    let length = 2 * self.tested.len().max(32);
                    self.tested.resize(length, Rim::default());
                    self.rim.resize(length, Rim::default());
                    self.slots.resize(length, 0);
                }
            }
        };
        let (centre, mut rim) = (self.vertices.len() as u32, &mut self.rim[..count]);
        if vertex.is_on_border() {
            let is_split = |edge: &Rim| {
                doubled_area(self.vertices[edge.from as usize].at, self.vertices[edge.to as usize].at, vertex.at) == 0
            };
            let split = rim.iter().position(is_split).unwrap_or(0);
            self.vertices[rim[split].from as usize].fan_triangle = 0;
            rim.swap(split, count - 1);
            rim = &mut rim[..count - 1];
        }
        self.vertices.push(vertex);
        let first_new = self.triangles.len() as u32;
        self.slots[count - 2..count].copy_from_slice(&[first_new, first_new + 1]);
        self.triangles.extend([Triangle::default(); 2]);
        self.triangles.truncate(self.triangles.len() + rim.len() - count);

        let (triangles, vertices, slots) = (&mut self.triangles[..], &mut self.vertices[..], &self.slots[..rim.len()]);
        let (mut listed, room) = (self.changed.len(), rim.len());
        self.changed.extend_from_slice(slots);
        let changed = &mut self.changed[..listed + room];
        for (edge, &slot) in rim.iter().zip(slots) {
            let entry = &mut triangles[slot as usize];
            changed[listed] = slot;
            listed += usize::from(!entry.is_changed());
            *entry = Triangle {
                corners: [edge.from, edge.to, centre, entry.version() + 1],
                twins: [edge.twin, OUTSIDE, OUTSIDE, 1],
            };
            triangles[edge.twin as usize / 4].twins[edge.twin as usize % 4] = 4 * slot;
            vertices[edge.from as usize].fan_triangle = slot;
        }
        for (edge, &slot) in rim.iter().zip(slots) {
            let ahead = vertices[edge.to as usize].fan_triangle;
            triangles[slot as usize].twins[1] = if ahead == 0 { OUTSIDE } else { 4 * ahead + 2 };
            triangles[ahead as usize].twins[2] = 4 * slot + 1;
        }
        self.changed.truncate(listed);
    }

    /// Fills `rim` and `slots` and counts the rim's edges, unless they need more room. Whether an edge stays is a
    /// toss-up, so both outcomes are written and only the counts differ: no branch can be mispredicted.
    #[inline]
    fn find_hole(&mut self, point: [i32; 2], first: u32) -> Option<usize> {
        let (triangles, vertices) = (&self.triangles[..], &self.vertices[..]);
        let room = self.tested.len();
        let (tested, rim, slots) = (&mut self.tested[..], &mut self.rim[..room], &mut self.slots[..room]);
        let Triangle { corners, twins } = triangles[first as usize];
        for (i, edge) in tested.get_mut(..3)?.iter_mut().enumerate() {
            *edge = Rim { from: corners[i], to: corners[(i + 1) % 3], twin: twins[i] };
        }
        slots[0] = first;
        let (mut done, mut waiting, mut kept) = (0, 3, 0);
        while done < waiting {
            let edge @ Rim { from, to, twin } = tested[done];
            let beyond = &triangles[twin as usize / 4];
            let (ahead, behind) = (next(twin) as usize % 4, previous(twin) as usize % 4);
            let far = beyond.corners[behind];
            let at = |vertex: u32| vertices[vertex as usize].at;
            let goes = is_in_circle(at(from), at(to), point, at(far)) & (twin != OUTSIDE);
            let pair =
                [Rim { from, to: far, twin: beyond.twins[ahead] }, Rim { from: far, to, twin: beyond.twins[behind] }];
            tested.get_mut(waiting..waiting + 2)?.copy_from_slice(&pair);
            (rim[kept], slots[waiting / 2]) = (edge, twin / 4);
            (done, waiting, kept) = (done + 1, waiting + 2 * usize::from(goes), kept + usize::from(!goes));
        }
        Some(kept)
    }

    /// The edges that leave the same inner vertex as `first`, counter-clockwise.
    pub fn spokes(&self, first: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(first), move |&edge| Some(self.twin(previous(edge))).filter(|&edge| edge != first))
    }
}
