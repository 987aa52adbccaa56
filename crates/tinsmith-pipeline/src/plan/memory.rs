//! Saying before any work that `memory` cannot be kept, and why.

use tinsmith_source::Mosaic;

use crate::settings::Settings;

/// Up to this size, a block fits the cache that GDAL is given.
const USUAL_BLOCK_BYTES: u64 = 24 << 20;
/// What is kept of each raster, measured on 200,000 GeoTIFFs. Up to this many take too little to be what is wrong.
const BYTES_A_RASTER: u64 = 3500;
const FEW_RASTERS: usize = 10_000;

/// As `memory` takes it, rounded up.
pub(super) fn in_mebibytes(bytes: u64) -> String {
    format!("{}MiB", bytes.div_ceil(1 << 20))
}

pub(super) fn warnings(settings: &Settings, mosaic: &Mosaic) -> Vec<String> {
    let (limit, threads, least) = (in_mebibytes(settings.memory), settings.thread_count(), settings.memory_needed(0));
    let too_little = (settings.is_memory_given() && settings.memory < least).then(|| {
        let (least, plural) = (in_mebibytes(least), if threads > 1 { "s" } else { "" });
        let remedy = if threads > 1 { "raise it, or lower `threads`" } else { "raise it" };
        format!(
            "a `memory` of {limit} may be passed, since a build on {threads} thread{plural} needs {least}; {remedy}"
        )
    });
    let largest = mosaic.rasters().iter().max_by_key(|raster| raster.block_bytes());
    let large_blocks = largest.filter(|raster| raster.block_bytes() > USUAL_BLOCK_BYTES).and_then(|raster| {
        let needed =
            settings.memory_needed(raster.block_bytes().saturating_mul(threads.min(raster.block_count()) as u64));
        (needed > settings.memory).then(|| {
            format!(
                "{} is stored in blocks that take {} each to decode, so the `memory` of {limit} may be passed; \
                 raise it to {}, or tile the file with `gdal_translate -co TILED=YES`",
                raster.name().display(),
                in_mebibytes(raster.block_bytes()),
                in_mebibytes(needed),
            )
        })
    });
    let count = mosaic.rasters().len();
    let needed = settings.memory_needed(count as u64 * BYTES_A_RASTER);
    let many_rasters = (needed > settings.memory && count > FEW_RASTERS).then(|| {
        let needed = in_mebibytes(needed);
        format!(
            "the descriptions of {count} rasters may take the run past the `memory` of {limit}; raise it to {needed}"
        )
    });
    too_little.into_iter().chain(large_blocks).chain(many_rasters).collect()
}
