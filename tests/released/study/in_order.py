"""Fills one vehicle after another with the clients in their order, from one that the seed picks."""


def solve(instance, seed, backwards=False):
    clients = list(instance.clients[seed:] + instance.clients[:seed])
    routes, room = [], 0
    for client in reversed(clients) if backwards else clients:
        if client.demand > room:
            routes.append([])
            room = instance.vehicle_types[0].capacity
        routes[-1].append(client.id)
        room -= client.demand
    return routes
