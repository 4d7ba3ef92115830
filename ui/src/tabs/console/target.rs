//! What the target turns out to be: its object, the methods that it lists, and its pet names.
//! To learn the methods, the object is sent `__getMethodNames__`, which `Far` gives every object.

use super::request::{follow, object_in};
use crate::client::{Result, objects};
use crate::components::{PetNames, Reference, counted};
use crate::state::use_kernel;
use crate::state::{Held, Holds};
use crate::value::{Value, decode};
use cooperage_protocol::{capdata::CapData, ids::KRef};
use std::{cell::Cell, rc::Rc};
use yew::{platform::spawn_local, prelude::*};

const MAX_METHODS: usize = 100;

#[derive(PartialEq, Properties)]
pub struct Props {
    pub path: String,
    pub holds: Holds,
    pub on_method: Callback<String>,
}

#[derive(Clone)]
struct Finding {
    object: Result<KRef>,
    /// `None` until the object has answered, and empty if it lists none.
    methods: Option<Vec<Rc<str>>>,
    _found: Rc<Vec<Held>>,
}

async fn method_names(kref: KRef, holds: &Holds) -> Vec<Rc<str>> {
    let none = CapData {
        body: "#[]".into(),
        slots: Vec::new(),
    };
    let held = holds.keep(objects::send(kref, "__getMethodNames__", &none).await);
    let Ok(Value::Array(items)) = held.answer.as_ref().map(decode) else {
        return Vec::new();
    };
    let name = |item: &Value| match item {
        Value::String(name) if !name.is_empty() && !name.starts_with("__") => Some(name.clone()),
        _ => None,
    };
    items.iter().filter_map(name).collect()
}

#[component]
pub fn TargetDetails(props: &Props) -> Html {
    let kernel = use_kernel();
    let finding = use_state(|| None::<Finding>);
    // A path leads elsewhere once the name that it starts at has been given to another object.
    let start = props.path.split('.').next();
    let named = kernel
        .names()
        .iter()
        .find(|it| Some(it.name.as_str()) == start);
    let question = (
        props.path.clone(),
        props.holds.clone(),
        named.map(|it| it.kref),
    );
    let set_finding = finding.setter();
    use_effect_with(question, move |(path, holds, _)| {
        let wanted = Rc::new(Cell::new(true));
        let (path, holds, is_wanted) = (path.clone(), holds.clone(), wanted.clone());
        spawn_local(async move {
            let mut found = Vec::new();
            let value = follow(&path, &holds, &mut found).await;
            let mut finding = Finding {
                object: value.and_then(|value| object_in(&path, &value)),
                methods: None,
                _found: found.into(),
            };
            if !is_wanted.get() {
                return;
            }
            set_finding.set(Some(finding.clone()));
            if let Ok(kref @ KRef::Object(_)) = finding.object {
                finding.methods = Some(method_names(kref, &holds).await);
                if is_wanted.get() {
                    set_finding.set(Some(finding));
                }
            }
        });
        move || wanted.set(false)
    });

    let kref = finding.as_ref().and_then(|it| it.object.clone().ok());
    // Data is named by the promise that settled to it.
    let named_data = named.filter(|it| it.name == props.path).map(|it| it.kref);
    let note = |text: &str| html! { <span class="muted">{ text }</span> };
    let method = |name: &Rc<str>| {
        let chosen = name.to_string();
        html! {
            <button class="chip" onclick={props.on_method.reform(move |_| chosen.clone())}>
                { format!("{name:.100}") }
            </button>
        }
    };
    let details = match finding.as_ref().map(|it| (&it.object, &it.methods)) {
        None => note("Looking it up…"),
        Some((Err(failure), _)) => note(&format!("{:.300}", failure.message)),
        Some((Ok(KRef::Promise(_)), _)) => note("A message to a promise waits until it settles."),
        Some((_, None)) => note("Asking what it answers to…"),
        Some((_, Some(names))) if names.is_empty() => note("It lists no methods."),
        Some((_, Some(names))) => html! {
            <>
                { for names.iter().take(MAX_METHODS).map(method) }
                if names.len() > MAX_METHODS {
                    { note(&format!("and {}", counted(names.len() - MAX_METHODS, "other"))) }
                }
            </>
        },
    };
    html! {
        <>
            <div class="chips" role="group" aria-label="What it answers to">
                if let Some(kref) = kref {
                    <Reference {kref} />
                }
                { details }
            </div>
            if let Some(kref) = kref.or(named_data) {
                <PetNames {kref} />
            }
        </>
    }
}
