//! Planning a part of a build with only the sheets near it, where a catalogue says which those are.
//!
//! A few things bear on every tile, such as the lowest source's geoid. They are taken from a sample of the sheets and
//! from the published build. A job's digest covers them all, so the merge, which knows every sheet, makes a job again
//! if its shard was misled.

use tinsmith_geo::Bounds;
use tinsmith_source::internal::Catalogues;

use super::auto_fade::rim_boxes;
use super::draft::Draft;
use super::jobs::Job;
use super::sources::Sources;
use super::territory::Territory;
use super::unopened::TypicalSheets;
use crate::error::Result;
use crate::settings::Settings;

/// So many sheets of each catalogue are opened wherever they lie.
const SAMPLED_SHEETS: usize = 8;
/// A forecast makes the job at so many places, to measure what a tile costs.
const SAMPLED_PLACES: usize = 6;

/// The jobs for which all the sheets nearby must be known.
pub(super) enum Focus {
    Territory(Territory),
    /// The jobs that make the deepest tiles at these places.
    Places(Vec<[f64; 2]>),
}

fn middle(area: &Bounds) -> [f64; 2] {
    [(area.west + area.east) / 2.0, (area.south + area.north) / 2.0]
}

impl Focus {
    /// The territory of shard `index` of `count`.
    pub fn of_shard(settings: &Settings, sources: &mut Sources, index: u32, count: u32) -> Result<Self> {
        sources.catalogues.select_sample(SAMPLED_SHEETS);
        let mosaic = sources.open(&mut Settings { is_fade_auto: false, ..settings.clone() })?.mosaic;
        let (typical, catalogues) = (TypicalSheets::of(mosaic.rasters()), &sources.catalogues);
        let sheets = catalogues.outlines().map(|(source, outline)| (outline, typical.posts(source)));
        let others = mosaic.rasters().iter().filter(|raster| !catalogues.has_outlines(raster.source()));
        let others = others.map(|raster| (raster.bounds(), TypicalSheets::posts_of(raster)));
        let clipped = |(whole, posts): (Bounds, f64)| {
            let share = move |part: &Bounds| part.width() * part.height() / (whole.width() * whole.height());
            mosaic.within_clip(&whole).into_iter().map(move |part| (part, posts * share(&part)))
        };
        let boxes: Vec<_> = sheets.chain(others).flat_map(clipped).filter(|(_, posts)| *posts > 0.0).collect();
        Ok(Self::Territory(Territory::new(settings.grid(), &boxes, index, count)))
    }

    /// A few places that are spread over the sheets.
    pub fn of_sample(catalogues: &mut Catalogues) -> Self {
        catalogues.select_sample(SAMPLED_SHEETS);
        let outlines: Vec<_> = catalogues.outlines().map(|(_, outline)| outline).collect();
        // Steps of the golden ratio do not fall in step with the rows of a grid of sheets, whose ends are not typical.
        let shares = (1..=SAMPLED_PLACES).map(|number| (number as f64 * (5f64.sqrt() - 1.0) / 2.0).fract());
        Self::Places(
            shares.filter_map(|share| outlines.get((share * outlines.len() as f64) as usize)).map(middle).collect(),
        )
    }

    pub fn has(&self, settings: &Settings, job: &Job) -> bool {
        match self {
            Self::Territory(territory) => territory.has(job),
            Self::Places(places) => {
                !job.is_coarse && places.iter().any(|&[x, y]| settings.grid().bounds(job.key).contains(x, y))
            }
        }
    }

    /// Whether the middle of a box is in its territory.
    pub fn has_ground(&self, area: &Bounds) -> bool {
        matches!(self, Self::Territory(territory) if territory.has_place(middle(area)))
    }

    /// Opens more sheets until no other can bear on its jobs. `decisive_boxes` are those of the sheets that bore on
    /// every tile of the published build.
    pub fn draft(&self, settings: &Settings, sources: &mut Sources, decisive_boxes: &[Bounds]) -> Result<Draft> {
        let point = |[x, y]: [f64; 2]| Bounds::new(x, y, x, y);
        let boxes = match self {
            Self::Territory(territory) => territory.boxes(),
            Self::Places(places) => places.iter().copied().map(point).collect(),
        };
        let outlines = || sources.catalogues.outlines().map(|(_, outline)| outline);
        let rim = settings.is_fade_auto.then(|| rim_boxes(&outlines().collect::<Vec<_>>(), settings.bounds));
        let decisive = decisive_boxes.iter().map(middle).map(point).chain(rim.into_iter().flatten());
        sources.catalogues.select_near(boxes.iter().copied().chain(decisive));
        loop {
            let draft = Draft::new(settings, sources)?;
            let own_jobs = draft.jobs.all.iter().filter(|job| self.has(&draft.settings, job));
            let reaches = own_jobs.map(|job| draft.jobs.reach(&draft.scene, job.key));
            // The slope of a sheet outside a territory may bring jobs into it.
            let slopes = boxes.iter().map(|area| draft.scene.within_widest_slope(area));
            if !sources.catalogues.select_near(reaches.chain(slopes)) {
                return Ok(draft);
            }
        }
    }
}
