//! Slows a value down for views that are costly to draw. The browser may run the panel on the
//! kernel's own thread, so time spent drawing is time that the kernel does not get.

use gloo::timers::future::TimeoutFuture;
use yew::{platform::spawn_local, prelude::*};

const REST_MS: u32 = 1_000;

/// A change comes through at once unless another has in the last second. The newest always does.
#[hook]
pub fn use_paced<T>(value: T) -> T
where
    T: Copy + PartialEq + 'static,
{
    let shown = use_mut_ref(|| value);
    let resting = use_mut_ref(|| false);
    let render_again = use_force_update();
    if *shown.borrow() != value && !resting.replace(true) {
        shown.replace(value);
        spawn_local(async move {
            TimeoutFuture::new(REST_MS).await;
            resting.replace(false);
            render_again.force_update();
        });
    }
    *shown.borrow()
}
