//! Calls that record cranks, and read the recording.

use super::{Result, call, invoke};
use cooperage_protocol::inspect::TraceRecord;
use js_sys::Array;

pub async fn set_tracing(on: bool) -> Result<()> {
    call("setTracing", (on,)).await
}

pub async fn get_trace() -> Result<Vec<TraceRecord>> {
    invoke("getTrace", &Array::new()).await
}

pub async fn clear_trace() -> Result<()> {
    invoke("clearTrace", &Array::new()).await
}
