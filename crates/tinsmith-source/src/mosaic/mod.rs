//! Many rasters as one surface: their ranks, an index of where they lie, and the cache that readers share.

mod bands;
mod findings;
mod ranks;
#[doc(hidden)]
mod read_ahead;
mod reader;
mod reads;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex};

use serde::{Deserialize, Serialize};
use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::{OpenFiles, with_warnings};
use tinsmith_gdal::internal::lock;
use tinsmith_geo::Bounds;
use twox_hash::XxHash3_64;

pub use read_ahead::ComingChunk;
pub use reader::{PixelGround, PixelRow, Reader, Run, Sample, Sight};
pub use reads::{PostsRead, Reads};

use crate::cache::Cache;
use crate::pixels::Block;
use crate::raster::{Chunk, Plateau, Raster};
use bands::Bands;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct ChunkKey {
    rank: usize,
    /// The chunk's column and row.
    at: [usize; 2],
}

/// Rasters in rank order, read as one surface.
pub struct Mosaic {
    rasters: Vec<Raster>,
    index: ranks::RasterIndex,
    clip: Option<Bounds>,
    sea_level: Option<f64>,
    chunks: Cache<ChunkKey, Chunk>,
    bands: Bands,
    files: OpenFiles,
    /// By rank, for each raster that has been read at all.
    seen: Mutex<BTreeMap<usize, Seen>>,
    /// By rank, what GDAL has warned of in reading.
    gdal_warnings: Mutex<BTreeMap<usize, BTreeSet<String>>>,
    /// The digest of each decoded chunk whose files cannot show that it has changed.
    doubted_chunks: Mutex<BTreeMap<ChunkKey, u64>>,
}

/// What the chunks of a raster that have been decoded so far hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Seen {
    /// Metres, before any geoid shift.
    range: Option<[f64; 2]>,
    sentinel: Option<f64>,
    #[serde(default)]
    plateau: Option<Plateau>,
}

impl Seen {
    fn in_chunk(chunk: &Chunk) -> Self {
        Self { range: chunk.range, sentinel: chunk.sentinel, plateau: chunk.plateau }
    }

    /// The same in either order, so that a warning does not depend on which thread came first.
    fn join(self, other: Self) -> Self {
        let sentinel = self.sentinel.into_iter().chain(other.sentinel).reduce(f64::min);
        let plateau = self.plateau.into_iter().chain(other.plateau).reduce(|a, b| if b < a { b } else { a });
        Self { range: widened(self.range, other.range), sentinel, plateau }
    }
}

/// The range that holds both.
fn widened(range: Option<[f64; 2]>, other: Option<[f64; 2]>) -> Option<[f64; 2]> {
    range.into_iter().chain(other).reduce(|[low, high], other| [low.min(other[0]), high.max(other[1])])
}

impl Mosaic {
    /// Ranks rasters by priority, then finer pixels, then the order given, and keeps about `cache_bytes` decoded.
    pub fn new(rasters: Vec<Raster>, cache_bytes: usize) -> Self {
        let rasters = ranks::ranked(rasters);
        let bytes_of =
            |chunk: &Chunk| size_of_val(&*chunk.heights) + size_of_val(&*chunk.wet) + size_of_val(&*chunk.digests);
        let (index, chunks) = (ranks::index_of(&rasters), Cache::new(cache_bytes, bytes_of));
        Self {
            rasters,
            index,
            clip: None,
            sea_level: None,
            chunks,
            bands: Bands::new(),
            files: OpenFiles::default(),
            seen: Mutex::default(),
            gdal_warnings: Mutex::default(),
            doubted_chunks: Mutex::default(),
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
        let mut ranks: Vec<_> =
            self.within_clip(area).into_iter().flat_map(|part| ranks::reaching(&self.index, part)).collect();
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

    /// The height above the ellipsoid of sea level in the lowest-ranked raster's datum.
    fn sea_surface(&self, place: [f64; 2]) -> f64 {
        let geoid = self.rasters.last().and_then(|raster| raster.reference.geoid());
        geoid.map(|geoid| geoid.height(place)).filter(|height| height.is_finite()).unwrap_or(0.0)
    }

    /// Each raster in which reading has met an undeclared nodata value, with that value.
    pub fn sentinels(&self) -> Vec<(&Raster, f64)> {
        lock(&self.seen).iter().filter_map(|(&rank, seen)| Some((&self.rasters[rank], seen.sentinel?))).collect()
    }

    fn chunk(&self, key @ ChunkKey { rank, at }: ChunkKey) -> Result<Arc<Chunk>> {
        self.chunks.get(key, || {
            let (raster, block) = (&self.rasters[rank], self.rasters[rank].chunk(at));
            let (stored, warnings) = with_warnings(&raster.name, || match self.band_over(raster, at) {
                Some(band) => self.bands.read(rank, raster, &self.files, band, block),
                None => Ok(raster.read_block(&self.files, block)?.values),
            });
            // Each opening repeats what the survey was told.
            for warning in warnings.into_iter().filter(|own| !raster.description.warnings.contains(own)) {
                lock(&self.gdal_warnings).entry(rank).or_default().insert(warning);
            }
            let chunk = Chunk::new(raster, block, stored?, self.sea_level)?;
            self.check_is_as_before(key, &chunk)?;
            self.note_seen(rank, Seen::in_chunk(&chunk));
            Ok(chunk)
        })
    }

    /// The pixels that are decoded along with a chunk of wide strips: its rows, as far as the clip needs them.
    fn band_over(&self, raster: &Raster, at: [usize; 2]) -> Option<Block> {
        let rows = raster.band_rows()?;
        let in_use = self.chunks_in_use(raster).into_iter().map(|[columns, _]| columns);
        let columns =
            in_use.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).filter(|all| all.contains(&at[0]))?;
        let [first, last] = [columns.start, columns.end - 1].map(|column| raster.chunk([column, at[1]]));
        let top = first.first[1] / rows * rows;
        let size = [last.first[0] + last.size[0] - first.first[0], rows.min(raster.extent.size[1] - top)];
        Some(Block { first: [first.first[0], top], size })
    }

    fn note_seen(&self, rank: usize, seen: Seen) {
        lock(&self.seen).entry(rank).and_modify(|known| *known = known.join(seen)).or_insert(seen);
    }

    /// Two jobs that saw different posts in one place would leave a crack between them.
    fn check_is_as_before(&self, key: ChunkKey, chunk: &Chunk) -> Result<()> {
        let raster = &self.rasters[key.rank];
        if raster.provenance.doubt.is_none() {
            return Ok(());
        }
        let digest = XxHash3_64::oneshot(bytemuck::cast_slice(&chunk.digests));
        if *lock(&self.doubted_chunks).entry(key).or_insert(digest) != digest {
            return Err(SourceError::new(&raster.name, "changed while it was being read", "Run the build again."));
        }
        Ok(())
    }
}
