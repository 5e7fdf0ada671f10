//! Results for a spreadsheet.

use permea_field_io::escape_csv_cell;

use crate::results::{History, PosteriorResults, Results};

pub fn quantities(results: &Results) -> String {
    let mut csv = String::from("quantity,statistic,argument,value,low,high\n");
    let cell = |number: Option<f64>| number.map(|number| format!("{number:?}")).unwrap_or_default();
    for (name, statistics) in &results.quantities {
        for figure in statistics.figures() {
            let [low, high] = [0, 1].map(|end| figure.interval.map(|interval| interval[end]));
            let numbers = [figure.argument, figure.value, low, high].map(cell).join(",");
            csv += &format!("{},{},{numbers}\n", escape_csv_cell(name), figure.statistic);
        }
    }
    csv
}

pub fn distributions(results: &Results) -> Option<String> {
    let mut rows = String::new();
    for (name, statistics) in &results.quantities {
        for [x, probability, low, high] in statistics.curve() {
            rows += &format!("{},{x:?},{probability:?},{low:?},{high:?}\n", escape_csv_cell(name));
        }
    }
    (!rows.is_empty()).then(|| format!("quantity,value,probability,low,high\n{rows}"))
}

pub fn history(history: &History) -> String {
    let mut csv = String::from("quantity,time,value,std\n");
    for (name, readings) in &history.quantities {
        for (t, reading) in history.times.iter().zip(readings) {
            let Some((value, std)) = reading.map(|reading| reading.parts()) else { continue };
            let std = std.map(|std| format!("{std:?}")).unwrap_or_default();
            csv += &format!("{},{t:?},{value:?},{std}\n", escape_csv_cell(name));
        }
    }
    csv
}

pub fn fit(posterior: &PosteriorResults) -> String {
    let mut csv =
        String::from("name,time,observed,observed_std,mean,std,prior_mean,prior_std,doubt\n");
    for of in &posterior.observations {
        let numbers = [of.observed, of.observed_std, of.mean, of.std, of.prior.mean, of.prior.std];
        let numbers = numbers.map(|number| format!("{number:?}")).join(",");
        let time = of.time.map(|t| format!("{t:?}")).unwrap_or_default();
        let doubt = escape_csv_cell(of.doubt.as_deref().unwrap_or_default());
        csv += &format!("{},{time},{numbers},{doubt}\n", escape_csv_cell(&of.name));
    }
    csv
}
