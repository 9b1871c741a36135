"""Writes one SDK's types: `python3 sdk/generate LANGUAGE OUT`.

The emitter is the module LANGUAGE beside this file. Its `emit(model)` gives the text of the file OUT.
"""

import argparse
import importlib
import sys
from pathlib import Path

import model

HERE = Path(__file__).resolve().parent
OPENAPI = HERE.parents[1] / "docs" / "openapi.json"


def main() -> None:
    languages = sorted({path.stem for path in HERE.glob("*.py")} - {"__main__", "model"})
    parser = argparse.ArgumentParser(description="Writes one SDK's types from docs/openapi.json.")
    parser.add_argument("language", choices=languages)
    parser.add_argument("out", type=Path, help="the file to write")
    parser.add_argument("--check", action="store_true", help="write nothing; fail if it is stale")
    args = parser.parse_args()

    text = importlib.import_module(args.language).emit(model.load(OPENAPI))
    if not args.check:
        args.out.parent.mkdir(parents=True, exist_ok=True)
        args.out.write_text(text, encoding="utf-8")
    elif not args.out.exists() or args.out.read_text(encoding="utf-8") != text:
        sys.exit(f"{args.out} is stale. Run: python3 sdk/generate {args.language} {args.out}")


main()
