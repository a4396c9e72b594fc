"""Gives each of several places a station of its own."""

from collections.abc import Sequence

from tlca_mpc.planning.navigation.jams.stations import Candidates

LEAST_BID = 0.01  # of the squared reach; each drone's share of the sum is within this of the least


def matched(candidates: Sequence[Candidates], reach: float) -> list[int | None]:
    """A different station for each place, or None for a place that gets none of its candidates.

    An auction (Bertsekas) keeps the sum of the squared distances low, so drones in a row keep their order.
    No candidate may be more than `reach` m away.
    """
    prices: dict[int, float] = {}
    owners: dict[int, int] = {}
    bidders, giving_up = list(range(len(candidates))), 3 * reach**2
    while bidders:
        bidder = bidders.pop()
        offers = [(distance**2 + prices.get(station, 0), station) for station, distance in candidates[bidder]]
        (cost, best), (second, _), *_ = sorted([*offers, (giving_up, -1), (giving_up, -1)])
        if best >= 0:
            prices[best] = prices.get(best, 0) + second - cost + LEAST_BID * reach**2
            bidders += [owners[best]] if best in owners else []
            owners[best] = bidder
    stations = {bidder: station for station, bidder in owners.items()}
    return [stations.get(place) for place in range(len(candidates))]
