//! A message's arguments as the user writes them: a JSON array that may also hold `5n`,
//! `undefined`, and `@path` or `@"path"`. They are rewritten as smallcaps without being decoded,
//! so no number or string is changed on the way.

use cooperage_protocol::{capdata::CapData, ids::KRef};
use serde_json::value::RawValue;

#[derive(Debug, PartialEq)]
enum Piece {
    Smallcaps(String),
    Path(String),
}

#[derive(Debug, PartialEq)]
pub struct Arguments(Vec<Piece>);

/// The length of the string literal that `text` begins with.
fn string_bytes(text: &str) -> usize {
    let mut escaped = true;
    let end = text.bytes().position(|byte| {
        let closes = byte == b'"' && !escaped;
        escaped = byte == b'\\' && !escaped;
        closes
    });
    end.map_or(text.len(), |end| end + 1)
}

/// Strings, words, and each character between them.
fn tokens(mut rest: &str) -> impl Iterator<Item = &str> {
    let ends_word = |it: char| it.is_whitespace() || "[]{},:\"".contains(it);
    std::iter::from_fn(move || {
        let first = rest.chars().next()?;
        let length = match first {
            '"' => string_bytes(rest),
            '@' if rest.starts_with("@\"") => 1 + string_bytes(&rest[1..]),
            _ if ends_word(first) => first.len_utf8(),
            _ => rest.find(ends_word).unwrap_or(rest.len()),
        };
        let token;
        (token, rest) = rest.split_at(length);
        Some(token)
    })
}

/// What a token stands for, if it is one that JSON lacks.
fn extension(token: &str) -> Option<Piece> {
    if token == "undefined" {
        return Some(Piece::Smallcaps(r##""#undefined""##.into()));
    }
    match token.strip_prefix('@') {
        Some("") => None,
        Some(path) if path.starts_with('"') => serde_json::from_str(path).ok().map(Piece::Path),
        Some(path) => Some(Piece::Path(path.into())),
        None => {
            let number = token.strip_suffix('n')?;
            let (sign, digits) = number
                .strip_prefix('-')
                .map_or(('+', number), |it| ('-', it));
            let is_whole = !digits.is_empty() && digits.bytes().all(|it| it.is_ascii_digit());
            is_whole.then(|| Piece::Smallcaps(format!("\"{sign}{digits}\"")))
        }
    }
}

impl Arguments {
    pub fn parse(text: &str) -> Result<Self, String> {
        let text = if text.trim().is_empty() { "[]" } else { text };
        // Plain JSON of the same length, so that a fault's column is the one in what was typed.
        let mut json = String::new();
        let piece = |token: &str| match extension(token) {
            Some(piece) => {
                json += "[]";
                json += &" ".repeat(token.len() - 2);
                piece
            }
            None => {
                json += token;
                // A leading `!` keeps any string as it is.
                let literal = token.strip_prefix('"').map(|rest| format!("\"!{rest}"));
                Piece::Smallcaps(literal.unwrap_or_else(|| token.into()))
            }
        };
        let pieces = tokens(text).map(piece).collect();
        let fault = match serde_json::from_str::<Vec<&RawValue>>(&json) {
            Err(error) => error.to_string(),
            Ok(_) if !text.trim_start().starts_with('[') => "the brackets are missing".into(),
            Ok(_) => return Ok(Self(pieces)),
        };
        Err(format!(
            "The arguments must be a JSON array, such as [\"text\", 2, @name]: {fault}"
        ))
    }

    pub fn paths(&self) -> impl Iterator<Item = &str> {
        self.0.iter().filter_map(|piece| match piece {
            Piece::Path(path) => Some(path.as_str()),
            Piece::Smallcaps(_) => None,
        })
    }

    /// `values` has what each of `paths` leads to, which may be data that holds references.
    pub fn with(&self, values: &[CapData<KRef>]) -> CapData<KRef> {
        let (mut body, mut slots) = (String::from("#"), Vec::new());
        let mut values = values.iter();
        for piece in &self.0 {
            if let Piece::Smallcaps(text) = piece {
                body += text;
            } else if let Some(value) = values.next() {
                for token in tokens(value.body.to_string().trim_start_matches('#')) {
                    body += renumbered(token, slots.len()).as_deref().unwrap_or(token);
                }
                slots.extend(&value.slots);
            }
        }
        let body = body.as_str().into();
        CapData { body, slots }
    }
}

fn renumbered(token: &str, offset: usize) -> Option<String> {
    let (mark, rest) = token
        .split_at_checked(2)
        .filter(|it| matches!(it.0, "\"$" | "\"&"))?;
    let (index, rest) = rest.split_at(rest.find(['.', '"'])?);
    let index = index.parse::<usize>().ok()?.checked_add(offset)?;
    Some(format!("{mark}{index}{rest}"))
}
