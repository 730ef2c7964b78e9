//! Tables of parameters, which `benches/ablate.py` can change without a new build.

/// Defines a constant `$table` with these fields. Under the feature `ablation`, the environment
/// variable `TRACERECON_<FIELD>` overrides a field, as JSON. `off` is the value that turns a
/// heuristic off, for that script to read. A field with no comment shares the one above it.
macro_rules! parameters {
    ($table:ident: $($(#[doc = $doc:literal])* $name:ident: $kind:ty = $value:expr $(, off $off:expr)?;)+) => {
        pub(super) struct Parameters {
            $($(#[doc = $doc])* pub $name: $kind,)+
        }

        #[cfg(not(feature = "ablation"))]
        pub(super) const $table: Parameters = Parameters { $($name: $value,)+ };

        #[cfg(feature = "ablation")]
        pub(super) static $table: std::sync::LazyLock<Parameters> = std::sync::LazyLock::new(|| {
            Parameters { $($name: $crate::tunable::overridden(stringify!($name), $value),)+ }
        });
    };
}
pub(crate) use parameters;

#[cfg(feature = "ablation")]
pub(crate) fn overridden<T: serde::de::DeserializeOwned>(name: &str, value: T) -> T {
    let variable = format!("TRACERECON_{}", name.to_uppercase());
    std::env::var(&variable).map_or(value, |text| {
        serde_json::from_str(&text).unwrap_or_else(|cause| panic!("{variable}: {cause}"))
    })
}
