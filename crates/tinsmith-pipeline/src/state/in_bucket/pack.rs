//! One object of the state: an index, and then the bytes of the pieces that it names.
//!
//! A pack is named `NUMBER-RUN-RANDOM-BYTES`, where `BYTES` is the length of its index. A pack with a higher number is
//! laid over a lower, and none is ever changed.

use std::io;
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};
use tinsmith_bucket::internal::{Bucket, Condition, Headers, Object};

use super::spool::Spool;
use crate::state::sealed::{self, Stored};

/// A pack of up to this size is fetched along with its index, which saves a request.
const SMALL_PACK_BYTES: u64 = 1 << 20;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Index {
    /// The packs that it was laid over. If one of them is gone, the state has a gap.
    pub builds_on: Vec<String>,
    /// The packs that no longer count once this one is there.
    pub replaces: Vec<String>,
    /// Each piece's name and length, in the order of their bytes. A piece that has been removed has no length.
    pub pieces: Vec<(String, Option<u32>)>,
}

impl Stored for Index {}

/// The number of a pack and the length of its index. `None` for a name that is no pack's.
pub(super) fn parse_name(name: &str) -> Option<(u32, u64)> {
    Some((name.split_once('-')?.0.parse().ok()?, name.rsplit_once('-')?.1.parse().ok()?))
}

/// Uploads a pack, and returns its name and its length.
pub(super) fn write(
    folder: &Bucket,
    number: u32,
    run_name: &str,
    index: &Index,
    body: &[u8],
) -> io::Result<(String, u64)> {
    let index = sealed::seal(index);
    let name = format!("{number:010}-{run_name}-{:08x}-{}", fastrand::u32(..), index.len());
    let bytes = [&index, body].concat();
    folder.write(&name, &bytes, Headers::PRIVATE, Condition::Anything).map(|_| (name, bytes.len() as u64))
}

/// A pack that was in the bucket at the start. Its body is fetched when it is first needed, so a shard fetches few.
pub(super) struct Pack {
    pub object: Object,
    index_length: u64,
    /// Where its body starts in the spool. `None` if that could not be fetched.
    body: OnceLock<Option<u64>>,
}

impl Pack {
    /// `None` if it is damaged, gone, or of a version that this program does not know.
    pub fn open(folder: &Bucket, object: &Object, spool: &Spool) -> io::Result<Option<(Self, Index)>> {
        let Some((_, index_length)) = parse_name(&object.name).filter(|(_, length)| *length <= object.length) else {
            return Ok(None);
        };
        let is_small = object.length <= SMALL_PACK_BYTES;
        let bytes =
            folder.read_range(object, 0..if is_small { object.length } else { index_length })?.unwrap_or_default();
        let Some((index, body)) = bytes.split_at_checked(index_length as usize) else { return Ok(None) };
        let body_length =
            |index: &Index| index.pieces.iter().filter_map(|(_, length)| *length).map(u64::from).sum::<u64>();
        let index = sealed::open(index).filter(|index| index_length + body_length(index) == object.length);
        let body = if is_small { OnceLock::from(Some(spool.append(body)?)) } else { OnceLock::new() };
        Ok(index.map(|index| (Self { object: object.clone(), index_length, body }, index)))
    }

    /// Where its body starts in the spool. `on_failure` hears why, if it cannot be fetched.
    pub fn body(&self, folder: &Bucket, spool: &Spool, on_failure: impl FnOnce(io::Error)) -> Option<u64> {
        let fetch = || {
            let bytes = folder.read_range(&self.object, self.index_length..self.object.length)?;
            bytes.map(|bytes| spool.append(&bytes)).transpose()
        };
        *self.body.get_or_init(|| fetch().map_err(on_failure).ok().flatten())
    }
}
