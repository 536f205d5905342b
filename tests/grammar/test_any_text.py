"""Any text gives a program or a diagnostic."""

import random
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import heptad
from heptad.grammar.program import Call, Gate, If, Measure, Repeat, While
from heptad.grammar.readers import read_file

SAMPLES = [
    *(
        (Path(__file__).parents[2] / "examples" / f"{name}.hep").read_text()
        for name in ("teleportation", "qft", "grover")
    ),
    """OPENQASM 2.0; include "qelib1.inc"; qreg q[3]; creg c[3]; opaque o a;
    gate g(t) a, b { rz(t ^ 2 / 3) a; cx a, b; } g(pi / 2) q[0], q[1]; barrier q;
    measure q -> c; if (c == 1) u3(1, 2, 3) q[2]; reset q[0];""",
    """const int n = 3; qubit[n] q; bit[n] c = "101"; uint[4] k = 2; angle[3] a = pi;
    array[int[4], 2] t = {1, 2}; let r = q[0:1] ++ q[{2}];
    def f(qubit b, int[4] m) -> bit { ctrl @ pow(m) @ gphase(a) b; return measure b; }
    for int i in [0:1] { c[i] = f(r[i], t[i]); if (c[i] && k < 3) break; k <<= 1; }
    while (int[3](c) != -1) { c = measure q; k += popcount(~c) % 2; }
    switch (k) { case 1 { inv @ s q[0]; } default { end; } }""",
]
ODD = ["0", "-1", "0.5", "1e400", "1e30", "99999999999999999999999", "π", "\n", '"', "$1", "é"]


def mutated(text, rng):
    tokens = re.findall(r"\w+|\S|\n", re.sub("#.*", "", text))
    spaced = re.findall(r"[ ]*(?:\w+|\S|\n)", re.sub("#.*", "", text))
    for _ in range(rng.choice([1, 1, 2])):
        place = rng.randrange(len(spaced))
        alike = [
            each for each in tokens + ODD if each[-1:].isalnum() == spaced[place][-1:].isalnum()
        ]
        spaced[place] = rng.choice(["", spaced[place] * 2, *3 * [" " + rng.choice(alike)]])
    return "".join(spaced)


def check_body(body, qubits, bits):
    for statement in body:
        match statement:
            case Gate(_, used) | Call(_, used):
                assert len(set(used)) == len(used)
                assert all(0 <= qubit < qubits for qubit in used)
            case Measure(qubit, bit):
                assert 0 <= qubit < qubits
                assert 0 <= bit < bits
            case If(_, then, otherwise):
                check_body(then + otherwise, qubits, bits)
            case While(_, inner) | Repeat(_, inner):
                check_body(inner, qubits, bits)


def check(data):
    try:
        program = read_file(data, "file")
    except heptad.InputError as error:
        assert error.message
        assert error.hint
    else:
        check_body(program.body, program.num_qubits, program.num_bits)


@pytest.mark.parametrize("index", range(len(SAMPLES)))
def test_damaged_programs(index):
    assert heptad.parse(SAMPLES[index]).body
    rng = random.Random(index)
    for _ in range(80):
        check(mutated(SAMPLES[index], rng).encode())


@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(
    st.sampled_from([b"", b"qubit q\n", b"OPENQASM 2.0;", b"OPENQASM 3;"]),
    st.binary() | st.text().map(str.encode),
)
def test_arbitrary_bytes(header, data):
    check(header + data)
