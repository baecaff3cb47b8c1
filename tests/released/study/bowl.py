"""A target whose best setting is a round shape of size 7."""


def cost(params, instance, seed):
    return (params["size"] - 7) ** 2 + (0 if params["shape"] == "round" else 30) + instance + seed % 3
