//! The names of the terms of a water budget.

use std::collections::HashMap;

use permea_darcy::fv::Term;
use permea_darcy::grid::Shape;

use super::entry::Entry;
use crate::error::Result;

#[derive(Default)]
pub struct Terms {
    named: Vec<(String, Term)>,
    by_name: HashMap<String, Term>,
}

impl Terms {
    /// The features and the wells in the order of their numbers, and the sides of this grid.
    pub fn new<'a>(
        root: &Entry,
        features: impl Iterator<Item = &'a str>,
        shape: Shape,
    ) -> Result<Self> {
        let wells =
            root.optional("wells", Entry::named)?.unwrap_or_default().iter().map(|(name, _)| name);
        let mut terms = Self::default();
        let features = features.enumerate().map(|(n, name)| (name.into(), Term::Feature(n)));
        let others = (shape.sides().map(|side| (side.to_string(), Term::Side(side))))
            .chain([("source".into(), Term::Source), ("storage".into(), Term::Storage)]);
        for (name, term) in features.chain(wells.cloned().zip((0..).map(Term::Well))).chain(others)
        {
            let feature = root
                .get("features")
                .and_then(|all| all.named().ok()?.iter().find(|(own, _)| *own == name));
            // A well or feature may take the name of a side, which then has a longer one.
            let name = match (terms.by_name.contains_key(&name), term, feature) {
                (true, Term::Feature(_) | Term::Well(_), Some((_, entry))) => {
                    return Err(
                        entry.error("a well or the [source] has this name too; choose another")
                    );
                }
                (true, Term::Side(_), _) => format!("{name} side"),
                (true, ..) => format!("{name} term"),
                (false, ..) => name,
            };
            terms.by_name.insert(name.clone(), term);
            terms.named.push((name, term));
        }
        Ok(terms)
    }

    pub fn all(&self) -> &[(String, Term)] {
        &self.named
    }

    /// The term that an entry's text names, among those that are `allowed`.
    pub fn find(&self, entry: &Entry, allowed: impl Fn(Term) -> bool) -> Result<Term> {
        self.named(entry.text()?, entry, allowed)
    }

    /// The same for a name that is the key of `entry`.
    pub fn named(&self, name: &str, entry: &Entry, allowed: impl Fn(Term) -> bool) -> Result<Term> {
        if let Some(&term) = self.by_name.get(name).filter(|&&term| allowed(term)) {
            return Ok(term);
        }
        let choices = self.named.iter().filter(|(_, term)| allowed(*term));
        entry.choice_for(
            name,
            &choices.map(|(name, term)| (name.as_str(), *term)).collect::<Vec<_>>(),
        )
    }
}
