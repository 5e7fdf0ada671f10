//! One self-contained page about a run: the answer first.

mod figures;
mod fit;

use crate::picture::escape;
use crate::problem::Problem;
use crate::results::{Results, Statistics};
use crate::text::{Table, plain, significant, to_error};

/// Only the first quantities get pictures, and a line of their own at the top.
const MOST_SHOWN: usize = 12;

pub fn page(problem: &Problem, results: &Results, resolved: &str) -> String {
    let title = escape(&problem.title);
    let sections = [
        ("Answer", answer(problem, results)),
        ("Distribution", distributions(problem, results)),
        (
            "History",
            results.time.iter().flat_map(|of| figures::history(of).take(MOST_SHOWN)).collect(),
        ),
        ("Observations", results.posterior.iter().map(fit::section).collect()),
        ("What matters most", sensitivity(results)),
        ("Maps", results.maps.iter().map(|map| figures::map(map, problem)).collect()),
        ("Water budget", results.budget.iter().map(|budget| table(&budget.table())).collect()),
        ("How it was computed", method(results)),
        ("Warnings", warnings(results)),
        (
            "The problem",
            paragraph("aside", "Saved as a file, this repeats the run.")
                + &format!("<pre>{}</pre>", escape(resolved)),
        ),
    ];
    let sections = sections.iter().filter(|(_, content)| !content.is_empty());
    let body: String =
        sections.map(|(heading, content)| format!("<h2>{heading}</h2>\n{content}\n")).collect();
    format!(
        "<!DOCTYPE html>\n<html lang='en'>\n<head>\n<meta charset='utf-8'>\n\
         <meta name='viewport' content='width=device-width, initial-scale=1'>\n\
         <title>{title}</title>\n<style>\n{}</style>\n</head>\n<body>\n<h1>{title}</h1>\n{}{body}</body>\n</html>\n",
        include_str!("style.css"),
        paragraph(
            "aside",
            &format!("Permea {}, {} method.", env!("CARGO_PKG_VERSION"), results.method)
        ),
    )
}

fn answer(problem: &Problem, results: &Results) -> String {
    let mut html = String::new();
    if !results.converged {
        html += &paragraph(
            "alarm",
            "The run did not meet its goal, so these results are provisional. The warnings below say why.",
        );
    }
    if let Some(history) = &results.time {
        html += &paragraph("", &format!("At time {}:", plain(history.end)));
    }
    let percent = |probability| significant(100.0 * probability, 2) + "%";
    let shown = problem.quantities.iter().zip(&results.quantities).take(MOST_SHOWN);
    for (wanted, (name, statistics)) in shown {
        let figures = statistics.figures();
        let main = &figures[0];
        let value = main.value.unwrap_or(f64::NAN);
        let words = match (main.interval, statistics) {
            (_, Statistics::Value { .. }) => format!("is {}", significant(value, 7)),
            (Some(ends), _) if wanted.is_event() => {
                let ends = ends.map(|end| percent(end.clamp(0.0, 1.0)));
                format!("has a chance of {}", ends.join(" to "))
            }
            (Some([low, high]), _) => {
                let error = (high - low) / 2.0;
                format!("has the mean {} ± {}", to_error(value, error), significant(error, 2))
            }
            (None, _) => format!("has the mean {}", significant(value, 6)),
        };
        let risks = figures
            .iter()
            .filter(|figure| ["exceedance", "below"].contains(&figure.statistic))
            .take(3);
        let risks = risks.filter_map(|risk| {
            let chance = match risk.interval {
                Some(ends) => ends.map(percent).join(" to "),
                None => percent(risk.value?),
            };
            let side = if risk.statistic == "below" { "is below" } else { "exceeds" };
            Some(format!("; the chance that it {side} {} is {chance}", plain(risk.argument?)))
        });
        html += &format!(
            "<p class='answer'><b>{}</b> {words}{}.</p>\n",
            escape(name),
            risks.collect::<String>()
        );
    }
    if results.quantities[0].1.figures()[0].interval.is_some() {
        let scope = match results.levels.len() == 1 || results.keeps_grid() {
            true => "They cover the sampling error, but not that of the grid.",
            false => "They cover both the sampling error and that of the grid.",
        };
        html += &paragraph("aside", &format!("All ranges are 95% confidence intervals. {scope}"));
    }
    if results.chaos.is_some() {
        let scope = "Chaos gives no error bars. To judge its accuracy, raise the degree, the \
                     number of terms and the cells in turn.";
        html += &paragraph("aside", scope);
    }
    if results.quantities.len() > MOST_SHOWN || results.quantities[0].1.figures().len() > 1 {
        html += &table(&results.figures_table(|_| true));
    }
    html
}

fn distributions(problem: &Problem, results: &Results) -> String {
    let shown = problem.quantities.iter().zip(&results.quantities).take(MOST_SHOWN);
    let shown = shown.filter(|(wanted, _)| !wanted.is_event());
    let charts: String =
        shown.filter_map(|(wanted, (_, of))| figures::distribution(wanted, of)).collect();
    if charts.is_empty() {
        return charts;
    }
    paragraph(
        "aside",
        "Each curve gives the probability that the quantity is at most the value on the axis.",
    ) + &charts
}

fn sensitivity(results: &Results) -> String {
    let meaning = "Each variable drives one Karhunen–Loève term, the smoothest first. Its Sobol \
                   indices are the shares of the variance that it causes alone, and with the others.";
    results.sobol_table().map_or(String::new(), |of| paragraph("aside", meaning) + &table(&of))
}

fn method(results: &Results) -> String {
    let mut html = String::new();
    for (name, statistics) in results.quantities.iter().take(MOST_SHOWN) {
        let Some(multilevel) = statistics.multilevel() else { continue };
        if html.is_empty() {
            html += &paragraph(
                "",
                "The mean is that on the coarsest grid, plus the mean change Δ that each finer grid \
                 makes. The changes should shrink, and so need ever fewer samples.",
            );
        }
        html += &table(&results.levels_table(name, multilevel));
        html += &figures::levels(name, multilevel).unwrap_or_default();
    }
    html + &paragraph("", &results.closing())
}

fn warnings(results: &Results) -> String {
    let items = results.warnings.iter();
    match items.map(|warning| format!("<li>{}</li>\n", escape(warning))).collect::<String>() {
        items if items.is_empty() => paragraph("", "None."),
        items => format!("<ul>\n{items}</ul>"),
    }
}

fn paragraph(class: &str, text: &str) -> String {
    format!("<p class='{class}'>{}</p>\n", escape(text))
}

fn table(table: &Table) -> String {
    let rows = table.rows().iter().enumerate().map(|(row, cells)| {
        let tag = if row == 0 { "th" } else { "td" };
        let cells = cells.iter().enumerate().map(|(column, cell)| {
            let class = if table.is_left_aligned(column) { " class='left'" } else { "" };
            format!("<{tag}{class}>{}</{tag}>", escape(cell))
        });
        format!("<tr>{}</tr>\n", cells.collect::<String>())
    });
    format!("<div class='wide'><table>\n{}</table></div>\n", rows.collect::<String>())
}
