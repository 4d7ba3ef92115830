//! The multiaddrs that a kernel dials or listens on, and the rules for which it may dial.
//! Only WebSocket addresses with plain hosts are read, so the host that is judged here is the host
//! that is dialled. A WebSocket is opened by URL, so where an address has a server name (`/sni`),
//! that name is dialled and the address's first host is not used.

use super::identity::{PeerId, multihash};
use cooperage_protocol::config::check_host;
use cooperage_protocol::error::{Code, Error, Result};
use cooperage_protocol::ids::{parse_number, serde_as_text};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::{fmt, str::FromStr};

const LONGEST_BYTES: usize = 500;

#[derive(Clone, Debug, PartialEq)]
pub struct Address {
    /// The multiaddr up to and including `/ws` or `/wss`.
    socket: String,
    /// The host that is dialled, as a URL's `hostname` gives it and lists of allowed hosts have it.
    host: String,
    is_secure: bool,
    /// The peer id of the relay or the kernel that answers there.
    id: Option<String>,
}

fn is_local_ip(ip: IpAddr) -> bool {
    match ip.to_canonical() {
        IpAddr::V4(ip) => {
            // The first is "this host", and the second is shared by carriers and private overlays.
            matches!(ip.octets(), [0, ..] | [100, 64..128, ..])
                || ip.is_loopback()
                || ip.is_private()
                || ip.is_link_local()
        }
        IpAddr::V6(ip) => {
            ip.is_unspecified()
                || ip.is_loopback()
                || ip.is_unique_local()
                || ip.is_unicast_link_local()
        }
    }
}

/// Returns the host as a URL's `hostname` gives it.
fn read_host(family: &str, host: &str) -> Option<String> {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-._".contains(c);
    match family {
        "ip4" => Some(host.parse::<Ipv4Addr>().ok()?.to_string()),
        "ip6" => Some(format!("[{}]", host.parse::<Ipv6Addr>().ok()?)),
        "dns" | "dns4" | "dns6" if host.chars().all(is_plain) => {
            Some(host.to_ascii_lowercase()).filter(|host| check_host(host).is_ok())
        }
        _ => None,
    }
}

impl Address {
    fn parse(text: &str) -> Option<Self> {
        let parts: Vec<_> = text.strip_suffix('/').unwrap_or(text).split('/').collect();
        let ["", family, first_host, rest @ ..] = &parts[..] else {
            return None;
        };
        let (port, rest) = match rest {
            ["tcp", port, rest @ ..] => (Some(*port), rest),
            _ => (None, rest),
        };
        let host = read_host(family, first_host)?;
        let (is_secure, host, id) = match rest {
            ["ws", id @ ..] => (false, host, id),
            ["wss", id @ ..] | ["tls", "ws", id @ ..] => (true, host, id),
            ["tls", "sni", name, "ws", id @ ..] => (true, read_host("dns", name)?, id),
            _ => return None,
        };
        let port = port.unwrap_or(if is_secure { "443" } else { "80" });
        let protocols = rest[..rest.len() - id.len()].join("/");
        let socket = format!("/{family}/{first_host}/tcp/{port}/{protocols}");
        // `/ipfs` is the older name of `/p2p`.
        let id = match id {
            [] => None,
            ["p2p" | "ipfs", id] | ["p2p" | "ipfs", id, "p2p-circuit"] => Some(id),
            ["p2p" | "ipfs", id, "p2p-circuit", "p2p" | "ipfs", peer] => {
                multihash(peer).and(Some(id)).map(Some)?
            }
            _ => return None,
        };
        let is_valid = parse_number(port)? <= u64::from(u16::MAX)
            && id.is_none_or(|id| multihash(id).is_some());
        is_valid.then(|| Self {
            socket,
            host,
            is_secure,
            id: id.map(|id| (*id).into()),
        })
    }

    fn ip(&self) -> Option<IpAddr> {
        self.host.trim_matches(['[', ']']).parse().ok()
    }

    fn has_name_under(&self, domain: &str) -> bool {
        self.host.trim_end_matches('.').rsplit('.').next() == Some(domain)
    }

    /// Whether the host is certain to be on this computer or a private network.
    fn is_local(&self) -> bool {
        self.ip().is_some_and(is_local_ip) || self.has_name_under("localhost")
    }

    /// Whether the host is likely to be on this computer or a private network, going by its name.
    fn may_be_local(&self) -> bool {
        let is_bare = self.ip().is_none() && !self.host.trim_end_matches('.').contains('.');
        let domains = ["local", "internal", "lan", "home", "arpa", "localdomain"];
        self.is_local() || is_bare || domains.iter().any(|it| self.has_name_under(it))
    }

    fn refusal(&self, why: &str) -> Error {
        Error::new(Code::InvalidArgument, format!("{self} {why}"))
    }

    /// The rule for every address that is dialled.
    pub fn check_ws(&self, allowed_ws_hosts: &[String]) -> Result<()> {
        if self.is_secure || self.is_local() || allowed_ws_hosts.contains(&self.host) {
            return Ok(());
        }
        Err(self.refusal(&format!(
            "is plain ws to a public host: use wss, or add {:?} to allowedWsHosts",
            self.host
        )))
    }

    /// The further rule for a hint that a vat chose.
    pub fn check_for_vat(&self, allowed_hosts: &[String]) -> Result<()> {
        if !self.may_be_local() || allowed_hosts.contains(&self.host) {
            return Ok(());
        }
        Err(self.refusal("is a local address, and its host is not in the vat's allowedHosts"))
    }

    pub fn check_relay(&self) -> Result<()> {
        match self.id {
            Some(_) => Ok(()),
            None => Err(self.refusal("must end in /p2p/ and the relay's peer id")),
        }
    }

    pub fn without_id(self) -> Self {
        Self { id: None, ..self }
    }

    /// The full multiaddr at which to dial a peer. This address is the peer's own, or else a
    /// relay's.
    pub fn way_to(&self, peer: PeerId) -> String {
        let peer = peer.to_string();
        match self.id.as_ref().filter(|id| **id != peer) {
            Some(_) => format!("{self}/p2p-circuit/p2p/{peer}"),
            None => format!("{}/p2p/{peer}", self.socket),
        }
    }
}

impl FromStr for Address {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self> {
        let address = (text.len() <= LONGEST_BYTES).then(|| Self::parse(text.trim()));
        address.flatten().ok_or_else(|| {
            let form = "/dns4/relay.example/tcp/443/wss/p2p/<peer id>";
            let shown = format!("{text:.200}");
            let mut message = format!("{shown:?} is not a WebSocket multiaddr, such as {form}");
            if text.trim().starts_with("/dnsaddr/") {
                message += ". A /dnsaddr is not looked up: give an address from its TXT records";
            }
            Error::new(Code::InvalidArgument, message)
        })
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.socket)?;
        self.id.iter().try_for_each(|id| write!(f, "/p2p/{id}"))
    }
}

serde_as_text!(Address);

pub fn texts(addresses: &[Address]) -> Vec<String> {
    addresses.iter().map(Address::to_string).collect()
}
