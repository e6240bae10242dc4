"""No field of a deck goes unread, and each is read from the place where its program has it."""

import json
import os
import pickle
import subprocess
from itertools import count

import pytest
from decks import abaqus_beam, changed, nastran_column, plate_deck, step
from helpers import needs

import dolfinx_eso as eso
from dolfinx_eso.io.decks import nastran_tables as tables
from dolfinx_eso.io.decks.abaqus_reader import read_abaqus
from dolfinx_eso.io.decks.nastran_cards import read_cards
from dolfinx_eso.io.decks.nastran_reader import read_nastran

pytestmark = pytest.mark.serial


def each(names, attribute, first=0):
    return {name: f"{attribute}[{n}]" for n, name in enumerate(names.split(), first)}


def same(names):
    return {name: name.lower() for name in names.split()}


def shell(nodes, corners):
    grids = " ".join(f"G{n + 1}" for n in range(nodes))
    thicknesses = {f"T{n + 1}": f"T{n + 1}" for n in range(corners)}
    rest = {"THETA": "theta_mcid", "ZOFFS": "zoffset"}
    return same("EID PID TFLAG") | each(grids, "nodes") | thicknesses | rest


def supports(first):
    fields = each("G1 G2", "nodes") | each("C1 C2", "components") | each("D1 D2", "enforced")
    return fields | {"SID": first}


