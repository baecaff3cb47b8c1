"""A small file of each format that has pickups, groups, open routes, several windows or traffic."""

import json

HEAD = "NAME : tiny\nTYPE : {}\nDIMENSION : 4\nEDGE_WEIGHT_TYPE : EUC_2D\nCAPACITY : 10\n"
POINTS = "NODE_COORD_SECTION\n1 0 0\n2 3.5 4\n3 6 8\n4 0 9\n"
DEMANDS = "DEMAND_SECTION\n1 0\n2 4\n3 5\n4 0\n"
STOPS = "0 0 0 0 0 99 0 0 0\n1 3.5 4 4 5 50 2 0 2\n2 6 8 -4 0 60 1 1 0\n"
TEXTS = {
    "lilim": f"2 10 1\n{STOPS}",
    "sartori": (
        "NAME: tiny\nTYPE: PDPTW\nSIZE: 3\nROUTE-TIME: 99\nTIME-WINDOW: 60\nCAPACITY: 10\n"
        f"NODES\n{STOPS}EDGES\n0 2 3\n4 0 5\n6 7 0\nEOF\n"
    ),
    "belhaiza": "4 2 2 1\n0 10\n0 0 0 0 0 0 0 0 99\n1 3.5 4 1 4 1 1 2 5 9 20 30\n2 6 8 1 5 1 1 1 0 50\n",
    "backhauls": HEAD.format("VRPB") + POINTS + DEMANDS + "BACKHAUL_SECTION\n1 0\n2 0\n3 0\n4 7\nEOF\n",
    "groups": HEAD.format("GVRP") + POINTS + DEMANDS + "MUTUALLY_EXCLUSIVE_GROUP_SECTION\n1 2 3\n2 4\nEOF\n",
    "open": HEAD.format("OVRP") + POINTS + DEMANDS + "EOF\n",
    "simultaneous": HEAD.format("VRPSPD")
    + f"DISTANCE : 999999\n{POINTS}PICKUP_AND_DELIVERY_SECTION\n"
    + "1 0 0 10000000 2 0 0\n2 0 0 10000000 2 6 1\n3 0 0 10000000 2 0 5\n4 0 0 10000000 2 3 3\nEOF\n",
}
DABIA = {
    "instance_name": "tiny",
    "digraph": {"arcs": [[0, 1, 1, 0], [0, 0, 1, 1], [0, 0, 0, 1], [0, 0, 0, 0]]},
    "start_depot": 0,
    "end_depot": 3,
    "horizon": [0, 100],
    "distances": [[0, 10, 20, 0], [10, 0, 10, 10], [20, 10, 0, 20], [0, 10, 20, 0]],
    "vehicle_count": 2,
    "capacity": 10,
    "demands": [0, 4, 5, 0],
    "service_times": [0, 1, 2, 0],
    "time_windows": [[0, 100], [0, 50], [0, 70], [0, 100]],
    "clusters": [[0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 1], [0, 0, 0, 0]],
    "cluster_speeds": [[0.5, 1], [2, 4]],
    "speed_zones": [[0, 30], [30, 100]],
}
VROOM = {
    "vehicles": [
        {"id": 1, "start_index": 0, "end_index": 0, "capacity": [4]},
        {"id": 3, "end_index": 3, "capacity": [4], "breaks": [{"id": 8, "time_windows": [[0, 900]]}]},
        {"id": 5, "start_index": 0, "end_index": 0, "capacity": [4], "description": "Zoë"},
    ],
    "jobs": [
        {"id": 1, "location_index": 1, "delivery": [1], "description": "bakery", "time_windows": [[0, 99]]},
        {"id": 2, "location_index": 2, "pickup": [2], "priority": 3},
    ],
    "shipments": [
        {"amount": [1], "pickup": {"id": 1, "location_index": 2}, "delivery": {"id": 7, "location_index": 3}}
    ],
    "matrices": {"car": {"durations": [[0, 21, 19, 12], [21, 0, 22, 31], [19, 22, 0, 11], [12, 31, 11, 0]]}},
}
JSON_TEXTS = {name: json.dumps(data, indent=1) for name, data in {"dabia": DABIA, "vroom": VROOM}.items()}
