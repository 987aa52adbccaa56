//! A header in the form in which it is kept between runs.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::OpenFiles;
use tinsmith_gdal::internal::lock;

use super::endings::{ending, with_ending};
use super::proof::Digest;
use crate::formats::{
    BandChoice, BandLayout, Completeness, Content, Declared, Header, Mosaics, Opener, Pixels, Precision, Storage,
    plain_band,
};
use crate::pixels::Block;

/// The headers that one run hands to the next. It holds no path and no URL.
// Its fields, and those of all the types in it, are a part of the rebuild state's format.
#[derive(Default, Serialize, Deserialize)]
pub struct StoredHeaders {
    kinds: Vec<Kind>,
    sheets: Vec<StoredSheet>,
}

#[derive(Serialize, Deserialize)]
struct StoredSheet {
    key: Digest,
    proof: Digest,
    size: [usize; 2],
    affine: Option<[f64; 6]>,
    /// Its index in `kinds`.
    kind: usize,
}

/// All of a header that the sheets of one product share, which is all but their size and place.
#[derive(Clone, Serialize, Deserialize)]
struct Kind {
    declared: Declared,
    precision: Precision,
    holds_bytes: bool,
    has_other_bands: bool,
    stored_block: [usize; 2],
    pixel_bytes: usize,
    storage: StoredStorage,
    /// The ending of each file that it is read from. `None` stands for the raster itself.
    files: Vec<Option<String>>,
    /// The endings of the sidecars that its server was asked for.
    asked_sidecars: Vec<String>,
    warnings: Vec<String>,
}

#[derive(Clone, Serialize, Deserialize)]
enum StoredStorage {
    Band(BandLayout),
    /// Any other must be opened again before it is read. This is its interpretation.
    Other(String),
}

/// Keeps each kind once, by its stored bytes.
#[derive(Default)]
pub(super) struct Kinds(Mutex<FxHashMap<Vec<u8>, Arc<Kind>>>);

impl Kinds {
    fn shared(&self, kind: Kind) -> Arc<Kind> {
        let bytes = postcard::to_stdvec(&kind).expect("a header is plain data, which always serialises");
        lock(&self.0).entry(bytes).or_insert_with(|| kind.into()).clone()
    }
}

#[derive(Clone)]
pub(super) struct Remembered {
    pub proof: Digest,
    size: [usize; 2],
    affine: Option<[f64; 6]>,
    kind: Arc<Kind>,
}

impl Remembered {
    /// `None` if the proof does not cover all that the header was read from, or the header may hold a path.
    pub fn of(name: &Path, header: &Header, proof: Digest, asked_sidecars: Vec<String>, kinds: &Kinds) -> Option<Self> {
        let (file_name, crs) =
            (name.file_name()?.to_string_lossy(), header.declared.crs.as_deref().unwrap_or_default());
        let may_hold_path =
            header.warnings.iter().any(|warning| warning.contains('/') || warning.contains(&*file_name))
                || crs.contains("PARAMETERFILE")
                || crs.contains("grids=");
        let is_plain =
            matches!(header.completeness, Completeness::Complete) && header.window == Block::whole(header.size);
        if may_hold_path || !is_plain || matches!(header.content, Content::Picture(_)) {
            return None;
        }
        let files = header.files.iter().map(|file| match file.pixels {
            None if file.name == name => Some(None),
            None => ending(name, &file.name).map(Some),
            Some(_) => None,
        });
        let other = || StoredStorage::Other(header.storage.interpretation());
        let kind = Kind {
            declared: header.declared.clone(),
            precision: header.precision,
            holds_bytes: header.content == Content::Bytes,
            has_other_bands: header.has_other_bands,
            stored_block: header.stored_block,
            pixel_bytes: header.pixel_bytes,
            storage: header.storage.band_layout(name).map_or_else(other, StoredStorage::Band),
            files: files.collect::<Option<_>>()?,
            asked_sidecars,
            warnings: header.warnings.clone(),
        };
        Some(Self { proof, size: header.size, affine: header.affine, kind: kinds.shared(kind) })
    }

    pub fn asked_sidecars(&self) -> &[String] {
        &self.kind.asked_sidecars
    }

    pub fn to_header(&self, opener: &Opener, name: &Path, choice: BandChoice) -> Header {
        let Kind { declared, precision, has_other_bands, stored_block, pixel_bytes, warnings, .. } =
            Kind::clone(&self.kind);
        let storage = match &self.kind.storage {
            StoredStorage::Band(layout) => plain_band(name, *layout),
            StoredStorage::Other(interpretation) => Box::new(Unopened {
                opener: opener.clone(),
                name: name.to_owned(),
                choice,
                size: self.size,
                interpretation: interpretation.clone(),
                opened: OnceLock::new(),
            }),
        };
        let file =
            |ending: &Option<String>| ending.as_ref().map_or_else(|| name.to_owned(), |own| with_ending(name, own));
        Header {
            size: self.size,
            window: Block::whole(self.size),
            affine: self.affine,
            declared,
            precision,
            content: if self.kind.holds_bytes { Content::Bytes } else { Content::Numbers },
            has_other_bands,
            stored_block,
            pixel_bytes,
            storage,
            files: self.kind.files.iter().map(|ending| file(ending).into()).collect(),
            completeness: Completeness::Complete,
            warnings,
        }
    }
}

impl StoredHeaders {
    pub(super) fn of(mut headers: Vec<(Digest, &Remembered)>) -> Self {
        headers.sort_unstable_by_key(|(key, _)| *key);
        let (mut stored, mut index_of_kind) = (Self::default(), FxHashMap::default());
        for (key, Remembered { proof, size, affine, kind }) in headers {
            let kind = *index_of_kind.entry(Arc::as_ptr(kind)).or_insert_with(|| {
                stored.kinds.push(Kind::clone(kind));
                stored.kinds.len() - 1
            });
            stored.sheets.push(StoredSheet { key, proof: *proof, size: *size, affine: *affine, kind });
        }
        stored
    }

    pub(super) fn into_entries(self, shared: &Kinds) -> impl Iterator<Item = (Digest, Remembered)> + use<> {
        let kinds: Vec<_> = self.kinds.into_iter().map(|kind| shared.shared(kind)).collect();
        self.sheets.into_iter().filter_map(move |StoredSheet { key, proof, size, affine, kind }| {
            Some((key, Remembered { proof, size, affine, kind: kinds.get(kind)?.clone() }))
        })
    }
}

/// The storage of a remembered header whose file is opened by the first read.
struct Unopened {
    opener: Opener,
    name: PathBuf,
    choice: BandChoice,
    size: [usize; 2],
    interpretation: String,
    opened: OnceLock<Result<Box<dyn Storage>>>,
}

impl Storage for Unopened {
    fn read(&self, name: &Path, files: &OpenFiles, block: Block) -> Result<Pixels> {
        let open = || {
            let header = self.opener.open(&self.name, self.choice, Mosaics::AsSheets)?.header;
            if header.size != self.size || header.storage.interpretation() != self.interpretation {
                let remedy = "Run the build again, and with --force if that fails too.";
                return Err(SourceError::new(name, "changed during the build", remedy));
            }
            Ok(header.storage)
        };
        self.opened.get_or_init(open).as_ref().map_err(Clone::clone)?.read(name, files, block)
    }

    fn interpretation(&self) -> String {
        self.interpretation.clone()
    }
}
