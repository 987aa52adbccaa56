//! Which sheets of the catalogues are to be opened, going by their outlines.

use std::path::Path;

use rstar::primitives::Rectangle;
use rstar::{AABB, RTree};
use tinsmith_geo::Bounds;

use super::entry::{Catalogue, Entry, with_slack};

/// The lists, tile indexes and STAC catalogues among some sources, and which of their sheets are wanted.
///
/// A sheet with no outline is always wanted, and one whose outline lies outside the area to tile never is.
pub struct Catalogues {
    /// By the index of the source.
    catalogues: Vec<Option<Catalogue>>,
    /// Likewise, and then by entry.
    are_selected: Vec<Vec<bool>>,
    area: Option<Bounds>,
    /// The most degrees of longitude and of latitude by which an opened sheet has reached beyond its outline. Any sheet
    /// that is not open may do the same.
    overshoot: [f64; 2],
}

impl Catalogues {
    /// Every sheet is selected at first.
    pub(super) fn new(catalogues: Vec<Option<Catalogue>>, area: Option<Bounds>) -> Self {
        let all = |catalogue: &Option<Catalogue>| vec![true; catalogue.as_ref().map_or(0, |own| own.entries.len())];
        Self { are_selected: catalogues.iter().map(all).collect(), catalogues, area, overshoot: [0.0; 2] }
    }

    /// The same catalogues as they were at first.
    pub fn all_selected(self) -> Self {
        Self::new(self.catalogues, self.area)
    }

    pub(crate) fn of_source(&self, source: usize) -> Option<&Catalogue> {
        self.catalogues.get(source)?.as_ref()
    }

    /// The files and URLs that they start from.
    pub fn names(&self) -> impl Iterator<Item = &Path> {
        let names = self.catalogues.iter().flatten().map(|catalogue| catalogue.name.as_path());
        names.filter(|name| !name.as_os_str().is_empty())
    }

    /// Whether a source has any sheet with an outline.
    pub fn has_outlines(&self, source: usize) -> bool {
        self.stated_outlines(source).next().is_some()
    }

    /// The box in which a sheet with this outline may lie.
    fn reach_of(&self, outline: &Bounds) -> Bounds {
        with_slack(outline).padded(self.overshoot[0], self.overshoot[1]).normalized()
    }

    fn is_in_area(&self, outline: &Bounds) -> bool {
        self.area.is_none_or(|area| self.reach_of(outline).intersects(&area))
    }

    /// The source and the outline of each sheet that has one in the area to tile, and is selected or is not.
    fn outlined(&self, selected: &'static [bool]) -> impl Iterator<Item = (usize, Bounds)> {
        (0..self.catalogues.len()).flat_map(move |source| {
            let entries = self.entries(source).iter().zip(&self.are_selected[source]);
            let outlines = entries.filter(move |(_, is)| selected.contains(is)).filter_map(|(entry, _)| entry.outline);
            outlines.filter(|outline| self.is_in_area(outline)).map(move |outline| (source, outline))
        })
    }

    fn entries(&self, source: usize) -> &[Entry] {
        self.of_source(source).map_or(&[], |catalogue| &catalogue.entries)
    }

    /// The outlines in the area to tile, each after the index of its source, in the order of those and their entries.
    pub fn outlines(&self) -> impl Iterator<Item = (usize, Bounds)> {
        self.outlined(&[false, true])
    }

    /// Those of them whose sheets are not selected.
    pub fn unselected(&self) -> impl Iterator<Item = (usize, Bounds)> {
        self.outlined(&[false])
    }

    /// All the outlines of a source, in the area to tile or not.
    pub fn stated_outlines(&self, source: usize) -> impl Iterator<Item = Bounds> {
        self.entries(source).iter().filter_map(|entry| entry.outline)
    }

    /// Selects only so many sheets of each catalogue, spread evenly from its first in the area to its last.
    pub fn select_sample(&mut self, count: usize) {
        for source in 0..self.catalogues.len() {
            let entries = self.entries(source);
            let is_in_area = |&at: &usize| {
                entries[at].outline.is_some_and(|outline| self.area.is_none_or(|area| outline.intersects(&area)))
            };
            let in_area: Vec<_> = (0..entries.len()).filter(is_in_area).collect();
            self.are_selected[source].fill(false);
            for step in (0..count).take_while(|_| !in_area.is_empty()) {
                self.are_selected[source][in_area[step * (in_area.len() - 1) / (count - 1).max(1)]] = true;
            }
        }
    }

    /// Also selects the sheets that may lie in any of these boxes. Returns whether there were any more.
    pub fn select_near(&mut self, boxes: impl IntoIterator<Item = Bounds>) -> bool {
        let corners = |part: Bounds| ([part.west, part.south], [part.east, part.north]);
        let parts = boxes.into_iter().flat_map(|area| Bounds::WORLD.overlaps(&area)).map(corners);
        let tree = RTree::bulk_load(parts.map(|(low, high)| Rectangle::from_corners(low, high)).collect());
        let is_near = |outline: &Bounds| {
            let mut parts = Bounds::WORLD.overlaps(&self.reach_of(outline)).map(corners);
            parts.any(|(low, high)| {
                tree.locate_in_envelope_intersecting(&AABB::from_corners(low, high)).next().is_some()
            }) && self.is_in_area(outline)
        };
        let mut found = Vec::new();
        for (source, catalogue) in self.catalogues.iter().enumerate() {
            let entries = catalogue.iter().flat_map(|catalogue| catalogue.entries.iter().enumerate());
            let further = entries.filter(|(at, _)| !self.are_selected[source][*at]);
            found.extend(
                further.filter(|(_, entry)| entry.outline.as_ref().is_some_and(is_near)).map(|(at, _)| (source, at)),
            );
        }
        found.iter().for_each(|&(source, at)| self.are_selected[source][at] = true);
        !found.is_empty()
    }

    /// The entries of a source's catalogue that are to be opened.
    pub(crate) fn wanted(&self, source: usize) -> Vec<&Entry> {
        let entries = self.entries(source);
        let is_wanted = |(entry, is_selected): &(&Entry, &bool)| {
            entry.outline.is_none_or(|outline| **is_selected && self.is_in_area(&outline))
        };
        let wanted: Vec<_> =
            entries.iter().zip(&self.are_selected[source]).filter(is_wanted).map(|(entry, _)| entry).collect();
        // One sheet stays, so that an area which misses them all is reported like any other.
        if wanted.is_empty() { entries.iter().take(1).collect() } else { wanted }
    }

    /// Takes note that a sheet has reached so far beyond its outline. Returns whether more sheets are now wanted.
    pub(crate) fn allow_for(&mut self, overshoot: [f64; 2]) -> bool {
        let count_wanted = |own: &Self| own.outlined(&[true]).count();
        if overshoot[0] <= self.overshoot[0] && overshoot[1] <= self.overshoot[1] {
            return false;
        }
        let before = count_wanted(self);
        self.overshoot = [0, 1].map(|axis| self.overshoot[axis].max(overshoot[axis]));
        count_wanted(self) > before
    }
}
