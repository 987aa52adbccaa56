//! What there is to build: the sources, how deep each goes, and the jobs that cover them.

mod auto_fade;
mod crawls;
mod draft;
mod focus;
mod jobs;
mod limits;
mod memory;
mod parent;
mod shards;
mod sources;
mod territory;
pub(crate) mod unopened;
mod warnings;

use tinsmith_geo::{Bounds, TileKey};
use tinsmith_source::Survey;
use tinsmith_source::internal::Catalogues;
use tinsmith_terrain::Scene;

pub(crate) use auto_fade::width_for_rim;
use draft::Draft;
use focus::Focus;
pub(crate) use jobs::{Counts, Job, Jobs};
pub(crate) use shards::assign_shards;
pub(crate) use sources::{EarlierSurvey, open_all};
use sources::{HeaderShare, Sources, save_headers};

use crate::error::Result;
use crate::settings::Settings;
use crate::state::State;

/// A forecast opens every sheet if the catalogues have no more outlines than this.
const MOST_SHEETS_WITHOUT_SAMPLING: usize = 100;

/// How much of a build a plan is for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scope {
    Everything,
    Shard {
        index: u32,
        count: u32,
    },
    /// Enough to estimate the rest.
    Sample,
}

pub(crate) struct Plan {
    /// Kept for opening the water and the footprints.
    pub survey: Survey,
    pub catalogues: Catalogues,
    /// Every job asks this, and finding it out can take a pass over all of the catalogues' entries.
    pub has_unopened_sheets: bool,
    pub scene: Scene,
    pub jobs: Jobs,
    /// How many files were left out as masks and the like.
    pub other_layers: usize,
    /// Why the parent was not read, if there is one and it was not.
    pub unread_parent: Option<String>,
    pub scope: Scope,
    /// Whether each job is within the scope. `None` if all are.
    own_jobs: Option<Vec<bool>>,
    focus: Option<Focus>,
    /// What was left out or cut short.
    notes: Vec<String>,
}

impl Plan {
    /// Opens the headers that the scope needs, and fails if the build would pass a limit. It suits the settings to any
    /// base. `decisive_boxes` are those of the sheets that bore on every tile of the published build.
    pub fn new(
        settings: &mut Settings,
        scope: Scope,
        state: Option<&State>,
        earlier: Option<EarlierSurvey>,
        decisive_boxes: &[Bounds],
    ) -> Result<Self> {
        let mut sources = Sources::find(settings, state, earlier)?;
        let outline_count = sources.catalogues.outlines().count();
        let focus = match scope {
            Scope::Shard { index, count } if outline_count > 0 => {
                Some(Focus::of_shard(settings, &mut sources, index, count)?)
            }
            Scope::Sample if outline_count > MOST_SHEETS_WITHOUT_SAMPLING => {
                Some(Focus::of_sample(&mut sources.catalogues))
            }
            _ => None,
        };
        let Draft { settings: suited, scene, jobs, other_layers, unread_parent, notes } = match &focus {
            Some(focus) => focus.draft(settings, &mut sources, decisive_boxes)?,
            None => Draft::new(settings, &mut sources)?,
        };
        *settings = suited;
        let own_jobs = match (&focus, scope) {
            (Some(focus), _) => Some(jobs.all.iter().map(|job| focus.has(settings, job)).collect()),
            (None, Scope::Shard { index, count }) => {
                Some(assign_shards(&jobs, count).into_iter().map(|shard| shard == Some(index)).collect())
            }
            (None, _) => None,
        };
        let Sources { survey, catalogues } = sources;
        let has_unopened_sheets = catalogues.unselected().next().is_some();
        Ok(Self {
            survey,
            catalogues,
            has_unopened_sheets,
            scene,
            jobs,
            other_layers,
            unread_parent,
            scope,
            own_jobs,
            focus,
            notes,
        })
    }

    /// Whether shards are dealt out by a catalogue's outlines, and so each knows only some of the sheets.
    pub fn has_outlines(&self) -> bool {
        self.catalogues.outlines().next().is_some()
    }

    /// Whether a job is within the scope.
    pub fn has_job(&self, job: usize) -> bool {
        self.own_jobs.as_ref().is_none_or(|own| own[job])
    }

    /// Whether the job that makes the deepest tiles in the middle of a box is. Of all shards, at most one says so.
    pub fn has_middle_of(&self, area: &Bounds) -> bool {
        let (x, y) = ((area.west + area.east) / 2.0, (area.south + area.north) / 2.0);
        let jobs_there = (0..=TileKey::MAX_LEVEL).map_while(|z| self.jobs.find(self.scene.grid().tile_at(z, x, y)?));
        self.own_jobs.is_none() || jobs_there.last().is_some_and(|job| self.has_job(job))
    }

    /// Whether any sheet with this box is sure to have been opened.
    pub fn has_ground(&self, area: &Bounds) -> bool {
        self.focus.as_ref().is_none_or(|focus| focus.has_ground(area))
    }

    /// Keeps the headers for the next run.
    pub fn save(&self, state: &State) -> Result<()> {
        let share = match self.scope {
            Scope::Everything => HeaderShare::Alone,
            _ if self.has_unopened_sheets => HeaderShare::Part,
            _ => HeaderShare::Whole,
        };
        save_headers(&self.survey, state, share)
    }

    pub fn into_survey(self) -> EarlierSurvey {
        EarlierSurvey { headers: self.survey.headers(), catalogues: self.catalogues }
    }

    /// What the user should know. It grows as posts are read.
    pub fn warnings(&self, settings: &Settings) -> Result<Vec<String>> {
        Ok([self.notes.clone(), warnings::of_sources(self.scene.mosaic())?, warnings::of_settings(settings)].concat())
    }
}
