//! What the formats of meshes share: running the mesher, whose output starts their handover.

use tinsmith_geo::TileKey;
use tinsmith_terrain::{CallerError, JobInput, JobOutput, MeshedTile, ThreadScratch, mesh_job};

use super::interface::{JobContext, JobProduct, OutputFile};
use crate::error::{Error, Result};
use crate::state::TileFacts;

/// The mesher's output in the handover of `job`, and the bytes that follow it, which are the format's own.
pub(super) fn split_handover(job: TileKey, handover: &[u8]) -> Result<(JobOutput, &[u8])> {
    postcard::take_from_bytes(handover).map_err(|cause| Error::damaged_state(job).caused_by(cause))
}

/// Meshes a job, and has `encode` make the files of each tile, children before their parent.
pub(super) fn mesh_and_encode(
    job: TileKey,
    context: &dyn JobContext,
    scratch: &mut ThreadScratch,
    mut encode: impl FnMut(MeshedTile) -> Result<Vec<OutputFile>>,
) -> Result<JobProduct> {
    let output_at = |key: TileKey| -> std::result::Result<_, CallerError> {
        let Some(handover) = context.handover(key)? else { return Ok(None) };
        Ok(Some(split_handover(key, &handover)?.0))
    };
    let (mut tiles, mut files) = (Vec::new(), Vec::new());
    let meshed =
        mesh_job(job, &JobInput::new(context.scene(), context.water()?, &output_at), scratch, &mut |meshed| {
            let (key, fit, header) = (meshed.key, meshed.fit, meshed.tile.header);
            let (triangles, heights) = (meshed.tile.triangles.len() as u32, [header.min_height, header.max_height]);
            let own = encode(meshed)?;
            let bytes = own.iter().map(|file| file.bytes.len() as u64).sum();
            tiles.push(TileFacts { key, triangles, bytes, error: fit.error, excess: fit.excess, heights });
            files.extend(own);
            Ok(())
        })?;
    let handover = postcard::to_stdvec(&meshed.output).expect("an output is plain data, which always serialises");
    Ok(JobProduct {
        files,
        tiles,
        reads: meshed.reads,
        base_reads: meshed.base_reads,
        edge_step: meshed.edge_step,
        steepest_blend: meshed.steepest_blend,
        water_read: meshed.water_read,
        sides: Some(meshed.output.sides()),
        handover,
    })
}
