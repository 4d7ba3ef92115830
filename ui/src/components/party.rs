//! What a vat, a service, a peer, the client or the kernel is called.

use cooperage_protocol::inspect::Party;

/// Every peer id begins alike, so its end is what tells it apart.
fn tail(peer_id: &str) -> &str {
    const SHOWN_CHARS: usize = 8;
    let start = peer_id.len().saturating_sub(SHOWN_CHARS);
    peer_id.get(start..).unwrap_or(peer_id)
}

/// A name, and what sets the party apart from a vat that has taken the same name.
pub fn party_parts<'a>(party: &'a Party, vat_name: Option<&'a str>) -> (&'a str, String) {
    match party {
        Party::Vat(id) => (vat_name.unwrap_or("vat"), id.to_string()),
        Party::Service(name) => (name, "service".into()),
        Party::Peer(id) => (tail(id), "peer".into()),
        Party::Client => ("client", String::new()),
        Party::Kernel => ("kernel", String::new()),
    }
}

/// `alice v1`, `timer service`, `kernel`.
pub fn party_text(party: &Party, vat_name: Option<&str>) -> String {
    let (name, tag) = party_parts(party, vat_name);
    format!("{name} {tag}").trim_end().into()
}
