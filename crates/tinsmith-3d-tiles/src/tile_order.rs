//! The order in which tiles are written: neighbours together, and each tile after those below it.

use tinsmith_geo::TileKey;
use tinsmith_geo::internal::interleaved;

/// A key that sorts tiles of any levels along the Z-order curve, each after its descendants.
pub(crate) fn children_first(key: TileKey) -> (u64, std::cmp::Reverse<u8>) {
    let below = 2 * u32::from(TileKey::MAX_LEVEL.saturating_sub(key.z));
    let last_descendant = interleaved(key.y, key.x) << below | ((1 << below) - 1);
    (last_descendant, std::cmp::Reverse(key.z))
}
