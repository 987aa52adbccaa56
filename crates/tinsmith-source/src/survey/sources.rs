//! From sources as the user lists them to the rasters to use, with a warning for each file that is not used.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use tinsmith_gdal::internal::error::Result;
use tinsmith_gdal::internal::names::{canonical, resolve};
use tinsmith_geo::Bounds;

use super::layers::{Neighbours, Overlap, count_layer_words, is_layer_of, is_named_like_layer, overlap};
use super::left_out::{LeftOut, listed};
use super::newest::rank_newest_first;
use super::opening::Overshoot;
use super::parts::Request;
use super::sheets::join_listed_sheets;
use super::surfaces::rival_surfaces_warning;
use super::{Survey, band_choice, refuse_picture};
use crate::catalogue::{self, Catalogues, Kind};
use crate::discover::{self, ListedFile, Origin};
use crate::formats::{Content, Header, Mosaics};
use crate::options::Source;
use crate::parallel::map_inputs;
use crate::raster::{Raster, Role};
use crate::tileset::Tileset;

/// The rasters of some sources.
#[derive(Default)]
#[non_exhaustive]
pub struct Surveyed {
    /// In the order of the sources, and of the names within each.
    pub rasters: Vec<Raster>,
    /// What was left out, and which rasters compete for the same ground.
    pub warnings: Vec<String>,
    /// How many files were left out as other layers beside a DEM.
    pub other_layers: usize,
    /// The lowest-ranked source, if it is a finished tileset.
    pub base: Option<Tileset>,
    /// The credits, as HTML, of the STAC catalogues and of the finished tilesets that are read as rasters.
    pub credits: Vec<String>,
}

/// A file that a source lists.
struct Candidate {
    name: PathBuf,
    origin: Origin,
    /// The index of the source that lists it.
    source: usize,
    rasters: Vec<Raster>,
}

/// What one source has given.
struct OfSource {
    candidates: Vec<Candidate>,
    left_out: LeftOut,
    overshoot: Overshoot,
}

/// Whether the dates of a source's sheets settle their overlaps.
fn has_dates(catalogues: &Catalogues, source: usize) -> bool {
    catalogues.of_source(source).is_some_and(|catalogue| catalogue.kind == Kind::Stac)
}

impl Candidate {
    fn content(&self) -> Content {
        self.rasters.first().map_or(Content::Numbers, |raster| raster.content)
    }
}

impl Survey {
    /// Describes all rasters of some sources. A plain VRT mosaic gives its sheets, of which those outside `area` may be
    /// left unopened, and a variable-resolution BAG gives its refinements too.
    ///
    /// # Errors
    ///
    /// For the first source that has no raster, or the first raster that cannot be used, as [`Survey::raster`] says.
    pub fn sources(&self, sources: &[Source], area: Option<Bounds>) -> Result<Surveyed> {
        self.sources_on(sources, area, None)
    }

    /// The same over a base that ranks below them all, and that the result then holds.
    ///
    /// # Errors
    ///
    /// As [`Survey::sources`].
    pub fn sources_on(&self, sources: &[Source], area: Option<Bounds>, base: Option<Tileset>) -> Result<Surveyed> {
        self.selected_sources(sources, &mut self.catalogues(sources, area)?, area, base)
    }

    /// Reads the sources that are lists, tile indexes or STAC catalogues, and opens none of their sheets.
    #[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
    pub fn catalogues(&self, sources: &[Source], area: Option<Bounds>) -> Result<Catalogues> {
        catalogue::read_all(sources, area, &|name, definition| self.georeferencer.crs(name, definition))
    }

