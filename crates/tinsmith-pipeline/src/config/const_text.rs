//! Text that is put together at compile time, since `STARTER` is a constant and `String` cannot be one.

/// Writing more than `ROOM` bytes fails the compilation.
pub(super) struct ConstText<const ROOM: usize> {
    bytes: [u8; ROOM],
    length: usize,
    line_start: usize,
}

impl<const ROOM: usize> ConstText<ROOM> {
    pub const fn new() -> Self {
        Self { bytes: [0; ROOM], length: 0, line_start: 0 }
    }

    pub const fn push(&mut self, text: &str) -> &mut Self {
        self.bytes.split_at_mut(self.length).1.split_at_mut(text.len()).0.copy_from_slice(text.as_bytes());
        self.length += text.len();
        self
    }

    /// Pushes one of `count` items, after the comma or "or" that goes before it.
    pub const fn push_choice(&mut self, index: usize, count: usize, text: &str) {
        let separator = if index + 1 == count { " or " } else { ", " };
        self.push(if index == 0 { "" } else { separator }).push(text);
    }

    pub const fn pad_to_column(&mut self, column: usize) -> &mut Self {
        while self.length - self.line_start < column {
            self.push(" ");
        }
        self
    }

    pub const fn end_line(&mut self) {
        self.push("\n");
        self.line_start = self.length;
    }

    pub const fn as_str(&self) -> &str {
        match std::str::from_utf8(self.bytes.split_at(self.length).0) {
            Ok(text) => text,
            Err(_) => panic!("only whole strings are pushed"),
        }
    }
}