BAR = same("EID PID GA GB OFFT PA PB") | each("X1 X2 X3", "x")
BAR |= each("W1A W2A W3A", "wa") | each("W1B W2B W3B", "wb")
CORD1 = {"CIDA": "cid", "G1A": "g1", "G2A": "g2", "G3A": "g3"}
CORD2 = same("CID RID") | each("A1 A2 A3", "e1") | each("B1 B2 B3", "e2") | each("C1 C2 C3", "e3")
FORCE = same("SID CID") | {"G": "node", "F": "mag"} | each("N1 N2 N3", "xyz")
ENDS = "k1 k2 s1 s2 nsia nsib cwa cwb m1a m2a m1b m2b n1a n2a n1b n2b"
PLIES = same("PID Z0 NSM SB FT TREF GE LAM")
PLIES |= {"MID": "mids[0]", "T": "thicknesses[0]", "THETA": "thetas[0]", "SOUT": "souts[0]"}
SCALAR = same("EID") | each("G1 G2", "nodes")
BY_GRIDS = same("SID G1 G2") | {"G": "node", "F": "mag"}
# These are mere lists of grids, but for TEMPP1, which pyNastran does not read.
UNCOMPARED = {"SPOINT", "RBE1", "TEMP", "TEMPP1"}
# Where pyNastran keeps each of our fields.
ATTRIBUTES = {
    **dict.fromkeys(["CORD1R", "CORD1C", "CORD1S"], CORD1),
    **dict.fromkeys(["CORD2R", "CORD2C", "CORD2S"], CORD2),
    "GRID": same("CP CD PS SEID") | {"ID": "nid"} | each("X1 X2 X3", "xyz"),
    "GRDSET": same("CP CD PS SEID"),
    "MAT1": same("MID E G NU RHO A TREF GE MCSID") | {"ST": "St", "SC": "Sc", "SS": "Ss"},
    "MAT8": same("MID NU12 G12 G1Z G2Z RHO A1 A2 TREF GE STRN")
    | {"E1": "e11", "E2": "e22", "S": "S", "F12": "F12"}
    | {name: name.title() for name in ("XT", "XC", "YT", "YC")},
    "PSHELL": same("PID MID1 T MID2 MID3 NSM Z1 Z2 MID4") | {"12I/T3": "twelveIt3", "TS/T": "tst"},
    "PCOMP": PLIES,
    "PROD": same("PID MID J C NSM") | {"A": "A"},
    "PBAR": same(f"PID MID I1 I2 J NSM {tables.STRESS_POINTS} K1 K2 I12") | {"A": "A"},
    "PBEAM": same("PID MID")
    | {name: f"{name.lower()}[0]" for name in f"I1 I2 I12 J NSM {tables.STRESS_POINTS}".split()}
    | {"A": "A[0]", "SO'": "so[1]", "X/XB'": "xxb[1]", "A'": "A[1]"}
    | {f"{name}'": f"{name.lower()}[1]" for name in ("I1", "I2", "I12", "J", "NSM")}
    | same(ENDS.upper()),
    "PBARL": same("PID MID GROUP NSM") | {"TYPE": "beam_type"} | each("DIM1 DIM2", "dim"),
    "PBEAML": same("PID MID GROUP")
    | {"TYPE": "beam_type", "NSM": "nsm[0]"}
    | each("DIM1 DIM2", "dim[0]"),
    **dict.fromkeys(["CTRIA3", "CTRIAR"], shell(3, 3)),
    **dict.fromkeys(["CQUAD4", "CQUADR"], shell(4, 4)),
    "CTRIA6": shell(6, 3),
    "CQUAD8": shell(8, 4),
    "CBAR": BAR,
    "CBEAM": BAR | same("SA SB"),
    "CROD": same("EID PID") | each("GA GB", "nodes"),
    "CONROD": same("EID MID J C NSM") | {"A": "A"} | each("GA GB", "nodes"),
    "CONM2": same("EID CID")
    | {"G": "nid", "M": "mass"}
    | each("X1 X2 X3", "X")
    | each("I11 I21 I22 I31 I32 I33", "I"),
    "CELAS2": same("EID K C1 C2 GE S") | each("G1 G2", "nodes"),
    "SPC": supports("conid"),
    "SPCD": supports("sid"),
    "SPC1": {"SID": "conid", "C": "components", "Gi": "nodes[0]"},
    "SPCADD": {"SID": "conid", "Gi": "sets[0]"},
    "LOAD": {"SID": "sid", "S": "scale", "Si": "scale_factors[0]", "Li": "load_ids[0]"},
    "FORCE": FORCE,
    "MOMENT": FORCE,
    "GRAV": same("SID CID MB") | {"A": "scale"} | each("N1 N2 N3", "N"),
    "PLOAD1": same("SID EID SCALE X1 P1 X2 P2") | {"TYPE": "load_type"},
    "PLOAD2": {"SID": "sid", "P": "pressure", "Gi": "eids[0]"},
    "PLOAD4": same("SID G1 CID")
    | {"EID": "eids[0]", "G3": "g34", "SORL": "surf_or_line", "LDIR": "line_load_dir"}
    | each("P1 P2 P3 P4", "pressures")
    | each("N1 N2 N3", "nvector"),
    "EIGRL": same("SID V1 V2 ND MSGLVL MAXSET SHFSCL NORM"),
    "EIGB": same("SID METHOD NEP NDP NDN NORM") | {"L1": "L1", "L2": "L2"},
    "EIGR": same("SID METHOD F1 F2 NE ND NORM") | {"G": "G", "C": "C"},
    "SET1": {"SID": "sid", "Gi": "ids[0]"},
    "PARAM": {"N": "key", "V1": "values[0]"},
    "MAT2": same("MID RHO A1 A2 A3 TREF GE MCSID")
    | {name: name.title() for name in ("G11", "G12", "G13", "G22", "G23", "G33", "ST", "SC", "SS")},
    "PCOMPG": PLIES | {"GPLYID": "global_ply_ids[0]"},
    "PSHEAR": same("PID MID T NSM F1 F2"),
    "PTUBE": same("PID MID T NSM") | {"OD": "OD1", "OD2": "OD2"},
    "PELAS": same("PID K GE S"),
    "PMASS": {"PID": "pid", "M": "mass"},
    "PBUSH": {"PID": "pid", "KIND": "vars[0]"} | each("K1 K2 K3 K4 K5 K6", "Ki"),
    "CSHEAR": same("EID PID") | each("G1 G2 G3 G4", "nodes"),
    **dict.fromkeys(["BAROR", "BEAMOR"], same("PID OFFT") | each("X1 X2 X3", "x")),
    "CTUBE": same("EID PID") | each("GA GB", "nodes"),
    **dict.fromkeys(["CELAS1", "CMASS1"], same("PID C1 C2") | SCALAR),
    **dict.fromkeys(["CELAS3", "CMASS3"], same("PID") | SCALAR),
    "CELAS4": same("K") | SCALAR,
    "CMASS2": same("C1 C2") | {"M": "mass"} | SCALAR,
    "CMASS4": {"M": "mass"} | SCALAR,
    "CBUSH": same("EID PID CID S OCID")
    | each("GA GB", "nodes")
    | each("X1 X2 X3", "x")
    | each("S1 S2 S3", "si"),
    "RBE2": same("EID GN CM") | {"Gi": "Gmi[0]"},
    "RBE3": same("EID REFGRID REFC") | {"WT": "weights[0]", "C": "comps[0]", "Gi": "Gijs[0][0]"},
    "RBAR": same("EID GA GB CNA CNB CMA CMB ALPHA"),
    "RBAR1": same("EID GA GB CB ALPHA"),
    "RROD": same("EID CMA ALPHA") | each("GA GB", "nodes"),
    "MPC": {"SID": "conid"}
    | each("G1 G2", "nodes")
    | each("C1 C2", "components")
    | each("A1 A2", "coefficients"),
    "MPCADD": {"SID": "conid", "Gi": "sets[0]"},
    **dict.fromkeys(["FORCE1", "MOMENT1"], BY_GRIDS),
    **dict.fromkeys(["FORCE2", "MOMENT2"], BY_GRIDS | same("G3 G4")),
    "SLOAD": {"SID": "sid", "Gi": "nodes[0]", "Fi": "mags[0]"},
    "RFORCE": same("SID CID METHOD RACC MB IDRF")
    | {"G": "nid", "A": "scale"}
    | each("R1 R2 R3", "r123"),
    "PLOAD": {"SID": "sid", "P": "pressure"} | each("G1 G2 G3 G4", "nodes"),
    "TEMPD": {"SID": "sid", "T": "temperature"},
    "TEMPRB": same("SID TA TB")
    | {"EID": "eids[0]"}
    | each("TP1A TP1B", "tp1")
    | each("TP2A TP2B", "tp2")
    | each("TCA TDA TEA TFA", "tai")
    | each("TCB TDB TEB TFB", "tbi"),
    "DESVAR": same("LABEL XINIT XLB XUB DDVAL") | {"ID": "desvar_id", "DELXV": "delx"},
    "DVPREL1": {"ID": "oid", "TYPE": "prop_type", "PID": "pid", "PNAME": "pname_fid", "C0": "c0"}
    | {"PMIN": "p_min", "PMAX": "p_max", "Gi": "dvids[0]", "COEF": "coeffs[0]"},
}
TAILS = {
    "PCOMP": tables.PLY,
    "PBEAM": " ".join(
        [tables.STRESS_POINTS, *(f"{name}'" for name in tables.STATION.split()), tables.BEAM_ENDS]
    ),
    **dict.fromkeys(["PBARL", "PBEAML"], "DIM1 DIM2 NSM"),
    **dict.fromkeys(["SPC1", "SPCADD", "PLOAD2", "SET1", "RBE2", "MPCADD"], "Gi"),
    "PCOMPG": tables.GLOBAL_PLY,
    "PBUSH": "KIND K1 K2 K3 K4 K5 K6",
    "RBE3": "WT C Gi",
    "SLOAD": "Gi Fi",
    "DVPREL1": "Gi COEF",
    "LOAD": "Si Li",
}
WHOLE = """ID CP CD SEID MCSID MID MID1 MID2 MID3 MID4 PID EID SID CID RID CIDA G1A G2A G3A G1 G2 G3
    G4 G5 G6 G7 G8 GA GB G SA SB MB ND NE NEP NDP NDN MSGLVL MAXSET Gi Li GPLYID OCID GN REFGRID
    IDRF DDVAL"""
