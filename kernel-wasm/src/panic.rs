//! Makes a panic visible. Nothing unwinds in wasm, so a panic is the end of every kernel in the
//! instance: each one's platform is told, once.

use crate::platform::Platform;
use std::cell::Cell;
use std::rc::{Rc, Weak};
use std::sync::Once;

thread_local! {
    static PLATFORMS: Cell<Vec<Weak<Platform>>> = const { Cell::new(Vec::new()) };
}

pub fn report_to(platform: &Rc<Platform>) {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        std::panic::set_hook(Box::new(|info| {
            console_error_panic_hook::hook(info);
            let message = info.to_string();
            for platform in PLATFORMS.take().iter().filter_map(Weak::upgrade) {
                platform.panicked(&message);
            }
        }));
    });
    let mut platforms = PLATFORMS.take();
    platforms.retain(|platform| platform.strong_count() > 0);
    platforms.push(Rc::downgrade(platform));
    PLATFORMS.set(platforms);
}
