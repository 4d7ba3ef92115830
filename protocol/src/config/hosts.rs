//! An entry of `allowedHosts` is compared exactly with a URL's `hostname`, so one in any other
//! form would silently allow nothing. This says why an entry could never match.

use super::fault::quoted;
use std::net::{Ipv4Addr, Ipv6Addr};

pub fn check_host(host: &str) -> Result<(), String> {
    let instead = |fault: &str, name: &str| match check_name(name) {
        Ok(()) => Err(format!("{fault}: write {}", quoted(name))),
        Err(_) => Err(format!("{fault}: give only the host name")),
    };
    if let Some((_, rest)) = host.split_once("://") {
        let authority = rest.split(['/', '?', '#']).next().unwrap_or(rest);
        return instead("has a scheme", without_port(authority));
    }
    match host.split_once(['/', '?', '#']) {
        Some((authority, _)) => instead("has a path", without_port(authority)),
        None if without_port(host) != host => instead("has a port", without_port(host)),
        None => check_name(host),
    }
}

fn without_port(authority: &str) -> &str {
    match authority.rsplit_once(':') {
        Some((name, _)) if name.ends_with(']') || !name.contains([':', '[']) => name,
        _ => authority,
    }
}

fn check_name(name: &str) -> Result<(), String> {
    let bracketed = name
        .strip_prefix('[')
        .and_then(|rest| rest.strip_suffix(']'));
    if let Ok(address) = bracketed.unwrap_or(name).parse() {
        return check_spelling(name, &ipv6_hostname(address));
    }
    let is_forbidden = |c: &char| c.is_ascii_control() || " %:<>@[\\]^|".contains(*c);
    if name.is_empty() {
        Err("is empty".into())
    } else if name.contains('*') || name.starts_with('.') {
        Err("is a pattern, but hosts are compared exactly: list each one".into())
    } else if let Some(character) = name.chars().find(is_forbidden) {
        Err(format!("has {character:?}, which no host name has"))
    } else if !name.is_ascii() {
        Err("is not ASCII: write it as a URL's hostname gives it, in Punycode (xn--)".into())
    } else if ends_in_number(name) && name.parse::<Ipv4Addr>().is_err() {
        Err("is not an IPv4 address as URLs write it: four numbers from 0 to 255".into())
    } else {
        check_spelling(name, &name.to_ascii_lowercase())
    }
}

fn check_spelling(name: &str, hostname: &str) -> Result<(), String> {
    match name == hostname {
        true => Ok(()),
        false => Err(format!(
            "is not as URLs write it: write {}",
            quoted(hostname)
        )),
    }
}

/// URLs take such a name for an IPv4 address, and rewrite or refuse it.
fn ends_in_number(name: &str) -> bool {
    let name = name.strip_suffix('.').unwrap_or(name);
    let label = name.rsplit('.').next().unwrap_or(name);
    match label.strip_prefix("0x") {
        Some(digits) => digits.bytes().all(|byte| byte.is_ascii_hexdigit()),
        None => !label.is_empty() && label.bytes().all(|byte| byte.is_ascii_digit()),
    }
}

/// Rust writes an IPv4-mapped address with dots, and URLs do not.
fn ipv6_hostname(address: Ipv6Addr) -> String {
    match address.segments() {
        [0, 0, 0, 0, 0, 0xffff, high, low] => format!("[::ffff:{high:x}:{low:x}]"),
        _ => format!("[{address}]"),
    }
}