WORDS = {"PS": "45", "PA": "4", "PB": "56", "TFLAG": "1", "OFFT": "BGO", "FT": "HILL", "LAM": "SYM"}
WORDS |= {
    "SOUT": "YES",
    "SO'": "NO",
    "X/XB'": "1.",
    "GROUP": "MSCBML0",
    "TYPE": "BAR",
    "N": "ALPHA1",
}
WORDS |= {"SORL": "SURF", "LDIR": "NORM", "NORM": "POINT", "METHOD": "INV", "SCALE": "LE"}
WORDS |= {"STRN": "1.", "I12": ".1", "I12'": ".2", "CIDB": "", "G1B": "", "G2B": "", "G3B": ""}
WORDS |= {"CM": "13", "REFC": "123", "CNA": "123", "CNB": "456", "CMA": "4", "CMB": "2"}
WORDS |= {"CB": "12", "KIND": "K", "LABEL": "SKIN"}
OWN_WORDS = {
    **{name: {"C1": "3", "C2": "5"} for name in ("SPC", "SPCD", "CELAS2", "MPC")},
    **{name: {"C1": "3", "C2": "5"} for name in ("CELAS1", "CMASS1", "CMASS2")},
    **{name: {"C": "2"} for name in ("SPC1", "EIGR", "RBE3")},
    "RROD": {"CMA": "1", "CMB": ""},
    "RFORCE": {"METHOD": "2"},
    "DESVAR": {"XLB": ".5"},
    "DVPREL1": {"TYPE": "PSHELL", "PNAME": "T"},
    "PCOMPG": {"SB": "0.25"},
    "PBAR": {"I12": "0."},  # with another, pyNastran drops K1 and K2
    "EIGB": {"NORM": "MAX", "G": "", "C": ""},  # pyNastran fails on POINT
    "PCOMP": {"SB": "0.25"},
    "MAT1": {"G": "0.75"},
    "PLOAD1": {"TYPE": "FY"},
    "EIGRL": {"NORM": "MAX", "MSGLVL": "1", "MAXSET": "2"},
}
PYNASTRAN = """
import json, sys
from pyNastran.bdf.bdf import BDF
found = {}
for name, (lines, attributes) in json.load(sys.stdin).items():
    model = BDF(debug=None)
    fields, _ = model.create_card_object(lines, name, is_list=False)
    kind = getattr(sys.modules[BDF.__module__], name)
    card = kind.add_card(fields)
    found[name] = {key: str(eval("card." + path)) for key, path in attributes.items()}
print(json.dumps(found))
"""


