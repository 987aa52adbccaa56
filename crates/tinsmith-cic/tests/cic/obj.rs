//! OBJ as tools write it.

use tinsmith_cic::{Mesh, read_obj, write_obj};

use crate::geometry::{area, corners, open_edges};

const VERTICES: &str = "v 0 0 0\nv 1 0 0\nv 0 1.5 0\n";

fn read(text: impl AsRef<[u8]>) -> Mesh {
    read_obj(text.as_ref()).unwrap().mesh
}

fn triangle() -> Mesh {
    Mesh::new(vec![[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.5, 0.0]], vec![[0, 1, 2]])
}

#[test]
fn every_way_to_write_a_face_gives_the_same_triangle() {
    for face in [
        "f 1 2 3",
        "f 1/1 2/2 3/3",
        "f 1//9 2//9 3//9",
        "f -3/-1/-1 -2/-1/-1 -1/-1/-1",
        "\tf  1\t2 3  # a comment",
        "f 1 \\\n2\\\n3",
        "mtllib missing file.mtl\nusemtl red\no a\ng\ns off\nvt 0 0\nvn 0 0 1\nvp 0.5\nc_interp on\nf 1 2 3",
        "# from C:\\models\\\nf 1 2 3",
        "g C:\\models\\\nf 1 2 3",
        "\u{feff}f 1 2 3\n\x1a",
    ] {
        assert_eq!(read(format!("{VERTICES}{face}")), triangle(), "{face}");
    }
    assert_eq!(read(format!("f 1 2 3\n{VERTICES}")), triangle());
    assert_eq!(read("v 0 0 0 1\nv +1. -0 0e0 0.5 0.5 0.5\nv .0 15E-001 0\nf 1 2 3"), triangle());
}

#[test]
fn line_ends_and_encodings_do_not_matter() {
    let text = format!("# Gebäude\n{VERTICES}f 1 2 3\n");
    for end in ["\r\n", "\r", "\r\r\n"] {
        assert_eq!(read(text.replace('\n', end)), triangle());
    }
    for text in [format!("\u{feff}{text}"), text.clone()] {
        assert_eq!(read(&text), triangle());
        for unit in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_eq!(read(text.encode_utf16().flat_map(unit).collect::<Vec<_>>()), triangle());
        }
    }
    assert_eq!(read([b"o Geb\xe4ude\n", text.as_bytes()].concat()), triangle());
}

#[test]
fn negative_indices_count_from_the_vertices_so_far() {
    assert_eq!(read(format!("{VERTICES}f -3 -2 -1\n").repeat(2)).triangles, [[0, 1, 2], [3, 4, 5]]);
}

#[test]
fn lines_points_and_unknown_statements_are_listed_as_left_out() {
    assert_eq!(
        read_obj(format!("{VERTICES}l 1 2\np 3\nvt 0 0\nff 1 2 3").as_bytes()).unwrap().skipped_lines,
        [4, 5, 7]
    );
}

#[test]
fn a_concave_face_is_covered_once_in_any_plane_from_any_corner() {
    let mut outline = [[0, 0], [3, 0], [3, 3], [2, 3], [2, 1], [1, 1], [1, 3], [0, 3]].map(|[u, v]| [u, v, 0]);
    for turn in 0..48 {
        outline.rotate_left(1);
        let (axis, sign) = (turn / 8 % 3, if turn < 24 { 1 } else { -1 });
        let vertices = outline.map(|[u, v, w]| {
            let mut at = [sign * u + 447_000, v + 85_000, w];
            at.rotate_right(axis);
            format!("v {} {} {}\n", at[0], at[1], at[2])
        });
        let mesh = read(vertices.concat() + "f 1 2 3 4 5 6 7 8");
        assert_eq!(area(&mesh), 7.0);
        assert!(corners(&mesh).all(|[a, b, c]| (b - a).cross(c - a)[(axis + 2) % 3] * f64::from(sign) >= 0.0));
    }
}

#[test]
fn any_face_keeps_its_edges_however_degenerate() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..3000 {
        let count = random.u32(4..12);
        let vertices: String = (0..count).map(|_| format!("v {} {} 0\n", random.u8(..4), random.u8(..4))).collect();
        let face: String = (1..=count).map(|index| format!(" {index}")).collect();
        let mut mesh = read(format!("{vertices}f{face}"));
        mesh.triangles.extend((2..count).map(|index| [0, index, index - 1]));
        assert_eq!(open_edges(&mesh), 0, "{vertices}");
    }
}

#[test]
fn a_damaged_line_is_named() {
    for (line, message) in [
        ("v 1 2", "needs x, y and z"),
        ("v 1 2 nan", "\"nan\" is not a finite number"),
        ("v 1 2 1e999", "\"1e999\" is not a finite number"),
        ("v 1,5 2,5 3,5", "\"1,5\" has a comma"),
        ("v 1 2 3 v 4 5 6", "\"v\" is not a finite number"),
        ("v1 2 3", "\"v1\" is no OBJ statement"),
        ("\0\0\0", "is no OBJ statement"),
        ("f 1 2", "at least 3 corners"),
        ("f 0 1 2", "\"0\" names no vertex"),
        ("f 1 2 -4", "\"-4\" names no vertex"),
        ("f 1 2 99999999999999", "names no vertex"),
        ("f 1 2 4000000000", "vertex 4000000000, but the file has 3"),
    ] {
        let error = read_obj(format!("{VERTICES}{line}\n").replace('\n', "\r\n").as_bytes()).unwrap_err().to_string();
        assert!(error.starts_with("line 4: ") && error.contains(message), "{error}");
    }
}

#[test]
fn written_coordinates_come_back_to_the_last_bit() {
    let (mesh, mut text) = (crate::shapes::closed(10), Vec::new());
    write_obj(&mesh, &mut text).unwrap();
    assert_eq!(read(text), mesh);
}
