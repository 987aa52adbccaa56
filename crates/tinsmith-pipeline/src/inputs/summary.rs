//! What a tileset was last published from, to tell in words what has changed since.

use std::collections::HashSet;
use std::path::Path;

use serde::{Deserialize, Serialize};
use tinsmith_source::{Raster, Source, without_secrets};

use crate::digest::{Digest, Fingerprint};
use crate::plan::Plan;
use crate::settings::Settings;
use crate::state::Stored;

/// Its name in the state.
pub(crate) const PUBLISHED: &str = "published";
/// Up to this mesher version, masks and the like counted as sources, and patterns had another digest.
const LAST_MESHER_COUNTING_MASKS: u32 = 2;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct InputSummary {
    pub(super) mesher: u32,
    pub(super) settings: Digest,
    pub(super) water: Digest,
    /// Of the sources' patterns as they were written.
    pub(super) patterns: Digest,
    /// By rank.
    pub(super) sources: Vec<SourceSummary>,
}

impl Stored for InputSummary {}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct SourceSummary {
    pub file_name: Digest,
    pub content: Digest,
}

impl SourceSummary {
    pub fn new(raster: &Raster, content: Digest) -> Self {
        Self { file_name: file_name_digest(raster.name()), content }
    }
}

/// It leaves out the folder, since the same data may move to another.
pub(super) fn file_name_digest(name: &Path) -> Digest {
    Digest::of(Path::new(&shown(name)).file_name().unwrap_or_default().as_encoded_bytes())
}

/// An input's name without its secrets, which also stays the same when a URL is signed anew.
pub(crate) fn shown(name: &Path) -> String {
    without_secrets(&name.to_string_lossy())
}

/// Changes when the user asks for other sources, so that fewer of them are then no surprise.
pub(super) fn patterns_digest(settings: &Settings) -> Digest {
    let of_source =
        |source: &Source| Digest::join([shown(&source.pattern).fingerprint(), source.options.exclude.fingerprint()]);
    // `bounds` leaves out a mosaic's sheets as `exclude` does files.
    let digests = settings.sources.iter().map(of_source).chain([settings.bounds.fingerprint()]);
    // An empty `include` adds nothing, so that the digest is the one that was stored before there was such a key.
    let included = settings.sources.iter().map(|source| &source.options.include).filter(|globs| !globs.is_empty());
    let listed = settings.sources.iter().flat_map(|source| &source.list).map(|name| shown(name).fingerprint());
    Digest::join(digests.chain(included.map(|globs| globs.fingerprint())).chain(listed))
}

/// The same as the earlier meshers stored it, or `None` if a key that they ignored in counting is set.
fn earlier_patterns_digest(settings: &Settings) -> Option<Digest> {
    let is_narrowed = settings.bounds.is_some() || settings.sources.iter().any(|own| !own.options.exclude.is_empty());
    let patterns: Vec<_> = settings.sources.iter().map(|source| &source.pattern).collect();
    (!is_narrowed).then(|| Digest::of(format!("{patterns:?}")))
}

impl InputSummary {
    /// Whether it is from a release that counted masks and the like among its sources.
    pub fn counts_masks(&self) -> bool {
        self.mesher <= LAST_MESHER_COUNTING_MASKS
    }

    /// The count of sources before and now, if the same patterns now find fewer than half. `counts` are those two by the
    /// rosters. Earlier releases kept no roster, so without one the rasters are counted.
    pub fn lost_sources_since(
        &self,
        earlier: &Self,
        counts: Option<[usize; 2]>,
        settings: &Settings,
        plan: &Plan,
    ) -> Option<[usize; 2]> {
        let (patterns, found) = if earlier.counts_masks() {
            (earlier_patterns_digest(settings)?, self.sources.len() + plan.other_layers)
        } else {
            (self.patterns, self.sources.len())
        };
        let [before, now] = counts.unwrap_or([earlier.sources.len(), found]);
        (patterns == earlier.patterns && 2 * now < before).then_some([before, now])
    }

    /// In words, what differs. `rasters` are the present sources.
    pub fn changes_since(&self, earlier: &Self, rasters: &[Raster]) -> Vec<String> {
        // Digests are comparable only within one version.
        if self.mesher != earlier.mesher {
            return vec!["the mesher is a new version".to_owned()];
        }
        let mut changes = Vec::new();
        changes.extend((self.settings != earlier.settings).then(|| "settings changed".to_owned()));
        changes.extend((self.water != earlier.water).then(|| "the water changed".to_owned()));
        let names = |summary: &Self| summary.sources.iter().map(|source| source.file_name).collect::<HashSet<_>>();
        let contents = |summary: &Self| summary.sources.iter().map(|source| source.content).collect::<HashSet<_>>();
        let (old_names, old_contents, names, contents) =
            (names(earlier), contents(earlier), names(self), contents(self));
        for (raster, source) in rasters.iter().zip(&self.sources) {
            if !old_contents.contains(&source.content) {
                let verb = if old_names.contains(&source.file_name) { "changed" } else { "was added" };
                changes.push(format!("{} {verb}", shown(raster.name())));
            }
        }
        let is_gone = |old: &&SourceSummary| !names.contains(&old.file_name) && !contents.contains(&old.content);
        match earlier.sources.iter().filter(is_gone).count() {
            0 if changes.is_empty() && self.sources != earlier.sources => {
                changes.push("the sources' order changed".to_owned())
            }
            0 => {}
            1 => changes.push("1 source was removed".to_owned()),
            removed => changes.push(format!("{removed} sources were removed")),
        }
        changes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_released_summary_opens_and_survives_damage() {
        let mut opened = Vec::new();
        crate::state::assert_survives_damage("out/.tinsmith/published", |summary: InputSummary| opened.push(summary));
        let settings = Settings { sources: vec![Source::new("", "dem.asc")], ..Settings::default() };
        assert_eq!((opened[0].mesher, opened[0].sources.len()), (LAST_MESHER_COUNTING_MASKS, 1));
        assert_eq!(earlier_patterns_digest(&settings), Some(opened[0].patterns));
    }
}
