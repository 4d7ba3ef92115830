//! Ocap URLs: `ocap:<secret>@<peer id>[,<hint>...]`. The secret is random and says nothing of its
//! object. Wherever it is written it has its scheme before it, which is how `redact` finds it.

use super::identity::PeerId;
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::serde_as_text;
use sha2::{Digest, Sha256};
use std::{borrow::Cow, fmt, str::FromStr};

const SCHEME: &str = "ocap:";
pub const MOST_HINTS: usize = 16;

#[derive(Clone, Copy, PartialEq)]
pub struct Secret(pub [u8; 16]);

impl Secret {
    /// Secrets are looked up by this, so that the time a search takes gives none away.
    pub fn digest(self) -> [u8; 32] {
        Sha256::digest(self.0).into()
    }
}

fn not_a_url(why: impl fmt::Display) -> Error {
    let form = "ocap:<id>@<peer id>[,<relay>...]";
    let message = format!("that is not an ocap URL ({form}): {why}");
    Error::new(Code::InvalidArgument, message)
}

impl FromStr for Secret {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self> {
        let digits =
            (text.strip_prefix(SCHEME)).ok_or_else(|| not_a_url("it does not begin with ocap:"))?;
        let mut bytes = [0; 16];
        hex::decode_to_slice(digits, &mut bytes)
            .map_err(|_| not_a_url("its id is not 32 hexadecimal digits"))?;
        Ok(Self(bytes))
    }
}

impl fmt::Display for Secret {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{SCHEME}{}", hex::encode(self.0))
    }
}

serde_as_text!(Secret);

pub struct OcapUrl {
    pub secret: Secret,
    pub peer: PeerId,
    /// The hints stay as text, so that one of a kind that this release does not know spoils
    /// nothing.
    pub hints: Vec<String>,
}

impl FromStr for OcapUrl {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self> {
        let (secret, rest) = text.trim().split_once('@').unwrap_or((text, ""));
        let mut parts = rest.split(',');
        Ok(Self {
            secret: secret.parse()?,
            peer: (parts.next().unwrap_or_default().parse()).map_err(not_a_url)?,
            hints: parts.take(MOST_HINTS).map(String::from).collect(),
        })
    }
}

impl fmt::Display for OcapUrl {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}@{}", self.secret, self.peer)?;
        self.hints.iter().try_for_each(|hint| write!(f, ",{hint}"))
    }
}

/// Hides the secret of every URL in a text, even one that has been cut short. JSON stays JSON.
pub fn redact(text: &str) -> Cow<'_, str> {
    const FEWEST_DIGITS: usize = 8;
    let (mut redacted, mut copied) = (String::new(), 0);
    for (at, _) in text.match_indices(SCHEME) {
        let start = at + SCHEME.len();
        let digits = text[start..]
            .bytes()
            .take_while(u8::is_ascii_hexdigit)
            .count();
        if digits >= FEWEST_DIGITS {
            redacted.extend([&text[copied..start], "[hidden]"]);
            copied = start + digits;
        }
    }
    match copied {
        0 => text.into(),
        _ => (redacted + &text[copied..]).into(),
    }
}
