"""Run the named benchmarks, or all of them."""

import importlib
import pkgutil
import sys
from pathlib import Path

modules = pkgutil.iter_modules([str(Path(__file__).parent)])
known = [module.name for module in modules if module.name not in ("__main__", "harness")]
if unknown := set(sys.argv[1:]) - set(known):
    sys.exit(f"No benchmark is called {', '.join(sorted(unknown))}. Choose from {', '.join(known)}.")
for name in sys.argv[1:] or known:
    print(f"\n== {name}", flush=True)
    for row in importlib.import_module(f"benchmarks.{name}").run():
        print(row, flush=True)
