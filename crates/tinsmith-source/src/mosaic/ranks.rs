//! The order of the rasters: the higher precedence first, then the finer pixels, then the first listed.
//!
//! One number for each raster cannot settle that across CRSs. A Web Mercator raster of the world may be coarser than a
//! survey on the equator, and finer than a like one in Norway. So a rough order is mended pair by pair, wherever two
//! rasters meet.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};
use rustc_hash::FxHashMap;
use tinsmith_geo::Bounds;

use crate::raster::{EQUAL_PIXELS, Raster};

/// Where each raster lies, with its place in a list.
pub(super) type RasterIndex = RTree<GeomWithData<Rectangle<[f64; 2]>, usize>>;

pub(super) fn index_of(rasters: &[Raster]) -> RasterIndex {
    let entries = rasters.iter().enumerate().flat_map(|(number, raster)| {
        let rectangle = |part: Bounds| Rectangle::from_corners([part.west, part.south], [part.east, part.north]);
        Bounds::WORLD.overlaps(&raster.extent.padded_bounds).map(move |part| GeomWithData::new(rectangle(part), number))
    });
    RTree::bulk_load(entries.collect())
}

/// The rasters in an index that may reach an area. One may come more than once.
pub(super) fn reaching(index: &RasterIndex, area: Bounds) -> impl Iterator<Item = usize> {
    Bounds::WORLD.overlaps(&area).flat_map(|part| {
        let envelope = AABB::from_corners([part.west, part.south], [part.east, part.north]);
        index.locate_in_envelope_intersecting(&envelope).map(|entry| entry.data)
    })
}

/// Takes the rasters as they were listed, and gives them with the winner of each overlap before the loser.
pub(super) fn ranked(rasters: Vec<Raster>) -> Vec<Raster> {
    let has_one_crs = rasters.iter().all(|raster| raster.extent.crs.definition == rasters[0].extent.crs.definition);
    let rough = rough_order(&rasters);
    let order = if has_one_crs { rough } else { mended_order(&rasters, &rough) };
    let mut unplaced: Vec<_> = rasters.into_iter().map(Some).collect();
    order.into_iter().filter_map(|number| unplaced[number].take()).collect()
}

/// It is exact within each CRS, whose units are all turned into metres as they are in its first raster.
fn rough_order(rasters: &[Raster]) -> Vec<usize> {
    let mut metres_per_unit = FxHashMap::default();
    let in_metres = rasters.iter().map(|raster| {
        let first = metres_per_unit.entry(&raster.extent.crs.definition);
        raster.ranked_spacing * *first.or_insert(raster.ranked_metres() / raster.ranked_spacing)
    });
    let mut sizes: Vec<f64> = in_metres.collect();
    let mut order: Vec<_> = (0..rasters.len()).collect();
    order.sort_by(|&a, &b| sizes[a].total_cmp(&sizes[b]));
    let mut finest_of_equals = 0.0;
    for &number in &order {
        if sizes[number] > EQUAL_PIXELS * finest_of_equals {
            finest_of_equals = sizes[number];
        }
        sizes[number] = finest_of_equals;
    }
    order.sort_by_key(|&number| (Reverse(rasters[number].precedence()), sizes[number].to_bits(), number));
    order
}

/// Kahn's topological sort. It always takes the first raster of the `rough` order that no remaining one beats.
fn mended_order(rasters: &[Raster], rough: &[usize]) -> Vec<usize> {
    let index = index_of(rasters);
    let beaten_by = |winner: usize| {
        let raster = &rasters[winner];
        reaching(&index, raster.extent.padded_bounds).filter(move |&other| {
            rasters[other].precedence() == raster.precedence()
                && raster.compare_pixels(&rasters[other]).then(winner.cmp(&other)).is_lt()
        })
    };
    let mut winners_left = vec![0usize; rasters.len()];
    (0..rasters.len()).flat_map(beaten_by).for_each(|loser| winners_left[loser] += 1);
    let mut position = vec![0; rasters.len()];
    rough.iter().enumerate().for_each(|(place, &number)| position[number] = place);

    // Rasters may beat each other in a circle. Then none is free, and the first of the rough order goes next.
    let key = |number: usize, winners: usize| (Reverse(rasters[number].precedence()), winners > 0, position[number]);
    let mut waiting: BTreeSet<_> = (0..rasters.len()).map(|number| key(number, winners_left[number])).collect();
    let mut order = Vec::with_capacity(rasters.len());
    while let Some((_, _, place)) = waiting.pop_first() {
        order.push(rough[place]);
        for loser in beaten_by(rough[place]) {
            winners_left[loser] -= 1;
            if winners_left[loser] == 0 && waiting.remove(&key(loser, 1)) {
                waiting.insert(key(loser, 0));
            }
        }
    }
    order
}