def filled(name):
    """The names of all fields of a card, and its lines with another value in each."""
    names, numbers = f"{tables.LAYOUTS[name]} {TAILS.get(name, '')}".split(), count(3)
    words = WORDS | OWN_WORDS.get(name, {}) | {"-": ""}
    values = [
        words.get(key, str(next(numbers) ** 2) + ".5" * (key not in WHOLE.split())) for key in names
    ]
    rows = ["".join(v.rjust(8) for v in values[at : at + 8]) for at in range(0, len(values), 8)]
    return names, [("+" if n else name).ljust(8) + row for n, row in enumerate(rows)]


@needs(os.environ.get("PYNASTRAN_PYTHON"), "a Python with pyNastran, named by PYNASTRAN_PYTHON")
def test_every_field_is_where_pynastran_has_it(tmp_path):
    given = {
        name: (filled(name)[1], ATTRIBUTES[name])
        for name in sorted(tables.LAYOUTS.keys() - UNCOMPARED)
    }
    command = [os.environ["PYNASTRAN_PYTHON"], "-I", "-c", PYNASTRAN]
    run = subprocess.run(
        command, input=json.dumps(given), capture_output=True, text=True, timeout=100
    )
    assert run.returncode == 0, run.stderr
    (tmp_path / "a.bdf").write_text("\n".join(row for rows, _ in given.values() for row in rows))

    def value(text):
        return text if text[0].isalpha() else float(text)

    for card in read_cards(tmp_path / "a.bdf")[1]:
        fields = [card, card.group(card.tail, TAILS.get(card.name, ""))]
        ours = {key: value(own.peek(key)) for own in fields for key in own.names if own.peek(key)}
        theirs = json.loads(run.stdout)[card.name]
        assert ours == {key: value(text) for key, text in theirs.items()}, card.name


