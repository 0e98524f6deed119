"""Say why a recipe gives no web, and advise only what can help."""

import math
from collections import Counter

from atnx._common.errors import InputError
from atnx.webs.recipe import FEWEST_STAGES, Recipe

#: The generator's rules, in the order in which a draw meets them.
_REJECTIONS = {
    "connectance": "had a connectance outside the tolerance",
    "connected": "were not connected",
    "grounded": "had a node with no path to a producer",
    "fishes": "had too few nodes with overlapping diets to form the fishes",
    "cannibalism": (
        "left a fish stage without animal prey, or a node cut off, once cannibalism was removed"
    ),
}
# A rule that rejects fewer draws than this may only have been unlucky.
_TELLING = 20


def refuse_impossible(recipe: Recipe, fishes: int) -> None:
    """Raise `InputError` if counting alone rules out a web with so many fishes."""
    if obstacle := _obstacle(recipe, fishes):
        raise InputError(f"There is no {_wanted(recipe, fishes)}: {obstacle}.")


def giving_up(recipe: Recipe, fishes: int, rejected: Counter[str]) -> InputError:
    """Return the error that counts the draws which each rule rejected."""
    rules = [rule for rule in _REJECTIONS if rejected[rule]]
    counts = "; ".join(f"{rejected[rule]} {_REJECTIONS[rule]}" for rule in rules)
    # The last rule that was reached is the one that no web got past.
    advice = _remedy(recipe, fishes, rules[-1])
    if rejected[rules[-1]] < _TELLING:
        advice = "Too few draws got that far to blame the recipe: allow more attempts"
        advice += ", or widen the tolerance" if rejected["connectance"] else ""
    return InputError(
        f"No {_wanted(recipe, fishes)} was found in {recipe.attempts} attempts: {counts}. {advice}."
    )


def _remedy(recipe: Recipe, fishes: int, rule: str) -> str:
    options = {
        "fewer fishes": fishes > 1,
        "fewer stages": rule == "fishes" and recipe.stages[0] > FEWEST_STAGES,
        "less overlap": rule == "fishes" and recipe.overlap > 0,
        "more nodes": True,
    }
    return {
        "connectance": "Widen the tolerance",
        "connected": "Raise the connectance",
        "grounded": "Lower the connectance",
    }.get(rule, "Ask for " + ", or ".join(name for name, helps in options.items() if helps))


def _wanted(recipe: Recipe, fishes: int) -> str:
    return (
        f"{recipe.topology} web with {recipe.nodes} nodes, connectance {recipe.connectance:g} "
        f"and {fishes} fish{'' if fishes == 1 else 'es'}"
    )


def _obstacle(recipe: Recipe, fishes: int) -> str:
    """Return why counting alone rules such a web out, with the remedy; or nothing."""
    nodes, (low, high) = recipe.nodes, recipe.link_range
    fewest, most = math.ceil(low), math.floor(high)
    # In the cascade model a node eats only lower ones; in the niche model the lowest eats nothing.
    room = nodes * (nodes - 1) // (2 if recipe.topology == "cascade" else 1)
    if fewest > room:
        return f"it needs {fewest} links or more, and has room for {room}. Lower the connectance"
    if most < nodes - 1:
        return (
            f"it may have {most} links at most, and needs {nodes - 1} to be connected. "
            "Raise the connectance"
        )
    if fewest > most:
        gap = min(fewest - (low + high) / 2, (low + high) / 2 - most) / nodes**2
        return (
            f"no whole number of links lies between {low:.2f} and {high:.2f}. "
            f"Widen the tolerance to {1.05 * gap:.2g} or more"
        )
    if (stages := fishes * recipe.stages[0]) >= nodes:
        return (
            f"their {stages} or more stages leave no node for a producer. "
            f"Ask for {'fewer fishes, or ' if fishes > 1 else ''}more nodes"
        )
    return ""
