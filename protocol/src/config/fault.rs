//! What is wrong with a config, and the path to it. The path gives both the label of the message
//! and the place in the file. A message stays short however long the text that it quotes.

use jsonc_parser::ast::Value;
use jsonc_parser::common::Ranged;
use std::fmt;

const MOST_QUOTED_CHARS: usize = 80;

#[derive(Debug)]
enum Step {
    Key(String),
    Index(usize),
}

#[derive(Debug, PartialEq)]
enum Subject {
    Value,
    Key,
    UnknownKey,
}

#[derive(Debug)]
pub struct Fault {
    subject: Subject,
    path: Vec<Step>,
    cause: String,
}

impl Fault {
    fn new(subject: Subject, cause: impl Into<String>) -> Self {
        Self {
            subject,
            path: Vec::new(),
            cause: cause.into(),
        }
    }

    pub fn of_value(cause: impl Into<String>) -> Self {
        Self::new(Subject::Value, cause)
    }

    pub fn of_key(key: &str, cause: impl Into<String>) -> Self {
        Self::new(Subject::Key, cause).under(key)
    }

    pub fn unknown_key(key: &str, known: &[&str]) -> Self {
        Self::new(Subject::UnknownKey, advice(key, known)).under(key)
    }

    #[must_use]
    pub fn under(mut self, key: &str) -> Self {
        self.path.insert(0, Step::Key(key.into()));
        self
    }

    #[must_use]
    pub fn at(mut self, index: usize) -> Self {
        self.path.insert(0, Step::Index(index));
        self
    }

    /// The offset in bytes of the key or value at fault. Of keys that repeat, the last.
    pub fn offset(&self, root: &Value) -> usize {
        let (mut value, mut key_offset) = (root, root.start());
        for step in &self.path {
            let found = match (step, value) {
                (Step::Key(key), Value::Object(object)) => (object.properties.iter())
                    .rfind(|property| property.name.as_str() == key)
                    .map(|property| (&property.value, property.start())),
                (Step::Index(index), Value::Array(array)) => {
                    (array.elements.get(*index)).map(|element| (element, element.start()))
                }
                _ => None,
            };
            let Some(found) = found else { break };
            (value, key_offset) = found;
        }
        match self.subject {
            Subject::Value => value.start(),
            Subject::Key | Subject::UnknownKey => key_offset,
        }
    }
}

/// A path as JavaScript would write it.
fn spelled(path: &[Step]) -> String {
    let is_plain = |key: &str| {
        (1..=MOST_QUOTED_CHARS).contains(&key.len())
            && key
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || "_$-".contains(c))
    };
    let steps = path.iter().map(|step| match step {
        Step::Key(key) if is_plain(key) => format!(".{key}"),
        Step::Key(key) => format!("[{}]", quoted(key)),
        Step::Index(index) => format!("[{index}]"),
    });
    steps.collect::<String>().trim_start_matches('.').into()
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut rest = &self.path[..];
        if let [Step::Key(table), Step::Key(name), within @ ..] = rest
            && table == "vats"
        {
            write!(f, "vat {}: ", quoted(name))?;
            rest = within;
        }
        if self.subject == Subject::UnknownKey {
            write!(f, "unknown key {}: ", spelled(&self.path))?;
        } else if !rest.is_empty() {
            write!(f, "{}: ", spelled(rest))?;
        }
        f.write_str(&self.cause)
    }
}

impl std::error::Error for Fault {}

impl serde::de::Error for Fault {
    fn custom<T: fmt::Display>(cause: T) -> Self {
        Self::of_value(cause.to_string())
    }

    fn missing_field(key: &'static str) -> Self {
        Self::of_value(format!("the key {key:?} is missing"))
    }
}

pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(MOST_QUOTED_CHARS) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// The known name that `name` is most likely a slip for: a few letters off, or a part of it.
pub fn nearest<'a>(name: &str, known: &[&'a str]) -> Option<&'a str> {
    // Comparing costs the product of the lengths.
    if name.len() > MOST_QUOTED_CHARS {
        return None;
    }
    let name = name.to_lowercase();
    let slips = known
        .iter()
        .filter(|known| known.len() <= MOST_QUOTED_CHARS);
    let slips = slips.filter_map(|&candidate| {
        let lower = candidate.to_lowercase();
        let edits = strsim::osa_distance(&name, &lower);
        let stem = name.strip_suffix('s').unwrap_or(&name);
        let is_part = stem.len() >= 4 && lower.contains(stem);
        (edits <= name.len().max(lower.len()) / 3 || is_part).then_some((edits, candidate))
    });
    slips.min_by_key(|&(edits, _)| edits).map(|(_, slip)| slip)
}

/// The nearest known name, or all of them if none is near.
pub fn advice(name: &str, known: &[&str]) -> String {
    match (nearest(name, known), known) {
        (Some(nearest), _) => format!("did you mean {nearest:?}?"),
        (None, [only]) => format!("expected {only:?}"),
        (None, _) => format!("expected one of {}", known.join(", ")),
    }
}
