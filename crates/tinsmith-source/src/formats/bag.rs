//! The refinements of a variable-resolution BAG: a small grid of its own inside each cell of the coarse one.
//!
//! GDAL offers them resampled, which moves their posts, or as one dataset each, which is slow to open by the thousand.
//! So they are read from the file's two tables.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use gdal::Dataset;
use lru::LruCache;
use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::{self, Access, Array, OpenFiles};
use tinsmith_gdal::internal::lock;
use tinsmith_gdal::internal::names;

use super::header::{Declared, Header, Pixels, Storage};
use crate::fingerprint::Fingerprint;
use crate::pixels::Block;

/// One row for each coarse cell, from the south-west.
const CELLS: &str = "/BAG_root/varres_metadata";
/// The posts of all refinements, one after another, each from its south-west.
const POSTS: &str = "/BAG_root/varres_refinements";
/// The standard's value for a post without data.
const NODATA: f64 = 1_000_000.0;
/// No survey divides one cell more finely than this along a side.
const MOST_POSTS_A_SIDE: f64 = 65_536.0;
/// Posts are one more than the spacings between them. The tenth beyond that is for rounding, as GDAL allows too.
const LAST_POST_SLACK: f64 = 1.1;

/// GDAL's own HAS_SUPERGRIDS is missing from files that do have them, so the table of posts is looked for.
pub(super) fn has_refinements(name: &Path, dataset: &Dataset) -> bool {
    let has_posts = |arrays: Dataset| {
        let table = Array::open(&arrays, POSTS);
        table.is_some_and(|table| table.dimensions().iter().all(|dimension| dimension.length > 0))
    };
    dataset.driver().short_name() == "BAG"
        && names::is_file_name(name)
        && gdal_ext::open_arrays(name).is_ok_and(has_posts)
}

/// Opening the table costs as much as reading thousands of posts, so they are read in pages of this many.
const PAGE_POSTS: u64 = 1 << 13;
/// Enough for every row of cells that a job spans, in 16 MiB.
const MOST_PAGES: usize = 256;

#[derive(PartialEq, Eq, Hash)]
struct PageKey {
    file: PathBuf,
    number: u64,
}

/// The pages of posts that were read last, from all BAGs.
pub(crate) struct PageCache(Mutex<LruCache<PageKey, Arc<Vec<f64>>>>);

impl Default for PageCache {
    fn default() -> Self {
        Self(Mutex::new(LruCache::unbounded()))
    }
}

/// One file's table of posts.
struct Posts {
    file: PathBuf,
    count: u64,
    pages: Arc<PageCache>,
}

impl Posts {
    fn page(&self, files: &OpenFiles, number: u64) -> Result<Arc<Vec<f64>>> {
        let key = PageKey { file: self.file.clone(), number };
        if let Some(known) = lock(&self.pages.0).get(&key) {
            return Ok(known.clone());
        }
        let (first, count) = (number * PAGE_POSTS, PAGE_POSTS.min(self.count - number * PAGE_POSTS) as usize);
        let page = Arc::new(files.with(&self.file, Access::Arrays, |file| {
            read_field(&self.file, &file.dataset, POSTS, "depth", [0, first], [1, count])
        })?);
        let mut pages = lock(&self.pages.0);
        pages.put(key, page.clone());
        if pages.len() > MOST_PAGES {
            pages.pop_lru();
        }
        Ok(page)
    }
}

struct Refinement {
    posts: Arc<Posts>,
    first_post: u64,
    size: [usize; 2],
}

