//! The triangulation against the `delaunator` crate, which shares neither code nor method with it.

use std::collections::BTreeSet;

use fastrand::Rng;
use tinsmith_tin::{Constraint, Frame, Mesh, Mesher, Outline, PostIndex, SIDE, Style, Thinning};

/// The u and v of three corners, counter-clockwise from the least, so that equal triangles compare equal.
type Triangle = [[i64; 2]; 3];

fn doubled_area([a, b, c]: Triangle) -> i64 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}

fn places(mesh: &Mesh) -> Vec<[i64; 2]> {
    mesh.vertices.iter().map(|&[u, v, _]| [u.into(), v.into()]).collect()
}

fn least_first(mut triangle: Triangle) -> Triangle {
    let least = (0..3).min_by_key(|&corner| triangle[corner]).unwrap();
    triangle.rotate_left(least);
    triangle
}

fn our_triangles(mesh: &Mesh) -> BTreeSet<Triangle> {
    let places = places(mesh);
    mesh.triangles.iter().map(|corners| least_first(corners.map(|corner| places[corner as usize]))).collect()
}

fn oracle_triangles(places: &[[i64; 2]]) -> BTreeSet<Triangle> {
    let points: Vec<_> = places.iter().map(|&[u, v]| delaunator::Point { x: u as f64, y: v as f64 }).collect();
    let corners = delaunator::triangulate(&points).triangles;
    // Its y points down, so its triangles turn the other way.
    corners.chunks(3).map(|corners| least_first([0, 2, 1].map(|corner| places[corners[corner]]))).collect()
}

/// The textbook determinant, exactly.
fn is_strictly_in_circle(triangle: Triangle, point: [i64; 2]) -> bool {
    let [a, b, c] = triangle.map(|corner| [0, 1].map(|axis| i128::from(corner[axis] - point[axis])));
    let term = |p: [i128; 2], q: [i128; 2], r: [i128; 2]| (p[0] * p[0] + p[1] * p[1]) * (q[0] * r[1] - q[1] * r[0]);
    term(a, b, c) + term(b, c, a) + term(c, a, b) > 0
}

/// What every triangulation of the same points has in common.
fn assert_same_count_and_area(mesh: &Mesh, seed: u64) {
    let (ours, oracle) = (our_triangles(mesh), oracle_triangles(&places(mesh)));
    let area = |triangles: &BTreeSet<Triangle>| triangles.iter().copied().map(doubled_area).sum::<i64>();
    assert!(ours.iter().all(|&triangle| doubled_area(triangle) > 0), "seed {seed}");
    assert_eq!((mesh.triangles.len(), area(&ours)), (oracle.len(), area(&oracle)), "seed {seed}");
}

/// Where four points lie on a circle, several triangulations are Delaunay and the oracle may choose another.
fn assert_delaunay(mesh: &Mesh, seed: u64) {
    assert_same_count_and_area(mesh, seed);
    let places = places(mesh);
    for triangle in our_triangles(mesh) {
        assert!(!places.iter().any(|&place| is_strictly_in_circle(triangle, place)), "seed {seed}: {triangle:?}");
    }
}

/// The mesh of the square's corners and these points, which must all be in it.
fn triangulate(points: &[[u16; 2]]) -> Mesh {
    let mut mesher = Mesher::default();
    mesher.start(&Outline::flat(0.0), [0.0, 1.0], Style::default());
    points.iter().for_each(|&at| mesher.seed(at, 0.0));
    let mesh = mesher.mesh();
    let expected: BTreeSet<_> = points.iter().copied().chain([[0, 0], [SIDE, 0], [0, SIDE], [SIDE, SIDE]]).collect();
    assert_eq!(mesh.vertices.iter().map(|&[u, v, _]| [u, v]).collect::<BTreeSet<_>>(), expected);
    assert_eq!(mesh.vertices.len(), expected.len());
    mesh
}

#[test]
fn points_in_general_position_give_the_oracle_s_triangles() {
    for seed in 0..60 {
        let mut rng = Rng::with_seed(seed);
        let mut points: Vec<_> = (0..rng.usize(1..600)).map(|_| [rng.u16(1..SIDE), rng.u16(1..SIDE)]).collect();
        // A point on the border splits an edge, which is a case of its own.
        for _ in 0..seed % 8 {
            let (along, across) = (rng.u16(1..SIDE), if rng.bool() { 0 } else { SIDE });
            points.push(if rng.bool() { [along, across] } else { [across, along] });
        }
        rng.shuffle(&mut points);
        let mesh = triangulate(&points);
        assert_eq!(our_triangles(&mesh), oracle_triangles(&places(&mesh)), "seed {seed}");
    }
}

#[test]
fn points_on_a_lattice_are_triangulated_as_delaunay_requires() {
    for seed in 0..40 {
        // 4681 is a seventh of the side, so that lattice lies on all four borders. Many points come twice.
        let (mut rng, spacing) = (Rng::with_seed(seed), [1, 128, 2048, 4681][seed as usize % 4]);
        let last = (SIDE / spacing).min(15);
        let points: Vec<_> = (0..rng.usize(1..500)).map(|_| [0; 2].map(|_| spacing * rng.u16(0..=last))).collect();
        assert_delaunay(&triangulate(&points), seed);
    }
}

#[test]
fn so_are_points_on_one_circle() {
    // 5525 is 5² x 13 x 17, so its circle passes through 180 whole points.
    let radius = 5525i32;
    let on_circle = |x: i32| Some((radius * radius - x * x).isqrt()).filter(|y| x * x + y * y == radius * radius);
    let offsets = (-radius..=radius).filter_map(|x| on_circle(x).map(|y| [[x, y], [x, -y]])).flatten();
    let mut points: Vec<_> = offsets.map(|offset| offset.map(|part| (16000 + 2 * part) as u16)).collect();
    for seed in 0..10 {
        Rng::with_seed(seed).shuffle(&mut points);
        let mesh = triangulate(&points);
        assert_eq!(mesh.vertices.len(), 180 + 4);
        assert_delaunay(&mesh, seed);
    }
}

/// Thinning fills a hole with the triangles that fit the posts best, so only the refined mesh is Delaunay.
#[test]
fn a_refined_mesh_is_delaunay_and_a_thinned_one_still_covers_the_square() {
    for seed in 0..10 {
        let mut rng = Rng::with_seed(seed);
        let post = |_| {
            let [u, v] = [0; 2].map(|_| rng.i32(200..32500));
            ([u, v], 50.0 * (u as f32 / 4000.0).sin() * (v as f32 / 3000.0).cos())
        };
        let index = PostIndex::new(&(0..1500).map(post).collect::<Vec<_>>());
        let (constraints, mut mesher) = ([Constraint::hard(&index, Frame::STEPS, 3.0)], Mesher::default());
        mesher.start(&Outline::flat(0.0), [-50.0, 50.0], Style::default());
        mesher.refine(&constraints);
        let refined = mesher.mesh();
        assert_delaunay(&refined, seed);

        let (thinned, _) = mesher.finish(&constraints, Thinning::Thorough);
        assert!(thinned.vertices.len() < refined.vertices.len(), "seed {seed}");
        assert_same_count_and_area(&thinned, seed);
    }
}
