//! The kernel keeps every kref that it gives this page until the page releases it, and does not
//! count how often it gave it. This counts: a kref is released when its last `Held` is dropped.

use super::use_kernel;
use crate::client::{Result, objects};
use cooperage_protocol::{capdata::CapData, ids::KRef};
use std::cell::{Cell, RefCell};
use std::{collections::BTreeMap, rc::Rc};
use yew::{html::ChildrenProps, platform::spawn_local, prelude::*};

#[derive(Default)]
struct Ledger {
    counts: RefCell<BTreeMap<KRef, usize>>,
    is_void: Cell<bool>,
}

#[derive(Clone, Default)]
pub struct Holds(Rc<Ledger>);

impl PartialEq for Holds {
    fn eq(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }
}

/// An answer, and the hold on its krefs.
#[derive(PartialEq)]
pub struct Held {
    pub answer: Result<CapData<KRef>>,
    holds: Holds,
}

fn krefs_in(answer: &Result<CapData<KRef>>) -> &[KRef] {
    let data = answer
        .as_ref()
        .map_or_else(|it| it.rejection.as_ref(), Some);
    data.map_or(&[], |data| &data.slots)
}

impl Holds {
    pub fn keep(&self, answer: Result<CapData<KRef>>) -> Held {
        for &kref in krefs_in(&answer) {
            *self.0.counts.borrow_mut().entry(kref).or_default() += 1;
        }
        let holds = self.clone();
        Held { answer, holds }
    }

    /// For when the epoch has changed, and these krefs may name other things.
    fn void(&self) {
        self.0.is_void.set(true);
    }

    fn let_go(&self, kref: KRef) {
        let mut counts = self.0.counts.borrow_mut();
        if let Some(count @ 2..) = counts.remove(&kref) {
            counts.insert(kref, count - 1);
            return;
        }
        let ledger = self.0.clone();
        spawn_local(async move {
            if !ledger.is_void.get() && !ledger.counts.borrow().contains_key(&kref) {
                // Only a kernel that has halted or is out of reach refuses, and it holds nothing.
                let _ = objects::release(kref).await;
            }
        });
    }
}

#[component]
pub fn HoldsProvider(props: &ChildrenProps) -> Html {
    let generation = use_kernel().generation;
    let current = use_mut_ref(|| (generation, Holds::default()));
    if current.borrow().0 != generation {
        current.replace((generation, Holds::default())).1.void();
    }
    let holds = current.borrow().1.clone();
    html! {
        <ContextProvider<Holds> context={holds}>{ props.children.clone() }</ContextProvider<Holds>>
    }
}

#[hook]
pub fn use_holds() -> Holds {
    use_context().expect("the panel is inside a HoldsProvider")
}

impl Drop for Held {
    fn drop(&mut self) {
        for &kref in krefs_in(&self.answer) {
            self.holds.let_go(kref);
        }
    }
}
