//! Where the user is: the open tab, and the reference that the Console is aimed at.
//! The tab is kept in the URL's fragment, so that a reload comes back to it.

use crate::tabs::Tab;
use cooperage_protocol::ids::KRef;
use gloo::events::EventListener;
use gloo::utils::{document, window};
use yew::{html::ChildrenProps, prelude::*};

#[derive(Clone, PartialEq)]
pub struct Navigation {
    pub tab: Tab,
    pub target: Option<KRef>,
    /// Rises whenever a reference is followed, even one that was the target already.
    pub follow_count: u32,
    page_hidden: bool,
    set_tab: UseStateSetter<Tab>,
    set_target: UseStateSetter<(Option<KRef>, u32)>,
}

impl Navigation {
    pub fn open(&self, tab: Tab) {
        // Should the browser refuse, all that is lost is the tab that a reload opens.
        let _ = window().location().replace(&format!("#{}", tab.slug()));
        self.set_tab.set(tab);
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
    let page_hidden = use_state_eq(|| document().hidden());
    // An effect would run later, and miss a change that came between.
    let _watching = use_memo(page_hidden.setter(), |set_hidden| {
        let set_hidden = set_hidden.clone();
        EventListener::new(&document(), "visibilitychange", move |_| {
            set_hidden.set(document().hidden());
        })
    });
    let navigation = Navigation {
        tab: *tab,
        target: target.0,
        follow_count: target.1,
        page_hidden: *page_hidden,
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

/// A tab that nobody can see asks the kernel nothing and draws nothing costly.
#[hook]
pub fn use_tab_visible(tab: Tab) -> bool {
    let navigation = use_navigation();
    navigation.tab == tab && !navigation.page_hidden
}
