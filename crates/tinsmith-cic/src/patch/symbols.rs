//! The symbols of a cube's stream, and the contexts that choose a Huffman code for each.

use crate::bits::{BitReader, BitWriter};
use crate::error::Damage;
use crate::huffman::{Code, SYMBOLS};

/// What lies across an edge of the front.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Move {
    /// A triangle to a new vertex, with a bit set for each coordinate that lies on the nearer face.
    New(u8),
    /// A triangle to the front's previous vertex.
    Left,
    /// A triangle to the front's next vertex.
    Right,
    /// A triangle to some other known vertex.
    Old,
    /// Nothing.
    Border,
}

impl Move {
    fn symbol(self) -> u8 {
        match self {
            Self::New(face_bits) => face_bits,
            Self::Left => 8,
            Self::Right => 9,
            Self::Old => 10,
            Self::Border => 11,
        }
    }

    fn from_symbol(symbol: u8) -> Option<Self> {
        [Self::New(symbol % 8), Self::Left, Self::Right, Self::Old, Self::Border]
            .into_iter()
            .find(|it| it.symbol() == symbol)
    }
}

/// Which Huffman code a symbol is written in. `docs/cic.md` lists the numbers.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Context(u8);

impl Context {
    const COUNT: usize = 54;
    pub const TRIANGLE_COUNT: Self = Self(0);
    /// How far back from the newest vertex that of [`Move::Old`] is.
    pub const OLD_VERTEX: Self = Self(1);
    pub const SEED_MOVE: Self = Self(2);
    pub const SEED_COORDINATE: Self = Self(3);

    pub fn of_move(last: Move, left_open: bool, right_open: bool) -> Self {
        Self(4 + 4 * last.symbol().saturating_sub(7) + 2 * u8::from(left_open) + u8::from(right_open))
    }

    /// For a coordinate along the surface, whose error grows with the edge's length.
    pub fn along_surface(clipped: bool, edge_length: i32) -> Self {
        Self(24 + 10 * u8::from(clipped) + bit_length(edge_length))
    }

    /// For the coordinate across the surface, whose error grows with the distance from the edge.
    pub fn across_surface(distance: i32) -> Self {
        Self(44 + bit_length(distance))
    }

    fn is_for_a_coordinate(self) -> bool {
        self == Self::SEED_COORDINATE || self.0 >= Self::along_surface(false, 0).0
    }
}

fn bit_length(steps: i32) -> u8 {
    (32 - steps.min(511).leading_zeros()) as u8
}

/// A symbol, and the `raw_bits` lowest bits of `raw` that follow it uncoded.
struct Token {
    context: Context,
    symbol: u8,
    raw_bits: u8,
    raw: u32,
}

/// A cube's symbols, which wait until the codes for the whole depth are known.
#[derive(Default)]
pub(crate) struct Tokens(Vec<Token>);

impl Tokens {
    pub(super) fn put_move(&mut self, context: Context, next: Move) {
        self.0.push(Token { context, symbol: next.symbol(), raw_bits: 0, raw: 0 });
    }

    /// The symbol gives the number's length and its top two bits. The other bits would not compress, and follow raw.
    pub(super) fn put_number(&mut self, context: Context, number: u32) {
        let raw_bits = (number | 2).ilog2() - 1;
        let symbol = (2 * raw_bits + (number >> raw_bits)) as u8;
        self.0.push(Token { context, symbol, raw_bits: raw_bits as u8, raw: number & ((1 << raw_bits) - 1) });
    }

    pub(super) fn put_signed(&mut self, context: Context, number: i32) {
        self.put_number(context, (number << 1 ^ number >> 31) as u32);
    }
}

/// One Huffman code for each context.
pub(crate) struct Codes(Vec<Code>);

impl Codes {
    pub fn fit(cubes: &[Tokens]) -> Self {
        let mut counts = vec![[0; SYMBOLS]; Context::COUNT];
        for token in cubes.iter().flat_map(|tokens| &tokens.0) {
            counts[usize::from(token.context.0)][usize::from(token.symbol)] += 1;
        }
        Self(counts.into_iter().map(Code::fit).collect())
    }

    pub fn write_lengths(&self, bits: &mut BitWriter) {
        self.0.iter().for_each(|code| code.write_lengths(bits));
    }

    pub fn read_lengths(bits: &mut BitReader) -> Result<Self, Damage> {
        (0..Context::COUNT).map(|_| Code::read_lengths(bits)).collect::<Result<_, _>>().map(Self)
    }

    fn code(&self, context: Context) -> &Code {
        &self.0[usize::from(context.0)]
    }

    pub fn write(&self, tokens: &Tokens) -> Vec<u8> {
        let mut bits = BitWriter::default();
        for token in &tokens.0 {
            self.code(token.context).put(token.symbol, &mut bits);
            bits.put(token.raw, token.raw_bits.into());
        }
        bits.finish()
    }

    /// The bits that go to coordinates rather than to connectivity.
    pub fn coordinate_bits(&self, tokens: &Tokens) -> u64 {
        let coordinates = tokens.0.iter().filter(|token| token.context.is_for_a_coordinate());
        coordinates
            .map(|token| u64::from(self.code(token.context).length(token.symbol)) + u64::from(token.raw_bits))
            .sum()
    }
}

/// Reads what [`Tokens`] wrote.
pub(super) struct SymbolReader<'a> {
    pub codes: &'a Codes,
    pub bits: BitReader<'a>,
}

impl SymbolReader<'_> {
    pub fn take_move(&mut self, context: Context) -> Result<Move, Damage> {
        Move::from_symbol(self.codes.code(context).take(&mut self.bits)?).ok_or(Damage("a move is unknown"))
    }

    pub fn take_number(&mut self, context: Context) -> Result<u32, Damage> {
        let symbol = u32::from(self.codes.code(context).take(&mut self.bits)?);
        let raw_bits = (symbol / 2).saturating_sub(1);
        Ok((symbol - 2 * raw_bits) << raw_bits | self.bits.take(raw_bits)?)
    }

    pub fn take_signed(&mut self, context: Context) -> Result<i32, Damage> {
        self.take_number(context).map(|number| (number >> 1) as i32 ^ -((number & 1) as i32))
    }
}
