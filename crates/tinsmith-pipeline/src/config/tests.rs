//! What must hold of every key.

use super::lookup::{all, heading};
use super::*;

/// Each key of a table under a heading such as ``## `[mesh]` ``, with the first words of its flag.
fn documented_keys() -> Vec<(String, String, String)> {
    let (mut section, mut keys) = ("", Vec::new());
    for line in include_str!("../../../../docs/configuration.md").lines() {
        section = line.strip_prefix("## ").map_or(section, |title| title.trim_matches('`'));
        let cells: Vec<_> = line.split('|').map(|cell| cell.trim().replace('`', "")).collect();
        if section.starts_with('[') && line.starts_with("| `") {
            keys.push((section.to_owned(), cells[1].clone(), cells[2].clone()));
        }
    }
    keys
}

#[test]
fn the_manual_lists_every_key_and_its_flag_and_no_other() {
    let declared = all().map(|(section, key)| {
        let flag = key_flags().find(|flag| flag.key == format!("{}.{}", section.name, key.name));
        let shown =
            flag.map(|flag| flag.short.map_or(String::new(), |short| format!("-{short}, ")) + "--" + &flag.long);
        (heading(section), key.name.to_owned(), shown.unwrap_or_default())
    });
    assert_eq!(documented_keys(), declared.collect::<Vec<_>>());
}

#[test]
fn each_line_of_the_starter_file_can_be_switched_on() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("pipeline.toml");
    let lines: Vec<_> = STARTER.lines().filter(|line| line.starts_with("# ") && line.contains(" = ")).collect();
    assert_eq!(lines.len(), all().filter(|(section, key)| section.starter_key != Some(key.name)).count());
    for line in lines {
        std::fs::write(&path, STARTER.replace(line, &line[2..])).unwrap();
        assert!(Config::read(&path).is_ok(), "{line}: {}", Config::read(&path).unwrap_err());
    }
}

#[test]
fn adding_to_a_list_keeps_what_it_held_however_the_key_is_spelt() {
    let mut config = Config::default();
    config.set_sources(["a.tif"]);
    [("source.nodata", "1,2"), ("source.NoData", "3")].iter().for_each(|(key, value)| config.add(key, value).unwrap());
    assert_eq!(config.settings().sources[0].options.nodata, [1.0, 2.0, 3.0]);
    config.set("source.nodata", "4").unwrap();
    assert_eq!(config.settings().sources[0].options.nodata, [4.0]);
}

/// A value other than the default for each key that every tile depends on, and that the fingerprint below is of.
const TILE_KEYS: [(&str, &str); 14] = [
    ("tiles.max_zoom", "9"),
    ("tiles.bounds", "1,2,3,4"),
    ("tiles.profile", "mercator"),
    ("tiles.scheme", "slippyMap"),
    ("tiles.body", "mars"),
    ("mesh.error_scale", "0.5"),
    ("mesh.max_error", "2"),
    ("mesh.effort", "best"),
    ("mesh.normals", "false"),
    ("output.format", "3d-tiles"),
    ("output.gzip", "false"),
    ("output.meshopt", "true"),
    ("output.metadata_availability", "4"),
    ("buildings.path", "city.gpkg"),
];
/// The same for the other such keys. A new one goes here.
const FURTHER_TILE_KEYS: &[(&str, &str)] = &[
    ("tiles.fade", "5000"),
    ("tiles.prune", "true"),
    ("output.image", "png"),
    ("output.tile_size", "256"),
    ("mesh.detail", "high"),
];

/// If this fails, every user's tileset would be rebuilt. A new key does not make it fail.
#[test]
fn the_fingerprint_of_the_settings_follows_each_key_and_never_drifts() {
    let (mut config, mut seen) = (Config::default(), std::collections::HashSet::new());
    seen.insert(tile_settings_digest(config.settings()));
    for (key, value) in TILE_KEYS {
        config.set(key, value).unwrap();
        assert!(seen.insert(tile_settings_digest(config.settings())), "{key} would rebuild nothing");
    }
    [("output.name", "Alps"), ("run.threads", "3")].iter().for_each(|(key, value)| config.set(key, value).unwrap());
    assert_eq!(
        format!("{:032x}", tile_settings_digest(config.settings()).as_number()),
        "4969870812647dcb8cef70050e7ec8f1"
    );
    for (key, value) in FURTHER_TILE_KEYS {
        config.set(key, value).unwrap();
        assert!(seen.insert(tile_settings_digest(config.settings())), "{key} would rebuild nothing");
    }
}

#[test]
fn keys_of_sources_hold_whether_they_are_set_before_the_sources_or_after() {
    let set_keys = |config: &mut Config| {
        config.set("source.height_unit", "ft").unwrap();
        config.set("source.nodata", "1,2").unwrap();
        config.add("source.nodata", "3").unwrap();
    };
    let [mut before, mut after, mut by_key] = [(); 3].map(|()| Config::default());
    set_keys(&mut before);
    before.set_sources(["a.tif", "b.tif"]);
    after.set_sources(["c.tif"]);
    set_keys(&mut after);
    after.set_sources(["c.tif"]);
    after.set_sources(["a.tif", "b.tif"]);
    set_keys(&mut by_key);
    by_key.set("source.path", "a.tif").unwrap();
    for config in [before, after, by_key] {
        assert_eq!(config.settings().sources[0].pattern, Path::new("a.tif"));
        for Source { options, .. } in &config.settings().sources {
            assert_eq!(
                (options.height_unit, &options.nodata[..]),
                (Some(tinsmith_source::HeightUnit::Foot), &[1.0, 2.0, 3.0][..])
            );
        }
    }
    assert!(Config::default().set("source.height_unit", "cubit").is_err());
}
