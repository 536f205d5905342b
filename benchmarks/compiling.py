"""How long compiling and pricing take, beside Microsoft's estimator if `qdk` is installed."""

import importlib.util
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HEPTAD = [sys.executable, "-m", "heptad"]
FIRST_AND_LATER = """
import sys, time
import heptad, heptad.compiler.synthesis, heptad.compiling
program = heptad.load(sys.argv[1])
times = []
for _ in range(6):
    start = time.process_time()
    heptad.compile(program, level=int(sys.argv[2]), scheme=sys.argv[3]).to_dict()
    times.append(1000 * (time.process_time() - start))
print(f"{min(times[1:]):6.1f} ms; {times[0]:5.1f} ms the first time, which builds the gadgets")
"""
PEER = """
import sys
from qdk.openqasm import estimate
estimate(open(sys.argv[1]).read())
"""


def random_qasm(path, gates, qubits):
    rng = random.Random(1)
    lines = ["OPENQASM 2.0;", 'include "qelib1.inc";', f"qreg q[{qubits}];", f"creg c[{qubits}];"]
    for _ in range(gates):
        name, (a, b) = rng.choice(["h", "s", "t", "tdg", "cx", "cx"]), rng.sample(range(qubits), 2)
        lines.append(f"cx q[{a}],q[{b}];" if name == "cx" else f"{name} q[{a}];")
    path.write_text("\n".join([*lines, "measure q -> c;\n"]))
    return path


def whole_process(label, command, repeats=3):
    """The best wall time of a few runs, and the peak memory."""
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        best = min(best, time.perf_counter() - start)
        if status:
            sys.exit(f"{label} failed")
    print(f"{label:44}{best:7.2f} s{usage.ru_maxrss / 1024:7.0f} MB", flush=True)


def main(folder):
    print("Compiling and counting 1,000 Clifford+T gates on 10 qubits, CPU time")
    small = random_qasm(folder / "small.qasm", 1000, 10)
    for scheme in ("textbook", "lean"):
        for level in ("1", "5"):
            print(f"{scheme:9}level {level}: ", end="", flush=True)
            subprocess.run([sys.executable, "-c", FIRST_AND_LATER, small, level, scheme], check=True)

    print("\nWhole processes")
    whole_process("heptad --help", [*HEPTAD, "--help"], 10)
    for times in ("2", "1e9"):
        loop = folder / "loop.hep"
        loop.write_text(f"qubit q[2]; repeat {times} {{ T q[0]; CNOT q[0], q[1] }}")
        whole_process(f"compile --level 5, repeat {times}", [*HEPTAD, "compile", loop, "--level=5"])
    for gates in (100_000, 300_000, 1_000_000):
        large = random_qasm(folder / "large.qasm", gates, 100)
        command = [*HEPTAD, "estimate", large, "--noise=1e-4"]
        whole_process(f"estimate, {gates:,} gates on 100 qubits", command)
        if gates == 100_000 and importlib.util.find_spec("qdk"):
            whole_process("  the same file in qdk", [sys.executable, "-c", PEER, large], 1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
