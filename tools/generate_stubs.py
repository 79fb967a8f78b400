"""Writes the Python stubs of the .proto files. With --check, only says whether the committed ones are stale."""

import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

PROTO = Path(__file__).resolve().parent.parent / "proto"
PACKAGE = Path("lotwise/v1")


def generate(folder: Path) -> None:
    def protoc(sources: list[Path], *outputs: str) -> None:
        suffix = ".exe" if sys.platform == "win32" else ""
        scripts = Path(sysconfig.get_path("scripts"))
        flags = [f"--plugin=protoc-gen-{name}={scripts}/protoc-gen-{name}{suffix}" for name in ("mypy", "mypy_grpc")]
        flags += [f"--{name}_out={'quiet:' * name.startswith('mypy')}{folder}" for name in outputs]
        subprocess.run([sys.executable, "-m", "grpc_tools.protoc", f"-I{PROTO}", *flags, *sources], check=True)

    sources = sorted((PROTO / PACKAGE).glob("*.proto"))
    protoc(sources, "python", "mypy")
    protoc([path for path in sources if "\nservice " in path.read_text("utf-8")], "grpc_python", "mypy_grpc")


def stubs(folder: Path) -> dict[str, str]:
    return {path.name: path.read_text("utf-8") for path in (folder / PACKAGE).glob("*_pb2*.py*")}


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        generate(Path(scratch))
        fresh, committed = stubs(Path(scratch)), stubs(PROTO)
    stale = sorted(name for name in fresh | committed if fresh.get(name) != committed.get(name))
    if stale and "--check" in sys.argv:
        sys.exit(f"Stale stubs: {', '.join(stale)}. Run: python run.py python tools/generate_stubs.py")
    for name in stale:
        if name in fresh:
            (PROTO / PACKAGE / name).write_text(fresh[name], "utf-8", newline="\n")
        else:
            (PROTO / PACKAGE / name).unlink()


if __name__ == "__main__":
    main()
