//! What each keyword means for the grid and the permeability.

pub(super) const PERMEABILITIES: [&str; 3] = ["PERMX", "PERMY", "PERMZ"];

/// Arrays with a value per cell that bear on the result, besides those below.
const ARRAYS: &str = "PERMX PERMY PERMZ ACTNUM NTG PORO MULTPV PORV";

/// Arrays of geometry, which may stop after any layer.
pub(super) const GEOMETRY: &str = "DX DY DZ TOPS";

/// Arrays of multipliers on faces, in the order of the axes.
pub(super) const MULTIPLIERS: &str = "MULTX MULTY MULTZ MULTX- MULTY- MULTZ-";

/// Arrays that matter only if an operation makes use of them.
pub(super) const OTHER_ARRAYS: &str = "FLUXNUM MULTNUM OPERNUM FIPNUM SATNUM EQLNUM PVTNUM \
    ROCKNUM IMBNUM PINCHNUM SWATINIT HEATCR HEATCRT THCONR THCONSF THCROCK THCOIL THCGAS THCWATER";

pub(super) const OPERATIONS: &str = "EQUALS ADD MULTIPLY MINVALUE MAXVALUE COPY OPERATE \
    EQUALREG ADDREG MULTIREG COPYREG OPERATER COPYBOX";

/// Keywords without data that have no bearing on steady single-phase flow.
pub(super) const FLAGS: &str = "ECHO NOECHO INIT NEWTRAN OLDTRAN NOGGF NONNC WARN NOWARN SKIP300 \
    ENDSKIP OIL WATER GAS";

/// Keywords with one record that has no bearing either, and may hold the names of others.
pub(super) const RECORDS: &str = "RPTGRID RPTGRIDL RPTINIT RPTPROPS RPTREGS RPTSOL RPTRST \
    MAPUNITS FILEUNIT GDORIENT MESSAGE JFUNC JFUNCR";

/// The same with a list of records, each of which starts with a name that the user chose.
pub(super) const LISTS: &str = "FAULTS THPRESFT HMFAULTS HMMULTFT AQUALIST";

/// The same with numbers.
pub(super) const NUMBERS: &str = "GRIDFILE COORDSYS MESSAGES";

/// Sections between the grid and the schedule, in which operations still act.
pub(super) const MIDDLE_SECTIONS: &str = "PROPS REGIONS SOLUTION";

pub(super) const LAST_SECTIONS: &str = "SUMMARY SCHEDULE";

const OTHERS: &str = "RUNSPEC GRID EDIT END ENDINC SKIP SKIP100 TITLE INCLUDE PATHS DIMENS \
    SPECGRID BOX ENDBOX DXV DYV DZV COORD ZCORN GRIDUNIT GRIDOPTS MULTREGP METRIC FIELD LAB";

/// Unsupported keywords that take no data, so that even a lone slash does not make them void.
pub(super) const UNSUPPORTED_FLAGS: &str = "RADIAL SPIDER DUALPORO DUALPERM PEBI";

/// Keywords that would change the answer and are not implemented, with what they do.
const UNSUPPORTED: [(&str, &str); 9] = [
    (
        "RADIAL SPIDER DR DRV DTHETA DTHETAV INRAD OUTRAD PERMR PERMTHT MULTR MULTTHT",
        "radial grids",
    ),
    ("PEBI", "unstructured grids"),
    ("CARFIN RADFIN RADFIN4 REFINE COARSEN AMALGAM", "local refinement or coarsening"),
    (
        "GDFILE IMPORT PYINPUT",
        "grids and arrays from binary files or scripts; export them as GRDECL",
    ),
    (
        "TRANX TRANY TRANZ TRANR TRANTHT MULTFLT MULTREGT",
        "transmissibilities that are set or scaled; remove the keyword to go on without it",
    ),
    (
        "NNC EDITNNC EDITNNCR AQUNUM",
        "connections between cells that are not neighbours; remove the keyword to go on without it",
    ),
    ("DUALPORO DUALPERM", "dual porosity"),
    ("PERMXX PERMYY PERMZZ PERMXY PERMYZ PERMZX PERMYX PERMZY PERMXZ", "full tensors"),
    ("ADDZCORN EQLZCORN DZNET", "changes to corner depths or net thickness"),
];

/// Keywords that are passed over with a note, which follows "… is ignored: ".
const NOTED: [(&str, &str); 4] = [
    ("TOPS DEPTH DEPTHZ", "the layers are taken as flat"),
    ("MINPV MINPORV MINPVV", "a cell stays active however small its pore volume, unless that is 0"),
    ("PINCH PINCHOUT PINCHREG", "nothing flows across an inactive layer"),
    ("MAPAXES", "coordinates are those of the grid, not of the map"),
];

pub(super) fn is_among(names: &str, keyword: &str) -> bool {
    names.split(' ').any(|name| name == keyword)
}

fn look_up(table: &[(&str, &'static str)], keyword: &str) -> Option<&'static str> {
    table.iter().find(|(names, _)| is_among(names, keyword)).map(|(_, text)| *text)
}

/// The arrays that bear on the result.
pub(super) fn kept() -> impl Iterator<Item = &'static str> {
    [ARRAYS, GEOMETRY, MULTIPLIERS].into_iter().flat_map(|names| names.split(' '))
}

pub(super) fn is_kept(keyword: &str) -> bool {
    kept().any(|name| name == keyword)
}

pub(super) fn is_known(keyword: &str) -> bool {
    let unrelated = [OTHER_ARRAYS, FLAGS, RECORDS, LISTS, NUMBERS];
    let mut all = [OPERATIONS, MIDDLE_SECTIONS, LAST_SECTIONS, OTHERS].into_iter().chain(unrelated);
    is_kept(keyword)
        || all.any(|names| is_among(names, keyword))
        || unsupported(keyword).or(noted(keyword)).is_some()
}

/// Whether an array holds whole numbers, as `ACTNUM` and the regions do.
pub(super) fn is_whole(array: &str) -> bool {
    array.ends_with("NUM")
}

pub(super) fn unsupported(keyword: &str) -> Option<&'static str> {
    look_up(&UNSUPPORTED, keyword)
}

pub(super) fn noted(keyword: &str) -> Option<&'static str> {
    look_up(&NOTED, keyword)
}

/// The name under which `EDIT` keeps a multiplier or `ACTNUM` of its own, to combine with `GRID`'s.
pub(super) fn in_edit(array: &str) -> String {
    format!("EDIT's {array}")
}

/// Whether an array is 1 until it is given.
pub(super) fn starts_at_one(array: &str) -> bool {
    is_among("ACTNUM NTG MULTPV", array) || is_among(MULTIPLIERS, array) || array.contains(' ')
}
