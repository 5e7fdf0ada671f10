//! The posterior against an exact one, against brute force, and against truths from the prior.

mod calibration;
mod exact;
mod smoother;

use anyhow::Result;

use crate::measured::Case;

pub fn run(quick: bool) -> Result<bool> {
    let (truths, cells) = if quick { (10, 12) } else { (200, 32) };
    let checks = [
        exact::linear()?,
        exact::importance(quick)?,
        calibration::run(&format!("{cells}² cells"), &Case::square(cells, 5, 0.01)?, truths)?,
        calibration::run("river and water table", &Case::valley()?, truths)?,
    ];
    Ok(!checks.contains(&false))
}
