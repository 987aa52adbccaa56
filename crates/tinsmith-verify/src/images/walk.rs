//! Visiting every tile, children first, and carrying the ground's means up to the levels that are coarser than it.

use std::collections::BTreeMap;

use rayon::prelude::*;
use tinsmith_geo::{Bounds, TileKey};
use tinsmith_raster::{Encoding, Image, Step, is_own_image};
use tinsmith_tileset::{Pyramid, StoredFile};

use super::pixels::{Bound, LevelTotals, Truth, count_pits, measure, quarter_above, truth_of};
use crate::error::Error;
use crate::findings::{Findings, Kind};
use crate::options::Options;
use crate::posts::Ground;

pub(super) struct Walk<'a> {
    pub pyramid: &'a Pyramid,
    pub options: &'a Options,
    pub encoding: Encoding,
    pub side: usize,
    pub ground: Option<&'a dyn Ground>,
}

pub(super) struct Totals {
    pub levels: BTreeMap<u8, LevelTotals>,
    pub findings: Findings,
}

pub(super) struct Subtree {
    pub totals: Totals,
    has_tile: bool,
    /// The quarter of its parent that lies over it. Empty if the parent is finer than all the ground there.
    means: Vec<Option<f64>>,
}

impl Walk<'_> {
    pub fn subtree(&self, key: TileKey) -> Result<Subtree, Error> {
        let visit = |child: TileKey| {
            let finest = || self.ground.and_then(|ground| ground.finest_level(Pyramid::GRID.bounds(child)));
            let is_needed =
                child.z <= TileKey::MAX_LEVEL && (self.pyramid.has_any_from(child)? || finest() >= Some(child.z));
            is_needed.then(|| self.subtree(child)).transpose()
        };
        let children = key.children().into_par_iter().map(visit).collect::<Vec<_>>();
        let mut totals = Totals { levels: BTreeMap::new(), findings: Findings::new(self.options.examples) };
        let (mut has_child, mut means) = ([false; 4], <[Vec<_>; 4]>::default());
        for (index, child) in children.into_iter().enumerate() {
            let Some(child) = child? else { continue };
            totals.findings.absorb(child.totals.findings);
            child.totals.levels.into_iter().for_each(|(z, own)| totals.levels.entry(z).or_default().absorb(own));
            (has_child[index], means[index]) = (child.has_tile, child.means);
        }
        let truth = match self.ground {
            Some(ground) => truth_of(key.z, ground.pixels(key).map_err(Error::Posts)?, &means, self.side),
            None => Vec::new(),
        };
        let file = self.pyramid.file(key).transpose();
        let has_tile = file.is_some();
        match file.map(|file| file.and_then(|file| Ok((file.image()?, file)))) {
            Some(Ok((image, file))) => self.check_tile(key, &image, &file, (&truth, has_child), &mut totals),
            Some(Err(error)) => totals.findings.add(Kind::Unreadable, key, error.to_string()),
            None => self.check_absence(key, has_child.contains(&true), &truth, &mut totals.findings),
        }
        Ok(Subtree { totals, has_tile, means: quarter_above(&truth, self.side) })
    }

    fn check_absence(&self, key: TileKey, has_child: bool, truth: &[Truth], findings: &mut Findings) {
        let manifest = self.pyramid.manifest();
        if Some(key.z) < manifest.minzoom {
        } else if has_child {
            findings.add(if key.z == 0 { Kind::MissingRoot } else { Kind::MissingAncestor }, key, "it has a child");
        } else if Some(key.z) <= manifest.maxzoom && truth.iter().any(|pixel| pixel.is_detailed) {
            findings.add(Kind::MissingTile, key, "the source has ground in it");
        }
    }

    fn check_tile(
        &self,
        key: TileKey,
        image: &Image,
        file: &StoredFile,
        below: (&[Truth], [bool; 4]),
        to: &mut Totals,
    ) {
        let (Totals { levels, findings }, (truth, has_child)) = (to, below);
        let level = levels.entry(key.z).or_default();
        level.count_tile(key.z, file.bytes.len());
        if !self.is_asked_for(key) {
            findings.add(Kind::UnlistedTile, key, "it is outside `bounds`, `minzoom` or `maxzoom`");
        }
        if image.is_lossy {
            findings.add(Kind::Image, key, "it is compressed with loss, which scrambles heights");
        }
        if image.side != self.side {
            return findings.add(Kind::Image, key, format!("it has {} pixels a side, not {}", image.side, self.side));
        }
        if let Some((count, height)) = count_pits(image, self.encoding) {
            findings.add(Kind::Pit, key, format!("{count} pixels, such as one of {height:.0} m"));
        }
        if truth.is_empty() {
            return;
        }
        let of_level = Step::of_level(self.encoding, key.z, self.side).metres();
        // Other tilers round no finer for flat ground, so their colours say nothing of a promise.
        let own = is_own_image(&file.bytes).then(|| Step::of_colours(self.encoding, &image.colours).metres());
        let half = |step: f64| self.options.error_scale * step / 2.0;
        let bound = Bound { half_step: half(of_level.min(own.unwrap_or(of_level))), has_child };
        let found = measure(key, image, self.encoding, truth, bound, self.options.max_error);
        if found.beyond > 0 {
            findings.add(Kind::Accuracy, key, format!("{} pixels, by up to {:.3} m", found.beyond, found.max));
        }
        level.absorb_errors(half(of_level), found);
    }

    fn is_asked_for(&self, key: TileKey) -> bool {
        let (manifest, tile) = (self.pyramid.manifest(), Pyramid::GRID.bounds(key));
        let meets = |[west, south, east, north]: [f64; 4]| tile.intersects(&Bounds::new(west, south, east, north));
        Some(key.z) >= manifest.minzoom
            && manifest.maxzoom.is_none_or(|most| key.z <= most)
            && manifest.bounds.is_none_or(meets)
    }
}
