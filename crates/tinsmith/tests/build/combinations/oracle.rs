//! Which source the manual says gives the ground at a place. It knows nothing of how a build works that out.

use std::cmp::Reverse;

use super::draw::{Draw, Kind, Sheet, Source};

/// A place is clear of an edge this many of the draw's largest pixels from it. That covers interpolation, a tileset's
/// own drop to the sea, and the bending of a coarse raster between its posts.
const EDGE_PIXELS: f64 = 2.5;
/// A blend may reach a little past its width.
const BLEND_REACH: f64 = 1.3;
/// Pixels within 1% are equal. Around that limit the way of measuring would decide, so no answer is given.
const EQUAL_PIXELS: f64 = 1.005;
const DIFFERENT_PIXELS: f64 = 1.02;

/// One sheet of one source, as it stands at a place.
struct Candidate<'a> {
    number: usize,
    source: &'a Source,
    /// Metres from the sheet's edge, which are negative outside it.
    inside: f64,
    /// The degrees of latitude that one of its pixels spans.
    pixel: f64,
}

/// "The higher priority wins. A tileset with none ranks lowest."
fn priority(source: &Source) -> i64 {
    if source.kind.is_tileset() && source.priority == 0 { i64::MIN + 1 } else { source.priority }
}

/// "A tileset of meshes is the base if it is the last by priority, and then by the list, with tilesets after rasters."
fn base_of(draw: &Draw) -> Option<usize> {
    let order =
        |&number: &usize| (Reverse(priority(&draw.sources[number])), draw.sources[number].kind.is_tileset(), number);
    (0..draw.sources.len()).max_by_key(order).filter(|&number| matches!(draw.sources[number].kind, Kind::Meshes { .. }))
}

/// The number of the source that wins at a place, and its height there. `None` near an edge, in a blend, or in the sea.
///
/// `tileset_pixel` gives the pixel of a tileset source's deepest tile at the place.
pub fn expected(draw: &Draw, place: [f64; 2], tileset_pixel: impl Fn(usize) -> f64) -> Option<(usize, f64)> {
    let each_sheet = draw
        .sources
        .iter()
        .enumerate()
        .flat_map(|(number, source)| source.sheets.iter().map(move |sheet: &Sheet| (number, source, sheet)));
    let all: Vec<_> = each_sheet
        .map(|(number, source, sheet)| {
            let inside = sheet.metres_inside(place);
            let pixel = if source.kind.is_tileset() && inside > 0.0 {
                tileset_pixel(number)
            } else {
                sheet.pixel_degrees(place)
            };
            Candidate { number, source, inside, pixel }
        })
        .collect();
    let margin = EDGE_PIXELS
        * draw.sources.iter().flat_map(|source| &source.sheets).map(|sheet| sheet.pixel_metres).fold(0.0, f64::max);
    if all.iter().any(|sheet| sheet.inside.abs() < margin) {
        return None;
    }

    let base = base_of(draw);
    let class = |sheet: &Candidate| if Some(sheet.number) == base { i64::MIN } else { priority(sheet.source) };
    let top_class = all.iter().filter(|sheet| sheet.inside > 0.0).map(class).max()?;
    let rivals: Vec<_> = all.iter().filter(|sheet| sheet.inside > 0.0 && class(sheet) == top_class).collect();
    // "Then the finer pixels, then the first listed."
    let finest = rivals.iter().map(|sheet| sheet.pixel).fold(f64::MAX, f64::min);
    if rivals.iter().any(|sheet| (EQUAL_PIXELS..DIFFERENT_PIXELS).contains(&(sheet.pixel / finest))) {
        return None;
    }
    let winner = rivals.iter().find(|sheet| sheet.pixel / finest < EQUAL_PIXELS)?;

    // "`blend` on a source bends all that ranks lower. The sheets of one source do not bend each other."
    let may_bend = |sheet: &Candidate| {
        let is_coarser = !sheet.source.kind.is_tileset() && sheet.pixel > DIFFERENT_PIXELS * winner.pixel;
        let may_rank_higher = class(sheet) > top_class || class(sheet) == top_class && !is_coarser;
        let is_in_reach = sheet.inside > -BLEND_REACH * sheet.source.blend - margin;
        sheet.number != winner.number && sheet.source.blend > 0.0 && may_rank_higher && is_in_reach
    };
    (!all.iter().any(may_bend)).then(|| (winner.number, winner.source.height(draw.globe.offset(place))))
}
