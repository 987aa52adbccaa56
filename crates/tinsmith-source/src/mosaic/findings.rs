//! What a mosaic's rasters turn out to hold once they are read: their heights, and what is wrong with them.

use std::collections::HashMap;
use std::ops::Range;

use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::lock;

use super::{ChunkKey, Mosaic, Seen, widened};
use crate::formats::Precision;
use crate::pixels::Locator;
use crate::raster::{Chunks, Emptiness, Plateau, Raster, Role, chunks_in, emptiness, shown};

/// Metres. The Challenger Deep and Everest lie within these, with room for the geoid.
const GROUND_ON_EARTH: Range<f64> = -11_200.0..9_000.0;
/// Steps that spread samples evenly over a square: the inverse powers of the plastic number.
const SAMPLE_STRIDES: [f64; 2] = [0.754_877_666_246_692_7, 0.569_840_290_998_053_3];

fn plateau_warning(raster: &Raster, Plateau { value, pixel, rise }: Plateau) -> String {
    let [longitude, latitude] = raster.extent.degrees(pixel.map(|part| part as f64 + 0.5));
    let (shape, way) = if rise < 0.0 { ("pit", "below") } else { ("plateau", "above") };
    // It must be written exactly, to be matched as `nodata`.
    let value = if raster.precision == Precision::Exact { value.to_string() } else { shown(value) };
    format!(
        "has a {shape} of the one value {value} at {longitude:.5}, {latitude:.5}, which is {:.0} m or more {way} all \
         the ground around it; if that marks voids, list it in `nodata` (--nodata={value})",
        rise.abs()
    )
}

impl Mosaic {
    /// The chunks of a raster that the clip leaves.
    pub(super) fn chunks_in_use(&self, raster: &Raster) -> Vec<Chunks> {
        let whole = raster.extent.size.map(|side| 0..side);
        let windows = self.clip.map_or(vec![whole], |clip| Locator::new(&raster.extent).windows(&clip));
        windows.iter().map(|window| raster.chunks_over(window)).collect()
    }

    /// The range of heights in the first of a raster's chunks that has a post.
    fn first_heights(&self, rank: usize) -> Result<Option<[f64; 2]>> {
        let chunks = self.chunks_in_use(&self.rasters()[rank]).into_iter().flat_map(chunks_in);
        chunks.map(|at| Ok(self.chunk(ChunkKey { rank, at })?.range)).find_map(Result::transpose).transpose()
    }

    /// A raster's least and greatest height in metres, before any geoid shift; `None` if it has no post.
    ///
    /// Where it has more than about `most_posts`, they are those of an even sample of its blocks.
    ///
    /// # Errors
    ///
    /// If a block cannot be read.
    ///
    /// # Panics
    ///
    /// If no raster has this rank.
    pub fn height_range(&self, rank: usize, most_posts: usize) -> Result<Option<[f64; 2]>> {
        let raster = &self.rasters()[rank];
        let most = (most_posts / raster.chunk([0, 0]).len()).max(1);
        let mut range = None;
        for chunks in self.chunks_in_use(raster) {
            let sampled = |number: usize| {
                let share = |axis: usize| (0.5 + number as f64 * SAMPLE_STRIDES[axis]).fract();
                [0, 1].map(|axis| chunks[axis].start + (share(axis) * chunks[axis].len() as f64) as usize)
            };
            let mut chosen: Vec<_> = if chunks[0].len() * chunks[1].len() <= most {
                chunks_in(chunks).collect()
            } else {
                (0..most).map(sampled).collect()
            };
            // Some formats can only be read from the top down.
            chosen.sort_unstable_by_key(|&[column, row]| (row, column));
            for at in chosen {
                range = widened(range, self.chunk(ChunkKey { rank, at })?.range);
            }
        }
        if range.is_some() { Ok(range) } else { self.first_heights(rank) }
    }

    /// Why a raster has no post anywhere, if that is so. Of one that the clip cuts, that is not known.
    fn emptiness(&self, rank: usize) -> Result<Option<Emptiness>> {
        let raster = &self.rasters()[rank];
        let is_whole = self.chunks_in_use(raster) == [raster.chunks_over(&raster.extent.size.map(|side| 0..side))];
        if !is_whole || self.first_heights(rank)?.is_some() {
            return Ok(None);
        }
        emptiness(raster, &self.files, raster.middle_chunk()).map(Some)
    }

    /// What reading has shown to be wrong so far, each with its raster: it has no post at all, an undeclared
    /// nodata value, a patch that looks like a void, heights that no ground has, or a warning from GDAL.
    ///
    /// # Errors
    ///
    /// If a raster that has shown no post yet cannot be read to its end.
    pub fn findings(&self) -> Result<Vec<(&Raster, String)>> {
        let (seen, mut findings) = (lock(&self.seen).clone(), Vec::new());
        // The sheets that have one value share the first one's words, and so one line of a report.
        let mut plateau_warnings = HashMap::new();
        for (rank, Seen { range, sentinel, plateau }) in seen {
            let raster = &self.rasters()[rank];
            findings.extend(lock(&self.gdal_warnings).get(&rank).and_then(|all| Some((raster, all.first()?.clone()))));
            if let Some(plateau) = plateau {
                let known = plateau_warnings.entry(plateau.value.to_bits());
                findings.push((raster, known.or_insert_with(|| plateau_warning(raster, plateau)).clone()));
            }
            // A BAG may leave any of its grids empty.
            if range.is_none()
                && raster.role == Role::Plain
                && let Some(Emptiness { cause, remedy }) = self.emptiness(rank)?
            {
                findings.push((raster, format!("has no valid post: {cause}. {remedy}")));
                continue;
            }
            if let Some(value) = sentinel.map(shown) {
                let warning = format!(
                    "holds {value}, which cannot be ground and is taken as nodata; list it in `nodata` to say so"
                );
                findings.push((raster, warning));
            }
            if raster.is_on_earth && range.iter().flatten().any(|end| !GROUND_ON_EARTH.contains(end)) {
                let Range { start, end } = GROUND_ON_EARTH;
                let warning = format!(
                    "has heights above {end} m or below {start} m, as no ground on Earth has; check `height_unit`, \
                     `positive` and `nodata`"
                );
                findings.push((raster, warning));
            }
        }
        Ok(findings)
    }

    /// Checks that some raster has a valid post, and stops at the first.
    ///
    /// # Errors
    ///
    /// If none has one within the clip, or a block cannot be read.
    pub fn check_has_data(&self) -> Result<()> {
        for (rank, raster) in self.rasters().iter().enumerate() {
            let mut reader = self.reader(&raster.extent.padded_bounds);
            let has_posts = reader.has_posts(&raster.extent.padded_bounds, |other| other == rank);
            reader.finish()?;
            if has_posts {
                return Ok(());
            }
        }
        let Some(first) = self.rasters().first() else {
            return Err(SourceError::new("the source".as_ref(), "has no valid post", "Name a raster."));
        };
        let others = if self.rasters().len() > 1 { ", nor has any other source" } else { "" };
        let (cause, remedy) = match self.emptiness(0)? {
            Some(Emptiness { cause, remedy }) => (format!("has no valid post{others}: {cause}"), remedy),
            None if self.clip.is_some() => {
                (format!("has no valid post inside `bounds`{others}"), "Widen or remove `bounds`")
            }
            None => (format!("has no valid post on the globe{others}"), "Check `crs`"),
        };
        Err(SourceError::new(&first.name, cause, remedy))
    }
}
