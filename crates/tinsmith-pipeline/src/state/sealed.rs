//! The envelope of every state file: `TINSMITH`, a version, a checksum of the rest, then the value in postcard.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::digest::Digest;

const MAGIC: &[u8; 8] = b"TINSMITH";

/// A value that is kept in a state file. Postcard stores fields by their order, so names may change freely.
pub(crate) trait Stored: Serialize + DeserializeOwned {
    /// Raise this when the fields change, and read the old ones in [`Self::from_version`].
    const VERSION: u32 = 1;

    /// Reads the body of a file of another version.
    fn from_version(_version: u32, _body: &[u8]) -> Option<Self> {
        None
    }

    /// Whether the rest of the program can rely on its values. A checksum shows only that they are as written.
    fn is_sound(&self) -> bool {
        true
    }
}

impl Stored for Digest {}

pub(super) fn seal<T: Stored>(value: &T) -> Vec<u8> {
    envelope(T::VERSION, &postcard::to_stdvec(value).expect("state is plain data, which always serialises"))
}

fn envelope(version: u32, body: &[u8]) -> Vec<u8> {
    [&MAGIC[..], &version.to_le_bytes(), &Digest::of(body).0, body].concat()
}

pub(super) fn open<T: Stored>(bytes: &[u8]) -> Option<T> {
    let (&version, rest) = bytes.strip_prefix(MAGIC)?.split_first_chunk()?;
    let (_, body) = rest.split_first_chunk().filter(|(checksum, body)| Digest::of(body).0 == **checksum)?;
    let value = match u32::from_le_bytes(version) {
        version if version == T::VERSION => postcard::from_bytes(body).ok(),
        version => T::from_version(version, body),
    };
    value.filter(T::is_sound)
}

/// Opens a released state file after seeded damage, both as it then is and with its checksum mended.
#[cfg(test)]
pub(crate) fn assert_survives_damage<T: Stored>(file: &str, mut use_value: impl FnMut(T)) {
    const HEADER: usize = MAGIC.len() + size_of::<u32>() + size_of::<Digest>();
    let released = std::fs::read(format!("../tinsmith/tests/build/version_1/{file}")).unwrap();
    let mut accepts = |bytes: &[u8]| open(bytes).map(&mut use_value).is_some();
    tinsmith_mutation::assert_survives_damage(&released, 200, |bytes| {
        assert_eq!(accepts(bytes), bytes == released, "damage must be noticed");
        bytes == released
    });
    for (version, file) in [(1, released.clone()), (T::VERSION, seal(&open::<T>(&released).unwrap()))] {
        tinsmith_mutation::assert_survives_damage(&file[HEADER..], 1000, |body| accepts(&envelope(version, body)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_changed_or_missing_byte_is_noticed() {
        let bytes = seal(&Digest::of("seven"));
        assert_eq!(open(&bytes), Some(Digest::of("seven")));
        for index in 0..bytes.len() {
            let mut damaged = bytes.clone();
            damaged[index] ^= 1;
            assert_eq!((open::<Digest>(&damaged), open::<Digest>(&bytes[..index])), (None, None));
        }
    }
}
