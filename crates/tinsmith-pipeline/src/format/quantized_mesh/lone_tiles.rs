//! With `prune`, a job that makes a single tile leaves the writing of it to the job above, which may not need it.

use serde::{Deserialize, Serialize};
use tinsmith_geo::TileKey;

use crate::error::{Error, Result};
use crate::format::interface::{JobContext, JobProduct, OutputFile};
use crate::format::mesh::split_handover;
use crate::state::TileFacts;

/// It follows the mesher's output in a handover.
#[derive(Serialize, Deserialize)]
struct LoneTile {
    facts: TileFacts,
    name: String,
    #[serde(with = "serde_bytes")]
    bytes: Vec<u8>,
}

/// Moves a job's tile into its handover if it has no descendants. Else it takes in those that its children left.
pub(super) fn pass_up(job: TileKey, product: &mut JobProduct, context: &dyn JobContext) -> Result<()> {
    if split_handover(job, &product.handover)?.0.available().len() > 1 {
        for child in job.children() {
            if let Some(LoneTile { facts, name, bytes }) = left_by(child, context)? {
                product.tiles.insert(0, facts);
                product.files.insert(0, OutputFile { name, bytes });
            }
        }
    } else if job.z > 0
        && let Some((facts, OutputFile { name, bytes })) = product.tiles.pop().zip(product.files.pop())
    {
        let stored = postcard::to_stdvec(&LoneTile { facts, name, bytes });
        product.handover.extend(stored.expect("a tile is plain data, which always serialises"));
    }
    Ok(())
}

fn left_by(job: TileKey, context: &dyn JobContext) -> Result<Option<LoneTile>> {
    let Some(handover) = context.handover(job)? else { return Ok(None) };
    let own = Some(split_handover(job, &handover)?.1).filter(|bytes| !bytes.is_empty());
    own.map(postcard::from_bytes).transpose().map_err(|cause| Error::damaged_state(job).caused_by(cause))
}
