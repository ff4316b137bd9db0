"""Files as people save them."""

import json

import numpy as np
import pytest

from sage_entangle import InputError, LimitError, State, classify, load_states, save_states

REAL = State([0.5, 0, -0.25, 1.5])
COMPLEX = State([0.5, 0, -0.25j, 1.5 + 2j])
TABLES = [
    ("0.5\n0\n-0.25\n1.5\n", REAL),
    ("amplitude\n0.5\n0\n-0.25\n1.5", REAL),
    ("0,5\n0\n-0,25\n1,5\n", REAL),
    ('"0,5"\n"0"\n"-0,25"\n"1,5"\n', REAL),
    ("0.5,0,-0.25,1.5\n", REAL),
    ("0,5;0;-0,25;1,5\n", REAL),
    ("c0,c1,c2,c3\n0.5,0,-0.25,1.5\n", REAL),
    ("11,10,01,00\n1.5,-0.25,0,0.5\n", REAL),
    (",0\n0,0.5\n1,0\n2,-0.25\n3,1.5\n", REAL),
    ("00,0.5\n11,1.5\n10,-0.25\n", REAL),
    ("|00>,0.5\n|1,1>,1.5\n|10>,-0.25\n", REAL),
    ("label;amplitude\n00;0,5\n11;1,5\n10;-0,25\n", REAL),
    ("amplitude,basis\n0.5,00\n1.5,11\n-0.25,10\n", REAL),
    ("0.5,0\n0,0\n0,-0.25\n1.5,2\n", COMPLEX),
    ("re,im,note\n0.5,0,checked\n0,0,\n0,-0.25,odd\n1.5,2,checked\n", COMPLEX),
    ("0.5 0\n0 0\n0 -0.25\n1.5 2\n", COMPLEX),
    ("Re\tIm\n0.5\t0\n0\t0\n0\t-0.25\n1.5\t2\n", COMPLEX),
    ("imag,real\n0,0.5\n0,0\n-0.25,0\n2,1.5\n", COMPLEX),
    ("sep=;\nre;im\n0,5;0\n0;0\n0;-0,25\n1,5;2\n", COMPLEX),
    ("00,0.5,0\n10,0,-0.25\n11,1.5,2\n", COMPLEX),
    ("(0.5+0j)\n0j\n-0.25i\n(1.5+2j)\n", COMPLEX),
    ("1,0\n0,0\n0,0\n0,1\n", State("|00> + i|11>")),
    ("0,5\n0,5\n0,5\n-0,5\n", State([0.5, 0.5, 0.5, -0.5])),
    ("1/sqrt(2)\n0\n0\n1/sqrt(2)\n", State("(|00> + |11>)/sqrt(2)")),
]
SAVERS = {
    "clean": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be": lambda text: text.encode("utf-16-be"),
    "crlf and blank lines": lambda text: ("\n" + text).replace("\n", "\r\n\r\n").encode(),
    "comment in cp1252": lambda text: ("# état\n" + text).encode("cp1252"),
    "title": lambda text: (text if text.startswith("sep") else "Measured in run 7\n" + text).encode(),
}


