//! The sources that a tileset was last published from, and where each lay, to tell which have come and gone since.
//!
//! A source is a file, or a finished tileset. The state may be published, so a source's name is kept only as a digest.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::hash::Hash;

use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use tinsmith_geo::Bounds;
use tinsmith_terrain::Scene;

use super::Inputs;
use super::summary::{InputSummary, file_name_digest};
use crate::digest::Digest;
use crate::settings::Settings;
use crate::state::{Stored, StoredBounds};

/// Its name in the state.
pub(crate) const ROSTER: &str = "sources";
/// A new source takes the place of a lost one if it covers that, with pixels of at most this many times the size.
const COARSEST_REPLACEMENT: f64 = 2.0;
/// The share of a lost source's width and height by which its replacement may fall short, as after a new resampling.
const REPLACEMENT_SLACK: f64 = 0.01;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Roster {
    entries: Vec<Entry>,
    /// Of each `exclude` glob. A source that goes along with a new one is taken to be left out on purpose.
    exclusions: Vec<Digest>,
}

impl Stored for Roster {
    fn is_sound(&self) -> bool {
        let is_on_globe =
            |Bounds { west, south, east, north }| [west, south, east, north].iter().all(|side| side.abs() <= 720.0);
        self.entries.iter().filter_map(|entry| entry.place).all(|place| is_on_globe(place.area))
    }
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Entry {
    file_name: Digest,
    /// Of its first raster. It stays the same when the file is renamed.
    content: Digest,
    /// `None` in a roster that is made from the state of an earlier release.
    place: Option<Place>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Place {
    #[serde(with = "StoredBounds")]
    area: Bounds,
    /// Metres. They are infinite for a base, which has no pixels.
    pixel_size: f64,
}

impl Place {
    fn stands_for(&self, lost: &Self) -> bool {
        let inner = lost.area.padded(-REPLACEMENT_SLACK * lost.area.width(), -REPLACEMENT_SLACK * lost.area.height());
        self.pixel_size <= COARSEST_REPLACEMENT * lost.pixel_size
            && self.area.contains(inner.west, inner.south)
            && self.area.contains(inner.east, inner.north)
    }
}

/// How one roster differs from an earlier one.
#[derive(Default)]
pub(crate) struct Turnover {
    pub added: usize,
    pub removed: usize,
    /// The boxes of the removed sources whose ground is still wanted, and that no added one covers. It may be unknown.
    pub lost: Vec<Option<Bounds>>,
}

impl Roster {
    /// `summary` is of the scene's rasters.
    pub fn of(settings: &Settings, scene: &Scene, summary: &InputSummary) -> Self {
        let (mut entries, mut index_of_name) = (Vec::<Entry>::new(), FxHashMap::<&OsStr, usize>::default());
        for (raster, source) in scene.mosaic().rasters().iter().zip(&summary.sources) {
            let (name, place) =
                (raster.dataset_name(), Place { area: raster.bounds(), pixel_size: raster.pixel_size() });
            let index = *index_of_name.entry(name.as_os_str()).or_insert(entries.len());
            match entries.get_mut(index).and_then(|entry| entry.place.as_mut()) {
                Some(whole) => whole.area = whole.area.union(&place.area),
                None => entries.push(Entry {
                    file_name: file_name_digest(name),
                    content: source.content,
                    place: Some(place),
                }),
            }
        }
        entries.extend(scene.base().filter(|base| !base.is_parent).map(|base| Entry {
            file_name: file_name_digest(base.tileset.name()),
            content: Digest::default(),
            place: Some(Place { area: base.tileset.bounds(), pixel_size: f64::INFINITY }),
        }));
        let exclusions = settings.sources.iter().flat_map(|source| &source.options.exclude).map(Digest::of).collect();
        Self { entries, exclusions }
    }

    /// From what an earlier release kept, which has no places and cannot tell two files of one name from one in parts.
    pub fn of_earlier_release(summary: &InputSummary, present: &Inputs) -> Self {
        let entry = |file_name| Entry { file_name, content: Digest::default(), place: None };
        let mut names: Vec<_> = summary.sources.iter().map(|source| source.file_name).collect();
        names.sort_unstable();
        names.dedup();
        let has_same_globs = summary.patterns == present.summary.patterns;
        let exclusions = if has_same_globs { present.roster.exclusions.clone() } else { Vec::new() };
        Self { entries: names.into_iter().map(entry).collect(), exclusions }
    }

    pub fn count(&self) -> usize {
        self.entries.len()
    }

    /// The boxes of the lowest-ranked source and of the finest. Those two bear on every tile.
    pub fn decisive_boxes(&self) -> Vec<Bounds> {
        let rasters =
            || self.entries.iter().filter_map(|entry| entry.place).filter(|place| place.pixel_size.is_finite());
        let finest = rasters().min_by(|a, b| a.pixel_size.total_cmp(&b.pixel_size));
        rasters().next_back().into_iter().chain(finest).map(|place| place.area).collect()
    }

    /// Only the sources whose boxes `is_kept`.
    pub fn filtered(&self, is_kept: impl Fn(&Bounds) -> bool) -> Self {
        let entries = self.entries.iter().filter(|entry| entry.place.is_some_and(|place| is_kept(&place.area)));
        Self { entries: entries.cloned().collect(), exclusions: self.exclusions.clone() }
    }

    /// `wanted` is the area to tile, if that is limited.
    pub fn turnover_since(&self, earlier: &Self, wanted: Option<Bounds>) -> Turnover {
        if self.entries == earlier.entries {
            return Turnover::default();
        }
        let (mut removed, mut added) = (Vec::from_iter(&earlier.entries), Vec::from_iter(&self.entries));
        // A source is the same one if it has stayed where it was, or else has been renamed, or else has been moved.
        let corner = |entry: &Entry| entry.place.map(|place| [place.area.west, place.area.south].map(f64::to_bits));
        drop_pairs(&mut removed, &mut added, |entry| (entry.file_name, corner(entry)));
        drop_pairs(&mut removed, &mut added, |entry| entry.content);
        drop_pairs(&mut removed, &mut added, |entry| entry.file_name);

        let entry_in_tree = |place: Place| {
            let Bounds { west, south, east, north } = place.area;
            GeomWithData::new(Rectangle::from_corners([west, south], [east, north]), place)
        };
        let new_places = RTree::bulk_load(added.iter().filter_map(|entry| entry.place).map(entry_in_tree).collect());
        let is_lost = |place: &Place| {
            let [x, y] = [(place.area.west + place.area.east) / 2.0, (place.area.south + place.area.north) / 2.0];
            let middles = [-360.0, 0.0, 360.0].map(|turn| [x + turn, y]);
            let mut over_it = middles.iter().flat_map(|middle| new_places.locate_all_at_point(middle));
            wanted.is_none_or(|wanted| wanted.intersects(&place.area)) && !over_it.any(|new| new.data.stands_for(place))
        };
        let is_on_purpose = self.exclusions.iter().any(|glob| !earlier.exclusions.contains(glob));
        let mut by_content = HashMap::<Digest, Vec<&Entry>>::new();
        for entry in self.entries.iter().filter(|_| !removed.is_empty()) {
            by_content.entry(entry.content).or_default().push(entry);
        }
        let has_copy = |gone: &Entry| {
            let mut copies = by_content.get(&gone.content).into_iter().flatten();
            copies.any(|copy| copy.place.zip(gone.place).is_some_and(|(copy, gone)| copy.stands_for(&gone)))
        };
        let places = removed.iter().filter(|entry| !has_copy(entry)).map(|entry| entry.place);
        let lost = places.filter(|place| !is_on_purpose && place.as_ref().is_none_or(is_lost));
        Turnover { added: added.len(), removed: removed.len(), lost: lost.map(|place| Some(place?.area)).collect() }
    }
}

/// Takes the entries that have the same key out of both lists, one for one.
fn drop_pairs<'a, Key: Hash + Eq>(
    first: &mut Vec<&'a Entry>,
    second: &mut Vec<&'a Entry>,
    key: impl Fn(&Entry) -> Key,
) {
    let counts = |list: &[&Entry]| {
        let mut counts = HashMap::<Key, usize>::new();
        list.iter().for_each(|entry| *counts.entry(key(entry)).or_default() += 1);
        counts
    };
    for (mut in_other, list) in [counts(second), counts(first)].into_iter().zip([first, second]) {
        list.retain(|entry| in_other.get_mut(&key(entry)).filter(|left| **left > 0).map(|left| *left -= 1).is_none());
    }
}
