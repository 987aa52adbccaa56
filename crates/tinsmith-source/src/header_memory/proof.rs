//! The digests under which a header is remembered: of its raster's name, and of all that it was read from.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use tinsmith_gdal::internal::gdal_ext::{self, remote};
use tinsmith_gdal::internal::names;
use tinsmith_gdal::internal::secrets::without_signature;
use twox_hash::XxHash3_128;

use super::endings::with_ending;
use crate::formats::{BandChoice, Opener};
use crate::stamp::Stamp;

pub(super) type Digest = [u8; 16];

/// Bytes to hash, in which no part can run into the next.
#[derive(Default)]
struct Parts(Vec<u8>);

impl Parts {
    fn add(&mut self, part: impl AsRef<[u8]>) -> &mut Self {
        self.0.extend((part.as_ref().len() as u64).to_le_bytes());
        self.0.extend_from_slice(part.as_ref());
        self
    }

    fn digest(&self) -> Digest {
        XxHash3_128::oneshot(&self.0).to_le_bytes()
    }
}

pub(super) struct Prover {
    program: String,
    working_folder: PathBuf,
    /// Of the program, the libraries and their settings. Finding those starts GDAL, so it waits for the first raster.
    software: OnceLock<Digest>,
}

impl Prover {
    pub fn new(program: &str) -> Self {
        let working_folder = std::env::current_dir().unwrap_or_default();
        Self { program: program.to_owned(), working_folder, software: OnceLock::new() }
    }

    /// It stays the same when a URL is signed anew.
    pub fn key(&self, name: &Path, BandChoice { band, encoding, alpha }: BandChoice) -> Digest {
        let mut parts = Parts::default();
        match remote::is_remote(name) {
            true => parts.add(without_signature(&name.to_string_lossy())),
            false => parts.add(names::bytes(&self.working_folder.join(name))),
        };
        let [band, alpha] = [band, alpha].map(|number| (number.unwrap_or(0) as u64).to_le_bytes());
        parts.add(band).add(alpha).add(encoding.map_or("", |encoding| encoding.name())).digest()
    }

    fn start(&self) -> Parts {
        let software = || Parts::default().add(&self.program).add(gdal_ext::reading_settings()).digest();
        Parts(self.software.get_or_init(software).to_vec())
    }

    /// The proof for a file on disk, or in an archive there. It covers every file whose name starts like the raster's,
    /// so a new sidecar changes it. With it comes the stamp of the file or archive itself.
    pub fn on_disk(&self, opener: &Opener, name: &Path) -> Option<(Digest, Stamp)> {
        let file = match names::in_local_archive(name) {
            Some((archive, _)) => archive,
            None if names::is_gdal_name(name) => return None,
            None => name.to_owned(),
        };
        let (mut parts, mut own_stamp) = (self.start(), None);
        for namesake in opener.namesakes(&file) {
            let (stamp, is_own) = (Stamp::of(&namesake), namesake.file_name() == file.file_name());
            // A folder of the same name, into which an archive was unpacked, is no sidecar.
            if stamp.is_none() && namesake.is_dir() {
                continue;
            }
            let stamp = stamp.filter(Stamp::is_reliable)?;
            parts.add(namesake.file_name()?.as_encoded_bytes()).add(stamp.to_bytes().as_flattened());
            own_stamp = own_stamp.or(is_own.then_some(stamp));
        }
        // There is none if the folder can be entered but not listed.
        Some((parts.digest(), own_stamp?))
    }

    /// The proof for a file on a server, which was asked for the sidecars with these endings.
    pub fn on_server(&self, name: &Path, endings: &[String]) -> Option<Digest> {
        let mut parts = self.start();
        parts.add([u8::from(remote::skips_sidecars(name))]).add(remote::version_of(name)?);
        for ending in endings {
            parts.add(remote::version_of(&with_ending(name, ending))?);
        }
        Some(parts.digest())
    }
}
