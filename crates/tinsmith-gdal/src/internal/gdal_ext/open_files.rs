//! Open datasets that no thread is using. A GDAL dataset serves one thread at a time.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use gdal::Dataset;

use super::{open_arrays, open_raster, read_strictly};
use crate::internal::error::Result;
use crate::internal::lock;

/// Each open dataset costs a file descriptor and memory.
const MOST_IDLE_FILES: usize = 24;
/// Few enough rows that GDAL still fails quickly; see [`OpenFile::read_up_to`].
const ASCII_ROW_STEP: usize = 8;

/// Which of GDAL's two views of a file to open.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Raster,
    Arrays,
}

#[derive(Default)]
pub struct OpenFiles(Mutex<VecDeque<OpenFile>>);

pub struct OpenFile {
    name: PathBuf,
    access: Access,
    pub dataset: Dataset,
    rows_read: usize,
}

impl OpenFile {
    /// Readies a row for reading. Asked for a row far past the end of a truncated ASCII grid, GDAL 3.6 takes
    /// exponential time to fail, so every few rows before it are read first.
    pub fn read_up_to(&mut self, name: &Path, row: usize) -> Result<()> {
        while self.rows_read + ASCII_ROW_STEP < row && self.dataset.driver().long_name().contains("ASCII Grid") {
            self.rows_read += ASCII_ROW_STEP;
            let corner = (0, self.rows_read as isize);
            read_strictly(name, || self.dataset.rasterband(1)?.read_as::<f32>(corner, (1, 1), (1, 1), None))?;
        }
        Ok(())
    }
}

impl OpenFiles {
    pub fn with<T>(&self, name: &Path, access: Access, read: impl FnOnce(&mut OpenFile) -> Result<T>) -> Result<T> {
        let idle = {
            let mut files = lock(&self.0);
            let is_wanted = |file: &OpenFile| file.name.as_os_str() == name.as_os_str() && file.access == access;
            files.iter().rposition(is_wanted).and_then(|index| files.remove(index))
        };
        let open = || {
            let dataset = if access == Access::Raster { open_raster(name) } else { open_arrays(name) }?;
            Ok(OpenFile { name: name.to_owned(), access, dataset, rows_read: 0 })
        };
        let mut file = idle.map_or_else(open, Ok)?;
        let value = read(&mut file)?;
        let mut files = lock(&self.0);
        files.push_back(file);
        let oldest = if files.len() > MOST_IDLE_FILES { files.pop_front() } else { None };
        // Closing a dataset can be slow, so the lock is let go first.
        drop(files);
        drop(oldest);
        Ok(value)
    }
}
