//! What the tabs share. Each part is a context of its own, so that a change to one renders only
//! the components that use it.

mod fair_share;
mod holds;
mod kernel;
mod live;
mod navigation;
mod paced;
mod task;
mod watch;

pub use holds::{Held, Holds, HoldsProvider, use_holds};
pub use kernel::{KernelProvider, KernelView, use_directory, use_kernel, use_logs, use_trace_feed};
pub use live::{Answer, Live, use_live};
pub use navigation::{Navigation, NavigationProvider, use_navigation, use_tab_visible};
pub use paced::use_paced;
pub use task::{Progress, Task, use_task};
