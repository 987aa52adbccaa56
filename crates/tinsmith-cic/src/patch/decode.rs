//! From bits to a patch.
//!
//! Nothing is reserved from the stored count. Each triangle takes at least one bit, so the input bounds the memory.

use super::front::{Front, Gate};
use super::symbols::{Codes, Context, Move, SymbolReader};
use super::{Patch, SIDE};
use crate::bits::BitReader;
use crate::error::Damage;

struct Decoder<'a> {
    symbols: SymbolReader<'a>,
    front: Front,
}

pub(crate) fn decode(bytes: &[u8], codes: &Codes) -> Result<Patch, Damage> {
    let mut decoder = Decoder { symbols: SymbolReader { codes, bits: BitReader::new(bytes) }, front: Front::new() };
    let count = decoder.symbols.take_number(Context::TRIANGLE_COUNT)?;
    let mut triangles = Vec::new();
    while triangles.len() < count as usize {
        match decoder.front.next_gate() {
            Some(gate) => triangles.extend(decoder.cross(&gate)?),
            None => triangles.push(decoder.seed()?),
        }
    }
    decoder.symbols.bits.finish()?;
    Ok(Patch { points: decoder.front.points, triangles })
}

impl Decoder<'_> {
    fn seed(&mut self) -> Result<[u32; 3], Damage> {
        let mut triangle = [0; 3];
        for corner in &mut triangle {
            let step = self.symbols.take_move(Context::SEED_MOVE)?;
            *corner = self.vertex(step, None)?;
        }
        self.front.seed(distinct(triangle)?);
        Ok(triangle)
    }

    fn cross(&mut self, gate: &Gate) -> Result<Option<[u32; 3]>, Damage> {
        let step = self.symbols.take_move(gate.context)?;
        if step == Move::Border {
            self.front.stop_at_border();
            return Ok(None);
        }
        let tip = self.vertex(step, Some(gate))?;
        let triangle = distinct([gate.to, gate.from, tip])?;
        self.front.advance(gate, step, tip);
        Ok(Some(triangle))
    }

    fn vertex(&mut self, step: Move, gate: Option<&Gate>) -> Result<u32, Damage> {
        let vertex = match step {
            Move::New(face_bits) => {
                let point = self.front.guess(gate).resolve(face_bits, |_, expected, context| {
                    let coordinate = expected.saturating_add(self.symbols.take_signed(context)?);
                    Some(coordinate).filter(|it| (0..=SIDE).contains(it)).ok_or(Damage("a vertex lies outside it"))
                })?;
                Some(self.front.add_point(point))
            }
            Move::Left => gate.and_then(|gate| gate.left),
            Move::Right => gate.and_then(|gate| gate.right),
            Move::Old => {
                (0..self.front.points.len() as u32).nth_back(self.symbols.take_number(Context::OLD_VERTEX)? as usize)
            }
            Move::Border => None,
        };
        vertex.ok_or(Damage("a move leads to no vertex"))
    }
}

fn distinct([a, b, c]: [u32; 3]) -> Result<[u32; 3], Damage> {
    if a != b && b != c && c != a { Ok([a, b, c]) } else { Err(Damage("a triangle repeats a vertex")) }
}
