//! What there is to build: the sources, how deep each goes, and the jobs that cover them.

mod auto_fade;
mod crawls;
mod jobs;
mod limits;
mod memory;
mod parent;
mod shards;
mod sources;
mod warnings;

use tinsmith_source::Survey;
use tinsmith_terrain::Scene;

pub(crate) use auto_fade::width_for_rim;
pub(crate) use jobs::{Counts, Job, Jobs};
pub(crate) use shards::assign_shards;
use sources::Opened;
pub(crate) use sources::open_all;

use crate::error::Result;
use crate::settings::Settings;

pub(crate) struct Plan {
    /// Kept for opening the water and the footprints.
    pub survey: Survey,
    pub scene: Scene,
    pub jobs: Jobs,
    /// How many files were left out as masks and the like.
    pub other_layers: usize,
    /// Why the parent was not read, if there is one and it was not.
    pub unread_parent: Option<String>,
    /// What was left out or cut short.
    notes: Vec<String>,
}

impl Plan {
    /// Opens each source's header, and fails if the build would pass a limit. It suits the settings to any base.
    pub fn new(settings: &mut Settings) -> Result<Self> {
        let Opened { survey, mosaic, base, other_layers, unread_parent, warnings: mut notes } = open_all(settings)?;
        let mut mesh = settings.mesh.clone();
        if let Some(note) = limits::default_depth_note(settings, &mosaic)? {
            mesh.max_zoom = Some(settings.zoom_limit);
            notes.push(note);
        }
        let scene = settings.scene(mosaic, base, mesh);
        limits::check(settings, &scene)?;
        notes.extend(crawls::check(settings, &scene)?);
        notes.extend(memory::warnings(settings, scene.mosaic()));
        Ok(Self { survey, jobs: Jobs::new(&scene, settings.tile_limit)?, scene, other_layers, unread_parent, notes })
    }

    /// What the user should know. It grows as posts are read.
    pub fn warnings(&self, settings: &Settings) -> Result<Vec<String>> {
        Ok([self.notes.clone(), warnings::of_sources(self.scene.mosaic())?, warnings::of_settings(settings)].concat())
    }
}
