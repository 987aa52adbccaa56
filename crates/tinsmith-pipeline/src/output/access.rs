//! Opening a tileset for a run, and keeping other runs away from it.

use std::path::Path;

use tinsmith_tileset::internal::BucketPlace;

use super::{Content, Output};
use crate::error::Result;
use crate::settings::Settings;
use crate::state::{Applicant, Lock, Locks, State};

/// The terms on which a run opens its tilesets.
pub(crate) struct Access {
    /// Shards that run at the same time have different names.
    pub run_name: String,
    pub shard_count: Option<u32>,
    pub publishes: bool,
    pub force: bool,
    pub check: bool,
    pub connections: usize,
    /// How many bytes of tiles may wait for their upload.
    pub waiting_bytes: usize,
}

impl Access {
    /// For a run that writes nothing.
    pub fn to_look(settings: &Settings) -> Self {
        Self {
            run_name: "plan".to_owned(),
            shard_count: None,
            publishes: false,
            force: false,
            check: false,
            connections: settings.connections,
            waiting_bytes: settings.upload_batch_bytes(),
        }
    }

    fn applicant(&self) -> Applicant<'_> {
        Applicant { run_name: &self.run_name, shard_count: self.shard_count }
    }
}

impl Output {
    /// Writes nothing, and takes no lock.
    pub fn open(path: &Path, access: &Access) -> Result<Self> {
        if let Some(place) = BucketPlace::for_writing(path, access.connections) {
            return Self::in_bucket(place, access);
        }
        let tiles = tinsmith_tileset::writer(path, &access.run_name);
        let state = State::on_disk(tiles.work_folder(), &access.run_name);
        Ok(Self::of(tiles, state, None, access))
    }

    /// Opens a tileset for a build, unless it is someone else's or in use. A new one on a disk is not locked yet, since
    /// that would make its folder before the inputs have passed. Call [`lock_if_new`](Self::lock_if_new) then.
    pub fn take(path: &Path, content: Content, access: &Access, locks: &Locks) -> Result<Self> {
        if let Some(place) = BucketPlace::for_writing(path, access.connections) {
            locks.add(Lock::in_bucket(path, place.work_folder(), access.applicant())?);
            let mut output = Self::in_bucket(place, access)?;
            let verdict = output.check_is_ours(content);
            output.check_bucket().and(verdict)?;
            output.disown_records_if_emptied(access)?;
            output.is_locked = true;
            return Ok(output);
        }
        let is_in_use = path.exists() || tinsmith_tileset::writer(path, &access.run_name).work_folder().exists();
        if is_in_use {
            lock_on_disk(path, content, access, locks)?;
        }
        Ok(Self { is_locked: is_in_use, ..Self::open(path, access)? })
    }

    pub fn lock_if_new(&self, content: Content, access: &Access, locks: &Locks) -> Result<()> {
        if self.is_locked { Ok(()) } else { lock_on_disk(self.path(), content, access, locks) }
    }
}

/// It looks at the tileset through an [`Output`] of its own, since what was seen before the lock may be outdated.
fn lock_on_disk(path: &Path, content: Content, access: &Access, locks: &Locks) -> Result<()> {
    let output = Output::open(path, access)?;
    output.check_is_ours(content)?;
    locks.add(Lock::on_disk(path, output.tiles.work_folder(), access.applicant(), output.tiles.locks_may_be_local())?);
    output.tiles.discard_scratch(access.publishes);
    Ok(())
}