EVERY_CARD = """CORD2R,7,,0.,0.,0.,0.,0.,1.,1.,0.,0.
CORD1R,8,1,31,2
GRID,31,7,0.,1.,0.,7
GRID,32,8,1.,1.,0.
MAT8,2,9.,1.,.3,.5,.5,.4,1.,,,,5.,5.,1.,1.,2.
PSHELL,2,1,.1,1,,1
PCOMP,3,,,,,,,,2,.1,30.,,2,.1,60.
PBEAM,4,1,1.,2.,3.,,4.,,,,,,,,,,YESA,1.,,,,,,,1.,1.
PBARL,5,1,,BAR,,,,,1.,2.
PBEAML,6,1,,TUBE,,,,,2.,1.,,YES,1.
PROD,7,1,1.
CQUAD4,21,2,1,2,32,31
CTRIA3,22,3,1,2,31
CBEAM,23,4,1,2,0.,1.,0.
CBAR,24,5,1,2,0.,1.,0.
CBEAM,25,6,1,2,0.,1.,0.
CROD,26,7,1,2
CONROD,27,1,2,1,1.
CONM2,28,2,,1.
CELAS2,29,1.,2,2
SPC,1,31,2
SPCD,2,31,3,.1
MOMENT,2,2,,1.,1.,1.,1.
GRAV,2,,1.,1.,1.,1.
PLOAD1,2,1,FY,FR,0.,1.,1.,1.
PLOAD2,2,1.,21
PLOAD4,2,21,1.
PARAM,WTMASS,2.
MAT2,3,9.,1.,.5,8.,.5,4.
PSHELL,8,3,.1,3
CTRIA3,40,8,2,32,31
PTUBE,9,1,2.,.5
CTUBE,41,9,1,2
PSHEAR,10,1,.1
CSHEAR,42,10,1,2,32,31
PELAS,11,5.
CELAS1,43,11,1,2,2,3
CMASS2,44,1.,2,2
PBUSH,12,K,1.,2.,3.
CBUSH,45,12,31,32,,,,0
RBE2,46,31,123,32
RBE3,47,,32,123,1.,123,1,2
RBAR,48,1,31,123456
RROD,49,2,32,1
FORCE1,2,2,1.,1,31
PLOAD,2,1.,1,2,32
RFORCE,2,1,,1.,0.,0.,1.
"""


def outcome(reader, path, text):
    path.write_text(text)
    try:
        return pickle.dumps(reader(path))
    except eso.InputError as error:
        return str(error)


def test_any_other_value_in_a_nastran_field_counts_or_is_refused(tmp_path):
    text, path = nastran_column(EVERY_CARD, cells=1), tmp_path / "a.bdf"
    clean = outcome(read_nastran, path, text)
    assert isinstance(clean, bytes)
    unheeded = set()
    for line in text.partition("BULK\n")[2].splitlines()[:-1]:
        name, *values = line.split(",")
        harmless = tables.HARMLESS_FIELDS.get(name, "").split()
        for index, key in enumerate(tables.LAYOUTS[name].split()):
            other = [*values, *[""] * 24]
            other[index] = "0.075"
            if outcome(read_nastran, path, changed(text, line, ",".join([name, *other]))) == clean:
                unheeded |= set() if key in harmless else {f"{name} {key}"}
    # These move a point or a vector within the plane that it defines.
    in_planes = {f"{name} {key}" for name in ("CBAR", "CBEAM") for key in ("X1", "X2")}
    # Nastran takes a PCOMP's TREF for its plies, a CID for a vector, and TS/T only with a MID3.
    overridden = {"MAT8 TREF", "CBUSH X1", "CBUSH X2", "CBUSH X3", "PSHELL TS/T"}
    assert unheeded == in_planes | overridden | {"CORD2R B3", "CORD2R C1", "CORD2R C3"}


