//! What each keyword means for the grid and the permeability.

/// Arrays with a value per cell that are kept.
pub(super) const ARRAYS: &str = "PERMX PERMY PERMZ DX DY DZ ACTNUM NTG PORO";

/// Arrays of multipliers on faces, which are accepted only while they are 1.
pub(super) const MULTIPLIERS: &str = "MULTX MULTY MULTZ MULTX- MULTY- MULTZ-";

/// Keywords that would change the answer and are not implemented, with what they do.
const UNSUPPORTED: [(&str, &str); 8] = [
    (
        "RADIAL SPIDER DR DRV DTHETA DTHETAV INRAD OUTRAD PERMR PERMTHT MULTR MULTTHT",
        "radial grids",
    ),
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
    ("TOPS DEPTH DEPTHZ", "the layers are taken as flat, with layer 1 at z = 0"),
    ("MINPV MINPORV MINPVV PORV MULTPV", "no cell is made inactive for its pore volume"),
    ("PINCH PINCHOUT PINCHREG", "nothing flows across an inactive layer"),
    ("MAPAXES", "coordinates are those of the grid, not of the map"),
];

/// Keywords of the grid section that are known to have no bearing on steady single-phase flow.
const UNRELATED: &str = "ECHO NOECHO INIT GRIDFILE NEWTRAN OLDTRAN NOGGF GRIDUNIT MAPUNITS \
    GDORIENT COORDSYS FAULTS MESSAGES NONNC FLUXNUM MULTNUM OPERNUM FIPNUM SATNUM EQLNUM PVTNUM \
    SWATINIT FILEUNIT FIELD METRIC LAB SKIP300 ENDSKIP";

/// Sections that follow the grid.
pub(super) const LATER_SECTIONS: &str = "PROPS REGIONS SOLUTION SUMMARY SCHEDULE";

/// Operations on regions or by formula, which are not implemented.
pub(super) const OTHER_OPERATIONS: &str =
    "EQUALREG ADDREG MULTIREG COPYREG COPYBOX OPERATE OPERATER";

pub(super) fn is_among(names: &str, keyword: &str) -> bool {
    names.split(' ').any(|name| name == keyword)
}

fn look_up(table: &[(&str, &'static str)], keyword: &str) -> Option<&'static str> {
    table.iter().find(|(names, _)| is_among(names, keyword)).map(|(_, text)| *text)
}

pub(super) fn is_kept(keyword: &str) -> bool {
    is_among(ARRAYS, keyword) || is_among(MULTIPLIERS, keyword)
}

pub(super) fn unsupported(keyword: &str) -> Option<&'static str> {
    look_up(&UNSUPPORTED, keyword)
}

pub(super) fn noted(keyword: &str) -> Option<&'static str> {
    look_up(&NOTED, keyword)
}

pub(super) fn is_unrelated(keyword: &str) -> bool {
    is_among(UNRELATED, keyword)
}
