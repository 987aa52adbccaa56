//! From a `.cic` file to a mesh.

use std::io::{Read, Seek, SeekFrom};
use std::ops::RangeInclusive;

use foldhash::HashMap;

use crate::directory::{Directory, Entry};
use crate::error::Damage;
use crate::header::{DepthLayout, Header};
use crate::patch::{self, Patch};
use crate::{CubeCode, DecodeError, MAX_DEPTH, Mesh};

/// Decodes depths or single cubes from a `.cic` file or a prefix of one, and reads only the bytes that they need.
pub struct Reader<R> {
    source: R,
    length: u64,
    header: Header,
    /// The depth read last, so that asking for its cubes one by one reads its directory once.
    current: Option<OpenDepth>,
}

struct OpenDepth {
    depth: u8,
    directory: Directory,
    /// The offset in the file of its first cube.
    cubes_at: u64,
}

impl<R: Read + Seek> Reader<R> {
    /// Reads and checks the header.
    ///
    /// # Errors
    ///
    /// If the source fails, is not a `.cic` file of this version, has a header that is damaged or cut short, or goes on
    /// after its last depth.
    pub fn new(mut source: R) -> Result<Self, DecodeError> {
        let mut start = Vec::new();
        source.rewind()?;
        source.by_ref().take(Header::length(MAX_DEPTH.into()) as u64).read_to_end(&mut start)?;
        let header = Header::read(&start)?;
        let length = source.seek(SeekFrom::End(0))?;
        if header.layout().all(|layout| layout.bytes.end < length) {
            return Err(Damage("other bytes follow its last depth").within("the file"));
        }
        Ok(Self { source, length, header, current: None })
    }

    /// The depths of the whole file. A prefix may lack the deeper ones.
    pub fn depths(&self) -> RangeInclusive<u8> {
        self.header.depths()
    }

    /// The deepest depth whose bytes are all there.
    pub fn deepest_whole(&self) -> Option<u8> {
        self.header.layout().filter(|layout| layout.bytes.end <= self.length).map(|layout| layout.depth).last()
    }

    /// Half a cell's diagonal at a depth, in source units.
    ///
    /// # Errors
    ///
    /// [`DecodeError::NoSuchDepth`] if the depth is not one of [`Reader::depths`].
    pub fn precision(&self, depth: u8) -> Result<f64, DecodeError> {
        self.layout(depth).map(|_| self.header.root.precision(depth))
    }

    /// The cubes of a depth that hold triangles, in the file's order.
    ///
    /// # Errors
    ///
    /// If the source fails, the depth was not stored, or its directory is damaged or cut short.
    pub fn cubes(&mut self, depth: u8) -> Result<Vec<CubeCode>, DecodeError> {
        self.with_depth(depth, |_, open| Ok(open.directory.entries.iter().map(|entry| entry.code).collect()))
    }

    /// The whole model at a depth: its cubes joined, and the vertices on their faces merged.
    ///
    /// # Errors
    ///
    /// As for [`Reader::cubes`], or if any cube of the depth is damaged or cut short.
    pub fn mesh(&mut self, depth: u8) -> Result<Mesh, DecodeError> {
        self.require_length(self.layout(depth)?.bytes.end)?;
        self.with_depth(depth, |reader, open| reader.join(open, &open.directory.entries))
    }

    /// The part of the model within one cube.
    ///
    /// # Errors
    ///
    /// As for [`Reader::cubes`], or if this cube is empty, damaged or cut short.
    pub fn cube(&mut self, cube: CubeCode) -> Result<Mesh, DecodeError> {
        self.with_depth(cube.depth(), |reader, open| {
            let entries = &open.directory.entries;
            let Ok(index) = entries.binary_search_by_key(&cube.path(), |entry| entry.code.path()) else {
                let nearest = entries.iter().map(|entry| entry.code).min_by_key(|code| code.distance_squared(cube));
                return Err(DecodeError::EmptyCube { cube, nearest });
            };
            reader.join(open, &entries[index..=index])
        })
    }

