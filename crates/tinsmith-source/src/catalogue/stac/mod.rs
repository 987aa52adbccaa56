//! A STAC catalogue, collection, item collection or API search, followed down to its items.
//!
//! The documents are read a generation at a time, all of one generation at once. None is read twice, so loops end.

mod credit;
mod document;
mod item;

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};

use chrono::NaiveDateTime;
use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::remote;
use tinsmith_gdal::internal::names;
use tinsmith_geo::Bounds;

use super::documents;
use super::entry::{Catalogue, Entry, Kind, Label, MOST_ENTRIES, too_many_entries, with_slack};
use super::references::{Holder, Spelling};
use crate::parallel::map_inputs;
use credit::Credit;
use document::{Document, Link};

/// Real catalogues are nested three or four deep. A server that makes up links without end is stopped here.
const DEEPEST_NESTING: u8 = 16;
/// A search ends after this many pages in a row that bring no new item, though each links to a next one.
const MOST_PAGES_WITHOUT_NEWS: u8 = 16;
/// So many documents are read at a time, which bounds what is held before the limits are checked.
const BATCH: usize = 4096;

/// A document that is yet to be read.
struct Pending {
    name: PathBuf,
    /// The document that links to it.
    linked_from: PathBuf,
    /// How many catalogues and collections it lies under. The next page of a search is no deeper than the first.
    depth: u8,
    pages_without_news: u8,
    credit: Credit,
}

struct Item {
    entry: Entry,
    date: Option<NaiveDateTime>,
    credit: Credit,
    /// Its collection, if its credit must be completed from there.
    collection: Option<PathBuf>,
}

/// What one document holds.
#[derive(Default)]
struct Contents {
    items: Vec<Item>,
    below: Vec<Pending>,
    next_page: Option<Pending>,
}

/// What the user wants of a catalogue.
#[derive(Clone, Copy)]
struct Wanted<'a> {
    asset: Option<&'a str>,
    area: Option<Bounds>,
}

/// `json` is the document at `root`.
pub(super) fn read(root: &Path, json: &[u8], asset: Option<&str>, area: Option<Bounds>) -> Result<Catalogue> {
    let (name, credit, wanted) = (root.to_owned(), Credit::default(), Wanted { asset, area });
    let start = Pending { name, linked_from: PathBuf::new(), depth: 0, pages_without_news: 0, credit };
    let (mut visited, mut asset_names) = (HashSet::from([identity(root)]), HashSet::new());
    let (mut items, mut waiting, mut found) = (Vec::new(), Vec::new(), vec![contents(&start, json, wanted)]);
    while !found.is_empty() {
        for outcome in found {
            let Contents { items: own, below, next_page } = outcome?;
            let count_before = items.len();
            items.extend(own.into_iter().filter(|item| asset_names.insert(item.entry.name.clone())));
            let has_news =
                items.len() > count_before || below.iter().any(|link| !visited.contains(&identity(&link.name)));
            let next_page = next_page.map(|page| match has_news {
                true => Pending { pages_without_news: 0, ..page },
                false => page,
            });
            if next_page.as_ref().is_some_and(|page| page.pages_without_news > MOST_PAGES_WITHOUT_NEWS) {
                let cause =
                    format!("gives {MOST_PAGES_WITHOUT_NEWS} pages in a row with no new item, and no last page");
                return Err(SourceError::new(root, cause, "Check the search, or tell the server's owner."));
            }
            waiting.extend(below.into_iter().chain(next_page).filter(|link| visited.insert(identity(&link.name))));
        }
        if items.len().max(visited.len()) > MOST_ENTRIES {
            return Err(too_many_entries(root));
        }
        let batch = waiting.split_off(waiting.len().saturating_sub(BATCH));
        found = map_inputs(&batch, |link| remote::is_on_server(&link.name), |link| follow(link, wanted));
    }
    // An API may list its items in any order, so ties are settled by the items themselves.
    let id = |item: &Item| if let Label::Item(id) = &item.entry.label { Some(id.clone()) } else { None };
    items.sort_by_cached_key(|item| (Reverse(item.date), id(item), item.entry.name.clone()));
    let (credits, warnings) = credits(&items, area);
    let entries = items.into_iter().map(|item| item.entry).collect();
    Ok(Catalogue { credits, warnings, ..Catalogue::new(Kind::Stac, root, entries) })
}

/// One name for a document, however it is reached.
fn identity(name: &Path) -> PathBuf {
    if remote::is_on_server(name) { name.to_owned() } else { names::canonical(name) }
}

