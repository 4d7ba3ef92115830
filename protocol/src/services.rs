//! The services that the kernel serves itself. A host cannot register one under any of their names.

use serde::{Deserialize, Serialize};

macro_rules! built_in_services {
    ($($variant:ident = $name:literal,)*) => {
        /// The name of a variant is part of the stored format.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(rename_all = "camelCase")]
        pub enum BuiltInService {
            $($variant,)*
        }

        impl BuiltInService {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name by which a cluster file asks for the service.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

built_in_services! {
    Timer = "timer",
    VatAdmin = "vatAdmin",
    UrlIssuer = "ocapURLIssuerService",
    UrlRedeemer = "ocapURLRedemptionService",
}

impl BuiltInService {
    pub fn names() -> impl Iterator<Item = &'static str> {
        Self::ALL.iter().map(|service| service.name())
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|it| it.name() == name)
    }
}
