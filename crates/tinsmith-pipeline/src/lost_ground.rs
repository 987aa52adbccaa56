//! Keeping a nightly run from quietly replacing published ground with sea, when a source or the parent is gone.

use tinsmith_geo::{Bounds, TileKey};
use tinsmith_tileset::LAYER_PATH;

use crate::error::{Error, Result};
use crate::inputs::{InputSummary, PUBLISHED, ROSTER, Roster, Turnover};
use crate::report::SourceCounts;
use crate::runner::JobRunner;

const MOST_LISTED_PLACES: usize = 5;

/// The present sources beside those of the published tileset.
pub(crate) struct SourceChanges {
    pub counts: SourceCounts,
    /// Which sources are gone, in words, if their ground is lost.
    pub loss: Option<String>,
    /// How many there were and are, if the same patterns now find fewer than half.
    halved: Option<[usize; 2]>,
    /// Whether a loss stops a build.
    is_strict: bool,
}

impl SourceChanges {
    pub fn of(runner: &JobRunner) -> Self {
        let (state, inputs, settings) = (&runner.output.state, &runner.inputs, &runner.settings);
        let (summary, stored) = (state.load::<InputSummary>(PUBLISHED), state.load::<Roster>(ROSTER));
        let (plan, count) = (&runner.plan, source_count(runner));
        // Without a roster the rasters are counted, and a shard may have opened only some.
        let halved = summary.as_ref().filter(|_| stored.is_some() || !plan.has_unopened_sheets).and_then(|summary| {
            let counts = stored.as_ref().map(|stored| [stored.count(), count]);
            inputs.summary.lost_sources_since(summary, counts, settings, plan)
        });
        let earlier = stored.or_else(|| {
            summary
                .as_ref()
                .filter(|summary| !summary.counts_masks())
                .map(|summary| Roster::of_earlier_release(summary, inputs))
        });
        // A shard that has not opened every sheet can judge only its own ground.
        let on_own_ground = |roster: &Roster| roster.filtered(|area| plan.has_ground(area));
        let since = |earlier: Roster| match plan.has_unopened_sheets {
            true => on_own_ground(&inputs.roster).turnover_since(&on_own_ground(&earlier), settings.bounds),
            false => inputs.roster.turnover_since(&earlier, settings.bounds),
        };
        let all_new = Turnover { added: if summary.is_some() { 0 } else { count }, ..Turnover::default() };
        let Turnover { added, removed, lost } = earlier.map_or(all_new, since);
        Self {
            counts: SourceCounts { count, added, removed },
            loss: in_words(&lost),
            halved,
            is_strict: settings.fails_on_missing_sources,
        }
    }

    /// Fails if the published tileset is to be left as it is.
    pub fn check(&self, runner: &JobRunner) -> Result<()> {
        let output = runner.output.path().display();
        if let Some([before, now]) = self.halved {
            return Err(Error::failed(format_args!(
                "{output}: was built from {before} sources, and only {now} are found now, so it is left as it is. Check \
                 that the disk or share is mounted; if they were removed on purpose, pass --force."
            )));
        }
        if let Some(loss) = self.loss.as_ref().filter(|_| self.is_strict) {
            return Err(Error::failed(format_args!(
                "{output}: is left as it is, because {loss}. Check that the disk or share is mounted; if that is on \
                 purpose, run once with --missing-sources warn."
            )));
        }
        match runner
            .plan
            .unread_parent
            .as_ref()
            .filter(|_| runner.plan.scene.base().is_none() && may_stand_on_parent(runner))
        {
            Some(reason) => Err(Error::failed(format_args!(
                "{output}: is left as it is, because it carries its parent's ground, and that parent cannot be read now. \
                 {}. To publish it without that ground, pass --force.",
                reason.trim_end_matches('.')
            ))),
            None => Ok(()),
        }
    }

    pub fn warning(&self) -> Option<String> {
        let outcome = match self.is_strict {
            true => "A build would stop; if that is on purpose, run once with --missing-sources warn",
            false => {
                "Lower sources or the sea take over there; `missing_sources = \"fail\"` (--missing-sources) makes this an error"
            }
        };
        self.loss.as_ref().map(|loss| format!("{loss}. {outcome}"))
    }
}

/// An unopened entry of a catalogue may be an archive of several sheets. It counts as many as the opened ones do.
fn source_count(runner: &JobRunner) -> usize {
    let (catalogues, count) = (&runner.plan.catalogues, runner.inputs.roster.count());
    let unopened = catalogues.unselected().count();
    count + unopened * (count / (catalogues.outlines().count() - unopened).max(1)).max(1)
}

fn in_words(lost: &[Option<Bounds>]) -> Option<String> {
    let place =
        |Bounds { west, south, east, north }: &Bounds| format!("[{west:.5}, {south:.5}, {east:.5}, {north:.5}]");
    let places: Vec<_> = lost.iter().flatten().take(MOST_LISTED_PLACES).map(place).collect();
    let more = if lost.len() > places.len() { " and elsewhere" } else { "" };
    let from = if places.is_empty() { String::new() } else { format!(", from {}{more}", places.join(", ")) };
    match lost.len() {
        0 => None,
        1 => Some(format!("1 source of the published build is gone{from}")),
        count => Some(format!("{count} sources of the published build are gone{from}")),
    }
}

/// Whether the published tileset names a parent, and was built on it or has lost the state that would tell.
fn may_stand_on_parent(runner: &JobRunner) -> bool {
    let manifest = runner.output.tiles.read(LAYER_PATH).ok();
    let manifest = manifest.and_then(|bytes| serde_json::from_slice::<tinsmith_quantized_mesh::Layer>(&bytes).ok());
    let root = runner.output.state.record(TileKey::new(0, 0, 0));
    manifest.is_some_and(|manifest| manifest.parent_url.is_some()) && root.is_none_or(|root| root.reads.base.is_some())
}
