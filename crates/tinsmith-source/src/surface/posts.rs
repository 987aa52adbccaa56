//! Taking the posts of one block from a surface's faces.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use tinsmith_gdal::internal::error::Result;
use tinsmith_gdal::internal::gdal_ext::OpenFiles;

use super::faces::{Face, Faces};
use crate::formats::{Pixels, Storage};
use crate::pixels::Block;

/// A part of the grid whose pixels are `spacing` wide and have a corner at the origin of the CRS. Its columns run east
/// and its rows south. So a post stays where it is however the surface is edited.
pub(super) struct Posts {
    pub faces: Arc<Faces>,
    pub spacing: f64,
    /// The column and row of its first pixel.
    pub first: [i64; 2],
    /// All that chose the faces from their file, as text to hash.
    pub choice: Arc<str>,
}

/// The easting of a column's posts, or the negative of the northing of a row's.
fn place_of(index: i64, spacing: f64) -> f64 {
    (index as f64 + 0.5) * spacing
}

/// The column, row and height of each post on a face, among some columns and rows.
fn posts_on(face: Face, spacing: f64, [columns, rows]: [Range<i64>; 2]) -> impl Iterator<Item = ([i64; 2], f64)> {
    // It gives a spare one at each end, for rounding.
    let between = move |places: [f64; 2], within: &Range<i64>| {
        let [low, high] = places.map(|place| place / spacing - 0.5);
        (low.floor() as i64).max(within.start)..(high.ceil() as i64 + 1).min(within.end)
    };
    let [south, north] = face.range(1);
    between([-north, -south], &rows).flat_map(move |row| {
        let northing = -place_of(row, spacing);
        let crossed = face.eastings_between([northing; 2]).map_or(0..0, |eastings| between(eastings, &columns));
        crossed.filter_map(move |column| Some(([column, row], face.height_at([place_of(column, spacing), northing])?)))
    })
}

/// Whether any post lies on a face. A surface that is narrower than its spacing may slip between them all.
pub(crate) fn has_posts(faces: &Faces, spacing: f64) -> bool {
    faces.all().any(|face| posts_on(face, spacing, [i64::MIN..i64::MAX, i64::MIN..i64::MAX]).next().is_some())
}

impl Storage for Posts {
    fn read(&self, _: &Path, _: &OpenFiles, block: Block) -> Result<Pixels> {
        let [columns, rows] = [0, 1].map(|axis| {
            let start = self.first[axis] + block.first[axis] as i64;
            start..start + block.size[axis] as i64
        });
        let corners = [[columns.start, rows.end - 1], [columns.end - 1, rows.start]];
        let area = corners.map(|[column, row]| [place_of(column, self.spacing), -place_of(row, self.spacing)]);
        let mut heights = vec![f64::NAN; block.len()];
        for face in self.faces.near(area) {
            posts_on(face, self.spacing, [columns.clone(), rows.clone()]).for_each(|([column, row], height)| {
                let post =
                    &mut heights[(row - rows.start) as usize * block.size[0] + (column - columns.start) as usize];
                // The highest wins, so the order of the faces does not matter. `max` passes over a NaN.
                *post = post.max(height);
            });
        }
        Ok(heights.into())
    }

    fn interpretation(&self) -> String {
        // The faces follow from the file and the choice, and the rest is in the raster's extent.
        let Self { faces: _, spacing: _, first: _, choice } = self;
        choice.to_string()
    }
}
