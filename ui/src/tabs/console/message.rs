//! A message as the user wrote it. Arguments stay JSON text all the way to the client, so no
//! number or string is changed on the way.

use cooperage_kernel::ids::KRef;
use serde_json::value::RawValue;

pub struct Message {
    pub target: KRef,
    pub method: String,
    pub arguments: Vec<Box<RawValue>>,
}

impl Message {
    pub fn parse(target: Option<KRef>, method: &str, arguments: &str) -> Result<Self, String> {
        let target = target.ok_or("There is no object to send to. Launch a cluster first.")?;
        let method = method.trim().to_owned();
        if method.is_empty() {
            return Err("Name the method to call.".into());
        }
        let arguments = match arguments.trim() {
            "" => Vec::new(),
            json => serde_json::from_str(json).map_err(|error| {
                format!("The arguments must be a JSON array, such as [\"text\", 2]: {error}")
            })?,
        };
        Ok(Self {
            target,
            method,
            arguments,
        })
    }

    /// `method(1, "two")`.
    pub fn call_text(&self) -> String {
        let arguments: Vec<_> = self.arguments.iter().map(|it| it.get()).collect();
        format!("{}({})", self.method, arguments.join(", "))
    }
}
