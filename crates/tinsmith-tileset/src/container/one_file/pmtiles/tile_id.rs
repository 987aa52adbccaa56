//! A tile's id: the count of the tiles at all levels above, plus its place along its own level's Hilbert curve.

use std::ops::Range;

use tinsmith_geo::TileKey;

/// One more than the last id of the deepest level that a [`TileKey`] can have.
pub(super) const END: u64 = first_id(TileKey::MAX_LEVEL + 1);

const fn first_id(z: u8) -> u64 {
    ((1 << (2 * z)) - 1) / 3
}

/// Turns a place within a quadrant of `side` tiles as the curve turns there. It is its own inverse.
fn turn([x, y]: [u32; 2], side: u32, quadrant: u64) -> [u32; 2] {
    match quadrant {
        0 => [y, x],
        3 => [side - 1 - y, side - 1 - x],
        _ => [x, y],
    }
}

/// `None` for a tile off the square grid.
pub(in crate::container::one_file) fn id_of(key: TileKey) -> Option<u64> {
    let (mut at, mut along) = ([key.x, key.y], 0);
    for side in (0..key.z).rev().map(|power| 1 << power) {
        let quadrant = [[0, 1], [3, 2]][usize::from(at[0] & side != 0)][usize::from(at[1] & side != 0)];
        along = along * 4 + quadrant;
        at = turn(at.map(|part| part & (side - 1)), side, quadrant);
    }
    (key.x.max(key.y) >> key.z == 0).then(|| first_id(key.z) + along)
}

/// `id` is less than [`END`].
pub(in crate::container::one_file) fn key_of(id: u64) -> TileKey {
    let z = ((3 * id + 1).ilog2() / 2) as u8;
    let (along, mut at) = (id - first_id(z), [0, 0]);
    for power in 0..z {
        let (side, quadrant) = (1 << power, along >> (2 * power) & 3);
        let [x, y] = turn(at, side, quadrant);
        at = [x + side * u32::from(quadrant >= 2), y + side * u32::from(matches!(quadrant, 1 | 2))];
    }
    TileKey::new(z, at[0], at[1])
}

/// Visits the squares that a run of ids fills: one tile of each, and its side.
pub(super) fn each_square(mut ids: Range<u64>, mut visit: impl FnMut(TileKey, u32)) {
    while ids.start < ids.end.min(END) {
        let key = key_of(ids.start);
        let aligned = (ids.start - first_id(key.z)).trailing_zeros() / 2;
        let power = aligned.min((ids.end - ids.start).ilog2() / 2).min(key.z.into());
        visit(key, 1 << power);
        ids.start += 1 << (2 * power);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_are_those_of_the_specification() {
        let table = [(0, 0, 0, 0), (1, 0, 0, 1), (1, 0, 1, 2), (1, 1, 1, 3), (1, 1, 0, 4), (2, 0, 0, 5)];
        for (z, x, y, id) in table.into_iter().chain([(12, 3423, 1763, 19_078_479)]) {
            assert_eq!((id_of(TileKey::new(z, x, y)), key_of(id)), (Some(id), TileKey::new(z, x, y)));
        }
        assert_eq!(id_of(TileKey::new(1, 2, 0)), None);
    }

    #[test]
    fn every_id_has_its_own_tile() {
        let mut rng = fastrand::Rng::with_seed(1);
        for id in (0..2000).chain((0..2000).map(|_| rng.u64(..END))).chain([END - 1]) {
            assert_eq!(id_of(key_of(id)), Some(id));
        }
    }
}
