"""Compiles code for this processor, and keeps it in the user's cache folder.

Names are digests of everything that the code depends on, and files appear whole or not at all, so any number
of processes may share the folder. Where it is damaged, unwritable or open to others, code is compiled afresh.
"""

from __future__ import annotations

import hashlib
import os
import shutil
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite import binding as llvm
from platformdirs import user_cache_path

from ...tables.errors import TableError
from ...tables.files import write_whole

_COMPILING = threading.RLock()
_FORGOTTEN_AFTER_SECONDS = 30 * 86400
# Past this, careful compiling takes longer than it is likely to save.
_MOST_LINES_OPTIMISED = 30_000
_DIGEST_BYTES = 32


def _folder(name: str) -> Path | None:
    """What is kept there will be run, so nobody else may be able to write to it."""
    try:
        root = user_cache_path("lifestage", appauthor=False) / "compiled"
        for folder in (root, root / name):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            status = folder.stat()
            if sys.platform != "win32" and (status.st_uid != os.getuid() or status.st_mode & 0o022):
                return None
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK) else None


@cache
def _processor() -> tuple[str, str]:
    features = ""
    with suppress(RuntimeError):
        features = llvm.get_host_cpu_features().flatten()
    return llvm.get_host_cpu_name(), features


def _digest(*parts: object) -> str:
    tools = (llvm.get_process_triple(), _processor(), llvmlite.__version__)
    return hashlib.sha256(repr((tools, parts)).encode()).hexdigest()[:40]


@cache
def _library_digest() -> str:
    here = Path(__file__).parent
    files = [*sorted(here.glob("*.py")), *sorted((here.parents[1] / "compiler" / "native").glob("*.py"))]
    return _digest(sys.version, numba.__version__, np.__version__, [file.read_bytes() for file in files])


def library_function(function: Callable[..., Any], signature: str = "int64(CPointer(int64), int64)") -> Any:
    """One of the library's functions, compiled by Numba when a model first needs it."""
    with _COMPILING:
        return _library_function(function, signature)


@cache
def _library_function(function: Callable[..., Any], signature: str) -> Any:
    if folder := _folder(f"library-{_library_digest()}"):
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            with suppress(OSError):
                folder.touch()
            return numba.cfunc(signature, cache=True, error_model="numpy")(function)
        except Exception:
            # Unpickling a damaged file can raise anything. A fault of the code itself shows again below.
            shutil.rmtree(folder, ignore_errors=True)
        finally:
            numba.config.CACHE_DIR = usual
    return numba.cfunc(signature, error_model="numpy")(function)


class MachineCode:
    """The functions of one model. Their addresses are good for as long as this object lives."""

    def __init__(self, source: str) -> None:
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        name, features = _processor()
        target = llvm.Target.from_triple(llvm.get_process_triple())
        effort = 2 if source.count("\n") <= _MOST_LINES_OPTIMISED else 0
        machine = target.create_target_machine(name, features, effort, codemodel="jitdefault", jit=True)
        folder = _folder("models")
        file = folder and folder / f"{_digest(source, effort)}.o"
        code = file and _read(file)
        if not code:
            module = llvm.parse_assembly(source)
            module.triple, module.data_layout = machine.triple, str(machine.target_data)
            module.verify()
            code = machine.emit_object(module)
            if file:
                _keep(file, code)
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        self._code = code

    def address(self, name: str) -> int:
        found: int = self._engine.get_function_address(name)
        assert found, name
        return found


def machine_code(source: str) -> MachineCode:
    with _COMPILING:
        return _machine_code(source)


_machine_code = lru_cache(maxsize=32)(MachineCode)


def _seal(file: Path, code: bytes) -> bytes:
    return hashlib.sha256(file.name.encode() + code).digest()


def _read(file: Path) -> bytes | None:
    try:
        kept = file.read_bytes()
        os.utime(file)
    except OSError:
        return None
    code = kept[_DIGEST_BYTES:]
    return code if _seal(file, code) == kept[:_DIGEST_BYTES] else None


def _keep(file: Path, code: bytes) -> None:
    with suppress(OSError, TableError):
        write_whole(file, _seal(file, code) + code)
        for old in [*file.parent.iterdir(), *file.parents[1].glob("library-*")]:
            if time.time() - old.stat().st_mtime > _FORGOTTEN_AFTER_SECONDS:
                (shutil.rmtree if old.is_dir() else os.unlink)(old)
