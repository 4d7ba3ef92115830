//! The powers that a vat has besides the objects it is handed, shown alike before and after a launch.

use yew::prelude::*;

pub struct Grants<'a> {
    pub globals: &'a [String],
    pub hosts: &'a [String],
    /// Only a bootstrap vat is given any.
    pub services: &'a [String],
}

impl Grants<'_> {
    pub fn is_empty(&self) -> bool {
        self.globals.is_empty() && self.hosts.is_empty() && self.services.is_empty()
    }

    pub fn view(&self) -> Html {
        html! {
            <dl class="grants">
                { names("Globals", self.globals) }
                { names("Hosts", self.hosts) }
                { names("Services", self.services) }
            </dl>
        }
    }
}

fn names(label: &str, names: &[String]) -> Html {
    html! {
        if !names.is_empty() {
            <div>
                <dt>{ label }</dt>
                { for names.iter().map(|name| html! { <dd class="code">{ name }</dd> }) }
            </div>
        }
    }
}
