"""CAT240 from an encoder that is not ours, and what the tests do with it."""

import numpy as np
import pycatzao

from tracker_client.grid import grid_shape
from tracker_client.readers import ReadOptions, open_recording


def spokes(image, end, *, cell_size=10.0, period=2.5, first_index=0, compress=False, sic=1):
    """A turn's messages. Row 0 starts at north, and column 0 is one cell from the antenna."""
    step = 360 / len(image)
    return [
        pycatzao.encode(
            pycatzao.make_video_message(
                levels,
                msg_index=first_index + row,
                header=pycatzao.make_video_header(
                    start_az=row * step,
                    end_az=(row + 1) * step,
                    cell_offset=cell_size,
                    cell_width=cell_size,
                ),
                compress=compress,
            ),
            sac=7,
            sic=sic,
            tod=-1 if end is None else (end - period * (1 - (row + 1) / len(image))) % 86400,
        )
        for row, levels in enumerate(image)
    ]


def turns(images, start=1000.0, period=2.5, **options):
    return [
        message
        for turn, image in enumerate(images)
        for message in spokes(
            image,
            None if start is None else start + period * turn,
            period=period,
            first_index=turn * len(image),
            **options,
        )
    ]


def read_video(path, threshold=0, grid=None, **options):
    """A file's grid, frames and notes."""
    notes = []
    recording = open_recording(path, ReadOptions(notes.append, **options))
    grid = grid or recording.defaults["grid"]
    frames = list(recording.frames({"grid": grid, "amplitude": {"threshold": threshold}}))
    return grid, frames, notes


def images_of(frames, grid):
    images = np.zeros((len(frames), *grid_shape(grid)))
    for image, frame in zip(images, frames, strict=True):
        image.flat[frame.cells.astype(int)] = frame.amplitudes
    return images