fn follow(link: &Pending, wanted: Wanted) -> Result<Contents> {
    if link.depth > DEEPEST_NESTING {
        let cause = format!("lies under more than {DEEPEST_NESTING} STAC catalogues");
        return Err(SourceError::new(&link.name, cause, "Name one that is nearer to the items."));
    }
    contents(link, &documents::read(&link.name).map_err(|error| error.behind(&link.linked_from))?, wanted)
}

fn target(holder: &Path, link: &Link) -> Result<PathBuf> {
    let href = link.href.as_deref().unwrap_or_default();
    let href = href.split('#').next().unwrap_or(href).trim();
    Holder::new(holder, Spelling::Links).resolve(href.as_bytes(), || names::affixed("", holder, ", in a link"))
}

fn contents(own: &Pending, json: &[u8], wanted: Wanted) -> Result<Contents> {
    let (name, document) = (&own.name, Document::parse(&own.name, json)?);
    if !document.is_stac() {
        let remedy = "Name a catalogue, a collection, a collection's items or a search.";
        return Err(SourceError::new(name, "is JSON, but no STAC catalogue, collection or item", remedy));
    }
    let item_of = |item: &Document| {
        let credit = own.credit.overridden_by(item);
        let link = item.links_to_json("collection").next().filter(|_| !credit.is_whole());
        let (entry, date) = (item::entry(item, name, wanted.asset)?, item::date(item, name)?);
        Ok(Item { entry, date, credit, collection: link.and_then(|link| target(name, link).ok()) })
    };
    if document.is_item() {
        return Ok(Contents { items: vec![item_of(&document)?], ..Contents::default() });
    }
    if wanted.area.is_some_and(|area| lies_outside(&document, &area)) {
        return Ok(Contents::default());
    }
    let credit = own.credit.overridden_by(&document);
    let pending = |link: &Link, depth: u8, pages_without_news: u8| {
        if link.method.as_deref().is_some_and(|method| !method.eq_ignore_ascii_case("GET")) {
            let remedy = "Name the search by a URL with its parameters, such as …/search?collections=dem.";
            return Err(SourceError::new(name, "has a link that needs a POST request", remedy));
        }
        Ok(Pending {
            name: target(name, link)?,
            linked_from: name.clone(),
            depth,
            pages_without_news,
            credit: credit.clone(),
        })
    };
    // A collection that links to each of its items may offer them through an API as well.
    let all_items = document.links_to_json("items").next().filter(|_| document.links("item").next().is_none());
    let below = document.links_to_json("child").chain(document.links_to_json("item")).chain(all_items);
    let next_page =
        document.links_to_json("next").next().filter(|_| document.features.as_ref().is_none_or(|all| !all.is_empty()));
    Ok(Contents {
        items: document.features.iter().flatten().map(item_of).collect::<Result<_>>()?,
        below: below.map(|link| pending(link, own.depth + 1, 0)).collect::<Result<_>>()?,
        next_page: next_page.map(|link| pending(link, own.depth, own.pages_without_news + 1)).transpose()?,
    })
}

/// Whether a collection says that all its items lie outside an area.
fn lies_outside(collection: &Document, area: &Bounds) -> bool {
    let stated = collection.extent.as_ref().and_then(|extent| extent.spatial.as_ref()?.bbox.clone());
    let boxes: Vec<Vec<f64>> = stated.and_then(|boxes| serde_json::from_value(boxes).ok()).unwrap_or_default();
    let is_outside =
        |numbers: &Vec<f64>| item::bounds_of(numbers).is_some_and(|own| !with_slack(&own).intersects(area));
    !boxes.is_empty() && boxes.iter().all(is_outside)
}

/// The credits of the items in an area, each once, and a warning for each collection whose credit cannot be read.
fn credits(items: &[Item], area: Option<Bounds>) -> (Vec<String>, Vec<String>) {
    let is_used = |item: &&Item| item.entry.outline.zip(area).is_none_or(|(outline, area)| outline.intersects(&area));
    let (mut of_collections, mut warnings) = (HashMap::new(), Vec::new());
    let mut of_collection = |name: &Path| {
        let mut read = || {
            let collection = remote::tentatively(|| Document::parse(name, &documents::read(name)?));
            warnings.extend(collection.is_none().then(|| {
                format!("{} cannot be read, so its credit is missing; `attribution` gives one", name.display())
            }));
            collection.map(|collection| Credit::default().overridden_by(&collection)).unwrap_or_default()
        };
        of_collections.entry(identity(name)).or_insert_with(&mut read).clone()
    };
    let credit_of = |item: &Item| {
        item.credit.clone().or(&item.collection.as_deref().map(&mut of_collection).unwrap_or_default()).to_html()
    };
    let credits: BTreeSet<_> = items.iter().filter(is_used).filter_map(credit_of).collect();
    (credits.into_iter().collect(), warnings)
}
