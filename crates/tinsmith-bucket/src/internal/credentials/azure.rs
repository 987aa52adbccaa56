//! The settings of Azure Blob Storage.

use object_store::ClientConfigKey;
use object_store::azure::{AzureConfigKey as Key, MicrosoftAzureBuilder};

use super::{Environment, check_is_plain, checked_endpoint};
use crate::internal::failure::Failure;

/// The variables of GDAL and of the Azure CLI that `object_store` knows by other names.
const OTHER_NAMES: [(&str, Key); 3] = [
    ("AZURE_STORAGE_ACCOUNT", Key::AccountName),
    ("AZURE_STORAGE_KEY", Key::AccessKey),
    ("AZURE_STORAGE_ACCESS_TOKEN", Key::Token),
];

/// The parts of a connection string that are settings as they stand.
const PARTS: [(&str, Key); 5] = [
    ("AccountName", Key::AccountName),
    ("AccountKey", Key::AccessKey),
    ("SharedAccessSignature", Key::SasKey),
    ("BlobEndpoint", Key::Endpoint),
    ("UseDevelopmentStorage", Key::UseEmulator),
];

pub(super) fn builder(environment: &Environment, container: &str) -> Result<MicrosoftAzureBuilder, Failure> {
    let connection = environment.first(&["AZURE_STORAGE_CONNECTION_STRING"]).unwrap_or_default();
    let part = |name: &str| {
        let mut pairs = connection.split(';').filter_map(|pair| pair.split_once('='));
        pairs.find(|(own, _)| own.trim().eq_ignore_ascii_case(name)).map(|(_, value)| value.trim())
    };
    let identity = environment.first(&["IDENTITY_ENDPOINT"]).map(|endpoint| (Key::MsiEndpoint, endpoint));
    let settings = environment.settings("AZURE_").chain(identity);
    let settings =
        settings.chain(OTHER_NAMES.iter().filter_map(|&(name, key)| Some((key, environment.first(&[name])?))));
    let settings = settings.chain(PARTS.iter().filter_map(|&(name, key)| Some((key, part(name)?))));
    let set = |builder: MicrosoftAzureBuilder, (key, value): (Key, &str)| builder.with_config(key, value.trim());
    let mut builder = settings.fold(MicrosoftAzureBuilder::new(), set).with_container_name(container);

    let account = builder.get_config_value(&Key::AccountName);
    check_is_plain("the Azure account's name", account.as_deref())?;
    check_is_plain("the Azure token", builder.get_config_value(&Key::Token).as_deref())?;
    let from_suffix = || {
        let scheme = part("DefaultEndpointsProtocol").unwrap_or("https");
        Some(format!("{scheme}://{}.blob.{}", account.as_ref()?, part("EndpointSuffix")?))
    };
    if let Some(endpoint) = builder.get_config_value(&Key::Endpoint).or_else(from_suffix) {
        let endpoint = checked_endpoint(&endpoint)?;
        let is_plain_http = endpoint.starts_with("http:").to_string();
        builder = builder.with_config(Key::Client(ClientConfigKey::AllowHttp), is_plain_http).with_endpoint(endpoint);
        // A connection string with a signature names no account, and its requests need none.
        builder = builder.with_account(account.unwrap_or_default());
    }
    Ok(builder)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_connection_string_gives_the_account_the_key_and_the_endpoint() {
        let text = "DefaultEndpointsProtocol=https;AccountName=maps;AccountKey=a2V5==;EndpointSuffix=core.example";
        let builder = builder(&Environment::of(&[("AZURE_STORAGE_CONNECTION_STRING", text)]), "c").unwrap();
        let settings =
            [Key::AccountName, Key::AccessKey, Key::Endpoint].map(|key| builder.get_config_value(&key).unwrap());
        assert_eq!(settings, ["maps", "a2V5==", "https://maps.blob.core.example"]);
    }
}
