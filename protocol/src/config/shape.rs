//! Reads the syntax tree into the config's types. It stands in for `serde_json` so that a fault
//! keeps its path and is told in JSON's terms, and so that no key overwrites another.

use super::fault::{Fault, advice, quoted};
use super::keys::judge_key;
use jsonc_parser::ast::{ObjectProp, Value};
use serde::de::{self, DeserializeSeed, IntoDeserializer, Visitor};
use std::collections::BTreeSet;

/// The largest whole number that JavaScript holds exactly.
pub const MOST_WHOLE_NUMBER: u64 = (1 << 53) - 1;

/// `serde_json::Value` takes an object with this key for JSON text that it should parse.
const RESERVED_KEY: &str = "$serde_json::private::RawValue";

type Result<T> = std::result::Result<T, Fault>;

#[derive(Clone, Copy)]
pub struct Node<'a>(pub &'a Value<'a>);

impl<'a> Node<'a> {
    fn is_not(self, expected: &str) -> Fault {
        let found = match self.0 {
            Value::StringLit(string) => format!("the string {}", quoted(&string.value)),
            Value::NumberLit(number) => format!("the number {:.40}", number.value),
            Value::BooleanLit(boolean) => boolean.value.to_string(),
            Value::Object(_) => "an object".into(),
            Value::Array(_) => "an array".into(),
            Value::NullKeyword(_) => "null".into(),
        };
        Fault::of_value(format!("expected {expected}, found {found}"))
    }

    fn string(self) -> Result<&'a str> {
        match self.0 {
            Value::StringLit(string) => Ok(&string.value),
            _ => Err(self.is_not("a string")),
        }
    }

    fn properties(self) -> Result<&'a [ObjectProp<'a>]> {
        let Value::Object(object) = self.0 else {
            return Err(self.is_not("an object"));
        };
        let mut seen = BTreeSet::new();
        for key in object.properties.iter().map(|entry| entry.name.as_str()) {
            if key == RESERVED_KEY {
                return Err(Fault::of_key(key, "this key is reserved"));
            }
            if !seen.insert(key) {
                return Err(Fault::of_key(key, "this key is given more than once"));
            }
        }
        Ok(&object.properties)
    }
}

impl<'de> de::Deserializer<'de> for Node<'_> {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        match self.0 {
            Value::StringLit(string) => visitor.visit_str(&string.value),
            Value::BooleanLit(boolean) => visitor.visit_bool(boolean.value),
            Value::NullKeyword(_) => visitor.visit_unit(),
            Value::Object(_) => self.deserialize_map(visitor),
            Value::Array(_) => self.deserialize_seq(visitor),
            Value::NumberLit(number) => (number.value.parse::<serde_json::Number>())
                .and_then(|number| number.deserialize_any(visitor))
                .map_err(|_| self.is_not("a number that JavaScript can hold")),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        match self.0 {
            Value::NullKeyword(_) => visitor.visit_none(),
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        match self.0 {
            Value::BooleanLit(boolean) => visitor.visit_bool(boolean.value),
            _ => Err(self.is_not("true or false")),
        }
    }

    /// `1e4` and `10000.0` are whole numbers too.
    fn deserialize_u64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        let number = self
            .0
            .as_number_lit()
            .and_then(|n| n.value.parse::<f64>().ok());
        match number {
            Some(n) if n > MOST_WHOLE_NUMBER as f64 => {
                Err(self.is_not(&format!("at most {MOST_WHOLE_NUMBER}")))
            }
            Some(n) if n >= 0.0 && n.fract() == 0.0 => visitor.visit_u64(n as u64),
            _ => Err(self.is_not("a positive whole number")),
        }
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_str(self.string()?)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        match self.0 {
            Value::Array(array) => visitor.visit_seq(Elements(array.elements.iter().enumerate())),
            _ => Err(self.is_not("an array")),
        }
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_map(Entries::new(self.properties()?.iter().collect()))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value> {
        let mut kept = Vec::new();
        for property in self.properties()? {
            let key = property.name.as_str();
            if fields.contains(&key) {
                kept.push(property);
            } else {
                let is_null = matches!(property.value, Value::NullKeyword(_));
                judge_key(name, key, is_null, fields)?;
            }
        }
        visitor.visit_map(Entries::new(kept))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value> {
        match self.string()? {
            choice if variants.contains(&choice) => visitor.visit_enum(choice.into_deserializer()),
            choice => Err(Fault::of_value(format!(
                "{} is unknown: {}",
                quoted(choice),
                advice(choice, variants)
            ))),
        }
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 u8 u16 u32 f32 f64 char str bytes byte_buf unit unit_struct
        newtype_struct tuple tuple_struct identifier ignored_any
    }
}

struct Elements<'a>(std::iter::Enumerate<std::slice::Iter<'a, Value<'a>>>);

impl<'de> de::SeqAccess<'de> for Elements<'_> {
    type Error = Fault;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>> {
        let read = |(index, value)| {
            seed.deserialize(Node(value))
                .map_err(|fault| fault.at(index))
        };
        self.0.next().map(read).transpose()
    }
}

/// The first of those left is the one being read.
struct Entries<'a>(std::iter::Peekable<std::vec::IntoIter<&'a ObjectProp<'a>>>);

impl<'a> Entries<'a> {
    fn new(properties: Vec<&'a ObjectProp<'a>>) -> Self {
        Self(properties.into_iter().peekable())
    }
}

impl<'de> de::MapAccess<'de> for Entries<'_> {
    type Error = Fault;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>> {
        let key = self.0.peek().map(|property| property.name.as_str());
        key.map(|key| seed.deserialize(key.into_deserializer()))
            .transpose()
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value> {
        let property = self
            .0
            .next()
            .expect("serde asks for a value only after its key");
        (seed.deserialize(Node(&property.value)))
            .map_err(|fault| fault.under(property.name.as_str()))
    }
}
