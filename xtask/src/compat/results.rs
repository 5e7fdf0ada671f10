//! Today's JSON against a release's.

use std::collections::BTreeSet;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

/// How closely the values of the quantities must agree.
#[derive(Clone, Copy, PartialEq)]
pub enum Agreement {
    /// They come from the same stored sums.
    Rounding,
    /// They are computed anew: within four combined errors if sampled, or else to six digits.
    Errors,
}

pub fn compare(released: &Value, today: &Value, agreement: Agreement) -> Result<()> {
    let gone: Vec<_> = keys(released).difference(&keys(today)).cloned().collect();
    ensure!(gone.is_empty(), "keys are gone or have another type: {}", gone.join(", "));

    for (name, old) in released["quantities"].as_object().context("there are no quantities")? {
        let new = &today["quantities"][name];
        let errors = old["rmse"].as_f64().zip(new["rmse"].as_f64());
        for key in ["value", "mean", "std"] {
            let Some((old, new)) = old[key].as_f64().zip(new[key].as_f64()) else { continue };
            let allowed = match (agreement, errors) {
                (Agreement::Rounding, _) => 1e-12 * old.abs(),
                (Agreement::Errors, None) => 1e-6 * old.abs(),
                (Agreement::Errors, Some((a, b))) if key == "mean" => 4.0 * a.hypot(b),
                // The errors are those of the mean.
                (Agreement::Errors, Some(_)) => continue,
            };
            let agrees = (new - old).abs() <= allowed;
            ensure!(agrees, "{name}.{key} is {new}, but was {old} ± {allowed:.1e}");
        }
    }
    Ok(())
}

/// The path of every key, and of every value with its type. The items of a list share one path.
fn keys(json: &Value) -> BTreeSet<String> {
    fn collect(value: &Value, path: &str, paths: &mut BTreeSet<String>) {
        let kind = match value {
            Value::Object(entries) => {
                for (key, value) in entries {
                    let path = format!("{path}.{key}");
                    collect(value, &path, paths);
                    paths.insert(path);
                }
                return;
            }
            // A run may have nothing left to warn of.
            Value::Array(_) if path == ".warnings" => "list",
            Value::Array(items) => {
                items.iter().for_each(|item| collect(item, &format!("{path}[]"), paths));
                "list"
            }
            Value::Null => return,
            Value::Bool(_) => "boolean",
            Value::Number(_) => "number",
            Value::String(_) => "text",
        };
        paths.insert(format!("{path} ({kind})"));
    }
    let mut paths = BTreeSet::new();
    collect(json, "", &mut paths);
    paths
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn keys_may_be_added_but_not_removed_or_given_another_type() {
        let with = |levels| json!({ "quantities": {}, "levels": levels });
        let keeps = |levels| compare(&with(json!([{ "n": 1 }])), &with(levels), Agreement::Errors);
        assert!(keeps(json!([{ "n": 2, "cost": 1 }, { "n": 3 }])).is_ok());
        for levels in [json!([]), json!([{ "m": 1 }]), json!([{ "n": "1" }]), json!({ "n": 1 })] {
            assert!(keeps(levels).is_err());
        }
    }

    #[test]
    fn means_agree_within_their_errors_unless_they_are_stored() {
        let with = |mean| json!({ "quantities": { "q": { "mean": mean, "rmse": 0.01 } } });
        assert!(compare(&with(1.0), &with(1.05), Agreement::Errors).is_ok());
        assert!(compare(&with(1.0), &with(1.06), Agreement::Errors).is_err());
        assert!(compare(&with(1.0), &with(1.0 + 1e-10), Agreement::Rounding).is_err());
    }
}
