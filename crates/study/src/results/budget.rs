//! Where the water comes from and where it goes. The fields are the keys of the JSON.

use std::collections::HashMap;

use permea_darcy::Account;
use permea_darcy::fv::Term;
use serde::Serialize;

use super::figure::as_object;
use crate::problem::Problem;
use crate::text::{Table, significant};

/// The terms that a table lists one by one.
const MOST_ROWS: usize = 30;

#[derive(Serialize)]
pub struct Budget {
    of: Basis,
    #[serde(serialize_with = "as_object")]
    terms: Vec<(String, Rates)>,
    #[serde(rename = "in")]
    inflow: f64,
    out: f64,
    /// `in − out`, which only the solver's error keeps from 0.
    imbalance: f64,
    /// Whether water passes anywhere else than through the sides.
    #[serde(skip)]
    pub has_inner_terms: bool,
}

/// What a budget is that of.
#[derive(Serialize, Clone, Copy, PartialEq)]
#[serde(rename_all = "kebab-case")]
pub enum Basis {
    Solution,
    /// The mean over the samples.
    Samples,
    /// One solve in which the random field is 0.
    MedianRock,
}

#[derive(Serialize)]
struct Rates {
    #[serde(rename = "in")]
    inflow: f64,
    out: f64,
    net: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    volume_in: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    volume_out: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    throttled: Option<Throttled>,
}

#[derive(Serialize, Clone, Copy)]
struct Throttled {
    /// Of the samples.
    share: f64,
    /// The mean rate that is not pumped.
    shortfall: f64,
}

impl Budget {
    pub fn new(problem: &Problem, of: Basis, accounts: &[Account]) -> Self {
        let accounts: HashMap<_, _> =
            accounts.iter().map(|account| (account.term, account)).collect();
        let named = problem
            .terms
            .all()
            .iter()
            .filter_map(|(name, term)| Some((name, **accounts.get(term)?)));
        let is_listed = |Account { term, rates, volumes, .. }: Account| match term {
            Term::Feature(feature) => !problem.is_barrier(feature),
            Term::Well(_) => true,
            Term::Storage if problem.time.is_some() => true,
            _ => [rates, volumes] != [[0.0; 2]; 2],
        };
        let listed: Vec<_> = named.filter(|&(_, account)| is_listed(account)).collect();
        let has_inner_terms =
            listed.iter().any(|(_, account)| !matches!(account.term, Term::Side(_)));
        let rates = |Account { rates: [inflow, out], volumes, throttled, shortfall, .. }| {
            let [volume_in, volume_out] =
                volumes.map(|volume| problem.time.as_ref().map(|_| volume));
            let throttled = (throttled > 0.0).then_some(Throttled { share: throttled, shortfall });
            Rates { inflow, out, net: inflow - out, volume_in, volume_out, throttled }
        };
        let [inflow, out] =
            [0, 1].map(|way| listed.iter().fold(0.0, |sum, (_, of)| sum + of.rates[way]));
        let terms =
            listed.into_iter().map(|(name, account)| (name.clone(), rates(account))).collect();
        Self { of, terms, inflow, out, imbalance: inflow - out, has_inner_terms }
    }

    /// What it is the budget of, in words.
    pub fn title(&self) -> &'static str {
        match self.of {
            Basis::Solution => "Water budget",
            Basis::Samples => "Mean water budget",
            Basis::MedianRock => "Water budget of the median rock",
        }
    }

    pub fn summary(&self) -> String {
        let [inflow, out] = [self.inflow, self.out].map(|rate| significant(rate, 6));
        format!("{}: {inflow} in, and {out} out.", self.title())
    }

    pub fn table(&self) -> Table {
        let in_time = self.terms.iter().any(|(_, rates)| rates.volume_in.is_some());
        let columns = if in_time { 5 } else { 3 };
        let headings = [self.title(), "rate in", "rate out", "volume in", "volume out"];
        let mut table = Table::new(&headings[..columns]);
        let mut row = |name: &str, terms: &[(String, Rates)]| {
            let sum = |of: fn(&Rates) -> f64| {
                significant(terms.iter().map(|(_, rates)| of(rates)).sum(), 6)
            };
            let volumes =
                [sum(|of| of.volume_in.unwrap_or(0.0)), sum(|of| of.volume_out.unwrap_or(0.0))];
            table.row(
                [name.into(), sum(|of| of.inflow), sum(|of| of.out)]
                    .into_iter()
                    .chain(volumes)
                    .take(columns),
            );
        };
        let (first, others) = self.terms.split_at(self.terms.len().min(MOST_ROWS));
        first.chunks(1).for_each(|term| row(&term[0].0, term));
        if !others.is_empty() {
            row(&format!("{} others", others.len()), others);
        }
        row("total", &self.terms);
        table
    }

    /// A warning for each well or feature that did not pump all that it was asked to.
    pub fn throttling(&self) -> impl Iterator<Item = String> {
        let throttled =
            self.terms.iter().filter_map(|(name, rates)| Some((name, rates.throttled?)));
        throttled.take(MOST_ROWS).map(|(name, Throttled { share, shortfall })| {
            let (percent, shortfall) = (significant(100.0 * share, 2), significant(shortfall, 3));
            let (when, mean) = match self.of {
                Basis::Samples => (format!(" in {percent}% of the samples"), " on average over all of them"),
                Basis::Solution | Basis::MedianRock => Default::default(),
            };
            format!("{name}: the water table nears the bottom of a pumped cell{when}, so the pumping is throttled, by {shortfall}{mean}")
        })
    }
}
