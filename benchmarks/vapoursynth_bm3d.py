"""Run and time VapourSynth's BM3DCPU. Another interpreter runs this file, so it stands alone.

    python vapoursynth_bm3d.py PLANES.npy RESULT.npy SIGMA BASIC_STEP FINAL_STEP

The planes are one grey, or luma and two chromas, in float32. It prints the seconds of a frame.
"""

import sys
from time import perf_counter

import numpy as np
import vapoursynth as vs

FRAMES = 3


def main(source: str, target: str, sigma: str, basic_step: str, final_step: str) -> None:
    planes = np.load(source)
    colour = len(planes) == 3
    vs.core.num_threads = 1

    def fill(n: int, f: vs.VideoFrame) -> vs.VideoFrame:
        frame = f.copy()
        for number, plane in enumerate(planes):
            np.asarray(frame[number])[...] = plane
        return frame

    layout = vs.YUV444PS if colour else vs.GRAYS
    blank = vs.core.std.BlankClip(
        width=planes.shape[2], height=planes.shape[1], format=layout, length=FRAMES
    )
    clip = blank.std.ModifyFrame(blank, fill)
    options = {"sigma": float(sigma), "chroma": colour}
    basic = vs.core.bm3dcpu.BM3D(clip, block_step=int(basic_step), **options)
    final = vs.core.bm3dcpu.BM3D(clip, ref=basic, block_step=int(final_step), **options)
    seconds = []
    for number in range(FRAMES):
        began = perf_counter()
        frame = final.get_frame(number)
        seconds.append(perf_counter() - began)
    np.save(target, [np.asarray(frame[number]) for number in range(len(planes))])
    print(min(seconds))


if __name__ == "__main__":
    main(*sys.argv[1:])