@pytest.fixture
def saved(tmp_path):
    def save(content, name="state.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.mark.parametrize("saver", SAVERS)
def test_tables(saved, saver):
    for text, expected in TABLES:
        for name in ("state.csv", "state.txt"):
            assert load_states(saved(SAVERS[saver](text), name)) == [expected], (text, name)


@pytest.mark.parametrize("saver", SAVERS)
def test_one_state_a_line(saved, saver):
    text = "# Bell states\n|00> + |11>  # the first\n[0, 1, -1, 0]\n1, 0, 0, -1\n"
    assert load_states(saved(SAVERS[saver](text), "s.txt")) == [
        State(a) for a in ([1, 0, 0, 1], [0, 1, -1, 0], [1, 0, 0, -1])
    ]


def test_dims_settle_a_table(saved):
    path = saved("1,0,0,1\n1,0,0,0\n")
    assert load_states(path, (2, 2)) == [State("|00> + |11>"), State("|00>")]
    assert load_states(path, (2, 4)) == [State("|00> + |03> + |10>")]
    assert State(saved("label,amplitude\n1,1\n10,2\n100,3\n"), (2, 2, 2)) == State("|001> + 2|010> + 3|100>")
    assert State(saved("index,amplitude\n0,1\n5,2\n"), (2, 3)) == State("|00> + 2|12>")
    assert State(saved("[[1 0]\n [0 1]]\n", "printed.txt")) == State("|00> + |11>")
    assert classify(str(saved("1,0,0,1\n0,0,0,0\n0,0,0,0\n1,0,0,1\n")), density_matrix=True).name() == "Bell pair"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no state"),
        ("amplitude\n", "no amplitudes"),
        ("1,0,0,1\n1,0,0,0\n", "could be one state a row"),
        ("0,0.5\n1,0\n2,0\n3,0.5\n", "labels, positions or real parts"),
        ("0,3\n0,1\n0,2\n0,1\n", "decimal or two columns"),
        ("label,amplitude\n1,1\n10,1\n", "line 3: labels of unequal length"),
        ("00,1\n00,2\n", "line 2: the label '00' is given twice"),
        ("basis,probability\n00,0.5\n11,0.5\n", "does not hold amplitudes"),
        ("abs\n1\n0\n0\n1\n", "does not hold amplitudes"),
        ("0.5\n0\n0.7.1\n1\n", "line 3"),
        ("0.5\n0\n(0.25)\n1\n", "line 3: .*negative number"),
        ("1,n/a,0,1\n", "line 1: .*missing"),
        ("amplitude\nabout 1\n1\n0\n0\n1\n", "line 2"),
        ("001\n010\n100\n111\n", "labels of kets or amplitudes"),
        ("re,im,imag\n1,0,0\n0,0,1\n", "2 columns are headed as 'imaginary'"),
        ("psi1 psi2 psi3 psi4\n1 0 0 1\n1 0 0 0\n", "could be one state a row"),
        ("abs,arg\n1,0\n1,180\n", "in radians or in degrees"),
        ("nan\n0\n0\n1\n", "line 1: .*not finite"),
        ("1\n#DIV/0!\n0\n1\n", "line 2"),
        ("0.5,0\n0,0\n0.1\n1,0\n", "line 3: column 2 is empty"),
        ("1.000,5;0;0;1\n", "thousands"),
        ("|00>\n|00> + |1>\n", "line 2: kets of unequal length"),
    ],
)
def test_bad_tables(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        load_states(saved(text))


def test_numpy_files(tmp_path):
    np.save(tmp_path / "a.npy", np.float32([1, 0, 0, 1]))
    assert State(tmp_path / "a.npy").base_ring().precision() == 24
    np.savez_compressed(tmp_path / "b.npz", bell=np.eye(2, dtype=int), product=[1, 0, 0, 0])
    assert load_states(tmp_path / "b.npz") == [State("|00> + |11>"), State("|00>")]
    with pytest.raises(InputError, match="holds 2 states"):
        State(tmp_path / "b.npz")
    np.save(tmp_path / "c.npy", np.eye(3, 4, dtype=int))
    assert load_states(tmp_path / "c.npy", (2, 2)) == [State("|00>"), State("|01>"), State("|10>")]


def test_bad_numpy_files(tmp_path):
    path = tmp_path / "a.npy"
    np.save(path, np.array([1, None], dtype=object))
    with pytest.raises(InputError, match="never loaded"):
        State(path)
    np.save(path, np.ones(64))
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(InputError, match="damaged"):
        State(path)
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (2**40,)})
    with pytest.raises(LimitError):
        State(path)
    with pytest.raises(InputError, match="No such file"):
        State(tmp_path / "missing.npy")


def test_json(saved):
    path = saved("", "s.json")
    big = [State([10**5000, 0, 0, 1]), State(np.complex64([0.1, 0, 0, 0.3j]))]
    save_states(big, path)
    assert [(v, v.parent()) for v in load_states(path)] == [(v, v.parent()) for v in big]
    before = path.read_text()
    with pytest.raises(LimitError):
        save_states(State([10**100_000, 0]), path)
    assert path.read_text() == before
    with pytest.raises(InputError, match="version 2"):
        load_states(saved(before.replace('"version": 1', '"version": 2'), "s.json"))
    with pytest.raises(InputError, match="state 1: .*lacks 'field'"):
        load_states(saved(before.replace('"field"', '"other"'), "s.json"))
    with pytest.raises(InputError, match="not valid JSON"):
        load_states(saved(before[:-9], "s.json"))
    assert State(saved(json.dumps({"00": 1, "11": "i"}), "plain.json")) == State("|00> + i|11>")
