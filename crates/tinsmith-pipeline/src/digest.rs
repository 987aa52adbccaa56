//! Digests, and the fingerprints of values that rebuilds are decided by.
//!
//! A fingerprint is spelt out here or beside its use, and never comes from `Debug` or `Hash`. So renaming a field or
//! updating a library rebuilds nobody's tileset.

use serde::{Deserialize, Serialize};
use tinsmith_geo::{Bounds, TileKey};

/// The first 128 bits of a BLAKE3 hash.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Digest(pub [u8; 16]);

impl Digest {
    pub fn of(bytes: impl AsRef<[u8]>) -> Self {
        blake3::hash(bytes.as_ref()).into()
    }

    /// The digest of these, in this order.
    pub fn join(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::of(parts.into_iter().flat_map(|part| part.0).collect::<Vec<_>>())
    }

    /// The digest of these values' fingerprints, in this order.
    pub fn of_values(values: &[&dyn Fingerprint]) -> Self {
        Self::join(values.iter().map(|value| value.fingerprint()))
    }

    pub fn as_number(self) -> u128 {
        u128::from_le_bytes(self.0)
    }
}

impl From<blake3::Hash> for Digest {
    fn from(hash: blake3::Hash) -> Self {
        Self(std::array::from_fn(|index| hash.as_bytes()[index]))
    }
}

/// A digest that is the same for equal values in every release.
pub(crate) trait Fingerprint {
    fn fingerprint(&self) -> Digest;
}

impl Fingerprint for Digest {
    fn fingerprint(&self) -> Digest {
        *self
    }
}

/// Whole numbers of any type count by their value alone.
macro_rules! fingerprint_as_whole_number {
    ($($type:ty),*) => {$(
        impl Fingerprint for $type {
            fn fingerprint(&self) -> Digest {
                Digest(i128::from(*self).to_le_bytes())
            }
        }
    )*};
}
fingerprint_as_whole_number!(bool, u8, u32, u64, i64);

impl Fingerprint for f64 {
    fn fingerprint(&self) -> Digest {
        self.to_bits().fingerprint()
    }
}

impl Fingerprint for &str {
    fn fingerprint(&self) -> Digest {
        Digest::of(self)
    }
}

impl Fingerprint for String {
    fn fingerprint(&self) -> Digest {
        Digest::of(self)
    }
}

impl<T: Fingerprint> Fingerprint for Option<T> {
    fn fingerprint(&self) -> Digest {
        self.as_slice().fingerprint()
    }
}

impl<T: Fingerprint> Fingerprint for [T] {
    fn fingerprint(&self) -> Digest {
        Digest::join(self.iter().map(T::fingerprint))
    }
}

impl Fingerprint for TileKey {
    fn fingerprint(&self) -> Digest {
        Digest::of_values(&[&self.z, &self.x, &self.y])
    }
}

impl Fingerprint for Bounds {
    fn fingerprint(&self) -> Digest {
        [self.west, self.south, self.east, self.north].fingerprint()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_that_could_run_together_stay_apart() {
        let prints = [
            None::<u8>.fingerprint(),
            Some(0u8).fingerprint(),
            0u8.fingerprint(),
            ["ab", "c"].fingerprint(),
            ["a", "bc"].fingerprint(),
            TileKey::new(1, 2, 0).fingerprint(),
            TileKey::new(1, 0, 2).fingerprint(),
        ];
        assert_eq!(std::collections::HashSet::from(prints).len(), prints.len());
        assert_eq!(7u8.fingerprint(), 7u64.fingerprint());
    }
}
