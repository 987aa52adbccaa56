//! From a patch to symbols.

use std::convert::Infallible;

use super::Patch;
use super::adjacency::Adjacency;
use super::front::{Front, Gate};
use super::symbols::{Context, Move, Tokens};

struct Encoder<'a> {
    patch: &'a Patch,
    front: Front,
    tokens: Tokens,
    /// The front's number for each of the patch's vertices, once it has one.
    coded: Vec<Option<u32>>,
    /// The reverse.
    original: Vec<u32>,
}

/// Each of the patch's triangles must have three distinct vertices.
pub(crate) fn tokenise(patch: &Patch) -> Tokens {
    let coded = vec![None; patch.points.len()];
    let mut encoder = Encoder { patch, front: Front::new(), tokens: Tokens::default(), coded, original: Vec::new() };
    let mut adjacency = Adjacency::new(patch);
    let mut remaining = patch.triangles.len();
    encoder.tokens.put_number(Context::TRIANGLE_COUNT, remaining as u32);
    while remaining > 0 {
        if let Some(gate) = encoder.front.next_gate() {
            let [from, to] = [gate.from, gate.to].map(|vertex| encoder.original[vertex as usize]);
            let Some(tip) = adjacency.take_with(to, from) else {
                encoder.tokens.put_move(gate.context, Move::Border);
                encoder.front.stop_at_border();
                continue;
            };
            let (step, tip) = encoder.vertex(tip, Some(&gate));
            encoder.front.advance(&gate, step, tip);
        } else if let Some(seed) = adjacency.take_any() {
            let seed = seed.map(|vertex| encoder.vertex(vertex, None).1);
            encoder.front.seed(seed);
        }
        remaining -= 1;
    }
    encoder.tokens
}

impl Encoder<'_> {
    /// Writes the move to a vertex of the patch. Returns it, and the front's number for the vertex.
    fn vertex(&mut self, vertex: u32, gate: Option<&Gate>) -> (Move, u32) {
        let context = gate.map_or(Context::SEED_MOVE, |gate| gate.context);
        let Some(known) = self.coded[vertex as usize] else {
            return self.new_vertex(vertex, gate, context);
        };
        let step = match gate {
            Some(gate) if gate.right == Some(known) => Move::Right,
            Some(gate) if gate.left == Some(known) => Move::Left,
            _ => Move::Old,
        };
        self.tokens.put_move(context, step);
        if step == Move::Old {
            self.tokens.put_number(Context::OLD_VERTEX, self.original.len() as u32 - 1 - known);
        }
        (step, known)
    }

    fn new_vertex(&mut self, vertex: u32, gate: Option<&Gate>, context: Context) -> (Move, u32) {
        let (point, guess) = (self.patch.points[vertex as usize], self.front.guess(gate));
        let face_bits = guess.face_bits(point);
        self.tokens.put_move(context, Move::New(face_bits));
        let Ok(point) = guess.resolve::<Infallible>(face_bits, |axis, expected, context| {
            self.tokens.put_signed(context, point[axis] - expected);
            Ok(point[axis])
        });
        let number = self.front.add_point(point);
        self.coded[vertex as usize] = Some(number);
        self.original.push(vertex);
        (Move::New(face_bits), number)
    }
}
