//! Prints what a permeability file holds: `cargo run -p permea-field-io --example describe FILE`.
//! With `--wells` after the name, prints the measurements in a table of wells, and with
//! `--table` the columns of any table.

use std::process::ExitCode;

use permea_field_io::{
    Error, ReadOptions, TableOptions, WellOptions, read, read_table, read_wells,
};

fn describe_field(path: &str) -> Result<(), Error> {
    let file = read(path, &ReadOptions::new())?;
    file.notes().iter().for_each(|note| eprintln!("note: {note}"));
    println!("{} cells in the format {}", file.shape(), file.format());
    for axis in file.shape().axes() {
        let k = file.permeability(axis).values();
        let (first, last) = (k[0], k[k.len() - 1]);
        println!("k{axis}: {first} to {last}, mean {}", k.iter().sum::<f64>() / k.len() as f64);
        if let Some(grid) = file.grid() {
            println!("{axis}: from {}, length {}", grid.edge(axis, 0), grid.size(axis));
        }
    }
    Ok(())
}

fn describe_wells(path: &str) -> Result<(), Error> {
    let wells = read_wells(path, &WellOptions::new())?;
    wells.notes().iter().for_each(|note| eprintln!("note: {note}"));
    for (point, value) in wells.points().iter().zip(wells.values()) {
        println!("{:?} {value}", &point[..wells.dimension()]);
    }
    Ok(())
}

fn describe_table(path: &str) -> Result<(), Error> {
    let table = read_table(path, &TableOptions::new().expecting(&["x", "y", "row", "column"]))?;
    table.notes().iter().for_each(|note| eprintln!("note: {note}"));
    for (column, name) in table.names().iter().enumerate().filter(|(_, name)| !name.is_empty()) {
        match table.numbers(column) {
            Ok(numbers) => println!("{name}: {numbers:?}"),
            Err(_) => println!("{name}: {:?}", table.texts(column)),
        }
    }
    Ok(())
}

fn main() -> ExitCode {
    let outcome = match &std::env::args().collect::<Vec<_>>()[1..] {
        [path] => describe_field(path).map_err(|error| error.to_string()),
        [path, flag] if flag == "--wells" => describe_wells(path).map_err(|e| e.to_string()),
        [path, flag] if flag == "--table" => describe_table(path).map_err(|e| e.to_string()),
        _ => Err("usage: describe FILE [--wells | --table]".into()),
    };
    outcome.inspect_err(|error| eprintln!("error: {error}")).map_or(2, |()| 0).into()
}
