//! Opening the sources, with a cache that fits the memory.

use tinsmith_geo::Profile;
use tinsmith_source::internal::{Catalogues, StoredHeaders, remote};
use tinsmith_source::{Mosaic, Source, Survey, Tileset, resolve};
use tinsmith_terrain::Base;
use tinsmith_tileset::LAYER_PATH;

use super::auto_fade::{rim_height, width_for_rim};
use super::parent::{is_manifest_of, open_parent};
use crate::error::{Error, Result};
use crate::format;
use crate::settings::{Settings, Water};
use crate::state::{State, Stored};
use crate::version::MESHER_VERSION;

/// The sources, open.
pub(crate) struct Opened {
    pub mosaic: Mosaic,
    pub base: Option<Base>,
    /// How many files were left out as masks and the like.
    pub other_layers: usize,
    pub warnings: Vec<String>,
    /// Why the parent was not read, if there is one and it was not.
    pub unread_parent: Option<String>,
}

/// Its name in the state.
const HEADERS: &str = "headers";

impl Stored for StoredHeaders {}

/// The sources before their rasters are opened.
pub(crate) struct Sources {
    pub survey: Survey,
    pub catalogues: Catalogues,
}

/// What the survey for one output has read, for the next output of the same run to use.
pub(crate) struct EarlierSurvey {
    pub(super) catalogues: Catalogues,
    pub(super) headers: StoredHeaders,
}

/// Opens every source. It changes the settings as [`Sources::open`] does.
pub(crate) fn open_all(settings: &mut Settings) -> Result<Opened> {
    Sources::find(settings, None, None)?.open(settings)
}

impl Sources {
    /// Reads the lists, indexes and catalogues. The headers in `state` are used for the files that have not changed.
    pub fn find(settings: &Settings, state: Option<&State>, earlier: Option<EarlierSurvey>) -> Result<Self> {
        if settings.sources.is_empty() {
            return Err(Error::configuration("no source is set. Name a raster, or add a [[source]] section."));
        }
        let mut settings = settings.clone();
        format::chosen(&settings).suit(&mut settings);
        remote::set_connections(settings.connections_that_fit());
        remote::set_kept_bytes(settings.kept_download_bytes());
        let survey = if earlier.is_some() { Survey::continuing(settings.body) } else { Survey::new(settings.body) };
        let (catalogues, fresh_headers) = earlier.map(|earlier| (earlier.catalogues, earlier.headers)).unzip();
        let headers = state.into_iter().flat_map(|state| state.load_with_parts(HEADERS)).chain(fresh_headers);
        let survey = survey.remembering(headers, &format!("{} {MESHER_VERSION}", env!("CARGO_PKG_VERSION")));
        let survey = if settings.makes_images { survey.for_images() } else { survey };
        let catalogues = match catalogues {
            Some(catalogues) => catalogues.all_selected(),
            None => survey.catalogues(&settings.sources, settings.bounds)?,
        };
        Ok(Self { catalogues, survey })
    }

    /// Opens the selected rasters, and any base or parent. It changes the settings that must follow those and the
    /// format, and gives an automatic fade its width.
    pub fn open(&mut self, settings: &mut Settings) -> Result<Opened> {
        let mut warnings = format::chosen(settings).suit(settings);
        let parent = open_parent(settings, &mut warnings)?;
        let unread_parent = parent.as_ref().and_then(|parent| parent.as_ref().err()).cloned();
        // A parent that is a source too is merged in.
        let parent = parent.and_then(|parent| parent.ok()).filter(|parent| !is_among(parent, &settings.sources));
        let as_base = if parent.is_some() { Base::parent } else { Base::merged };
        let surveyed =
            self.survey.selected_sources(&settings.sources, &mut self.catalogues, settings.bounds, parent)?;
        warnings.extend(surveyed.warnings);
        add_credits(settings, surveyed.credits);
        let base = surveyed.base.map(as_base);
        if let Some(base) = &base {
            warnings.extend(take_base(settings, base)?);
        }
        warnings.extend(stop_pruning_over_unread_parent(settings, base.as_ref()));
        let sea_level = if let Some(Water::SeaLevel(level)) = settings.water { Some(level) } else { None };
        let mosaic = Mosaic::new(surveyed.rasters, settings.cache_bytes() as usize)
            .clipped(settings.bounds)
            .with_sea_level(sea_level);
        if settings.is_fade_auto && base.is_none() {
            settings.mesh.fade = width_for_rim(rim_height(&mosaic)?);
        }
        Ok(Opened { mosaic, base, other_layers: surveyed.other_layers, warnings, unread_parent })
    }
}

