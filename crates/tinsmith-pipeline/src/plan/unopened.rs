//! What the sheets that have not been opened are taken to be: like those of their source that have.

use rustc_hash::FxHashMap;
use tinsmith_geo::Bounds;
use tinsmith_source::Raster;
use tinsmith_source::internal::Catalogues;
use tinsmith_terrain::Scene;

/// The raster with the median count of posts in each source.
pub(crate) struct TypicalSheets<'a> {
    rasters: &'a [Raster],
    /// By the index of the source.
    ranks: FxHashMap<usize, usize>,
}

impl<'a> TypicalSheets<'a> {
    pub fn of(rasters: &'a [Raster]) -> Self {
        let mut ranks: Vec<_> = (0..rasters.len()).collect();
        ranks.sort_by_key(|&rank| (rasters[rank].source(), Self::posts_of(&rasters[rank]) as u64));
        let of_sources = ranks.chunk_by(|&a, &b| rasters[a].source() == rasters[b].source());
        let medians = of_sources.map(|ranks| ranks[ranks.len() / 2]);
        Self { rasters, ranks: medians.map(|rank| (rasters[rank].source(), rank)).collect() }
    }

    pub fn posts_of(raster: &Raster) -> f64 {
        raster.description().size.iter().map(|&side| side as f64).product()
    }

    /// Sources whose sheets are joined into one go by the first raster of all.
    pub fn rank(&self, source: usize) -> usize {
        self.ranks.get(&source).copied().unwrap_or(0)
    }

    pub fn posts(&self, source: usize) -> f64 {
        Self::posts_of(&self.rasters[self.rank(source)])
    }
}

/// The ground to tile of each sheet that has not been opened, with the level that it likely goes to.
pub(crate) fn boxes(scene: &Scene, catalogues: &Catalogues) -> Vec<(Bounds, u8)> {
    if catalogues.unselected().next().is_none() {
        return Vec::new();
    }
    let typical = TypicalSheets::of(scene.mosaic().rasters());
    let with_level = |(source, outline): (usize, Bounds)| {
        let deepest = scene.levels()[typical.rank(source)].deepest;
        scene.covered_of(&outline).map(move |part| (part, deepest))
    };
    catalogues.unselected().flat_map(with_level).collect()
}
