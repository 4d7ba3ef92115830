//! Where the user is: the open tab, and the reference that the Console is aimed at.
//! The tab is kept in the URL's fragment, so that a reload comes back to it.

use crate::tabs::Tab;
use cooperage_kernel::ids::KRef;
use gloo::utils::window;
use yew::{html::ChildrenProps, prelude::*};

#[derive(Clone, PartialEq)]
pub struct Navigation {
    pub tab: Tab,
    pub target: Option<KRef>,
    /// Rises whenever a reference is followed, even one that was the target already.
    pub follow_count: u32,
    set_tab: UseStateSetter<Tab>,
    set_target: UseStateSetter<(Option<KRef>, u32)>,
}

impl Navigation {
    pub fn open(&self, tab: Tab) {
        // Should the browser refuse, all that is lost is the tab that a reload opens.
        let _ = window().location().replace(&format!("#{}", tab.slug()));
        self.set_tab.set(tab);
    }

    pub fn aim(&self, target: Option<KRef>) {
        self.set_target.set((target, self.follow_count));
    }

    /// Opens the Console, ready for a message to `target`.
    pub fn follow(&self, target: KRef) {
        self.open(Tab::Console);
        self.set_target.set((Some(target), self.follow_count + 1));
    }
}

fn tab_in_url() -> Tab {
    let fragment = window().location().hash().unwrap_or_default();
    let named = |tab: &Tab| fragment.strip_prefix('#') == Some(tab.slug());
    Tab::ALL.iter().copied().find(named).unwrap_or(Tab::ALL[0])
}

#[component]
pub fn NavigationProvider(props: &ChildrenProps) -> Html {
    let tab = use_state_eq(tab_in_url);
    let target = use_state_eq(|| (None, 0));
    let navigation = Navigation {
        tab: *tab,
        target: target.0,
        follow_count: target.1,
        set_tab: tab.setter(),
        set_target: target.setter(),
    };
    html! {
        <ContextProvider<Navigation> context={navigation}>
            { props.children.clone() }
        </ContextProvider<Navigation>>
    }
}

#[hook]
pub fn use_navigation() -> Navigation {
    use_context().expect("the panel is inside a NavigationProvider")
}
