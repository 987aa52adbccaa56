//! Measures the posts of one area against every tile over it.

use std::collections::BTreeMap;

use tinsmith_geo::{Bounds, TileKey};
use tinsmith_tileset::Terrain;

use crate::rounding::rounding;
use crate::scan::{SortedPosts, Surface};
use crate::{Accuracy, Error, Options, Post, Posts};

/// Posts measured at a time: enough to spread the cost of a tile's triangles, few enough to stay in the cache.
const BATCH: usize = 1 << 14;
/// Degrees within which a post counts as on a border: a tenth of a millimetre on the Earth.
const ON_BORDER: f64 = 1e-9;

/// The errors of one level, over some area.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    pub posts: u64,
    pub beyond: u64,
    uncovered: u64,
    squares: f64,
    worst: Worst,
    /// The post that passes its limit by the most.
    pub worst_beyond: Worst,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Worst {
    pub error: f64,
    pub limit: f64,
    pub place: [f64; 2],
    tile: Option<TileKey>,
}

impl Tally {
    pub fn absorb(&mut self, other: &Self) {
        self.posts += other.posts;
        self.beyond += other.beyond;
        self.uncovered += other.uncovered;
        self.squares += other.squares;
        if other.worst.error > self.worst.error || self.worst.tile.is_none() {
            self.worst = other.worst;
        }
        let excess = |tally: &Self| tally.worst_beyond.error - tally.worst_beyond.limit;
        if excess(other) > excess(self) {
            self.worst_beyond = other.worst_beyond;
        }
    }

    pub fn summary(&self, bound: f64) -> Option<Accuracy> {
        let Self { posts, beyond, uncovered, squares, worst, .. } = *self;
        let rms = (squares / posts.max(1) as f64).sqrt();
        let (max, worst_tile, worst_post) = (worst.error, worst.tile, worst.place);
        (posts + uncovered > 0).then_some(Accuracy {
            bound,
            posts,
            beyond,
            uncovered,
            rms,
            max,
            worst_tile,
            worst_post,
        })
    }

    fn of(key: TileKey, limit: f64, posts: &SortedPosts, sampled: &[f64]) -> Self {
        let (mut tally, mut worst) = (Self::default(), (-1.0, 0));
        for (index, (found, wanted)) in sampled.iter().zip(&posts.heights).enumerate() {
            let error = (found - wanted).abs();
            if error.is_nan() {
                tally.uncovered += 1;
                continue;
            }
            tally.squares += error * error;
            tally.beyond += u64::from(error > limit);
            if error > worst.0 {
                worst = (error, index);
            }
        }
        tally.posts = sampled.len() as u64 - tally.uncovered;
        if tally.posts > 0 {
            tally.worst = Worst { error: worst.0, limit, place: posts.place(worst.1), tile: Some(key) };
            tally.worst_beyond = tally.worst;
        }
        tally
    }
}

/// One area under which no deeper tile is listed.
pub(crate) struct LeafArea<'a> {
    pub tileset: &'a Terrain,
    pub key: TileKey,
    /// The readable tiles over it.
    pub surfaces: &'a [(TileKey, Surface<'a>)],
}

/// Which of an area's tiles a post is measured against.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Claim {
    /// Above this level, another area measures it against the same tile.
    first_level: u8,
    /// Whether no deeper tile touches it.
    is_deepest: bool,
}

/// The claim on a post that is on no border.
const EVERY_LEVEL: Claim = Claim { first_level: 0, is_deepest: true };

