//! The credit that a STAC collection or item asks for: who made or licensed the data, and its licence.

use super::document::{Document, Provider};

/// What `license` says where the licence has no SPDX identifier, and a link gives it.
const UNNAMED_LICENCES: [&str; 3] = ["proprietary", "various", "other"];

/// As HTML. An item's own providers or licence take the place of its collection's.
#[derive(Clone, Default)]
pub(super) struct Credit {
    providers: Option<String>,
    licence: Option<String>,
}

fn escaped(text: &str) -> String {
    text.trim().replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// The producers and licensors. If there are none, it is all the providers.
fn providers_html(providers: &[Provider]) -> Option<String> {
    let is_owner =
        |provider: &Provider| provider.roles.iter().flatten().any(|role| role == "producer" || role == "licensor");
    let has_owner = providers.iter().any(is_owner);
    let credited = providers.iter().filter(|provider| !has_owner || is_owner(provider));
    let names: Vec<_> = credited.filter_map(|provider| provider.name.as_deref().map(escaped)).collect();
    (!names.is_empty()).then(|| names.join(", "))
}

fn licence_html(document: &Document, identifier: Option<&str>) -> Option<String> {
    let link = document.links("license").next();
    let name =
        identifier.filter(|name| !UNNAMED_LICENCES.contains(name)).or(link.and_then(|link| link.title.as_deref()));
    // Any other scheme, such as `javascript:`, must not become a link in a client's page.
    let is_web = |address: &&str| address.starts_with("https://") || address.starts_with("http://");
    match link.and_then(|link| link.href.as_deref()).filter(is_web) {
        Some(address) => Some(format!("<a href=\"{}\">{}</a>", escaped(address), escaped(name.unwrap_or("licence")))),
        None => name.or(identifier).map(escaped),
    }
}

impl Credit {
    /// The credit of a document that lies under this one.
    pub fn overridden_by(&self, document: &Document) -> Self {
        let (providers, identifier) = match &document.properties {
            Some(item) => (&item.providers, &item.license),
            None => (&document.providers, &document.license),
        };
        let licence = licence_html(document, identifier.as_deref());
        let title = || document.title.as_deref().filter(|_| licence.is_some()).map(escaped);
        let providers = providers.as_deref().and_then(providers_html).or_else(|| self.providers.clone()).or_else(title);
        Self { providers, licence: licence.or_else(|| self.licence.clone()) }
    }

    /// It with any gaps filled from another.
    pub fn or(self, other: &Self) -> Self {
        let Self { providers, licence } = other.clone();
        Self { providers: self.providers.or(providers), licence: self.licence.or(licence) }
    }

    pub fn is_whole(&self) -> bool {
        self.providers.is_some() && self.licence.is_some()
    }

    pub fn to_html(&self) -> Option<String> {
        match (&self.providers, &self.licence) {
            (Some(providers), Some(licence)) => Some(format!("{providers} ({licence})")),
            (providers, licence) => providers.clone().or_else(|| licence.clone()),
        }
    }
}
