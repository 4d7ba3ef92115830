//! The frame: shared state, the tab bar, the kernel's health, and the tabs themselves.

mod health;
mod tab_bar;
mod theme;

use crate::components::ConfirmProvider;
use crate::state::{HoldsProvider, KernelProvider, NavigationProvider, use_navigation};
use crate::tabs::Tab;
use health::{HealthNotice, StatusBar};
use tab_bar::TabBar;
use theme::ThemeButton;
use yew::prelude::*;

#[component]
pub fn Panel() -> Html {
    html! {
        <KernelProvider>
            <NavigationProvider>
                <HoldsProvider>
                    <ConfirmProvider>
                        <header class="shell-header">
                            <h1>{ "Cooperage" }</h1>
                            <TabBar />
                            <ThemeButton />
                        </header>
                        <main class="shell-main">
                            <HealthNotice />
                            <TabPanels />
                        </main>
                        <StatusBar />
                    </ConfirmProvider>
                </HoldsProvider>
            </NavigationProvider>
        </KernelProvider>
    }
}

/// Hidden tabs stay mounted, and so keep what was typed in them. A tab with costly work to do
/// asks `use_tab_visible`.
#[component]
fn TabPanels() -> Html {
    let open = use_navigation().tab;
    let panel = |&tab: &Tab| {
        html! {
            <div class="tab-panel" role="tabpanel" id={format!("panel-{}", tab.slug())}
                aria-labelledby={format!("tab-{}", tab.slug())} hidden={tab != open}>
                { tab.view() }
            </div>
        }
    };
    Tab::ALL.iter().map(panel).collect()
}
