"""Prints what the file reader of HGS-CVRP's program makes of a file: `hgs_reader.py FILE ROUND`.

The library in `hygese` holds that reader, a C++ class. It ends the process if it refuses the file.
"""

import ctypes
import importlib.util
import json
import sys
from pathlib import Path

LIBRARY = Path(importlib.util.find_spec("hygese").origin).with_name("libhgscvrp.so")
CONSTRUCTOR = "_ZN15InstanceCVRPLIBC1ENSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEEb"


def vector_of(item):
    class Vector(ctypes.Structure):
        _fields_ = [(name, ctypes.c_void_p) for name in ("first", "end", "allocated")]

        def items(self):
            return list((item * ((self.end - self.first) // ctypes.sizeof(item))).from_address(self.first))

    return Vector


class String(ctypes.Structure):
    _fields_ = (("text", ctypes.c_char_p), ("length", ctypes.c_size_t), ("local", ctypes.c_char * 16))


Doubles = vector_of(ctypes.c_double)


class Instance(ctypes.Structure):
    _fields_ = (
        *(("x", Doubles), ("y", Doubles), ("distances", vector_of(Doubles))),
        *(("services", Doubles), ("demands", Doubles)),
        *(("duration", ctypes.c_double), ("capacity", ctypes.c_double), ("has_duration", ctypes.c_bool)),
        ("rest", ctypes.c_char * 256),
    )


if __name__ == "__main__":
    path, read = sys.argv[1].encode(), Instance()
    ctypes.CDLL(LIBRARY)[CONSTRUCTOR](
        ctypes.byref(read), ctypes.byref(String(path, len(path))), int(sys.argv[2])
    )
    found = {
        "distances": [row.items() for row in read.distances.items()],
        "services": read.services.items(),
        "demands": read.demands.items(),
        "capacity": read.capacity,
        "duration": read.duration if read.has_duration else None,
    }
    print(json.dumps(found))
