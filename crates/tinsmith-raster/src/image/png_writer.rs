//! Writes 8-bit RGB PNG, with one filter for the whole image and libdeflate.
//!
//! The filter is the one under which a sample of rows compresses most. The usual rule, the least sum of residuals,
//! misjudges heights: a blue of 128 may be one step.

use libdeflater::{CompressionLvl, Compressor};

const SIGNATURE: &[u8] = b"\x89PNG\r\n\x1a\n";
/// The last two chunks of our files, with their lengths and checksums: a `tEXt` that names the writer, and `IEND`.
const MARKED_END: &[u8] = b"\0\0\0\x11tEXtSoftware\0Tinsmith\xed\x06\x56\x81\0\0\0\0IEND\xae\x42\x60\x82";
const CHANNELS: usize = 3;
/// 8 bits a channel, RGB, deflate, the standard filters, not interlaced.
const PIXEL_LAYOUT: [u8; 5] = [8, 2, 0, 0, 0];
/// Filters are tried on one row in this many, so that the trials cost less than the image.
const SAMPLE_STRIDE: usize = 16;
/// libdeflate's level. Level 6 takes half as long again, and saves about 1% of a mountain tile.
const LEVEL: i32 = 4;

/// What a byte is predicted by, numbered as in the file.
#[derive(Clone, Copy)]
enum Filter {
    Nothing = 0,
    Left = 1,
    Above = 2,
    Average = 3,
    Paeth = 4,
}

const FILTERS: [Filter; 5] = [Filter::Paeth, Filter::Left, Filter::Above, Filter::Average, Filter::Nothing];

#[derive(Default)]
pub(super) struct PngWriter {
    /// The image with a black row above it and a black pixel before each row, as filters assume.
    padded: Vec<u8>,
    filtered: Vec<u8>,
    compressed: Vec<u8>,
    compressor: Option<Compressor>,
}

impl PngWriter {
    pub(super) fn write(&mut self, colours: &[u32], side: usize) -> Vec<u8> {
        self.pad(colours, side);
        let sample_bytes = |&filter: &Filter| {
            self.filter(filter, side, (side / 2 % SAMPLE_STRIDE..side).step_by(SAMPLE_STRIDE));
            self.compress().len()
        };
        let filter = FILTERS.into_iter().min_by_key(sample_bytes).unwrap_or(Filter::Paeth);
        self.filter(filter, side, 0..side);
        let (size, pixels) = ((side as u32).to_be_bytes(), self.compress());
        let mut file = SIGNATURE.to_vec();
        put_chunk(&mut file, b"IHDR", &[&size[..], &size, &PIXEL_LAYOUT].concat());
        put_chunk(&mut file, b"IDAT", pixels);
        file.extend(MARKED_END);
        file.shrink_to_fit();
        file
    }

    fn pad(&mut self, colours: &[u32], side: usize) {
        let stride = (side + 1) * CHANNELS;
        self.padded.clear();
        self.padded.resize((side + 1) * stride, 0);
        for (bytes, row) in self.padded.chunks_exact_mut(stride).skip(1).zip(colours.chunks_exact(side)) {
            for (pixel, colour) in bytes[CHANNELS..].chunks_exact_mut(CHANNELS).zip(row) {
                pixel.copy_from_slice(&colour.to_be_bytes()[1..]);
            }
        }
    }

    fn filter(&mut self, filter: Filter, side: usize, rows: impl Iterator<Item = usize>) {
        let (stride, out) = ((side + 1) * CHANNELS, &mut self.filtered);
        out.clear();
        for row in rows {
            let (above, here) = self.padded[row * stride..][..2 * stride].split_at(stride);
            out.push(filter as u8);
            match filter {
                Filter::Nothing => put_row(out, above, here, |_, _, _| 0),
                Filter::Left => put_row(out, above, here, |left, _, _| left),
                Filter::Above => put_row(out, above, here, |_, top, _| top),
                Filter::Average => put_row(out, above, here, |left, top, _| left.midpoint(top)),
                Filter::Paeth => put_row(out, above, here, paeth),
            }
        }
    }

    fn compress(&mut self) -> &[u8] {
        let new = || Compressor::new(CompressionLvl::new(LEVEL).expect("it is 1 to 12"));
        let compressor = self.compressor.get_or_insert_with(new);
        self.compressed.resize(compressor.zlib_compress_bound(self.filtered.len()), 0);
        let length = compressor.zlib_compress(&self.filtered, &mut self.compressed).expect("the bound is enough");
        &self.compressed[..length]
    }
}

/// Whether this is a PNG that [`PngWriter`] wrote.
pub(super) fn has_mark(bytes: &[u8]) -> bool {
    bytes.starts_with(SIGNATURE) && bytes.ends_with(MARKED_END)
}

fn put_row(out: &mut Vec<u8>, above: &[u8], here: &[u8], predict: impl Fn(u8, u8, u8) -> u8) {
    let (this_row, row_above) = (here[CHANNELS..].iter().zip(here), above[CHANNELS..].iter().zip(above));
    let bytes = this_row.zip(row_above);
    out.extend(bytes.map(|((own, &left), (&top, &corner))| own.wrapping_sub(predict(left, top, corner))));
}

/// The neighbour nearest to the plane through all three.
fn paeth(left: u8, top: u8, corner: u8) -> u8 {
    let [east, south] = [top, left].map(|own| i16::from(own) - i16::from(corner));
    let (from_left, from_top, from_corner) = (east.abs(), south.abs(), (east + south).abs());
    let other = if from_top <= from_corner { top } else { corner };
    if from_left <= from_top.min(from_corner) { left } else { other }
}

fn put_chunk(file: &mut Vec<u8>, name: &[u8; 4], content: &[u8]) {
    file.extend((content.len() as u32).to_be_bytes());
    let start = file.len();
    file.extend(name);
    file.extend(content);
    file.extend(libdeflater::crc32(&file[start..]).to_be_bytes());
}
