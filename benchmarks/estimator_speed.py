"""The estimator's CPU time and memory, beside Microsoft's estimator if `qdk` is installed."""

import importlib.util
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import heptad

QUBITS = 50
QDK_COUNTS = (
    "from qdk.estimator import LogicalCounts;"
    "LogicalCounts({'numQubits': 100, 'tCount': 10**6}).estimate()"
)
QDK_FILE = "import sys; from qdk.openqasm import estimate; estimate(open(sys.argv[1]).read())"


def circuit(gates):
    rng = random.Random(1)
    lines = ["OPENQASM 2.0;", 'include "qelib1.inc";', f"qreg q[{QUBITS}];", f"creg c[{QUBITS}];"]
    for name in rng.choices(["h", "s", "t", "cx"], k=gates):
        operands = rng.sample(range(QUBITS), 1 + (name == "cx"))
        lines.append(f"{name} {','.join(f'q[{q}]' for q in operands)};")
    return "\n".join([*lines, "measure q -> c;\n"])


def whole_process(label, *arguments):
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    note = f"  (exit {os.waitstatus_to_exitcode(status)})" if status else ""
    print(f"{label:<52}{usage.ru_utime + usage.ru_stime:7.2f} s {megabytes:6.0f} MB{note}")


def in_process(label, **arguments):
    times = []
    for _ in range(20):
        start = time.process_time()
        heptad.estimate(**arguments)
        times.append(1e3 * (time.process_time() - start))
    print(f"{label:<52}{sorted(times)[10]:7.1f} ms (first call {times[0]:.0f} ms)")


def main():
    has_qdk = importlib.util.find_spec("qdk") is not None
    command = "-m", "heptad", "estimate"
    whole_process("counts, as a command", *command, "--qubits", 100, "--t-count", "1e6")
    if has_qdk:
        whole_process("  qdk", "-c", QDK_COUNTS)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "circuit.qasm")
        path.write_text(circuit(100_000))
        for noise in ("1e-4", "1e-3", "superconducting"):
            whole_process(f"100,000 gates, noise {noise}", *command, path, "--noise", noise)
        if has_qdk:
            whole_process("  qdk", "-c", QDK_FILE, path)
        path.write_text(circuit(1_000_000))
        whole_process("1,000,000 gates, noise 1e-4", *command, path)
    small = heptad.LogicalCounts(qubits=100, t_count=10**6)
    in_process("counts, in process", source=small, noise=1e-4)
    in_process("chemistry, in process", workload="chemistry", noise=1e-3)
    in_process("counts with idle noise, in process", source=small, noise="superconducting")
    in_process("counts, solving for the noise", source=small, max_qubits=10**5)
    in_process("counts above threshold", source=small, noise=0.02)


if __name__ == "__main__":
    main()
