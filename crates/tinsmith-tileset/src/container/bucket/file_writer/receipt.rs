//! What is remembered of the file that was last uploaded, so that a run with nothing to change need not download it.

use std::io;

use serde::{Deserialize, Serialize};
use tinsmith_bucket::internal::{Bucket, Condition, Headers, Object};
use tinsmith_quantized_mesh::MAX_TILE_BYTES;

use crate::container::one_file::Kind;

const NAME: &str = "receipt.json";
const VERSION: u32 = 1;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Receipt {
    version: u32,
    layout: u64,
    etag: String,
    pub manifest_name: String,
    pub manifest: String,
}

impl Receipt {
    pub fn new(file: &Object, kind: Kind, manifest_name: &str, manifest: String) -> Self {
        let etag = file.version.etag.clone();
        Self { version: VERSION, layout: kind.layout(), etag, manifest_name: manifest_name.to_owned(), manifest }
    }

    /// `None` unless there is one, and it is of this very file in the present layout.
    pub fn load(work_folder: &Bucket, file: &Object, kind: Kind) -> io::Result<Option<Self>> {
        let stored = work_folder.read(NAME, MAX_TILE_BYTES as u64)?;
        let receipt = stored.and_then(|(_, bytes)| serde_json::from_slice::<Self>(&bytes).ok());
        Ok(receipt.filter(|it| (it.version, it.layout, &it.etag) == (VERSION, kind.layout(), &file.version.etag)))
    }

    pub fn save(&self, work_folder: &Bucket) -> io::Result<()> {
        work_folder.write(NAME, &serde_json::to_vec(self)?, Headers::PRIVATE, Condition::Anything).map(drop)
    }
}
