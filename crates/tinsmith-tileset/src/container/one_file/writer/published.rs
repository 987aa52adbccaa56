//! The file that a writer finds at its path, and whose it is.

use std::io::{self, ErrorKind};
use std::path::Path;
use std::time::SystemTime;

use super::receipt::Receipt;
use crate::container::one_file::archive::Archive;
use crate::container::one_file::kind::{Kind, Opened};
use crate::container::one_file::version::Version;

const NOT_OURS: &str = "it was not written by Tinsmith";

#[derive(Default)]
pub(super) struct Published {
    /// `None` if there is no file.
    pub version: Option<Version>,
    /// Only if it is ours and opens. Nothing is kept of any other.
    pub archive: Option<Box<dyn Archive>>,
    /// Why it is not ours to replace.
    pub objection: Option<String>,
    pub receipt: Option<Receipt>,
}

impl Published {
    pub fn open(path: &Path, kind: Kind, receipt: Option<Receipt>) -> Self {
        let Opened { version, archive } = match kind.open(path) {
            Ok(opened) => opened,
            Err(error) if is_absence(&error) => return Self::default(),
            Err(error) => return Self { objection: Some(error.to_string()), ..Self::default() },
        };
        let objection = match archive.as_ref().map(|archive| archive.contents().layout) {
            Ok(Some(layout)) if layout <= kind.layout() => None,
            Ok(Some(layout)) => Some(format!("a later Tinsmith wrote it, in layout {layout}")),
            Ok(None) if receipt.as_ref().is_some_and(|receipt| receipt.has_same_start(path)) => None,
            Ok(None) => Some(NOT_OURS.into()),
            Err(error) if error.kind() != ErrorKind::InvalidData => Some(error.to_string()),
            Err(_) if receipt.as_ref().is_some_and(|receipt| receipt.recognises(path, version.status)) => None,
            Err(_) => Some(format!("{NOT_OURS}, or is too damaged to tell")),
        };
        Self { version: Some(version), archive: archive.ok().filter(|_| objection.is_none()), objection, receipt }
    }

    /// The receipt, if nothing has touched the file since it was made.
    pub fn valid_receipt(&self) -> Option<&Receipt> {
        self.receipt.as_ref().filter(|receipt| self.version.is_some_and(|version| receipt.matches(version.status)))
    }

    /// A time that moves when anything but a writer changes the file.
    pub fn tile_time(&self) -> SystemTime {
        let own = self.version.map_or(SystemTime::UNIX_EPOCH, |version| version.status.changed);
        self.valid_receipt().map_or(own, |receipt| receipt.tile_time)
    }
}

fn is_absence(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
}
