"""The model once more, in plain NumPy on dense matrices, from the public tables alone."""

import numpy as np
from scipy.integrate import solve_ivp


class PlainModel:
    def __init__(self, model):
        self.s, guilds, links = model.settings, model.guilds, model.links
        self.guilds, self.n = guilds, len(guilds)
        place = {name: i for i, name in enumerate(guilds.guild)}
        self.g = {name: guilds[name].fillna(0).to_numpy() for name in guilds.select_dtypes(float)}
        self.ends = ([place[c] for c in links.consumer], [place[r] for r in links.resource])
        self.m = {name: np.zeros((self.n, self.n)) for name in links.select_dtypes(float)}
        self.m["efficiency"][:] = self.m["half_saturation"][:] = 1
        for name, matrix in self.m.items():
            matrix[self.ends] = links[name].fillna(1 if name == "preference" else 0)
        self.producer = (guilds.kind == "producer").to_numpy()
        self.c = np.outer(self.producer, self.producer) * self.s.cross_competition
        np.fill_diagonal(self.c, self.s.self_competition)
        for row in model.competition.itertuples():
            self.c[place[row.producer], place[row.competitor]] = row.coefficient
        if self.s.scale_competition:
            self.c *= self.producer.sum() / (self.producer.sum() + 1)
        self.uptake = [
            (place[row.producer], place[row.nutrient], row.half_saturation, row.content)
            for row in model.uptake.itertuples()
        ]
        pools = guilds[guilds.kind == "detritus"].sort_values("pool", ascending=False)
        self.pools = [place[name] for name in pools.guild]
        fish = guilds[guilds.kind == "fish"].sort_values("stage")
        self.fish = [[place[name] for name in rows.guild] for _, rows in fish.groupby("species")]
        self.response = guilds.response.to_numpy()[:, None]
        self.capacity = guilds.carrying_capacity.fillna(np.inf).to_numpy()
        self.celsius = self.s.temperature

    def warm(self, rate):
        kelvin, energy = self.celsius + 273.15, getattr(self.s, f"activation_{rate}")
        return np.exp(energy * (293.15 - kelvin) / (8.617e-5 * kelvin * 293.15))

    def flows(self, b):
        """Return what each consumer (row) assimilates from, and takes from, each resource."""
        g, m, q = self.g, self.m, self.g["hill_exponent"][:, None]
        food, own = m["preference"] * b**q, b[:, None]
        half = m["half_saturation"] ** q
        crowd = m["interference"] * own * (half if self.s.interference_form == "relative" else 1)
        x = g["metabolic_rate"][:, None] * self.warm("metabolism")
        attacked = m["attack_rate"] * self.warm("attack") * food
        handled = (attacked * m["handling_time"] * self.warm("handling")).sum(1, keepdims=True)
        with np.errstate(all="ignore"):
            flow = own * np.select(
                [self.response == word for word in ("saturating", "attack", "linear")],
                [
                    x * m["max_feeding"] * food / (half + crowd + food.sum(1, keepdims=True)),
                    attacked / (1 + m["interference"] * own + handled) / g["body_mass"][:, None],
                    attacked,
                ],
            )
        e = m["efficiency"]
        return (flow, flow / e) if self.s.efficiency_on == "loss" else (flow * e, flow)

    def terms(self, b, capacity=1.0, fishing=0.0):
        g, (intake, taken) = self.g, self.flows(b)
        limit = np.ones(self.n)
        for i, n, half, _ in self.uptake:
            limit[i] = min(limit[i], b[n] / (half + b[n]))
        room = 1 - self.c @ b / (self.capacity * capacity * self.warm("capacity"))
        growth = g["growth_rate"] * self.warm("growth") * b * room * limit
        gain = g["activity"] * intake.sum(1)
        upkeep = g["maintenance"] * g["metabolic_rate"] * self.warm("metabolism") * b
        needs = upkeep + fishing * b * self.s.fishing_reduces_spawn
        with np.errstate(all="ignore"):
            spare = np.where(gain < needs, gain**2 / (2 * needs), gain - needs / 2)
        spawn = g["maturity"] * g["investment"] * spare * (self.s.reproduction == "gonads")
        return growth, intake, taken, gain, upkeep, spawn

    def rates(self, b, capacity=1.0, fishing=0.0):
        g, (growth, intake, taken, gain, upkeep, spawn) = self.g, self.terms(b, capacity, fishing)
        rate = (1 - g["exudation"]) * growth + gain - upkeep - taken.sum(0) - spawn
        rate += g["turnover"] * (g["supply"] - b) - g["mortality"] * b
        for i, n, _, content in self.uptake:
            rate[n] -= content * growth[i]
        if self.pools:
            rate[self.pools[0]] += (taken - intake).sum() + g["exudation"] @ growth
            rate[self.pools[0]] -= self.s.dissolution_rate * b[self.pools[0]]
            rate[self.pools[-1]] += self.s.dissolution_rate * b[self.pools[0]]
        return rate, spawn

    def season(self, start, mortality, capacity=1.0):
        fishing, days = mortality / self.s.season_days, self.s.season_days

        def rates(_, state):
            b, gonads, _, _ = np.maximum(state, 0).reshape(4, -1)
            rate, spawn = self.rates(b, capacity, fishing)
            lost = fishing * gonads * self.s.fish_gonads
            return np.concatenate([rate - fishing * b, spawn - lost, b / days, fishing * b])

        first = np.concatenate([start, np.zeros(3 * self.n)])
        options = {"method": "DOP853", "rtol": 1e-10, "atol": 1e-13, "dense_output": True}
        return solve_ivp(rates, (0, days), first, **options).sol

    def year_end(self, start, end, gonads):
        b, s = end.copy(), self.s
        for rows in self.fish:
            spawn, body = gonads[rows], end[rows]
            if s.reproduction == "surplus":
                share = self.g["maturity"][rows] * self.g["investment"][rows]
                spawn = share * np.maximum(body - start[rows], 0)
                body = body - spawn
            stay = np.append(np.full(len(rows) - 1, s.stay_fraction), s.last_stay_fraction)
            success = self.g["spawning_success"][rows[0]]
            leslie = np.diag(stay) + np.diag(1 - stay[:-1], -1)
            leslie[0, -1] += (1 - stay[-1]) * success
            b[rows] = leslie @ body
            b[rows[0]] += success * spawn.sum()
        b += self.g["stocking"]
        b[self.pools[-1:]] = np.minimum(b[self.pools[-1:]], s.dissolved_cap)
        return b

    def years(self, mortality, capacity=None):
        """Return mean, end and catch, each by year and guild."""
        start, found = self.g["biomass"], []
        for year, rates in enumerate(mortality):
            self.celsius = self.s.temperature + year * self.s.warming
            curve = self.season(start, rates, 1.0 if capacity is None else capacity[year])
            end, gonads, mean, catch = curve(self.s.season_days).reshape(4, -1)
            found.append([mean, end, catch])
            start = self.year_end(start, end, gonads)
        return np.array(found).transpose(1, 0, 2)