    /// [`Survey::sources_on`] with only the selected sheets of the sources' `catalogues`.
    #[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
    pub fn selected_sources(
        &self,
        sources: &[Source],
        catalogues: &mut Catalogues,
        area: Option<Bounds>,
        base: Option<Tileset>,
    ) -> Result<Surveyed> {
        let tilesets = self.tilesets(sources, catalogues, area, base.is_none())?;
        let numbers: Vec<_> = (0..sources.len()).filter(|number| !tilesets.numbers.contains(number)).collect();
        let of_sources = loop {
            let open = |&number: &usize| self.candidates(number, &sources[number], catalogues, area);
            let each = map_inputs(&numbers, |&number| catalogue::is_on_server(&sources[number]), open);
            let of_sources = each.into_iter().collect::<Result<Vec<_>>>()?;
            let most = |axis: usize| of_sources.iter().map(|own| own.overshoot.degrees[axis]).fold(0.0, f64::max);
            if !catalogues.allow_for([most(0), most(1)]) {
                break of_sources;
            }
        };
        let (mut candidates, mut left_out, mut of_catalogues) = (Vec::new(), LeftOut::default(), Vec::new());
        for of_source in of_sources {
            candidates.extend(of_source.candidates);
            left_out.extend(of_source.left_out);
            of_catalogues.extend(of_source.overshoot.warning);
        }
        let mut credits = tilesets.credits;
        for catalogue in numbers.iter().filter_map(|&number| catalogues.of_source(number)) {
            of_catalogues.extend_from_slice(&catalogue.warnings);
            credits.extend(catalogue.credits.iter().filter(|new| !credits.contains(new)).cloned().collect::<Vec<_>>());
        }
        let is_suspect =
            |candidate: &&Candidate| candidate.origin != Origin::Named && is_named_like_layer(&candidate.name);
        let suspects: Vec<_> = candidates.iter().filter(is_suspect).map(|candidate| candidate.name.clone()).collect();
        let warnings = [
            listed(&suspects).map(|names| {
                format!("used as heights, though named like masks or slopes: {names}. `exclude` leaves a file out")
            }),
            overlap_warning(&candidates, catalogues),
            rival_surfaces_warning(candidates.iter().map(|candidate| &candidate.rasters[..])),
        ];
        let numbered = |Candidate { source, rasters, .. }| rasters.into_iter().map(move |own| Raster { source, ..own });
        let mut rasters: Vec<_> = candidates.into_iter().flat_map(numbered).chain(tilesets.rasters).collect();
        rasters.sort_by_key(|raster| raster.source);
        join_listed_sheets(&mut rasters, sources);
        Ok(Surveyed {
            rasters,
            other_layers: left_out.other_layers.len() + left_out.pictures.len(),
            warnings: [of_catalogues, left_out.warnings(), warnings.into_iter().flatten().collect(), tilesets.warnings]
                .concat(),
            base: base.or(tilesets.base),
            credits,
        })
    }

