//! A vat's names for objects and promises, in the grammar of liveslots.
//! `+` marks a name that the vat chose, `-` one that the kernel chose for it.

use crate::error::Error;
use crate::ids::{not_a, parse_number, serde_as_text};
use std::{fmt, str::FromStr};

/// A name that means something in one vat's c-list and nowhere else.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(test, derive(ts_rs::TS), ts(type = "string"))]
pub enum VRef {
    /// `o+7`: an object in the vat's heap. `o+0` is its root.
    Export(u64),
    /// `o+v7/3`, `o+d10/1:0`: an object, or one facet of it, in the vat's store.
    StoredExport {
        durable: bool,
        kind: u64,
        instance: u64,
        facet: Option<u32>,
    },
    /// `o-7`
    Import(u64),
    /// `p+7`
    OwnPromise(u64),
    /// `p-7`
    GivenPromise(u64),
}

impl VRef {
    pub const ROOT: Self = Self::Export(0);

    pub fn is_promise(self) -> bool {
        matches!(self, Self::OwnPromise(_) | Self::GivenPromise(_))
    }

    pub fn is_export(self) -> bool {
        matches!(self, Self::Export(_) | Self::StoredExport { .. })
    }

    pub fn is_import(self) -> bool {
        matches!(self, Self::Import(_))
    }

    /// Whether this is an export that the vat's next incarnation will not have.
    pub fn is_ephemeral_export(self) -> bool {
        matches!(
            self,
            Self::Export(1..) | Self::StoredExport { durable: false, .. }
        )
    }

    fn parse(text: &str) -> Option<Self> {
        let (prefix, rest) = text.split_at_checked(2)?;
        match prefix {
            "o-" => parse_number(rest).map(Self::Import),
            "p+" => parse_number(rest).map(Self::OwnPromise),
            "p-" => parse_number(rest).map(Self::GivenPromise),
            "o+" => match rest.split_at_checked(1)? {
                ("d", stored) => Self::parse_stored(true, stored),
                ("v", stored) => Self::parse_stored(false, stored),
                _ => parse_number(rest).map(Self::Export),
            },
            _ => None,
        }
    }

    fn parse_stored(durable: bool, text: &str) -> Option<Self> {
        let (kind, rest) = text.split_once('/')?;
        let (instance, facet) = match rest.split_once(':') {
            Some((instance, facet)) => (instance, Some(parse_number(facet)?.try_into().ok()?)),
            None => (rest, None),
        };
        Some(Self::StoredExport {
            durable,
            kind: parse_number(kind)?,
            instance: parse_number(instance)?,
            facet,
        })
    }
}

impl fmt::Display for VRef {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Export(n) => write!(f, "o+{n}"),
            Self::Import(n) => write!(f, "o-{n}"),
            Self::OwnPromise(n) => write!(f, "p+{n}"),
            Self::GivenPromise(n) => write!(f, "p-{n}"),
            Self::StoredExport {
                durable,
                kind,
                instance,
                facet,
            } => {
                write!(f, "o+{}{kind}/{instance}", if durable { 'd' } else { 'v' })?;
                facet.map_or(Ok(()), |facet| write!(f, ":{facet}"))
            }
        }
    }
}

impl FromStr for VRef {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self, Error> {
        Self::parse(text).ok_or_else(|| not_a("a vref", text))
    }
}

serde_as_text!(VRef);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_whole_liveslots_grammar_parses_and_prints_back() {
        for text in [
            "o+0",
            "o+12",
            "o-3",
            "p+5",
            "p-60",
            "o+v7/3",
            "o+d10/1",
            "o+d10/1:0",
            "o+v2/9:11",
        ] {
            assert_eq!(text.parse::<VRef>().unwrap().to_string(), text);
        }
    }

    #[test]
    fn anything_else_is_refused() {
        let bad = [
            "",
            "o",
            "o+",
            "o+01",
            "o++1",
            "o-d1/2",
            "o+1/2",
            "o+d1",
            "o+d1/2:",
            "o+1:0",
            "p+d1/2",
            "d-1",
            "ko1",
            "é+1",
            "o+é",
            "o+99999999999999999999",
        ];
        for text in bad {
            assert!(text.parse::<VRef>().is_err(), "{text}");
        }
    }

    #[test]
    fn only_the_root_and_durable_exports_outlive_an_incarnation() {
        let ephemeral = |text: &str| text.parse::<VRef>().unwrap().is_ephemeral_export();
        assert!(ephemeral("o+1") && ephemeral("o+v7/3:1"));
        assert!(!ephemeral("o+0") && !ephemeral("o+d7/3:1") && !ephemeral("o-1"));
    }
}
