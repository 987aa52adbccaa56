//! The scene and the jobs that the selected sheets give.

use tinsmith_terrain::Scene;

use super::jobs::Jobs;
use super::sources::{Opened, Sources};
use super::{crawls, limits, memory, unopened};
use crate::error::Result;
use crate::settings::Settings;

pub(super) struct Draft {
    /// As they have been suited to the sources, and to any base.
    pub settings: Settings,
    pub scene: Scene,
    pub jobs: Jobs,
    pub other_layers: usize,
    pub unread_parent: Option<String>,
    pub notes: Vec<String>,
}

impl Draft {
    /// It fails if the build would pass a limit.
    pub fn new(settings: &Settings, sources: &mut Sources) -> Result<Self> {
        let mut settings = settings.clone();
        let Opened { mosaic, base, other_layers, unread_parent, warnings: mut notes } = sources.open(&mut settings)?;
        let mut mesh = settings.mesh.clone();
        if let Some(note) = limits::default_depth_note(&settings, &mosaic)? {
            mesh.max_zoom = Some(settings.zoom_limit);
            notes.push(note);
        }
        let scene = settings.scene(mosaic, base, mesh);
        limits::check(&settings, &scene, &unopened::boxes(&scene, &sources.catalogues))?;
        notes.extend(crawls::check(&settings, &scene)?);
        notes.extend(memory::warnings(&settings, scene.mosaic()));
        Ok(Self { jobs: Jobs::new(&scene, settings.tile_limit)?, settings, scene, other_layers, unread_parent, notes })
    }
}
