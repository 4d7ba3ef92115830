//! Turns the text of a cluster file into a checked config.

use super::ClusterConfig;
use crate::error::{Code, Error, Result};
use crate::limits::Limits;

pub fn read_config(text: &str, limits: &Limits) -> Result<ClusterConfig> {
    limits.check_nesting(text)?;
    let mut json = serde_json::Deserializer::from_str(text);
    let config: ClusterConfig = serde_path_to_error::deserialize(&mut json)
        .map_err(|error| Error::new(Code::InvalidConfig, error.to_string()))?;
    json.end()
        .map_err(|error| Error::new(Code::InvalidConfig, error.to_string()))?;
    config.check()?;
    Ok(config)
}

pub fn read_config_bytes(bytes: &[u8], limits: &Limits) -> Result<ClusterConfig> {
    let text = std::str::from_utf8(bytes)
        .map_err(|error| Error::new(Code::InvalidConfig, format!("not UTF-8: {error}")))?;
    read_config(text, limits)
}