    /// The files of one source that are to be used.
    fn candidates(
        &self,
        number: usize,
        source: &Source,
        catalogues: &Catalogues,
        area: Option<Bounds>,
    ) -> Result<OfSource> {
        let (options, catalogue) = (&source.options, catalogues.of_source(number));
        let request = Request { options, area, has_sidecars: options.sidecars.unwrap_or(catalogue.is_none()) };
        let (listing, overshoot) = match catalogue {
            Some(catalogue) => self.open_entries(catalogue, &catalogues.wanted(number), request)?,
            None => (self.open_pattern(&source.base, &source.pattern, request)?, Overshoot::default()),
        };
        let (mut candidates, mut failures) = (Vec::new(), Vec::new());
        for (ListedFile { name, origin }, outcome) in listing.files {
            match outcome {
                Ok(rasters) => candidates.push(Candidate { name, origin, source: number, rasters }),
                Err(error) => failures.push((name, origin, error)),
            }
        }
        let mut left_out =
            LeftOut { other_layers: listing.quality_layers, unread: listing.unread, ..LeftOut::default() };
        // A file that lacks a CRS or a header of its own may be read through a VRT or a label beside it.
        let is_all_read = failures.is_empty() && left_out.unread.is_empty();
        let in_use = if is_all_read { HashSet::new() } else { files_in_use(&candidates) };
        left_out.unread.retain(|name| !in_use.contains(&canonical(name)));
        // Where others of its kind are sheets of the DEM, a file that fails would leave a hole.
        let is_among_sheets = |name: &Path| candidates.iter().any(|own| own.name.extension() == name.extension());
        let mut first_error = None;
        for (name, origin, error) in failures {
            if origin == Origin::Named || error.is_from_server() {
                return Err(error);
            }
            if !in_use.contains(&canonical(&name)) {
                let opened = self.opener.open(&name, band_choice(options), Mosaics::AsSheets).ok();
                match opened.map(|opened| opened.header) {
                    Some(header) if is_unplaced_layer(&name, &header) => left_out.add_layer(name, header.content),
                    _ if origin == Origin::Sniffed && !is_among_sheets(&name) => left_out.unusable.push(error.clone()),
                    header if origin == Origin::Guessed && header.as_ref().is_none_or(|own| own.affine.is_none()) => {
                        left_out.not_rasters.push(name);
                    }
                    _ => return Err(error),
                }
                first_error.get_or_insert(error);
            }
        }
        if candidates.len() > 1 {
            drop_repeats(&mut candidates);
            // A GeoPackage of pictures is mostly a map for the background, wherever it lies.
            let is_map =
                |own: &Candidate| own.origin == Origin::Sniffed && matches!(own.content(), Content::Picture(_));
            let mut layers = take_other_layers(&mut candidates);
            if !candidates.iter().all(is_map) {
                layers.extend(candidates.extract_if(.., |own| is_map(own)));
            }
            layers.iter().for_each(|layer| left_out.add_layer(layer.name.clone(), layer.content()));
        }
        left_out.other_layers.sort();
        left_out.pictures.sort();
        for raster in candidates.iter().flat_map(|candidate| &candidate.rasters) {
            refuse_picture(&raster.name, raster.content)?;
        }
        let may_be_empty = catalogue.is_some_and(|catalogue| catalogue.entries.is_empty());
        if candidates.iter().all(|candidate| candidate.rasters.is_empty()) && !may_be_empty {
            return Err(
                first_error.unwrap_or_else(|| discover::no_match(&resolve(&source.base, &source.pattern), options))
            );
        }
        if has_dates(catalogues, number) {
            rank_newest_first(&mut candidates.iter_mut().flat_map(|own| &mut own.rasters).collect::<Vec<_>>());
        }
        Ok(OfSource { candidates, left_out, overshoot })
    }
}

/// Whether a file is a preview or the like that has no place on the globe to compare.
fn is_unplaced_layer(name: &Path, header: &Header) -> bool {
    match header.content {
        Content::Picture(_) => header.affine.is_none() || header.declared.crs.is_none(),
        _ => header.affine.is_none() && name.file_name().is_some_and(|name| count_layer_words(name.as_ref()) > 0),
    }
}

fn files_in_use(candidates: &[Candidate]) -> HashSet<PathBuf> {
    let rasters = candidates.iter().flat_map(|candidate| &candidate.rasters);
    let files = rasters.flat_map(|raster| raster.dependencies().iter().map(|file| &file.path).chain([&raster.name]));
    files.map(|file| canonical(file)).collect()
}

