"""Build dist/ssroc-windows.zip from the pins. It needs Python 3.11 and micromamba, and no Windows."""

import compileall
import json
import shutil
import subprocess
import sys
import tempfile
import zipfile
from importlib.metadata import distributions
from pathlib import Path
from py_compile import PycInvalidationMode

from packaging.requirements import Requirement

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
ZIP = ROOT / "dist/ssroc-windows.zip"
WINDOWS = {
    "sys_platform": "win32",
    "os_name": "nt",
    "platform_system": "Windows",
    "platform_machine": "AMD64",
}
LONGEST_PATH = 120  # Windows allows 260, and the user's folder comes first
UNUSED_IN_PYTHON = (
    *(
        "test",
        "tests",
        "idlelib",
        "tkinter",
        "turtledemo",
        "ensurepip",
        "lib2to3",
        "sqlite3",
        "site-packages",
    ),
    *("__pycache__", "_test*", "_ctypes_test*", "xx*", "_tkinter*", "_sqlite3*", "_msi*", "*.pdb", "*.ico"),
)
UNUSED_IN_LIBRARIES = (
    *(
        "bin",
        "share",
        "etc",
        "pydeck/nbextension",
        "plotly/labextension",
        "plotly/package_data/widgetbundle.js",
    ),
    *("pyarrow/include", "pyarrow/src", "pyarrow/*flight*", "pyarrow/*substrait*", "streamlit/.agents"),
    *("**/tests", "*.dist-info/RECORD", "*.dist-info/direct_url.json"),  # the last holds this machine's path
    *(f"**/*.{suffix}" for suffix in ("lib", "a", "h", "c", "cpp", "pxd", "pyx", "pxi")),
)


def pins(path):
    return [line for line in path.read_text(encoding="utf-8").splitlines() if line and line[0] != "#"]


def add_python(program, scratch):
    """Returns each package's name, version, licence, and the files of that licence."""
    source = scratch / "conda"
    create = ["micromamba", "create", "-qy", "-p", source, "--platform", "win-64", "--no-deps"]
    subprocess.run(
        [*create, "--override-channels", "-c", "conda-forge", *pins(HERE / "python.txt")], check=True
    )
    for folder in ("DLLs", "Lib"):
        shutil.copytree(source / folder, program / folder, ignore=shutil.ignore_patterns(*UNUSED_IN_PYTHON))
    for file in (source / "python.exe", *source.glob("Library/bin/*.dll"), *source.glob("*.dll")):
        if not file.name.startswith("api-ms-"):  # these are for Windows 8 and earlier
            shutil.copy(file, program)
    # With this file, Python heeds no other Python's variables, registry keys or packages.
    (program / "python311._pth").write_text("Lib\nDLLs\npackages\n", encoding="ascii")
    packages = [json.loads(path.read_bytes()) for path in source.glob("conda-meta/*.json")]
    return [
        (
            one["name"],
            one["version"],
            one["license"],
            list(Path(one["extracted_package_dir"]).glob("info/licenses/*")),
        )
        for one in packages
    ]


def add_libraries(packages, scratch):
    """Returns the same as `add_python`."""
    pip = [sys.executable, "-m", "pip", "-q"]
    subprocess.run([*pip, "wheel", "--no-deps", "-w", scratch, ROOT], check=True)
    # pip would read the markers for this machine.
    wanted = [
        one
        for one in map(Requirement, pins(ROOT / "requirements.txt"))
        if not one.marker or one.marker.evaluate(WINDOWS)
    ]
    flags = ["--no-deps", "--no-compile", "--only-binary=:all:", "--platform=win_amd64", "--target", packages]
    subprocess.run(
        [*pip, "install", *flags, *(f"{one.name}{one.specifier}" for one in wanted), *scratch.glob("*.whl")],
        check=True,
    )
    found = [
        (one.name, one.version, licence_name(one.metadata), licence_files(one))
        for one in distributions(path=[str(packages)])
    ]
    for pattern in UNUSED_IN_LIBRARIES:
        for path in list(packages.glob(pattern)):
            if path.exists() and ".dist-info/licenses" not in path.as_posix():
                shutil.rmtree(path) if path.is_dir() else path.unlink()
    return found


def licence_name(metadata):
    classes = [
        line.split(" :: ")[-1] for line in metadata.get_all("Classifier", []) if line.startswith("License")
    ]
    return (
        metadata.get("License-Expression") or ", ".join(classes) or metadata.get("License", "").split("\n")[0]
    )


def licence_files(library):
    words = ("LICEN", "COPYING", "NOTICE")
    return [
        file.locate()
        for file in library.files
        if ".dist-info" in file.parts[0] and any(word in str(file).upper() for word in words)
    ]


def add_licences(folder, carried):
    """A package that only names its licence, as Streamlit does, gets OpenSSL's copy of that same text."""
    apache = next(files for name, _, _, files in carried if name == "openssl")
    folder.mkdir()
    for name, _, licence, files in carried:
        texts = [
            file
            for file in files or apache * (licence == "Apache-2.0")
            if file.suffix.lower() not in (".docx", ".rtf")
        ]
        if not texts:
            sys.exit(f"{name} brings no licence. Find it before the zip is given to anyone.")
        (folder / f"{name}.txt").write_bytes(b"\n\n".join(file.read_bytes() for file in texts))
    for files in folder.parent.glob("packages/*.dist-info/licenses"):
        shutil.rmtree(files)  # they have moved, and their paths are the longest
    lines = sorted(f"{name} {version}: {licence}" for name, version, licence, _ in carried)
    (folder / "_index.txt").write_text("\n".join(lines), encoding="utf-8", newline="\r\n")


def build(scratch):
    top = scratch / "top"
    (program := top / "program").mkdir(parents=True)
    add_licences(
        program / "licences", [*add_python(program, scratch), *add_libraries(program / "packages", scratch)]
    )
    shutil.copytree(ROOT / "docs", program / "manual", ignore=shutil.ignore_patterns("*.py", "__pycache__"))
    for name in ("ssroc.cmd", "README.txt"):
        (top / name).write_text((HERE / name).read_text(encoding="ascii"), encoding="ascii", newline="\r\n")
    # A read-only folder could never keep its own, and unzipping changes the times that the usual kind checks.
    unchecked = PycInvalidationMode.UNCHECKED_HASH
    if not compileall.compile_dir(program, stripdir=top, quiet=1, workers=0, invalidation_mode=unchecked):
        sys.exit("Some files did not compile.")
    names = sorted(path.relative_to(top).as_posix() for path in top.rglob("*") if path.is_file())
    if len(longest := max(names, key=len)) > LONGEST_PATH:
        sys.exit(f"This path is too long for a deep folder on Windows: {longest}")
    ZIP.parent.mkdir(exist_ok=True)
    with zipfile.ZipFile(ZIP, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for name in names:
            archive.write(top / name, name)
        unzipped = sum(item.file_size for item in archive.infolist())
    print(
        f"Wrote {ZIP.relative_to(ROOT)}: {ZIP.stat().st_size / 1e6:.0f} MB, or {unzipped / 1e6:.0f} MB in "
        f"{len(names):,} files. The longest path has {len(longest)} characters."
    )


if __name__ == "__main__":
    if sys.version_info[:2] != (3, 11) or not shutil.which("micromamba"):
        sys.exit(
            "This needs micromamba on PATH, and a .venv made by Python 3.11, whose bytecode the zip carries."
        )
    with tempfile.TemporaryDirectory() as name:
        build(Path(name))
