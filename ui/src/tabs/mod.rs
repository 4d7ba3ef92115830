//! The one list of tabs. A new tab is a folder here, a line in `tabs!` and a file in `styles/`.

mod clusters;
mod console;
mod logs;
mod network;
mod objects;
mod storage;
mod trace;

use yew::prelude::*;

macro_rules! tabs {
    ($($name:ident = $slug:literal => $view:ty,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Tab {
            $($name,)*
        }

        impl Tab {
            pub const ALL: &[Self] = &[$(Self::$name,)*];

            pub fn title(self) -> &'static str {
                match self {
                    $(Self::$name => stringify!($name),)*
                }
            }

            /// For element ids and the URL.
            pub fn slug(self) -> &'static str {
                match self {
                    $(Self::$name => $slug,)*
                }
            }

            pub fn view(self) -> Html {
                match self {
                    $(Self::$name => yew::virtual_dom::VChild::<$view>::new((), None).into(),)*
                }
            }
        }
    };
}

tabs! {
    Clusters = "clusters" => clusters::ClustersTab,
    Objects = "objects" => objects::ObjectsTab,
    Console = "console" => console::ConsoleTab,
    Trace = "trace" => trace::TraceTab,
    Logs = "logs" => logs::LogsTab,
    Network = "network" => network::NetworkTab,
    Storage = "storage" => storage::StorageTab,
}
