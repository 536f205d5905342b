import io
import sys

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qpy
from qiskit.circuit import Clbit, Gate, Parameter, Qubit, library
from qiskit.circuit.classical import expr, types
from qiskit.quantum_info import Operator, Statevector, random_clifford, random_unitary
from reference import distribution, unitary

import heptad
from heptad.grammar.rewriting import measure_all
from heptad.grammar.tally import tally

STANDARD = [
    gate.base_class(*[0.3, 0.7, 1.1, 0.2][: len(gate.params)])
    for gate in library.get_standard_gate_name_mapping().values()
    if isinstance(gate, Gate)
]


def custom(angle=0.4):
    circuit = QuantumCircuit(2, global_phase=0.7)
    circuit.ry(angle, 0)
    circuit.iswap(0, 1)
    return circuit.to_gate()


OTHERS = [
    library.MCXGate(5, ctrl_state=9),
    library.MCPhaseGate(0.3, 3),
    library.CUGate(0.3, 0.7, 1.1, 0.2).control(1, annotated=False),
    library.CXGate(ctrl_state=0),
    library.QFTGate(3),
    library.UnitaryGate(random_unitary(8, seed=1)),
    library.UnitaryGate(random_unitary(2, seed=2)).control(2, annotated=False),
    library.PermutationGate([2, 0, 1]),
    library.DiagonalGate([1, 1j, -1, 1]),
    library.MCMTGate(library.HGate(), 2, 2),
    random_clifford(3, seed=3),
    custom().control(2, ctrl_state=1, annotated=False),
    custom().power(3, annotated=True).inverse(annotated=True).control(1, annotated=True),
]


@pytest.mark.parametrize("gate", STANDARD + OTHERS, ids=lambda gate: gate.name)
def test_gates_match_qiskit(gate):
    circuit = QuantumCircuit(max(1, gate.num_qubits))
    circuit.append(gate, list(reversed(range(gate.num_qubits))))
    assert unitary(heptad.load(circuit)).equiv(Operator(circuit))


@pytest.mark.parametrize(("controls", "spare"), [(3, 1), (4, 1), (4, 2), (5, 1)])
def test_many_controls_are_exact_with_a_qubit_to_borrow(controls, spare):
    circuit = QuantumCircuit(controls + spare + 1)
    circuit.mcx(list(range(1, controls + 1)), 0)
    program = heptad.load(circuit)
    assert tally(program).rotations == 0
    assert unitary(program).equiv(Operator(circuit))


def test_parameters_bound_under_a_control():
    angle = Parameter("angle")
    circuit, expected = QuantumCircuit(3), QuantumCircuit(3)
    circuit.append(custom(angle).control(1, annotated=False), range(3))
    expected.append(custom(0.9).control(1, annotated=False), range(3))
    assert unitary(heptad.load(circuit.assign_parameters([0.9]))).equiv(Operator(expected))
    with pytest.raises(heptad.InputError, match="parameters without values: angle"):
        heptad.load(circuit)


def test_initialize_resets_first():
    state = Statevector([0.1, 0.7j, -0.5, 0.5])
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.initialize(state)
    outcome = distribution(measure_all(heptad.load(circuit)))
    assert outcome == pytest.approx(state.probabilities_dict())


def test_control_flow_survives_qpy(tmp_path):
    circuit = QuantumCircuit(QuantumRegister(3), c := ClassicalRegister(2), ClassicalRegister(1))
    with circuit.while_loop(expr.less(c, 2)):
        circuit.reset([0, 1])
        circuit.h([0, 1])
        circuit.measure([0, 1], c)
    with circuit.switch(c) as case:
        with case(2):
            circuit.x(2)
        with case(case.DEFAULT), circuit.for_loop(range(3)) as index:
            circuit.rx(index * 2 * 3.141592653589793 / 3, 2)
    with circuit.box():
        circuit.measure(2, 2)
    with (tmp_path / "CIRCUIT").open("wb") as file:
        qpy.dump(circuit, file)
    outcome = distribution(heptad.load(tmp_path / "CIRCUIT"))
    assert outcome == pytest.approx({"1 10": 0.5, "0 11": 0.5})


def test_variables_and_break():
    circuit = QuantumCircuit(QuantumRegister(1), c := ClassicalRegister(2))
    tries = circuit.add_var("tries", expr.lift(0, types.Uint(2)))
    with circuit.for_loop(range(3)):
        circuit.store(tries, expr.add(tries, 1))
        circuit.h(0)
        circuit.measure(0, 0)
        with circuit.if_test((c[0], 1)):
            circuit.break_loop()
    circuit.store(c, tries)
    assert distribution(heptad.load(circuit)) == pytest.approx({"01": 0.5, "10": 0.25, "11": 0.25})


def test_loose_bits_and_instructions_that_measure():
    inner = QuantumCircuit(1, 1)
    inner.x(0)
    inner.measure(0, 0)
    circuit = QuantumCircuit(QuantumRegister(1), [Clbit(), Clbit()])
    circuit.append(inner.to_instruction(), [0], [1])
    assert distribution(heptad.load(circuit)) == pytest.approx({"10": 1})


def test_refusals(tmp_path):
    opaque, timed = QuantumCircuit(1), QuantumCircuit(1)
    opaque.append(Gate("mystery", 1, []), [0])
    timed.delay(10, 0)
    wide = QuantumCircuit(1)
    wide.add_var("wide", expr.lift(0, types.Uint(2**24)))
    qpy.dump([timed, timed], both := io.BytesIO())
    (tmp_path / "two").write_bytes(both.getvalue())
    (tmp_path / "cut").write_bytes(both.getvalue()[:60])
    for source, message in [
        (opaque, "'mystery' has no definition"),
        (timed, "a delay has no meaning"),
        (wide, "more than the limit of 1,000,000 bits"),
        ([timed], "of type list"),
        (tmp_path / "two", "holds 2 circuits"),
        (tmp_path / "cut", "not a QPY file"),
    ]:
        with pytest.raises(heptad.InputError, match=message):
            heptad.load(source)


def block_of_wrong_width(folder, qubits):
    circuit = QuantumCircuit(2, 1)
    circuit.if_test((0, 1), QuantumCircuit([Qubit(), Qubit()], name="block"), [0, 1], [])
    qpy.dump(circuit, file := io.BytesIO())
    data = bytearray(file.getvalue())
    # A circuit's header gives its phase's type and size, then its qubits. The block's comes last.
    place = data.rindex(b"f\0\x08\0\0\0\2") + 3
    data[place : place + 4] = qubits.to_bytes(4, "big")
    (folder / "damaged").write_bytes(data)
    return folder / "damaged"


def test_a_file_that_loads_but_is_inconsistent(tmp_path):
    with pytest.raises(heptad.InputError, match="not a QPY file"):
        heptad.load(block_of_wrong_width(tmp_path, 3))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux caps the loader's memory")
def test_a_file_that_exhausts_memory_is_never_loaded_without_a_cap(tmp_path, monkeypatch):
    loaded = []
    monkeypatch.setattr("heptad.grammar.circuits.qpy._load", lambda *given: loaded.append(given))
    with pytest.raises(heptad.InputError, match="not a QPY file"):
        heptad.load(block_of_wrong_width(tmp_path, 2**26))
    assert not loaded