    fn layout(&self, depth: u8) -> Result<DepthLayout, DecodeError> {
        let (first, last) = self.depths().into_inner();
        let found = self.header.layout().find(|layout| layout.depth == depth);
        found.ok_or(DecodeError::NoSuchDepth { depth, first, last })
    }

    fn with_depth<T>(
        &mut self,
        depth: u8,
        work: impl FnOnce(&mut Self, &OpenDepth) -> Result<T, DecodeError>,
    ) -> Result<T, DecodeError> {
        let open = self.current.take().filter(|open| open.depth == depth).map_or_else(|| self.open(depth), Ok)?;
        let result = work(self, &open);
        self.current = Some(open);
        result
    }

    fn open(&mut self, depth: u8) -> Result<OpenDepth, DecodeError> {
        let layout = self.layout(depth)?;
        let (section, start) = (layout.section, layout.bytes.start);
        let bytes = self.read(start, section.directory_bytes)?;
        let directory = Damage::verify_checksum(&bytes, section.directory_checksum)
            .and_then(|()| Directory::read(&bytes, depth, section.cube_bytes))
            .map_err(|damage| damage.within(format!("the directory of depth {depth}")))?;
        Ok(OpenDepth { depth, directory, cubes_at: start + section.directory_bytes })
    }

    /// Decodes cubes that follow one another in the file into one mesh.
    fn join(&mut self, open: &OpenDepth, entries: &[Entry]) -> Result<Mesh, DecodeError> {
        let (Some(first), Some(last)) = (entries.first(), entries.last()) else { return Ok(Mesh::default()) };
        let start = first.bytes.start;
        let bytes = self.read(open.cubes_at.saturating_add(start), last.bytes.end - start)?;
        let (mut mesh, mut on_faces) = (Mesh::default(), HashMap::default());
        for entry in entries {
            let bytes = &bytes[(entry.bytes.start - start) as usize..(entry.bytes.end - start) as usize];
            let patch = Damage::verify_checksum(bytes, entry.checksum)
                .and_then(|()| patch::decode(bytes, &open.directory.codes))
                .map_err(|damage| damage.within(format!("cube {} of depth {}", entry.code, open.depth)))?;
            self.merge(entry.code, &patch, &mut mesh, &mut on_faces);
        }
        Ok(mesh)
    }

    /// Adds a cube to the mesh. `on_faces` has the index of each vertex so far that lies on a cube's face.
    fn merge(&self, code: CubeCode, patch: &Patch, mesh: &mut Mesh, on_faces: &mut HashMap<[u32; 3], u32>) {
        let mut indices = Vec::with_capacity(patch.points.len());
        for &point in &patch.points {
            let (steps, next) = (code.in_root(point), mesh.positions.len() as u32);
            let index = if patch::cube_faces(point) == 0 { next } else { *on_faces.entry(steps).or_insert(next) };
            if index == next {
                mesh.positions.push(self.header.root.position(code.depth(), steps));
            }
            indices.push(index);
        }
        mesh.triangles.extend(patch.triangles.iter().map(|triangle| triangle.map(|index| indices[index as usize])));
    }

    fn require_length(&self, needed: u64) -> Result<(), DecodeError> {
        if needed <= self.length {
            return Ok(());
        }
        Err(DecodeError::Truncated { length: self.length, needed, deepest_whole: self.deepest_whole() })
    }

    /// Allocates only once the file is known to hold that many bytes.
    fn read(&mut self, start: u64, count: u64) -> Result<Vec<u8>, DecodeError> {
        self.require_length(start.saturating_add(count))?;
        let mut bytes = vec![0; usize::try_from(count).map_err(std::io::Error::other)?];
        self.source.seek(SeekFrom::Start(start))?;
        self.source.read_exact(&mut bytes)?;
        Ok(bytes)
    }
}