/// Each refinement of a file, with the name that GDAL knows it by. `coarse` is the header of the file's own grid.
pub(super) fn refinements(file: &Path, coarse: &Header, pages: &Arc<PageCache>) -> Result<Vec<(PathBuf, Header)>> {
    let ([columns, rows], Some(affine)) = (coarse.size, coarse.affine) else { return Ok(Vec::new()) };
    let dataset = gdal_ext::open_arrays(file)?;
    let field = |field: &str| read_field(file, &dataset, CELLS, field, [0; 2], [rows, columns]);
    let pair = |stem: &str| Ok::<_, SourceError>([field(&format!("{stem}_x"))?, field(&format!("{stem}_y"))?]);
    let (first_posts, sizes) = (field("index")?, pair("dimensions")?);
    let (spacings, offsets) = (pair("resolution")?, pair("sw_corner")?);
    let refined = || (0..columns * rows).filter(|&cell| sizes[0][cell] > 0.0 && sizes[1][cell] > 0.0);
    let count = refined().map(|cell| (first_posts[cell] + sizes[0][cell] * sizes[1][cell]) as u64).max().unwrap_or(0);
    let posts = Arc::new(Posts { file: file.to_owned(), count, pages: pages.clone() });
    let refinement = |cell: usize| {
        let of_cell = |pair: &[Vec<f64>; 2]| [pair[0][cell], pair[1][cell]];
        let (size, spacing, offset) = (of_cell(&sizes), of_cell(&spacings), of_cell(&offsets));
        let (column, row, cell_size) = (cell % columns, cell / columns, [affine[1], -affine[5]]);
        // The last post must lie in the cell.
        let fits = |i: usize| offset[i] >= 0.0 && offset[i] + (size[i] - LAST_POST_SLACK) * spacing[i] <= cell_size[i];
        if !(0..2).all(|axis| spacing[axis] > 0.0 && size[axis] <= MOST_POSTS_A_SIDE && fits(axis)) {
            return Err(SourceError::damaged(
                file,
                format!("its refinement in row {row}, column {column} is misplaced"),
            ));
        }
        let west = affine[0] + column as f64 * affine[1] + offset[0] - spacing[0] / 2.0;
        let south = affine[3] + (rows - row) as f64 * affine[5] + offset[1] - spacing[1] / 2.0;
        let own = [west, spacing[0], 0.0, south + size[1] * spacing[1], 0.0, -spacing[1]];
        let size = size.map(|side| side as usize);
        let storage = Refinement { posts: posts.clone(), first_post: first_posts[cell] as u64, size };
        let declared = Declared { nodata: vec![NODATA], ..coarse.declared.clone() };
        let (files, completeness) = (coarse.files.clone(), coarse.completeness.clone());
        let header = Header { declared, files, completeness, ..Header::new(size, Some(own), storage) };
        Ok((names::affixed("BAG:\"", file, &format!("\":supergrid:{row}:{column}")), header))
    };
    refined().map(refinement).collect()
}

impl Storage for Refinement {
    fn read(&self, _: &Path, files: &OpenFiles, block: Block) -> Result<Pixels> {
        let ([width, height], mut values) = (self.size, Vec::with_capacity(block.len()));
        for row in block.first[1]..block.first[1] + block.size[1] {
            let mut next = self.first_post + ((height - 1 - row) * width + block.first[0]) as u64;
            let end = next + block.size[0] as u64;
            while next < end {
                let count = (end - next).min(PAGE_POSTS - next % PAGE_POSTS);
                values.extend(
                    &self.posts.page(files, next / PAGE_POSTS)?[(next % PAGE_POSTS) as usize..][..count as usize],
                );
                next += count;
            }
        }
        Ok(values.into())
    }

    fn interpretation(&self) -> String {
        // The table is the file's content, and the size is the extent's.
        let Self { first_post, posts: _, size: _ } = self;
        Fingerprint::default().word("storage", "bag-refinement").integers("first_post", [*first_post as usize]).finish()
    }
}

/// One field of some rows and columns of a table. A table of one dimension counts as one row.
fn read_field(
    name: &Path,
    dataset: &Dataset,
    table: &str,
    field: &str,
    first: [u64; 2],
    size: [usize; 2],
) -> Result<Vec<f64>> {
    let read = || {
        let array = Array::open(dataset, table)?.field(field)?;
        let skipped = usize::from(array.dimension_count() == 1 && size[0] == 1);
        array.read(&first[skipped..], &size[skipped..])
    };
    let values = gdal_ext::read_strictly(name, || Ok(read()))?;
    values.ok_or_else(|| SourceError::damaged(name, format!("it has no `{field}` in {table}")))
}
