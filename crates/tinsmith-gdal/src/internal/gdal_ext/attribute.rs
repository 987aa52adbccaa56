//! A feature's fields, read from OGR with their types.

use gdal::vector::{Feature, FieldValue, Layer, LayerAccess};
use gdal_sys::{OGRFieldSubType, OGRFieldType};

/// One field of one feature.
#[derive(Clone, Debug, PartialEq)]
pub enum Attribute {
    /// Null or unset.
    Null,
    /// True or false.
    Boolean(bool),
    /// A whole number.
    Integer(i64),
    /// Any other number.
    Number(f64),
    /// Text. Dates and times are ISO 8601, and bytes are hexadecimal.
    Text(String),
    /// Text that the source declares to be JSON.
    Json(String),
    /// Several values of one type.
    List(Vec<Attribute>),
}

/// How a field is read.
#[derive(Clone, Copy, PartialEq)]
pub enum Column {
    /// The feature's id.
    Key,
    Plain,
    Boolean,
    Json,
    Date,
    AsText,
}

impl Column {
    pub fn of(layer: &Layer, index: usize) -> Self {
        // SAFETY: the layer is live. GDAL gives null for an index that is out of range, and that is checked.
        let types = unsafe {
            let field = gdal_sys::OGR_FD_GetFieldDefn(layer.defn().c_defn(), index as i32);
            if field.is_null() {
                return Self::Plain;
            }
            (gdal_sys::OGR_Fld_GetType(field), gdal_sys::OGR_Fld_GetSubType(field))
        };
        match types {
            (OGRFieldType::OFTDate | OGRFieldType::OFTDateTime, _) => Self::Date,
            (OGRFieldType::OFTTime | OGRFieldType::OFTBinary, _) => Self::AsText,
            (_, OGRFieldSubType::OFSTBoolean) => Self::Boolean,
            (_, OGRFieldSubType::OFSTJSON) => Self::Json,
            _ => Self::Plain,
        }
    }

    pub fn read(self, feature: &Feature, index: usize) -> gdal::errors::Result<Attribute> {
        if self == Self::Key {
            return Ok(feature.fid().map_or(Attribute::Null, |id| Attribute::Integer(id as i64)));
        }
        // SAFETY: the feature is live, and GDAL checks the index. The binding reads unset as 0.
        if unsafe { gdal_sys::OGR_F_IsFieldSetAndNotNull(feature.c_feature(), index as i32) } == 0 {
            return Ok(Attribute::Null);
        }
        let text = || feature.field_as_string(index).map(Option::unwrap_or_default);
        let whole =
            |value: i64| if self == Self::Boolean { Attribute::Boolean(value != 0) } else { Attribute::Integer(value) };
        Ok(match self {
            Self::Json => Attribute::Json(text()?),
            Self::Date => Attribute::Text(iso_date(&text()?)),
            Self::AsText => Attribute::Text(text()?),
            _ => match feature.field(index)? {
                None => Attribute::Null,
                Some(FieldValue::IntegerValue(value)) => whole(value.into()),
                Some(FieldValue::Integer64Value(value)) => whole(value),
                Some(FieldValue::RealValue(value)) => Attribute::Number(value),
                Some(FieldValue::StringValue(value)) => Attribute::Text(value),
                Some(FieldValue::IntegerListValue(values)) => list(values, |value| whole(value.into())),
                Some(FieldValue::Integer64ListValue(values)) => list(values, whole),
                Some(FieldValue::RealListValue(values)) => list(values, Attribute::Number),
                Some(FieldValue::StringListValue(values)) => list(values, Attribute::Text),
                Some(_) => Attribute::Text(text()?),
            },
        })
    }
}

/// The name of the column that holds a layer's feature ids. It is empty if there is none.
pub fn key_column(layer: &Layer) -> String {
    // SAFETY: the layer is live, and GDAL returns a C string.
    unsafe { super::text(gdal_sys::OGR_L_GetFIDColumn(layer.c_layer())) }
}

fn list<T>(values: Vec<T>, item: impl Fn(T) -> Attribute) -> Attribute {
    Attribute::List(values.into_iter().map(item).collect())
}

/// From OGR's `2020/01/31 12:00:00+0530`, in which the time, the zone and the zone's minutes are optional.
fn iso_date(text: &str) -> String {
    let Some((date, time)) = text.split_once(' ') else { return text.replace('/', "-") };
    let (clock, zone) = time.split_at(time.find(['+', '-']).unwrap_or(time.len()));
    let zone = match zone.split_at_checked(3) {
        Some(("+00", "")) => "Z".to_owned(),
        Some((hours, minutes)) => format!("{hours}:{:0<2}", minutes.trim_start_matches(':')),
        None => String::new(),
    };
    format!("{}T{clock}{zone}", date.replace('/', "-"))
}

#[cfg(test)]
mod tests {
    use super::iso_date;

    #[test]
    fn dates_become_iso_8601() {
        assert_eq!(iso_date("2020/01/31"), "2020-01-31");
        assert_eq!(iso_date("2020/01/31 12:00:00"), "2020-01-31T12:00:00");
        assert_eq!(iso_date("2020/01/31 12:00:00+00"), "2020-01-31T12:00:00Z");
        assert_eq!(iso_date("2020/01/31 12:00:00-08"), "2020-01-31T12:00:00-08:00");
        assert_eq!(iso_date("2020/01/31 12:00:00.5+0530"), "2020-01-31T12:00:00.5+05:30");
    }
}
