//! What the tabs share. Each part is a context of its own, so that a change to one renders only
//! the components that use it.

mod navigation;
mod status;
mod task;

pub use navigation::{NavigationProvider, use_navigation};
pub use status::{StatusProvider, use_kernel};
pub use task::{Progress, Task, use_task};
