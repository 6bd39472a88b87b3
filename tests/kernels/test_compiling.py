"""The compile cache, seen from new processes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fastsax_kernels
from fastsax_kernels.jit import sax

ROOT = Path(__file__).parents[2]
FAMILY = """
from fastsax_kernels.jit._compile import kernel
from fastsax_kernels.jit import _amount

@kernel
def add(x):
    return x + _amount.AMOUNT
"""
SCRIPT = """
import sys
from fastsax_kernels.jit.family import add
print(add(eval(sys.argv[1])), len(add.stats.cache_hits))
"""


@pytest.fixture
def install(tmp_path):
    """A copy of the kernels with one more family, which is quick to compile."""
    package = tmp_path / "fastsax_kernels"
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(fastsax_kernels.__file__).parent, package, ignore=ignore)
    (package / "jit/family.py").write_text(FAMILY)
    (package / "jit/_amount.py").write_text("from fastsax_kernels.rules.amount import AMOUNT")
    (package / "rules/amount.py").write_text("AMOUNT = 1")
    return package


def start(install, argument, **environment):
    inherited = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    environment = inherited | {"PYTHONPATH": str(install.parent)} | environment
    command = [sys.executable, "-P", "-c", SCRIPT, argument]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def answer(process):
    """The sum, and how many variants came from the cache."""
    return process.communicate()[0].strip()


def test_kernels_run_where_no_folder_is_writable(install):
    # Permissions do not stop root, but a file in the place of a folder does.
    blocked = install / "jit/__pycache__"
    blocked.touch()
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"], str(blocked))
    assert answer(start(install, "1", **nowhere)) == "2 0"
    assert not list(install.parent.rglob("*.nbc"))


@pytest.mark.slow
def test_processes_that_compile_at_once_share_the_work_and_get_their_own_code(install):
    together = [start(install, argument) for argument in ("1", "0.5", "1")]
    assert sorted(map(answer, together)) == ["1.5 0", "2 0", "2 1"]
    assert not list(install.rglob("*.lock"))
    assert [answer(start(install, argument)) for argument in ("1", "0.5")] == ["2 1", "1.5 1"]


@pytest.mark.slow
def test_a_damaged_file_or_an_edited_import_means_compiling_again(install):
    assert answer(start(install, "1")) == "2 0"
    (compiled,) = install.rglob("*.nbc")
    compiled.write_bytes(compiled.read_bytes()[:100])
    assert answer(start(install, "1")) == "2 0"
    (install / "jit/_simd.py").write_text("# The family does not import this.")
    assert answer(start(install, "1")) == "2 1"
    (install / "rules/amount.py").write_text("AMOUNT = 20")
    assert answer(start(install, "1")) == "21 0"


@pytest.mark.slow
def test_installs_in_two_places_share_a_named_cache(install, tmp_path):
    other = shutil.copytree(install, tmp_path / "other" / install.name)
    folder = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert [answer(start(each, "1", **folder)) for each in (install, other)] == ["2 0", "2 1"]


def test_shapes_and_read_only_input_compile_nothing_new():
    x = np.zeros((2, 64))
    sax.paa(x, 5, "floor")
    compiled = len(sax._frames(sax._ANY).signatures)
    x.setflags(write=False)
    sax.sax(x, 30, 7, 9, np.zeros(20), True)
    assert len(sax._frames(sax._ANY).signatures) == compiled


def test_a_numpy_call_loads_neither_dask_nor_xarray_and_its_reference_no_numba():
    script = (
        "import sys, fastsax; fastsax.sax(fastsax.denoise(range(9), 50, backend='numpy'), 3, 4,"
        "backend='numpy'); print({'dask', 'xarray', 'numba', 'scipy'} & set(sys.modules))"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [ROOT, ROOT / "kernels"]))}
    assert (
        subprocess.check_output([sys.executable, "-c", script], env=environment).strip() == b"set()"
    )


@pytest.mark.slow
@pytest.mark.parametrize("features", ["", "+avx,+avx2,+fma"], ids=["baseline", "avx2"])
def test_backends_agree_on_processors_with_narrower_vectors(features):
    from llvmlite import binding

    if features and not binding.get_host_cpu_features().get("avx512f"):
        pytest.skip("without AVX-512, the plain tests have AVX2 already, or nothing can run it")
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": features}
    environment.setdefault("FASTSAX_EXAMPLES", "15")
    tests = [sys.executable, "-m", "pytest", "-q", "tests/kernels/test_table.py"]
    assert subprocess.run(tests, cwd=ROOT, env=environment).returncode == 0
