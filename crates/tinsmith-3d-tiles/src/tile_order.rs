//! The order in which tiles are written: neighbours together, and each tile after those below it.

use tinsmith_geo::TileKey;

/// A key that sorts tiles of any levels along the Z-order curve, each after its descendants.
pub(crate) fn children_first(key: TileKey) -> (u64, std::cmp::Reverse<u8>) {
    let spread = |index: u32| (0..32).fold(0, |bits, bit| bits | u64::from(index >> bit & 1) << (2 * bit));
    let below = 2 * u32::from(TileKey::MAX_LEVEL.saturating_sub(key.z));
    let last_descendant = (spread(key.x) | spread(key.y) << 1) << below | ((1 << below) - 1);
    (last_descendant, std::cmp::Reverse(key.z))
}
