//! The settings of each of several outputs: which has the buildings, and which keys one need not be warned of.

use crate::format;
use crate::settings::Settings;

/// These sections bear on every output, but mean something only to some formats.
const SECTIONS_OF_SOME_FORMATS: [&str; 4] = ["tiles.", "mesh.", "water.", "buildings."];

/// Suits each output's settings to there being the others.
pub(super) fn share_out(outputs: &[Settings]) -> Vec<Settings> {
    let has_meshes = |settings: &Settings| format::chosen(settings).meshes().is_some();
    let first_with_meshes = outputs.iter().position(has_meshes);
    let used_keys: Vec<_> = outputs.iter().flat_map(|each| format::chosen(each).own_keys_in_use(each)).collect();
    let suit = |(index, settings): (usize, &Settings)| {
        let mut settings = Settings { keys_of_other_outputs: used_keys.clone(), ..settings.clone() };
        // The buildings are made once. Every output of meshes keeps the ground that they need, so they stand on any.
        if index != first_with_meshes.unwrap_or(0) {
            settings.buildings = Default::default();
        }
        if first_with_meshes.is_some() && !has_meshes(&settings) {
            settings.given.retain(|key| !SECTIONS_OF_SOME_FORMATS.iter().any(|section| key.starts_with(section)));
        }
        settings
    };
    outputs.iter().enumerate().map(suit).collect()
}