/// Which of its headers a run may save.
#[derive(Clone, Copy)]
pub(super) enum HeaderShare {
    /// It has the tileset to itself.
    Alone,
    /// It is a shard that has opened every sheet, so any other that runs beside it saves the same.
    Whole,
    Part,
}

pub(super) fn save_headers(survey: &Survey, state: &State, share: HeaderShare) -> Result<()> {
    match share {
        HeaderShare::Alone if survey.has_other_headers() || state.has_parts(HEADERS) => {
            state.save_joined(HEADERS, &survey.headers())
        }
        HeaderShare::Whole if survey.has_new_headers() => state.save_shared(HEADERS, &survey.headers()),
        HeaderShare::Part if survey.has_new_headers() => state.save_part(HEADERS, &survey.headers()),
        _ => Ok(()),
    }
}

/// Clients take a missing tile from a parent that has it, and what an unread parent has is not known.
fn stop_pruning_over_unread_parent(settings: &mut Settings, base: Option<&Base>) -> Option<String> {
    let is_unread = settings.parent_url.is_some() && base.is_none_or(|base| base.tileset.unread_parent().is_some());
    (is_unread && std::mem::take(&mut settings.mesh.prune)).then(|| {
        "`prune` is not used, since the parent's tiles would show where tiles are left out; `parent_source` lets the \
         build see which those are"
            .to_owned()
    })
}

fn is_among(tileset: &Tileset, sources: &[Source]) -> bool {
    sources.iter().map(|source| resolve(&source.base, &source.pattern)).any(|name| {
        let folder = if name.ends_with(LAYER_PATH) { name.parent().unwrap_or(&name) } else { &name };
        folder.join(LAYER_PATH) == tileset.name() || is_manifest_of(tileset.name(), folder)
    })
}

fn add_credits(settings: &mut Settings, credits: impl IntoIterator<Item = String>) {
    for credit in credits.into_iter().filter(|own| !own.is_empty()) {
        settings.attribution_html =
            Some(settings.attribution_html.take().map_or(credit.clone(), |own| format!("{own}; {credit}")));
    }
}

/// Checks that a base suits the build, and carries its credit over. Returns what the user should know.
fn take_base(settings: &mut Settings, Base { tileset, is_parent, .. }: &Base) -> Result<Vec<String>> {
    let name = tileset.name().display();
    if tileset.grid() != settings.grid() {
        let profile = if tileset.grid().profile == Profile::Mercator { "mercator" } else { "geodetic" };
        return Err(Error::configuration(format_args!(
            "{name}: has another tile grid than this build, so its tiles cannot be kept. Set `profile = \"{profile}\"`."
        )));
    }
    // Clients show a parent's credit by themselves.
    let credits = tileset.manifests().filter_map(|manifest| manifest.attribution.clone()).filter(|_| !is_parent);
    add_credits(settings, credits);

    let unread = tileset.unread_parent().map(|url| {
        format!("{name} has the parent {url}, which is not fetched unasked, so its ground is left out; name a copy")
    });
    let fade = (settings.mesh.fade > 0.0).then(|| {
        format!("`fade` has no effect, since {name} gives the ground outside the data; `blend` eases that join")
    });
    Ok(unread.into_iter().chain(fade).collect())
}
