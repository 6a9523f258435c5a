"""A market on a dense grid. It uses none of the package's curves or first-order conditions."""

import numpy as np
from scipy.stats import norm

import vaxopt as vx


class Grid:
    """Risk by bisection, and equilibria as fixed points of a firm's best response."""

    def __init__(self, market, points=8001):
        self.market, theta, sigma = market, market.efficacy, market.harm_spread
        ends = isinstance(market, vx.Endemic) and not market.imported_hazard
        most = np.clip((1 - 1 / market.r0) / theta, 0, 1) if ends else 1
        self.coverage = np.linspace(0, most, points)
        risk = _risk(market, 1 - theta * self.coverage)
        last_harm, covered = 1, self.coverage
        if sigma:
            rank = norm.ppf(self.coverage.clip(1e-300))
            last_harm = np.exp(-(sigma**2) / 2 - sigma * rank)
            covered = norm.cdf(sigma + rank)
        self.price = theta * market.harm * last_harm * risk
        loss = market.harm * risk * (1 - theta * covered) + market.cost * self.coverage
        self.welfare = market.base_welfare - market.pool * loss

    def profit(self, node, firms, subsidy):
        """One firm's profit at each total, when all start with an equal share of this node."""
        output = self.coverage - self.coverage[node] * (firms - 1) / firms
        profit = (self.price - self.market.cost + subsidy) * output
        return np.where(output >= 0, profit, -np.inf)

    def best_response(self, node, firms, subsidy):
        return int(np.argmax(self.profit(node, firms, subsidy)))

    def lowest(self, firms, subsidy, node=0):
        """The node of the lowest equilibrium: best responses climb to it from below."""
        if firms == "competitive":
            return max(int(np.sum(self.price >= max(self.market.cost - subsidy, 0))) - 1, 0)
        while (response := self.best_response(node, firms, subsidy)) > node:
            node = response
        return node

    def equilibria(self, firms, subsidy):
        """Where the best response crosses the diagonal without jumping over it."""
        last = len(self.coverage) - 1
        nodes = np.unique(np.linspace(0, last, 201).astype(int))
        responses = np.array([self.best_response(node, firms, subsidy) for node in nodes])
        above = np.r_[True, responses > nodes]
        above[-1] = responses[-1] == last
        found = [nodes[-1]] if above[-1] else []
        for i in np.flatnonzero(above[:-1] != above[1:]):
            low, high = nodes[max(i - 1, 0)], nodes[i]
            while high - low > 1:
                middle = (low + high) // 2
                as_low = (self.best_response(middle, firms, subsidy) > middle) == above[i]
                low, high = (middle, high) if as_low else (low, middle)
            profit = self.profit(high, firms, subsidy)
            if profit.max() - profit[high] <= 1e-3 * abs(profit[high]):
                found.append(high)
        return self.coverage[sorted(found)]

    def best_net_welfare(self, firms, cost_of_funds, subsidies):
        node, best = 0, -np.inf
        for subsidy in subsidies:
            node = self.lowest(firms, subsidy, node)
            outlay = subsidy * self.market.pool * self.coverage[node]
            best = max(best, self.welfare[node] - cost_of_funds * outlay)
        return best


def _risk(market, unprotected):
    low, high = np.zeros_like(unprotected), np.ones_like(unprotected)
    for _ in range(56):
        risk = (low + high) / 2
        if isinstance(market, vx.Endemic):
            hazard = market.r0 * unprotected * risk + market.imported_hazard / market.turnover
            implied = hazard / (1 + hazard)
        else:
            cases = market.infected + market.susceptible * unprotected * risk
            implied = -np.expm1(-market.r0 * cases)
        low, high = np.where(implied > risk, risk, low), np.where(implied > risk, high, risk)
    return low
