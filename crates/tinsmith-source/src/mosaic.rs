use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};
use tinsmith_geo::Bounds;

use crate::chunk::Chunk;
use crate::chunk_cache::{ChunkCache, ChunkKey, OpenFiles, lock};
use crate::error::{Result, SourceError};
use crate::raster::Raster;
use crate::reader::Reader;

/// Rasters in rank order, read as one surface.
pub struct Mosaic {
    rasters: Vec<Raster>,
    index: RTree<GeomWithData<Rectangle<[f64; 2]>, usize>>,
    pub(crate) clip: Option<Bounds>,
    sea_level: Option<f64>,
    pub(crate) chunks: ChunkCache,
    files: OpenFiles,
    sentinels: Mutex<BTreeMap<usize, f64>>,
}

impl Mosaic {
    /// Ranks rasters by priority, then finer pixels, then the order given, and keeps about `cache_bytes` decoded.
    pub fn new(mut rasters: Vec<Raster>, cache_bytes: usize) -> Self {
        // North-south spacing, in steps of 1%: sheets of one product tie, whatever their latitude or rounding.
        let coarseness = |raster: &Raster| (libm::log(raster.description.resolution[1]) * 100.0).round() as i64;
        rasters.sort_by_key(|raster| (std::cmp::Reverse(raster.priority), coarseness(raster)));
        let entries = rasters.iter().enumerate().flat_map(|(rank, raster)| {
            let rectangle = |part: Bounds| Rectangle::from_corners([part.west, part.south], [part.east, part.north]);
            Bounds::WORLD.overlaps(&raster.extent.reach).map(move |part| GeomWithData::new(rectangle(part), rank))
        });
        let (index, chunks) = (RTree::bulk_load(entries.collect()), ChunkCache::new(cache_bytes));
        Self {
            rasters,
            index,
            clip: None,
            sea_level: None,
            chunks,
            files: OpenFiles::default(),
            sentinels: Mutex::default(),
        }
    }

    /// Ignores all data outside these bounds.
    pub fn clipped(self, clip: Option<Bounds>) -> Self {
        Self { clip, ..self }
    }

    /// Makes samples say whether the ground is at or below this height, before any geoid shift.
    pub fn with_sea_level(self, sea_level: Option<f64>) -> Self {
        Self { sea_level, ..self }
    }

    /// The rasters, the winner of an overlap first. A raster's place here is its rank.
    pub fn rasters(&self) -> &[Raster] {
        &self.rasters
    }

    /// The ranks of the rasters that may have data in an area, in order.
    pub fn near(&self, area: &Bounds) -> Vec<usize> {
        let mut ranks = Vec::new();
        for part in self.within_clip(area).iter().flat_map(|part| Bounds::WORLD.overlaps(part)) {
            let envelope = AABB::from_corners([part.west, part.south], [part.east, part.north]);
            ranks.extend(self.index.locate_in_envelope_intersecting(&envelope).map(|entry| entry.data));
        }
        ranks.sort_unstable();
        ranks.dedup();
        ranks
    }

    /// The parts of an area that data is taken from.
    pub fn within_clip(&self, area: &Bounds) -> Vec<Bounds> {
        self.clip
            .filter(|clip| clip.width() < 360.0 || clip.height() < 180.0)
            .map_or(vec![*area], |clip| area.overlaps(&clip).collect())
    }

    /// A reader for one thread, which is quickest inside `area`.
    pub fn reader(&self, area: &Bounds) -> Reader<'_> {
        Reader::new(self, area)
    }

    /// Fails unless some raster has a valid post. It stops at the first.
    pub fn check_has_data(&self) -> Result<()> {
        for (rank, raster) in self.rasters.iter().enumerate() {
            let mut reader = self.reader(&raster.extent.reach);
            let has_posts = reader.has_posts(&raster.extent.reach, |other| other == rank);
            reader.finish()?;
            if has_posts {
                return Ok(());
            }
        }
        let name = self.rasters.first().map_or(std::path::Path::new("the source"), |raster| &raster.name);
        let others = if self.rasters.len() > 1 { ", nor has any other source" } else { "" };
        Err(match self.clip {
            Some(_) => SourceError::new(
                name,
                format!("has no valid post inside `bounds`{others}"),
                "Widen or remove `bounds`.",
            ),
            None => SourceError::new(
                name,
                format!("has no valid post{others}"),
                "Check `nodata`, `band` and the file itself.",
            ),
        })
    }

    /// The height above the ellipsoid of sea level in the lowest-ranked raster's datum.
    pub(crate) fn sea_surface(&self, place: [f64; 2]) -> f64 {
        let geoid = self.rasters.last().and_then(|raster| raster.geoid.as_ref());
        geoid.map(|geoid| geoid.height(place)).filter(|height| height.is_finite()).unwrap_or(0.0)
    }

    /// Each raster in which reading has met an undeclared nodata value, with that value.
    pub fn sentinels(&self) -> Vec<(&Raster, f64)> {
        lock(&self.sentinels).iter().map(|(&rank, &value)| (&self.rasters[rank], value)).collect()
    }

    pub(crate) fn chunk(&self, key @ (rank, at): ChunkKey) -> Result<Arc<Chunk>> {
        self.chunks.get(key, || {
            let raster = &self.rasters[rank];
            let chunk = self.files.with(rank, &raster.name, |file| {
                file.walk_to(&raster.name, at[1] << raster.chunk_shift[1])?;
                Chunk::decode(raster, &file.dataset, at, self.sea_level)
            })?;
            if let Some(value) = chunk.sentinel {
                lock(&self.sentinels).entry(rank).or_insert(value);
            }
            Ok(chunk)
        })
    }
}
