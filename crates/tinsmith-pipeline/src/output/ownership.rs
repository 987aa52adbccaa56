//! Telling our files from other people's, so that theirs are never replaced or removed.

use super::Output;
use super::names::Column;
use crate::error::{Error, Result};
use crate::format::{self, tiles_3d};

/// What a tileset is of.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Content {
    Terrain,
    Buildings,
}

impl Content {
    fn of_manifest(bytes: &[u8]) -> Self {
        if tiles_3d::holds_buildings(bytes) { Self::Buildings } else { Self::Terrain }
    }

    fn name(self) -> &'static str {
        if self == Self::Terrain { "terrain" } else { "buildings" }
    }
}

pub(super) fn bears_our_mark(name: &str, bytes: &[u8]) -> bool {
    format::all().any(|format| format.is_ours(name, bytes))
}

impl Output {
    pub(super) fn owns(&self, name: &str) -> bool {
        self.is_one_file
            || self.tiles.read(name).is_ok_and(|bytes| bears_our_mark(name, &bytes))
            || self.state.journal.may_be_torn(name)
    }

    pub(super) fn check_may_replace(&self, name: &str, bytes: &[u8]) -> Result<()> {
        if self.may_overwrite || self.is_one_file || bears_our_mark(name, bytes) || self.state.journal.may_be_torn(name)
        {
            return Ok(());
        }
        Err(Error::failed(format_args!(
            "{}: was not written by Tinsmith, so it is not replaced. Choose an empty output folder, or pass --force.",
            self.tiles.path_of(name).display()
        )))
    }

    /// Fails if it holds someone else's tileset, or one of ours that `wanted` would destroy.
    pub fn check_is_ours(&self, wanted: Content) -> Result<()> {
        if self.may_overwrite {
            return Ok(());
        }
        if self.is_one_file {
            return self.tiles.check_may_replace().map_err(|refusal| {
                Error::failed(format_args!("{refusal}. Choose another output path, or pass --force."))
                    .caused_by(refusal)
            });
        }
        let has_state = self.state.has_records() || self.state.journal.has_entries();
        for name in format::all().map(|format| format.manifest_name()) {
            let Ok(bytes) = self.tiles.read(name) else { continue };
            let is_ours_but_damaged = || has_state && serde_json::from_slice::<serde::de::IgnoredAny>(&bytes).is_err();
            match bears_our_mark(name, &bytes).then(|| Content::of_manifest(&bytes)) {
                None if !is_ours_but_damaged() => return self.check_may_replace(name, &bytes),
                Some(held) if held != wanted => {
                    return Err(Error::failed(format_args!(
                        "{}: holds {}, which the {} would replace. Choose another folder, or pass --force.",
                        self.path().display(),
                        held.name(),
                        wanted.name()
                    )));
                }
                _ => {}
            }
        }
        if self.was_published || self.was_empty || has_state {
            return Ok(());
        }
        // Some tilers write no manifest, so one tile stands for all.
        let first = Column::all(&*self.tiles).find_map(|column| column.tile_files(&*self.tiles).next());
        first
            .map_or(Ok(()), |file| self.check_may_replace(&file.name, &self.tiles.read(&file.name).unwrap_or_default()))
    }
}