@pytest.mark.parametrize("deck", ["plate", "beam"])
def test_a_further_option_or_value_in_an_abaqus_deck_is_refused(tmp_path, deck):
    extras = (
        "*ELEMENT, TYPE=MASS, ELSET=M\n99, 3\n*MASS, ELSET=M\n1.\n*TRANSFORM, NSET=All\n1,0,0,0,1\n"
    )
    loads = step(
        "STATIC", "*BOUNDARY\n1, 1, 6, 0.\n*DLOAD\nBeam, PY, 1.\nBeam, GRAV, 1., 0, 0, 1\n"
    )
    lines = (plate_deck(4, 1) if deck == "plate" else abaqus_beam(extras + loads)).splitlines()
    card, accepted = "", set()
    for number, line in enumerate(lines):
        card = line.split(",")[0] if line.startswith("*") else card
        more = ", STRANGE=1" if line.startswith("*") else "," * 9 + "07"
        text = "\n".join([*lines[:number], line + more, *lines[number + 1 :]])
        said = outcome(read_abaqus, tmp_path / "a.inp", text)
        if not (isinstance(said, str) and "line" in said and card.replace(" ", "") in said):
            accepted.add(card)
    # A title, the eigensolver's settings, and one more member of a set.
    assert accepted == ({"*HEADING", "*BUCKLE", "*NSET"} if deck == "plate" else set())


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("SOL 105", "SOL 105\nALTER 12", "line 2: ALTER: is not handled"),
        ("SPC = 1", "SPC = 1\nMPC = 4", "line 4: MPC: .*4"),
        ("SPC = 1", "SPC = 1\nSET 1 = 2,\nMPC = 4", "line 5: MPC: .*4"),
        ("SPC = 1", "SPC = 1\nLOADSET = 4", "line 4: LOADSET"),
        ("SPC = 1", "SPC = 1\nSPC = 2", "line 4: SPC: is given another value in line 3"),
        ("LOAD = 2", "LOAD = 2\nSTATSUB(PRELOAD) = 1", r"line 6: STATSUB\(PRELOAD\) = 1: is not"),
        ("METHOD = 3", "METHOD = 3\nMETHOD(FLUID) = 3", r"line 8: METHOD\(FLUID\)"),
        ("METHOD = 3", "METHOD = 3\nANALYSIS = HEAT", "line 8: ANALYSIS = HEAT"),
        ("METHOD = 3", "METHOD = 3\nSTATSUB = 7", "line 8: STATSUB: the static subcase 7 is not"),
        ("CEND", "CEND\nPARAM FOLLOWK NO", "line 3: PARAM: FOLLOWK = 'NO' is not handled"),
        ("ENDDATA", "PARAM,STRANGE,1", r"line \d+: PARAM: STRANGE"),
        ("ENDDATA", "BEGIN SUPER=1", r"line \d+: BEGIN SU"),
        ("2000.\n", "2000.,,.1\n", r"line \d+: PBAR: field 9 of its line 1 = '.1' is not"),
        ("0.,,2\n", "0.,,2\n,V1=5.\n", "EIGRL: field 2 of its line 2 = 'V1=5.' is not handled"),
        ("ENDDATA", "CONM2,77,9,,1.,,,,,1.,5.,1.", "moments of inertia are those of no body"),
        ("ENDDATA", "SPC1,1,2,3,,,,,,+A\nSPC1,1,2,4,,,,,,+A\nSET1,1,1\n+A,5", "of several cards"),
    ],
)
def test_a_refusal_names_the_word_and_its_line(tmp_path, old, new, words):
    text = changed(nastran_column(), old, new)
    (tmp_path / "a.bdf").write_text(text)
    with pytest.raises(eso.InputError, match=words):
        read_nastran(tmp_path / "a.bdf")


def test_output_requests_and_solver_settings_change_nothing(tmp_path):
    control = """ACCELERATION(PLOT) = ALL
VELO = ALL
ELDATA(0,PRINT) = ALL
ESE(PLOT,THRESH=0.1) = ALL
SET 4 = 1 THRU 3,
 5, 7
ECHO = NONE
PARAM,POST,-1
SPC = 1"""
    text = changed(
        nastran_column("DEBUG,200,1\nPARAM,K6ROT,100.\nUSET,U1,1,3\nPARAM,INREL,0\n"),
        *("SOL 105", "NASTRAN SYSTEM(442)=-1\nID A,B\nTIME 5\nSOL 5", "SPC = 1", control),
        *("BEGIN BULK", "OUTPUT(XYPLOT)\nXYPRINT DISP / 1(T1)\nBEGIN BULK"),
    )
    decks = []
    for each_text in (text, nastran_column()):
        (tmp_path / "a.bdf").write_text(each_text)
        decks.append(read_nastran(tmp_path / "a.bdf"))
    assert [(each.requests, each.warnings) for each in decks] == [({"modes": 2}, [])] * 2
    assert pickle.dumps(decks[0].steps) == pickle.dumps(decks[1].steps)
