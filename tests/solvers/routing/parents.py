"""Plans to cross, and their children before any annealing."""

from routerace.solvers.context import Budget


def child_of(campaign, host, mate, exchanges):
    order = campaign.order(
        Budget(iterations=0), (campaign.cold,) * 2, plan=host, mate=mate, exchanges=exchanges
    )
    return campaign.carry_out([order])[0]


def parents_of(campaign, iterations):
    orders = [campaign.order(Budget(iterations=iterations), (campaign.hot, campaign.cold)) for _ in range(2)]
    return [result.best.plan for result in campaign.carry_out(orders)]
