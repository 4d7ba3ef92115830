//! Who a kernel is: a BIP39 phrase, and the Ed25519 key and libp2p peer id that follow from it.
//! Nothing here prints a phrase or a key.

use bip39::{Language, Mnemonic};
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::{not_a, serde_as_text};
use serde::{Deserialize, Serialize};
use std::{fmt, str::FromStr};

/// An identity multihash of the protobuf that has in it an Ed25519 public key.
const PEER_ID_PREFIX: [u8; 6] = [0x00, 0x24, 0x08, 0x01, 0x12, 0x20];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct PeerId([u8; 32]);

/// The multihash in any libp2p peer id. A relay's key need not be Ed25519.
pub(super) fn multihash(text: &str) -> Option<Vec<u8>> {
    let mut bytes = [0; 64];
    let length = bs58::decode(text).onto(&mut bytes).ok()?;
    match &bytes[..length] {
        whole @ [0x00 | 0x12, size @ 32..=255, digest @ ..]
            if digest.len() == usize::from(*size) =>
        {
            Some(whole.to_vec())
        }
        _ => None,
    }
}

impl FromStr for PeerId {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self> {
        let key = multihash(text).and_then(|it| it.strip_prefix(&PEER_ID_PREFIX)?.try_into().ok());
        key.map(Self)
            .ok_or_else(|| not_a("a kernel's peer id, which begins with 12D3KooW", text))
    }
}

impl fmt::Display for PeerId {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&bs58::encode([&PEER_ID_PREFIX[..], &self.0].concat()).into_string())
    }
}

serde_as_text!(PeerId);

/// An identity is stored as its phrase.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Identity {
    pub(crate) phrase: String,
    pub(crate) secret: [u8; 32],
    pub(crate) peer_id: PeerId,
}

/// Reads a recovery phrase, in any letter case and with any spacing.
pub fn read_phrase(text: &str) -> Result<Mnemonic> {
    let text = text.to_lowercase();
    let words = || text.split_whitespace();
    let is_unknown = |(_, word): &(usize, &str)| Language::English.find_word(word).is_none();
    let fault = match words().enumerate().find(is_unknown) {
        Some((at, word)) => format!(
            "word {}, {:?}, is not in the BIP39 English word list",
            at + 1,
            format!("{word:.12}")
        ),
        None => match Mnemonic::parse_in_normalized(Language::English, &text) {
            Ok(mnemonic) => return Ok(mnemonic),
            Err(bip39::Error::BadWordCount(count)) => {
                format!("it has {count} words, and must have 12, 15, 18, 21 or 24")
            }
            Err(_) => "its checksum is wrong, so a word is mistaken or out of place".into(),
        },
    };
    Err(Error::new(Code::InvalidArgument, fault).within("invalid mnemonic"))
}

pub fn new_phrase(entropy: [u8; 32], bits: usize) -> Result<String> {
    let bytes = entropy.get(..bits / 8).filter(|_| bits.is_multiple_of(8));
    match bytes.map(Mnemonic::from_entropy) {
        Some(Ok(mnemonic)) => Ok(mnemonic.to_string()),
        _ => Err(Error::new(
            Code::InvalidArgument,
            "the strength must be 128, 160, 192, 224 or 256",
        )),
    }
}

impl TryFrom<String> for Identity {
    type Error = Error;
    fn try_from(text: String) -> Result<Self> {
        let mnemonic = read_phrase(&text)?;
        let seed = mnemonic.to_seed_normalized("");
        let secret = std::array::from_fn(|at| seed[at]);
        let key = ed25519_dalek::SigningKey::from_bytes(&secret).verifying_key();
        Ok(Self {
            phrase: mnemonic.to_string(),
            secret,
            peer_id: PeerId(key.to_bytes()),
        })
    }
}

impl From<Identity> for String {
    fn from(identity: Identity) -> Self {
        identity.phrase
    }
}

impl fmt::Debug for Identity {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Identity({})", self.peer_id)
    }
}
