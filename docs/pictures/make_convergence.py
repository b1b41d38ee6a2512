"""Draw the README's convergence plot: `python docs/pictures/make_convergence.py`."""

from contextlib import chdir
from tempfile import TemporaryDirectory

from make_examples import HERE, SAMPLES, command

COMMANDS = "dual-fas", "primal-mg", "curvature", "roe"

if __name__ == "__main__":
    with TemporaryDirectory() as folder, chdir(folder):
        for name in COMMANDS:
            command(name, SAMPLES / "camera-noisy.png", "-o", f"{name}.png")
        command("plot", *(f"{name}.png.json" for name in COMMANDS), "-o", HERE / "convergence.png")
