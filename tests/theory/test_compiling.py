"""Compiled code is kept between runs, but never outlives anything that went into it."""

import os
import subprocess
import sys

SOURCES = {
    "deep": "import numba\n@numba.njit\ndef inner(n): return n + 1\n",
    "constants": "import numpy as np\nSHIFT, SCALE, TABLE = 10, 100, np.array([1000])\n",
    "middle": "import numba\nfrom deep import inner\n@numba.njit(inline='always')\ndef outer(n): return inner(n)\n",
    "main": """
import constants
from constants import SHIFT, TABLE
from middle import outer
from theory.support.compiling import kernel
@kernel('i8(i8)')
def called(n): return outer(n)
@kernel('i8(i8)')
def imported(n): return SHIFT
@kernel('i8(i8)')
def attribute(n): return constants.SCALE
@kernel('i8(i8)')
def array(n): return TABLE[n]
kernels = called, imported, attribute, array
print(*(each(0) for each in kernels), 'cached', sum(len(each.stats.cache_hits) for each in kernels))
""",
}


def test_a_kernel_is_compiled_again_when_another_file_changes(tmp_path):
    def run(sources):
        for name, text in sources.items():
            (tmp_path / f"{name}.py").write_text(text)
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "compiled")}
        command = [sys.executable, "-B", tmp_path / "main.py"]
        return subprocess.run(command, capture_output=True, text=True, env=environment, check=True).stdout.strip()

    assert run(SOURCES) == "1 10 100 1000 cached 0"
    assert run({}) == "1 10 100 1000 cached 4"
    assert run({name: SOURCES[name].replace("1", "2") for name in ("deep", "constants")}) == "2 20 200 2000 cached 0"
