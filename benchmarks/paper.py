"""The method, parameters and figures of Feng, Liang and Zheng, arXiv 2602.20225."""

from __future__ import annotations

from benchmarks.data import Record

BASES = ("chebyshev", "sine", "cosine")

# Margin, N, smoothness weight and β₁. β₂ is half of β₁ in every scenario.
PARAMETERS = {
    "bookshelf_small": (0.065, 6, 5e-2, 0.25),
    "bookshelf_tall": (0.065, 6, 5e-2, 0.25),
    "bookshelf_thin": (0.065, 6, 5e-2, 0.25),
    "box": (0.075, 6, 5e-2, 0.25),
    "cage": (0.035, 8, 5e-3, 0.5),
    "table_pick": (0.065, 6, 5e-2, 0.25),
    "table_under_pick": (0.065, 6, 5e-3, 0.25),
    "kitchen": (0.075, 7, 5e-2, 0.25),
    "kitchen_upright": (0.075, 7, 5e-2, 0.25),
    "table_under_pick_upright": (0.065, 7, 5e-3, 0.25),
    "dual_table": (0.075, 6, 1e-2, 0.25),
    "dual_table_upright": (0.075, 7, 1e-2, 0.5),
}

# Success in %, mean time in ms and mean roughness, for each of BASES.
FIGURES = {
    "bookshelf_small": ((93, 37.6, 52.41), (97, 211.4, 17.32), (98, 38.7, 52.02)),
    "bookshelf_tall": ((98, 26.0, 55.10), (98, 227.2, 16.33), (98, 27.2, 40.97)),
    "bookshelf_thin": ((99, 45.7, 49.97), (100, 196.5, 15.80), (100, 47.8, 39.11)),
    "box": ((90, 83.8, 40.91), (92, 143.0, 18.43), (98, 54.6, 53.14)),
    "cage": ((95, 79.4, 76.92), (93, 305.8, 26.10), (95, 134.5, 91.06)),
    "table_pick": ((91, 63.3, 43.48), (98, 337.5, 16.33), (99, 42.1, 55.64)),
    "table_under_pick": ((69, 61.1, 210.35), (87, 224.4, 40.15), (98, 59.5, 85.40)),
    "kitchen": ((87, 104.4, 81.45), (90, 171.0, 41.94), (94, 84.1, 79.26)),
    "kitchen_upright": ((79, 180.0, 125.12), (88, 560.2, 93.97), (90, 207.7, 141.20)),
    "table_under_pick_upright": ((77, 114.0, 169.83), (88, 658.5, 79.69), (96, 176.8, 177.56)),
    "dual_table": ((70, 205.6, 134.59), (90, 477.6, 80.76), (92.5, 242.1, 250.56)),
    "dual_table_upright": ((62.5, 245.3, 197.39), (77.5, 1537.3, 129.74), (87.5, 370.3, 322.18)),
}


def options(basis: str, name: str) -> Record:
    """The preset with the parameters of one set. A set that the paper lacks keeps the preset's own."""
    chosen = {"preset": "paper", "basis": basis}
    if name not in PARAMETERS:
        return chosen
    margin, highest_order, smoothness, rate = PARAMETERS[name]
    return chosen | {
        "margin": margin,
        "coefficients": highest_order - 1,  # N + 1 functions, less one for each end
        "smoothness": smoothness,
        "gradient_rate": rate,
        "hessian_rate": rate / 2,
    }