impl LeafArea<'_> {
    /// Gives each level's tally to `record`, batch by batch.
    pub fn measure(
        &self,
        source: &dyn Posts,
        options: &Options,
        mut record: impl FnMut(u8, &Tally),
    ) -> Result<(), Error> {
        let grid = self.tileset.grid();
        let bounds = grid.bounds(self.key);
        let deepest = (0..=self.key.z).rev().find(|&z| self.tileset.lists(self.key.ancestor(z)));
        let mut sampled = Vec::new();
        let mut measure_batch = |claim: Claim, batch: &mut Vec<Post>| {
            let sorted = SortedPosts::new(batch);
            for (key, surface) in self.surfaces.iter().filter(|(key, _)| key.z >= claim.first_level) {
                let max_error = options.max_error.filter(|_| claim.is_deepest && deepest == Some(key.z));
                let limit = max_error.unwrap_or(f64::INFINITY).min(options.error_scale * grid.geometric_error(key.z));
                sorted.sample(surface, &mut sampled);
                record(key.z, &Tally::of(*key, limit + rounding(self.tileset, key.z), &sorted, &sampled));
            }
            batch.clear();
        };

        let (mut usual, mut shared) = (Vec::with_capacity(BATCH), BTreeMap::new());
        let inner = bounds.padded(-ON_BORDER, -ON_BORDER);
        let mut visit = |posts: &[Post]| {
            for post in posts.iter().filter(|post| post.height.is_finite()) {
                let claimed =
                    if is_inside(inner, post) { Some((EVERY_LEVEL, *post)) } else { self.claim(bounds, *post) };
                let Some((claim, post)) = claimed else { continue };
                let batch = if claim == EVERY_LEVEL { &mut usual } else { shared.entry(claim).or_default() };
                batch.push(post);
                if batch.len() == BATCH {
                    measure_batch(claim, batch);
                }
            }
        };
        source.posts(bounds.padded(2.0 * ON_BORDER, 2.0 * ON_BORDER), &mut visit).map_err(Error::Posts)?;
        let rest = shared.into_iter().chain([(EVERY_LEVEL, usual)]).filter(|(_, batch)| !batch.is_empty());
        rest.for_each(|(claim, mut batch)| measure_batch(claim, &mut batch));
        Ok(())
    }

    /// The post in this area's longitudes, if it touches the area.
    ///
    /// A post on a border is measured once against each tile that it touches. Of a tile's areas around the post, the
    /// one with the deepest tile does that.
    fn claim(&self, bounds: Bounds, post: Post) -> Option<(Claim, Post)> {
        let turns = ((post.longitude - (bounds.west + bounds.east) / 2.0) / 360.0).round();
        let post @ Post { longitude, latitude, height } = Post { longitude: post.longitude - 360.0 * turns, ..post };
        if is_inside(bounds.padded(-ON_BORDER, -ON_BORDER), &post) {
            return Some((EVERY_LEVEL, post));
        }
        if !is_inside(bounds.padded(2.0 * ON_BORDER, 2.0 * ON_BORDER), &post) {
            return None;
        }
        let around =
            [(-ON_BORDER, -ON_BORDER), (ON_BORDER, -ON_BORDER), (-ON_BORDER, ON_BORDER), (ON_BORDER, ON_BORDER)].map(
                |(east, north)| {
                    let (x, y) = (longitude + east, (latitude + north).clamp(-90.0, 90.0));
                    (self.tileset.grid().tile_at(self.key.z, x, y), self.tileset.deepest_tile_at(x, y).map(|key| key.z))
                },
            );
        let chosen = |z: u8| {
            let within =
                around.iter().filter(|(area, _)| area.map(|area| area.ancestor(z)) == Some(self.key.ancestor(z)));
            within.max_by_key(|(_, depth)| depth).filter(|(area, _)| *area == Some(self.key))
        };
        let (first_level, own_depth) = (0..=self.key.z).find_map(|z| Some((z, chosen(z)?.1)))?;
        let is_deepest = around.iter().all(|&(_, depth)| depth <= own_depth);
        let (longitude, latitude) =
            (longitude.clamp(bounds.west, bounds.east), latitude.clamp(bounds.south, bounds.north));
        Some((Claim { first_level, is_deepest }, Post { longitude, latitude, height }))
    }
}

fn is_inside(bounds: Bounds, post: &Post) -> bool {
    bounds.west < post.longitude
        && post.longitude < bounds.east
        && bounds.south < post.latitude
        && post.latitude < bounds.north
}
