"""Record what a release offers and writes, for `test_releases.py` to hold later versions to.

With that release installed: python record.py release-VERSION
"""

import dataclasses
import inspect
import json
import os
import subprocess
import sys
import typing
from pathlib import Path

import click
import numpy as np
import tifffile
from PIL import Image
from scipy.ndimage import gaussian_filter

import tvcli
from tvcli.cli.main import tvcli as commands

# Each run gives every parameter, so that later versions must come to the same picture.
RUNS = {
    "denoise.npy": "denoise grey.npy --weight 12 --tol 1e-6",
    "tgv.npy": "denoise grey.npy --model tgv --weight 12 --tol 1e-5",
    "dual-fas.npy": "dual-fas grey.npy --weight 12 --tol 1e-6",
    "primal-mg.npy": "primal-mg grey.npy --weight 12 --anisotropic --tol 1e-6",
    "roe.npy": "roe grey.npy --lambda 0.08 --beta 9 --cfl 0.1 --steps 20",
    "roe-blur.npy": "roe grey.npy --blur 1 --lambda 0.5 --beta 9 --cfl 0.02 --steps 20",
    "curvature.npy": "curvature unit.npy --lambda 0.002 --gamma 5 --beta 0.001 --tol 1e-4",
    "colour.png": "denoise photo.png --weight 10,20,20 --tol 1e-6",
    "volume.tif": "denoise stack.tif --volume --spacing 2,1,1 --weight 8 --tol 1e-6",
    "planes.tif": "denoise stack.tif --weight 8 --tol 1e-6",
    "smooth.csv": "denoise table.csv --column value --weight 20",
}
# These runs leave choices to tvcli, so later versions must only come as near to the clean scene.
AUTOMATIC_RUNS = {
    "best.npy": "denoise large.npy --best",
    "photons.npy": "denoise counts.npy --photons --best",
    "deblur.npy": "deblur blurred.npy --blur 1.5",
    "inpaint.npy": "inpaint holed.npy",
}


def command_lines() -> dict:
    """For each flag of each command: whether it takes a value, its variable, and its choices."""
    context = click.Context(commands)
    return {
        name: {
            flag: [not option.is_flag, option.envvar, list(getattr(option.type, "choices", []))]
            for option in commands.get_command(context, name).params
            if isinstance(option, click.Option)
            for flag in option.opts + option.secondary_opts
        }
        for name in commands.list_commands(context)
    }


def python_names() -> dict:
    """The keywords of each public function, and the fields of each public class."""
    names = {}
    for name in tvcli.__all__:
        public = getattr(tvcli, name)
        names[name] = []
        if dataclasses.is_dataclass(public):
            names[name] = [field.name for field in dataclasses.fields(public)]
        elif inspect.isfunction(public):
            for each in inspect.signature(public).parameters.values():
                packed = each.kind == each.VAR_KEYWORD and typing.get_args(each.annotation)[0]
                names[name] += list(packed.__annotations__) if packed else [each.name]
    return names


def large_scene() -> np.ndarray:
    rows, columns = np.mgrid[-32:32, -32:32]
    return 60 + 120 * (np.hypot(rows, columns) < 20) + 10 * np.sin(columns / 5)


def write_inputs() -> None:
    rng = np.random.default_rng(0)
    clean = 60 + 120 * (np.hypot(*np.mgrid[-10:10, -12:12]) < 7)
    grey = (clean + rng.normal(0, 15, clean.shape)).astype(np.float32)
    grey[3, 4] = np.nan
    np.save("grey.npy", grey)
    np.save("unit.npy", grey / 255)
    layers = np.clip(clean + rng.normal(0, 15, (3, *clean.shape)), 0, 255).astype(np.uint8)
    Image.fromarray(np.moveaxis(layers, 0, -1)).save("photo.png")
    tifffile.imwrite("stack.tif", layers, imagej=True, metadata={"axes": "ZYX"})
    rows = "".join(f"{time},{value:.2f}\n" for time, value in enumerate(grey[10]))
    Path("table.csv").write_text(f"time,value\n{rows}")
    scene = large_scene()
    holed = scene.copy()
    holed[20:24, 8:40] = np.nan
    for name, values in {
        "large": scene + rng.normal(0, 15, scene.shape),
        "counts": 4 * rng.poisson(scene / 4),
        "blurred": gaussian_filter(scene, 1.5) + rng.normal(0, 2, scene.shape),
        "holed": holed,
    }.items():
        np.save(f"{name}.npy", values.astype(np.float32))


def run(line: str) -> str:
    return subprocess.check_output([sys.executable, "-m", "tvcli", *line.split()], text=True)


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    write_inputs()
    for output, line in (RUNS | AUTOMATIC_RUNS).items():
        run(f"{line} -o {output} -q")
    reports = ["noise photo.png --json", "compare photo.png colour.png --json"]
    interface = {
        "commands": command_lines(),
        "python": python_names(),
        "runs": RUNS | AUTOMATIC_RUNS,
        "reports": {line: json.loads(run(line)) for line in reports},
    }
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in interface.items())
    Path("interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
