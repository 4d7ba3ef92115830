//! The panel's one copy of the kernel's status, and the only code that keeps it current.

use crate::client::{self, Failure};
use cooperage_kernel::ids::KRef;
use cooperage_kernel::protocol::status::{Status, SubclusterStatus, VatStatus};
use gloo::timers::future::TimeoutFuture;
use js_sys::Date;
use std::rc::Rc;
use yew::{html::ChildrenProps, platform::spawn_local, prelude::*};

const MIN_PAUSE_MS: f64 = 1_000.0;
const MAX_PAUSE_MS: f64 = 10_000.0;
/// A status is large when configs hold `data:` URLs, so a slow answer earns a long pause.
const PAUSE_PER_ANSWER_TIME: f64 = 10.0;

#[derive(Clone, Default, PartialEq)]
pub struct KernelView {
    /// The last status seen. It stays on show while the kernel cannot be reached.
    pub status: Option<Rc<Status>>,
    pub unreachable: Option<Failure>,
}

impl KernelView {
    pub fn subclusters(&self) -> &[SubclusterStatus] {
        self.status.as_ref().map_or(&[], |it| &it.subclusters)
    }

    pub fn vats(&self) -> &[VatStatus] {
        self.status.as_ref().map_or(&[], |it| &it.vats)
    }

    pub fn vats_of(&self, cluster: &SubclusterStatus) -> impl Iterator<Item = &VatStatus> {
        let id = cluster.id;
        self.vats().iter().filter(move |it| it.subcluster_id == id)
    }

    pub fn vat_with_root(&self, kref: KRef) -> Option<&VatStatus> {
        let object = kref.as_object()?;
        self.vats().iter().find(|vat| vat.root_kref == object)
    }
}

impl Reducible for KernelView {
    type Action = client::Result<Status>;

    fn reduce(self: Rc<Self>, answer: Self::Action) -> Rc<Self> {
        let (status, unreachable) = match answer {
            Ok(status) => (Some(Rc::new(status)), None),
            Err(failure) => (self.status.clone(), Some(failure)),
        };
        Rc::new(Self {
            status,
            unreachable,
        })
    }
}

#[derive(Clone, PartialEq)]
pub(super) struct Refresher(UseReducerDispatcher<KernelView>);

impl Refresher {
    pub(super) async fn refresh(&self) {
        self.0.dispatch(client::get_status().await);
    }

    /// Other clients change the kernel too, and so do the vats.
    async fn follow(self) {
        self.refresh().await;
        let mut pause_ms = MIN_PAUSE_MS;
        loop {
            TimeoutFuture::new(pause_ms as u32).await;
            if !gloo::utils::document().hidden() {
                let started_ms = Date::now();
                self.refresh().await;
                pause_ms = ((Date::now() - started_ms) * PAUSE_PER_ANSWER_TIME)
                    .clamp(MIN_PAUSE_MS, MAX_PAUSE_MS);
            }
        }
    }
}

/// Lives as long as the page.
#[component]
pub fn StatusProvider(props: &ChildrenProps) -> Html {
    let view = use_reducer_eq(KernelView::default);
    let refresher = Refresher(view.dispatcher());
    use_effect_with(refresher.clone(), |refresher| {
        spawn_local(refresher.clone().follow());
    });
    html! {
        <ContextProvider<Refresher> context={refresher}>
            <ContextProvider<KernelView> context={(*view).clone()}>
                { props.children.clone() }
            </ContextProvider<KernelView>>
        </ContextProvider<Refresher>>
    }
}

#[hook]
pub fn use_kernel() -> KernelView {
    use_context().expect("the panel is inside a StatusProvider")
}
