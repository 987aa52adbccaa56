//! The grid that a surface is sampled on, cut into sheets.
//!
//! There are sheets only where there are faces, so a long road costs no more than its own area. An edit can change the
//! size of only the sheets that it touches, so the tiles on the others are kept.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::faces::Faces;
use super::posts::Posts;
use crate::formats::Header;

/// Posts along the side of a whole sheet, and of a block that is made at once.
const SHEET_SIDE: i64 = 1024;
const BLOCK_SIDE: usize = 256;
/// A sheet is trimmed to its faces in steps of this many posts, so that most edits leave its size alone.
const TRIMMING_STEP: i64 = 16;
/// That is up to 50 billion posts. More come from a stray point or a mistaken `resolution`.
const MOST_SHEETS: usize = 50_000;
/// The fewest posts along the side of a square as large as the mean face. They follow the creases between faces.
const POSTS_PER_FACE: f64 = 4.0;
/// The fewest posts across a surface, so that the steps of its edge are small beside it.
const POSTS_ACROSS: f64 = 64.0;
/// Metres. Surveys and designs are seldom truer than this.
const FINEST_DEFAULT: f64 = 0.0625;

/// The metres between posts that suit some faces. It is a power of two, so that an edit seldom changes it.
pub(crate) fn default_spacing(faces: &Faces, metres_per_unit: f64) -> f64 {
    let area = faces.area();
    let (face_side, mean_width) = ((area / faces.count() as f64).sqrt(), 2.0 * area / faces.outline_length());
    let metres = (face_side / POSTS_PER_FACE).min(mean_width / POSTS_ACROSS) * metres_per_unit;
    libm::ldexp(1.0, libm::ilogb(metres.max(FINEST_DEFAULT)))
}

/// The first and last column, and the first and last row, that the faces reach in each sheet, in the order of the rows.
fn reached_pixels(faces: &Faces, spacing: f64) -> Option<Vec<[[i64; 2]; 2]>> {
    let pixel_at = |place: f64| (place / spacing).floor() as i64;
    let sheets_of = |[first, last]: [i64; 2]| first.div_euclid(SHEET_SIDE)..=last.div_euclid(SHEET_SIDE);
    let part_in =
        |sheet: i64, range: [i64; 2]| range.map(|at| at.clamp(sheet * SHEET_SIDE, (sheet + 1) * SHEET_SIDE - 1));
    let mut sheets = BTreeMap::new();
    for face in faces.all() {
        let [south, north] = face.range(1);
        let all_rows = [-north, -south].map(pixel_at);
        for sheet_row in sheets_of(all_rows) {
            let rows = part_in(sheet_row, all_rows);
            let northings = [rows[1] + 1, rows[0]].map(|row| -row as f64 * spacing);
            let Some(all_columns) = face.eastings_between(northings).map(|ends| ends.map(pixel_at)) else { continue };
            for sheet_column in sheets_of(all_columns) {
                let part = [part_in(sheet_column, all_columns), rows];
                let all = sheets.entry([sheet_row, sheet_column]).or_insert(part);
                *all = [0, 1].map(|axis| [all[axis][0].min(part[axis][0]), all[axis][1].max(part[axis][1])]);
                if sheets.len() > MOST_SHEETS {
                    return None;
                }
            }
        }
    }
    Some(sheets.into_values().collect())
}

/// A header for each sheet, with only its size, place and storage. `None` if there would be too many.
///
/// `spacing` is in the faces' own units. `choice` is all that chose them from their file, as text to hash.
pub(crate) fn sheets(faces: Faces, spacing: f64, choice: &str) -> Option<Vec<Header>> {
    let (reached, faces, choice) = (reached_pixels(&faces, spacing)?, Arc::new(faces), Arc::<str>::from(choice));
    let header = |ranges: [[i64; 2]; 2]| {
        let first = ranges.map(|[first, _]| first.div_euclid(TRIMMING_STEP) * TRIMMING_STEP);
        let size =
            [0, 1].map(|axis| ((ranges[axis][1] + 1 - first[axis]) as usize).next_multiple_of(TRIMMING_STEP as usize));
        let affine = [first[0] as f64 * spacing, spacing, 0.0, -first[1] as f64 * spacing, 0.0, -spacing];
        let posts = Posts { faces: faces.clone(), spacing, first, choice: choice.clone() };
        Header { stored_block: size.map(|side| side.min(BLOCK_SIDE)), ..Header::new(size, Some(affine), posts) }
    };
    Some(reached.into_iter().map(header).collect())
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use tinsmith_gdal::internal::gdal_ext::OpenFiles;

    use super::*;
    use crate::pixels::{Block, affine};

    /// A square of 8 x 8 cells that has posts on many of its corners and sides, and spans four sheets.
    #[test]
    fn every_post_on_a_tilted_plane_is_given_once_and_no_other() {
        for seed in 0..12 {
            let mut random = fastrand::Rng::with_seed(seed);
            let spacing = [0.25, 0.3, 1.0 / 0.3048][seed as usize % 3];
            let corner = [random.i32(-3000..3000), random.i32(-3000..3000)].map(|sheet| f64::from(sheet * 1024 - 30));
            let plane = |[x, y]: [f64; 2]| 0.5 * (x - corner[0] * spacing) - 0.2 * (y - corner[1] * spacing);
            let mut points = Vec::new();
            for cell in (0..81).map(|index| [index % 9, index / 9]) {
                let [x, y] = [0, 1].map(|axis| {
                    let nudge = if cell[axis] % 8 == 0 { 0.0 } else { f64::from(random.i32(-3..=3)) / 2.0 };
                    (corner[axis] + f64::from(cell[axis] * 10) + nudge) * spacing
                });
                points.push([x, y, plane([x, y])]);
            }
            let cells = (0..72).filter(|index| index % 9 < 8);
            let faces =
                Faces::new(points, cells.flat_map(|at| [[at, at + 1, at + 10], [at, at + 9, at + 10]]).collect());
            assert_eq!((faces.vertical_count, faces.overlapping_count()), (0, 0));
            assert!((faces.outline_length() / spacing - 320.0).abs() < 1e-4);

            let (headers, mut count) = (sheets(faces, spacing, "").unwrap(), 0);
            assert_eq!(headers.len(), 4);
            for Header { size, affine: place, storage, .. } in headers {
                let block = Block { first: [0, 1], size: [size[0], size[1] - 1] };
                let read = |block| storage.read(Path::new(""), &OpenFiles::default(), block).unwrap().values;
                let heights = [read(Block::whole([size[0], 1])), read(block)].concat();
                for (index, height) in heights.into_iter().enumerate().filter(|(_, height)| !height.is_nan()) {
                    let pixel = [index % size[0], index / size[0]].map(|part| part as f64 + 0.5);
                    assert!((height - plane(affine::apply(&place.unwrap(), pixel))).abs() < 1e-6, "seed {seed}");
                    count += 1;
                }
            }
            assert_eq!(count, 80 * 80, "seed {seed}");
        }
    }
}
