//! The envelope of every state file: `TINSMITH`, a version, a checksum of the rest, then the value in postcard.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::digest::Digest;

const MAGIC: &[u8; 8] = b"TINSMITH";
/// Raise this when a stored type changes, and keep reading the old one.
const VERSION: u32 = 1;

pub(super) fn seal(value: &impl Serialize) -> Vec<u8> {
    let body = postcard::to_stdvec(value).expect("state is plain data, which always serialises");
    [&MAGIC[..], &VERSION.to_le_bytes(), &Digest::of(&body).0, &body].concat()
}

pub(super) fn open<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    let (checksum, body) = bytes.strip_prefix(MAGIC)?.strip_prefix(&VERSION.to_le_bytes())?.split_first_chunk()?;
    (Digest::of(body).0 == *checksum).then(|| postcard::from_bytes(body).ok())?
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_changed_or_missing_byte_is_noticed() {
        let bytes = seal(&(7u32, "seven"));
        assert_eq!(open(&bytes), Some((7u32, "seven".to_owned())));
        for index in 0..bytes.len() {
            let mut damaged = bytes.clone();
            damaged[index] ^= 1;
            assert_eq!((open::<(u32, String)>(&damaged), open::<(u32, String)>(&bytes[..index])), (None, None));
        }
    }
}