/// Keeps one of the rasters that are the same pixels of the same file: a mosaic's, since it may declare more of them.
fn drop_repeats(candidates: &mut Vec<Candidate>) {
    let place = |raster: &Raster| (raster.extent.size, raster.extent.affine.map(f64::to_bits));
    let mut counts = HashMap::<_, usize>::new();
    candidates.iter().flat_map(|own| &own.rasters).for_each(|raster| *counts.entry(place(raster)).or_default() += 1);
    // Following links takes system calls, which the sheets that have their place to themselves are spared.
    let shares_place = |candidate: &&mut Candidate| candidate.rasters.iter().any(|raster| counts[&place(raster)] > 1);
    let mut order: Vec<_> = candidates.iter_mut().filter(shares_place).collect();
    order.sort_by_cached_key(|own| (own.rasters.iter().all(|raster| raster.name == own.name), own.name.is_symlink()));
    let mut seen = HashSet::new();
    for candidate in order {
        // An SRTM sheet is placed by its name, so two links to one file of open sea are two sheets.
        candidate.rasters.retain(|raster| seen.insert((canonical(&raster.name), place(raster))));
    }
    candidates.retain(|candidate| !candidate.rasters.is_empty());
}

/// A raster that is compared with those of other files.
#[derive(Clone, Copy)]
struct Compared<'a> {
    /// The index of its file among the candidates.
    file: usize,
    raster: &'a Raster,
}

/// A BAG's coarse grid stands for its refinements. A surface is meant to lie on other sources.
fn rasters_to_compare(candidates: &[Candidate]) -> Vec<Compared<'_>> {
    let rasters = candidates
        .iter()
        .enumerate()
        .flat_map(|(file, own)| own.rasters.iter().map(move |raster| Compared { file, raster }));
    rasters.filter(|own| own.raster.role != Role::Refinement && !own.raster.is_of_surface()).collect()
}

/// Removes the files that lie beside a likelier DEM of the same ground, and returns them.
fn take_other_layers(candidates: &mut Vec<Candidate>) -> Vec<Candidate> {
    let compared = rasters_to_compare(candidates);
    let neighbours = Neighbours::new(compared.iter().map(|own| own.raster));
    let is_other_layer = |&&Compared { file, raster }: &&Compared| {
        let others = || neighbours.of(raster).into_iter().map(|index| compared[index]);
        candidates[file].origin != Origin::Named
            && others().any(|other| other.file != file && is_layer_of(raster, other.raster))
    };
    let numbers: HashSet<_> = compared.par_iter().filter(is_other_layer).map(|own| own.file).collect();
    let mut count = 0..;
    candidates.extract_if(.., |_| count.next().is_some_and(|number| numbers.contains(&number))).collect()
}

/// A warning if two files are of the same ground, and nothing that the user set chooses between them.
fn overlap_warning(candidates: &[Candidate], catalogues: &Catalogues) -> Option<String> {
    let compared = rasters_to_compare(candidates);
    let neighbours = Neighbours::new(compared.iter().map(|own| own.raster));
    let winner_over = |index: usize| {
        let Compared { file, raster } = compared[index];
        let wins = |&other_index: &usize| {
            let Compared { file: other_file, raster: other } = compared[other_index];
            let by_pixels = other.compare_pixels(raster);
            let is_first = by_pixels.then(other_index.cmp(&index)).is_lt();
            // Files that were listed one by one are meant as layers, unless only their order tells them apart.
            let source = candidates[file].source;
            let competes = |overlap| match source == candidates[other_file].source {
                true => !has_dates(catalogues, source),
                false => overlap == Overlap::Mutual && by_pixels.is_eq(),
            };
            is_first
                && other_file != file
                && other.priority == raster.priority
                && other.name != raster.name
                && overlap(raster, other).is_some_and(competes)
        };
        neighbours.of(raster).into_iter().find(wins).map(|winner| [compared[winner].raster, raster])
    };
    let pairs: Vec<_> = (0..compared.len()).into_par_iter().filter_map(winner_over).collect();
    let [winner, loser] = pairs.first()?.map(|raster| raster.name.display());
    let more = if pairs.len() > 1 { format!(" (like {} more pairs)", pairs.len() - 1) } else { String::new() };
    Some(format!(
        "{winner} and {loser}{more} cover the same ground, and the first wins wherever it has data. Leave one out, \
         from a folder or glob with `exclude` (--exclude), or make each a [[source]] with its own `priority`"
    ))
}
