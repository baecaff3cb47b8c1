"""The time and memory that reading a large matrix takes: python benchmarks/matrices.py FOLDER [PLACES [FORMAT...]]

Each file is written, read and hashed in a process of its own, compared with what was written, and removed.
Times include the start of Python. Numbers are whole, have two decimals, or have all 17 digits.
"""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

READ = """
import json, sys, routerace
instance = routerace.read_instance(sys.argv[1], json.loads(sys.argv[2]))
instance.content_hash
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]
print(json.dumps([int(peak) >> 10, instance.distances[-1].tolist()]))
"""


def vrplib(path, rows, size, per_line=None):
    with path.open("w") as file:
        file.write(f"DIMENSION : {size}\nEDGE_WEIGHT_TYPE : EXPLICIT\nEDGE_WEIGHT_SECTION\n")
        for row in rows:
            step = per_line or size
            file.writelines(" ".join(row[first : first + step]) + "\n" for first in range(0, size, step))
        file.write("EOF\n")
    return path, {}


def vrplib_wrapped(path, rows, size):
    return vrplib(path, rows, size, per_line=10)


def json_file(path, rows, size):
    head = {"format": "routerace", "version": 1, "problem": "routing", "vehicle_types": [{}]}
    head |= {"depots": [{"id": 0}], "clients": [{"id": number} for number in range(1, size)]}
    with path.open("w") as file:
        file.write(json.dumps(head)[:-1] + ', "distances": [')
        file.writelines(f"{', ' if number else ''}[{', '.join(row)}]" for number, row in enumerate(rows))
        file.write("]}")
    return path, {}


def clients_table(path, size):
    table = path.with_name("clients.csv")
    table.write_text("id,demand,depot\n" + "".join(f"{n},0,{'no' if n else 'yes'}\n" for n in range(size)))
    return table, {"distances": str(path)}


def csv_file(path, rows, size, separator=",", point="."):
    with path.open("w") as file:
        file.write(separator.join(["", *map(str, range(size))]) + "\r\n")
        lines = (separator.join([str(number), *row]) + "\r\n" for number, row in enumerate(rows))
        file.writelines(line.replace(".", point) for line in lines)
    return clients_table(path, size)


def csv_decimal_comma(path, rows, size):
    return csv_file(path, rows, size, ";", ",")


def lacomme(path, rows, size):
    with path.open("w") as file:
        file.write(f"{size - 1} 1 0 0\n9 100 0 1\n0\n")
        file.writelines(" ".join(row) + "\n" for row in rows)
        file.writelines(f"{number} 1\n" for number in range(1, size))
    return path, {}


def bredstrom(path, rows, size):
    with path.open("w") as file:
        file.write("param kn := 1;\nparam T := 100;\nset Shared_Visited := ;\n")
        for name in ("s_id", "e_id", "l_id"):
            file.write(f"param {name} : 1 :=\n" + "".join(f"{number} 0\n" for number in range(size)) + ";\n")
        file.write(f"param t_ij : {' '.join(map(str, range(size)))} :=\n")
        file.writelines(f"{number} {' '.join(row)}\n" for number, row in enumerate(rows))
        file.write(";\n")
    return path, {}


def xlsx(path, rows, size):
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("distances")
    for row in rows:
        sheet.append(list(map(float, row)))
    book.save(path)
    return clients_table(path, size)


WRITERS = [vrplib, vrplib_wrapped, json_file, csv_file, csv_decimal_comma, lacomme, bredstrom]
SPELLINGS = {"whole": "{:.0f}", "two decimals": "{:.2f}", "17 digits": "{!r}"}

folder, size = Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 5000
folder.mkdir(parents=True, exist_ok=True)
chosen = [writer for writer in [*WRITERS, xlsx] if writer.__name__ in sys.argv[3:]] or WRITERS
for spelling, form in SPELLINGS.items():
    # Each row is the first one, turned, so that the diagonal is zero and writing is quick.
    first = [
        form.format(value) for value in [0.0, *np.random.default_rng(0).uniform(1, 9999, size - 1).tolist()]
    ]
    for writer in chosen:
        rows = (first[size - turn :] + first[: size - turn] for turn in range(size))
        instance, options = writer(matrix := folder / "matrix", rows, size)
        began = time.perf_counter()
        printed = subprocess.check_output([sys.executable, "-P", "-c", READ, instance, json.dumps(options)])
        seconds, (megabytes, last_row) = time.perf_counter() - began, json.loads(printed)
        unit = 1000 if writer is lacomme else 1
        written = [float(word) / unit for word in first[1:] + first[:1]]
        assert np.allclose(
            last_row, written, rtol=1e-15 if writer is xlsx else 0, atol=0
        )  # it keeps 16 digits
        file = f"{writer.__name__}, {spelling}, {matrix.stat().st_size >> 20} MB"
        print(f"{file}: {seconds:.1f} s, at most {megabytes} MB", flush=True)
        matrix.unlink()
