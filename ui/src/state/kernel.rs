//! The panel's one copy of what the kernel is doing. Each part is a context of its own, so that a
//! log line does not render the list of vats again, nor a crank every reference on the screen.

use super::watch::{Feed, follow};
use crate::client::Failure;
use cooperage_protocol::ids::{KRef, ObjectId, VatId};
use cooperage_protocol::inspect::{
    LogRecord, NamedRef, Overview, SubclusterOverview, TraceRecord, VatOverview,
};
use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;
use yew::{html::ChildrenProps, platform::spawn_local, prelude::*};

#[derive(Clone, Default, PartialEq)]
pub struct KernelView {
    /// The last one seen. It stays on show while the kernel cannot be reached.
    pub overview: Option<Rc<Overview>>,
    /// The kernel's, or 0 until it has answered.
    pub epoch: u64,
    /// Rises when one epoch gives way to another, and ids that were held name other things.
    pub generation: u32,
    pub unreachable: Option<Failure>,
}

impl KernelView {
    pub fn subclusters(&self) -> &[SubclusterOverview] {
        self.overview.as_ref().map_or(&[], |it| &it.subclusters)
    }

    pub fn vats(&self) -> &[VatOverview] {
        self.overview.as_ref().map_or(&[], |it| &it.vats)
    }

    pub fn names(&self) -> &[NamedRef] {
        self.overview.as_ref().map_or(&[], |it| &it.names)
    }

    pub fn vats_of(&self, cluster: &SubclusterOverview) -> impl Iterator<Item = &VatOverview> {
        let id = cluster.id;
        self.vats().iter().filter(move |it| it.subcluster_id == id)
    }

    pub fn vat_with_root(&self, kref: KRef) -> Option<&VatOverview> {
        let object = kref.as_object()?;
        self.vats().iter().find(|vat| vat.root_kref == object)
    }

    /// Its first pet name.
    pub fn name_of(&self, kref: KRef) -> Option<&str> {
        let named = self.names().iter().find(|it| it.kref == kref)?;
        Some(&named.name)
    }
}

/// What krefs are called, which changes far less often than the overview does.
#[derive(Default, PartialEq)]
pub struct Directory {
    pub roots: BTreeMap<ObjectId, (VatId, AttrValue)>,
    pub pet_names: BTreeMap<KRef, AttrValue>,
}

impl Directory {
    fn of(view: &KernelView) -> Self {
        let root = |vat: &VatOverview| (vat.root_kref, (vat.id, vat.name.clone().into()));
        let pet_name = |named: &NamedRef| (named.kref, named.name.clone().into());
        Self {
            roots: view.vats().iter().map(root).collect(),
            // Backwards, so that the first of several names is the one kept.
            pet_names: view.names().iter().rev().map(pet_name).collect(),
        }
    }
}

/// Equal only to itself, so that no long list is compared.
struct Shared<T>(Rc<T>);

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> PartialEq for Shared<T> {
    fn eq(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }
}

type Logs = Shared<VecDeque<Rc<LogRecord>>>;
type TraceFeed = Shared<Vec<TraceRecord>>;

const OUTSIDE: &str = "the panel is inside a KernelProvider";

/// Lives as long as the page.
#[component]
pub fn KernelProvider(props: &ChildrenProps) -> Html {
    let feed = use_reducer(Feed::default);
    use_effect_with(feed.dispatcher(), |feed| spawn_local(follow(feed.clone())));
    html! {
        <ContextProvider<KernelView> context={feed.view.clone()}>
            <ContextProvider<Rc<Directory>> context={Rc::new(Directory::of(&feed.view))}>
                <ContextProvider<Logs> context={Shared(feed.logs.clone())}>
                    <ContextProvider<TraceFeed> context={Shared(feed.trace.clone())}>
                        { props.children.clone() }
                    </ContextProvider<TraceFeed>>
                </ContextProvider<Logs>>
            </ContextProvider<Rc<Directory>>>
        </ContextProvider<KernelView>>
    }
}

#[hook]
pub fn use_kernel() -> KernelView {
    use_context().expect(OUTSIDE)
}

#[hook]
pub fn use_directory() -> Rc<Directory> {
    use_context().expect(OUTSIDE)
}

/// The newest records of this epoch, oldest first.
#[hook]
pub fn use_logs() -> Rc<VecDeque<Rc<LogRecord>>> {
    use_context::<Logs>().expect(OUTSIDE).0
}

/// The cranks of the last update that had any, in a new `Rc` each time.
#[hook]
pub fn use_trace_feed() -> Rc<Vec<TraceRecord>> {
    use_context::<TraceFeed>().expect(OUTSIDE).0
}
