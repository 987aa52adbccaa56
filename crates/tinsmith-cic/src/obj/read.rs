//! From statements to a mesh.

use std::str::SplitWhitespace;

use super::{polygon, text};
use crate::Mesh;

/// Statements that draw nothing, and so are skipped without a warning.
const ATTRIBUTES: &[&str] = &["vt", "vn", "vp", "vc", "o", "g", "s", "mg", "mtllib", "usemtl", "maplib", "usemap"];

/// How much of a word an error quotes.
const MAX_QUOTED_CHARS: usize = 24;

/// The faces of an OBJ file. Texture coordinates, normals, colours, groups and materials are not read.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Obj {
    /// The faces, as triangles.
    pub mesh: Mesh,
    /// The numbers of the lines that were left out: points, lines, free-form geometry and unknown statements.
    pub skipped_lines: Vec<usize>,
}

/// A line that is not valid OBJ.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {problem}")]
pub struct ObjError {
    line: usize,
    problem: String,
}

#[derive(Default)]
struct Parser {
    obj: Obj,
    /// The corners of every face, end to end. They are checked last, because a face may name a later vertex.
    corners: Vec<u32>,
    faces: Vec<Face>,
}

struct Face {
    line: usize,
    corner_count: usize,
}

/// Reads an OBJ file, and triangulates its faces.
///
/// ```
/// let square = tinsmith_cic::read_obj(b"v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nf -4 -3 -2 -1\n")?;
/// assert_eq!(square.mesh.triangles.len(), 2);
/// # Ok::<(), tinsmith_cic::ObjError>(())
/// ```
///
/// # Errors
///
/// At a line with a broken vertex or face, or with a first word that cannot be a keyword.
pub fn read_obj(bytes: &[u8]) -> Result<Obj, ObjError> {
    let mut parser = Parser::default();
    for (line, statement) in text::statements(&text::decode(bytes)) {
        parser.statement(line, statement.split_whitespace()).map_err(|problem| ObjError { line, problem })?;
    }
    parser.finish()
}

impl Parser {
    fn statement(&mut self, line: usize, mut words: SplitWhitespace) -> Result<(), String> {
        match words.next() {
            Some("v" | "V") => self.obj.mesh.positions.push(position(words)?),
            Some("f" | "F" | "fo") => self.face(line, words)?,
            Some(keyword) if ATTRIBUTES.contains(&keyword) => {}
            // Tools add keywords of their own. Anything else could be a broken vertex, which would shift every index.
            Some(keyword)
                if keyword == "curv2" || keyword.bytes().all(|byte| byte.is_ascii_alphabetic() || byte == b'_') =>
            {
                self.obj.skipped_lines.push(line);
            }
            Some(keyword) => {
                let keyword = quoted(keyword);
                return Err(format!("{keyword} is no OBJ statement; mend the line, or export the model as plain OBJ"));
            }
            None => {}
        }
        Ok(())
    }

    fn face(&mut self, line: usize, words: SplitWhitespace) -> Result<(), String> {
        let before = self.corners.len();
        for word in words {
            self.corners.push(vertex_index(word, self.obj.mesh.positions.len())?);
        }
        let count = self.corners.len() - before;
        if count < 3 {
            return Err(format!("a face needs at least 3 corners, and this has {count}; mend or remove the line"));
        }
        self.faces.push(Face { line, corner_count: count });
        Ok(())
    }

    fn finish(mut self) -> Result<Obj, ObjError> {
        let Mesh { positions, triangles } = &mut self.obj.mesh;
        let (mut rest, mut earcut) = (&self.corners[..], earcut::Earcut::new());
        for Face { line, corner_count } in self.faces {
            let face;
            (face, rest) = rest.split_at(corner_count);
            if let Some(&missing) = face.iter().find(|&&index| index as usize >= positions.len()) {
                let (missing, count) = (u64::from(missing) + 1, positions.len());
                let problem =
                    format!("a face names vertex {missing}, but the file has {count}; export the model again");
                return Err(ObjError { line, problem });
            }
            match *face {
                [a, b, c] => triangles.push([a, b, c]),
                _ => polygon::triangulate(face, positions, &mut earcut, triangles),
            }
        }
        Ok(self.obj)
    }
}

/// x, y and z. A weight or a colour may follow them.
fn position(words: SplitWhitespace) -> Result<[f64; 3], String> {
    let (mut position, mut count) = ([0.0; 3], 0);
    for word in words {
        match (word.parse::<f64>(), position.get_mut(count)) {
            (Ok(number), Some(coordinate)) if number.is_finite() => *coordinate = number,
            (Ok(_), None) => {}
            _ if word.contains(',') => {
                return Err(format!("{} has a comma; write numbers as 1234.5, with spaces between", quoted(word)));
            }
            _ => return Err(format!("{} is not a finite number; mend the vertex", quoted(word))),
        }
        count += 1;
    }
    if count < 3 {
        return Err(format!("a vertex needs x, y and z, and this has {count} of them; mend the line"));
    }
    Ok(position)
}

/// The vertex of a corner written `v`, `v/vt`, `v//vn` or `v/vt/vn`, counted from 0.
fn vertex_index(word: &str, so_far: usize) -> Result<u32, String> {
    let number = word.split('/').next().and_then(|number| number.parse::<i64>().ok());
    let index = number.map(|number| if number < 0 { so_far as i64 + number } else { number - 1 });
    index.and_then(|index| u32::try_from(index).ok()).ok_or_else(|| {
        format!("{} names no vertex; count from 1, or back from -1 through the {so_far} so far", quoted(word))
    })
}

/// Short and escaped, since the word may come from a binary file.
fn quoted(word: &str) -> String {
    format!("{:?}", word.chars().take(MAX_QUOTED_CHARS).collect::<String>())
}
