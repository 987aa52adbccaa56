//! The files of a source that are not used, and the warnings that name them.

use std::path::PathBuf;

use tinsmith_gdal::internal::error::SourceError;

use crate::discover;
use crate::formats::Content;

/// A warning names this many files, and counts the rest.
const MOST_NAMED: usize = 12;

/// The files that were passed over, by the reason.
#[derive(Default)]
pub(super) struct LeftOut {
    pub other_layers: Vec<PathBuf>,
    pub pictures: Vec<PathBuf>,
    pub not_rasters: Vec<PathBuf>,
    /// Why each file that only looked like a grid cannot be used.
    pub unusable: Vec<SourceError>,
    /// Those that were not opened, and may hold elevation.
    pub unread: Vec<PathBuf>,
}

impl LeftOut {
    pub fn extend(&mut self, Self { other_layers, pictures, not_rasters, unusable, unread }: Self) {
        self.other_layers.extend(other_layers);
        self.pictures.extend(pictures);
        self.not_rasters.extend(not_rasters);
        self.unusable.extend(unusable);
        self.unread.extend(unread);
    }

    pub fn add_layer(&mut self, name: PathBuf, content: Content) {
        if matches!(content, Content::Picture(_)) { &mut self.pictures } else { &mut self.other_layers }.push(name);
    }

    pub fn warnings(&self) -> Vec<String> {
        let like_it = match self.unusable.len() {
            0 | 1 => String::new(),
            count => format!(" with {} more", count - 1),
        };
        let of_opened = [
            listed(&self.other_layers).map(|names| {
                format!(
                    "left out as masks, codes, quality layers or slopes beside a DEM: {names}. Name one as a source \
                     of its own to use it; `exclude` silences this"
                )
            }),
            listed(&self.pictures)
                .map(|names| format!("left out as pictures, which hold no heights: {names}. `exclude` silences this")),
            listed(&self.not_rasters).map(|names| format!("left out, as no raster that can be read: {names}")),
            self.unusable.first().map(|error| {
                format!("left out{like_it}, though it looks like a grid: {error} Or silence this with `exclude`")
            }),
        ];
        of_opened.into_iter().flatten().chain(discover::describe_unread(&self.unread)).collect()
    }
}

pub(super) fn listed(names: &[PathBuf]) -> Option<String> {
    let shown: Vec<_> = names.iter().take(MOST_NAMED).map(|name| name.display().to_string()).collect();
    let more = if names.len() > MOST_NAMED { format!(" and {} more", names.len() - MOST_NAMED) } else { String::new() };
    (!shown.is_empty()).then(|| shown.join(", ") + &more)
}
