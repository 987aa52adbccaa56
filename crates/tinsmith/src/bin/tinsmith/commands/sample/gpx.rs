//! The waypoints, routes and tracks of a GPX file, read as a stream. The bundled GDAL has no driver for it.

use std::io::BufRead;

use anyhow::{Context, bail};
use quick_xml::events::{BytesStart, Event};

/// The texts that are kept of each point. A point of a route or a track with no name of its own has that of its line.
pub const COLUMNS: [&str; 3] = ["name", "ele", "time"];

#[derive(Debug, PartialEq)]
pub enum Item {
    Waypoint([f64; 2], [String; 3]),
    /// The start of a route or a track.
    LineStart,
    /// With the name of its line.
    Vertex([f64; 2], [String; 3], String),
    /// The end of a route, or of one segment of a track.
    PartEnd,
}

fn place_of(element: &BytesStart) -> anyhow::Result<[f64; 2]> {
    let degrees = |name: &str, most: f64| {
        let value = element.try_get_attribute(name)?.with_context(|| format!("a point has no `{name}`"))?.value;
        let text = String::from_utf8_lossy(&value);
        let number = text.trim().parse().ok().filter(|number: &f64| number.abs() <= most);
        number.with_context(|| format!("a point's `{name}` is {text:?}, which is not degrees up to {most}"))
    };
    Ok([degrees("lon", 360.0)?, degrees("lat", 90.0)?])
}

/// An error of the file is passed to `damaged`. One from `visit` comes back as it is.
pub fn read(
    input: impl BufRead,
    damaged: impl Fn(anyhow::Error) -> anyhow::Error,
    mut visit: impl FnMut(Item) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let mut parser = Parser { reader: quick_xml::Reader::from_reader(input), state: State::default() };
    parser.reader.config_mut().expand_empty_elements = true;
    let mut buffer = Vec::new();
    loop {
        let at_byte = |error: anyhow::Error, byte| damaged(anyhow::anyhow!("{error}, at byte {byte}"));
        match parser.next_item(&mut buffer).map_err(|error| at_byte(error, parser.reader.buffer_position()))? {
            Some(item) => visit(item)?,
            None => return Ok(()),
        }
    }
}

#[derive(Default)]
struct State {
    /// The names of the open elements, from the root down.
    path: Vec<String>,
    has_root: bool,
    line_name: String,
    place: [f64; 2],
    texts: [String; 3],
}

struct Parser<R> {
    reader: quick_xml::Reader<R>,
    state: State,
}

impl<R: BufRead> Parser<R> {
    fn next_item(&mut self, buffer: &mut Vec<u8>) -> anyhow::Result<Option<Item>> {
        loop {
            buffer.clear();
            let item = match self.reader.read_event_into(buffer)? {
                Event::Start(element) => self.state.open(&element)?,
                Event::End(_) => self.state.close(),
                Event::Text(text) => self.state.add_text(&text.unescape()?),
                Event::CData(text) => self.state.add_text(&self.reader.decoder().decode(&text)?),
                Event::Eof if self.state.has_root && self.state.path.is_empty() => return Ok(None),
                Event::Eof => bail!("it ends before its `gpx` element does"),
                _ => None,
            };
            if item.is_some() {
                return Ok(item);
            }
        }
    }
}

impl State {
    /// The open elements below the root. Whatever lies deeper than a track point's texts is of no concern.
    fn inner_path(&self) -> Vec<&str> {
        self.path.iter().skip(1).take(5).map(String::as_str).collect()
    }

    fn open(&mut self, element: &BytesStart) -> anyhow::Result<Option<Item>> {
        self.path.push(String::from_utf8_lossy(element.local_name().as_ref()).into_owned());
        if self.path[0] != "gpx" {
            bail!("its root element is `{}`, not `gpx`", self.path[0]);
        }
        self.has_root = true;
        match self.inner_path()[..] {
            ["wpt"] | ["rte", "rtept"] | ["trk", "trkseg", "trkpt"] => self.place = place_of(element)?,
            ["rte" | "trk"] => {
                self.line_name.clear();
                return Ok(Some(Item::LineStart));
            }
            _ => {}
        }
        Ok(None)
    }

    fn add_text(&mut self, text: &str) -> Option<Item> {
        match self.inner_path()[..] {
            ["rte" | "trk", "name"] => self.line_name += text,
            ["wpt", name] | ["rte", "rtept", name] | ["trk", "trkseg", "trkpt", name] => {
                let column = COLUMNS.iter().position(|&column| column == name)?;
                self.texts[column] += text;
            }
            _ => {}
        }
        None
    }

    fn close(&mut self) -> Option<Item> {
        let take = |texts: &mut [String; 3]| std::mem::take(texts).map(|text| text.trim().to_owned());
        let item = match self.inner_path()[..] {
            ["wpt"] => Some(Item::Waypoint(self.place, take(&mut self.texts))),
            ["rte", "rtept"] | ["trk", "trkseg", "trkpt"] => {
                Some(Item::Vertex(self.place, take(&mut self.texts), self.line_name.trim().to_owned()))
            }
            ["rte"] | ["trk", "trkseg"] => Some(Item::PartEnd),
            _ => None,
        };
        self.path.pop();
        item
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FILE: &str = r#"<?xml version="1.0"?><gpx xmlns="http://www.topografix.com/GPX/1/1">
        <metadata><name>Title</name></metadata><wpt lat="47" lon="10"><ele>5.5</ele><name>A &amp; B</name></wpt>
        <trk><name><![CDATA[Up]]></name><trkseg><trkpt lon="10.5" lat="-1"><extensions><name>x</name></extensions></trkpt>
        </trkseg></trk></gpx>"#;

    fn items(bytes: &[u8]) -> anyhow::Result<Vec<Item>> {
        let mut items = Vec::new();
        let keep = |item| {
            items.push(item);
            Ok(())
        };
        read(bytes, |error| error, keep).map(|()| items)
    }

    #[test]
    fn points_come_with_their_own_texts_alone() {
        let expected = [
            Item::Waypoint([10.0, 47.0], ["A & B", "5.5", ""].map(str::to_owned)),
            Item::LineStart,
            Item::Vertex([10.5, -1.0], Default::default(), "Up".to_owned()),
            Item::PartEnd,
        ];
        assert_eq!(items(FILE.as_bytes()).unwrap(), expected);
        assert!(items(FILE.trim_end_matches("</gpx>").as_bytes()).is_err());
    }

    #[test]
    fn damage_is_refused_or_harmless() {
        tinsmith_mutation::assert_survives_damage(FILE.as_bytes(), 3000, |bytes| items(bytes).is_ok());
    }
}
