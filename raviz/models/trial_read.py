"""A program that reads all of the HDF5 file on its standard input, and fails if that takes too long.

A damaged file can make HDF5 loop for ever or crash, and only a process of its own survives either.
Its arguments are the seconds allowed, and the most bytes of arrays to read.
"""

import faulthandler
import io
import sys

import h5py


def _read_all(data: bytes, seconds: float, most_bytes: int) -> None:
    faulthandler.dump_traceback_later(seconds, exit=True)  # Its timer needs no GIL.
    with h5py.File(io.BytesIO(data), "r") as file:
        members = [file[key] for key in file if isinstance(file.get(key, getlink=True), h5py.HardLink)]
        for member in (file, *members):
            dict(member.attrs)
        arrays = [m for m in members if isinstance(m, h5py.Dataset) and not (m.external or m.is_virtual)]
        if sum(8 * array.size for array in arrays) <= most_bytes:  # The caller refuses the others.
            for array in arrays:
                array[()]


if __name__ == "__main__":
    _read_all(sys.stdin.buffer.read(), float(sys.argv[1]), int(sys.argv[2]))
