"""The paper's Figures 3, 4 and 5, from our numbers."""

from pathlib import Path

import numpy as np

from pmmodel.model import case_studies as studies
from pmmodel.present.plotting import new_figure, save_figure


def save_figures(folder: Path) -> list[Path]:
    life = studies.MODEL.life_months

    third, (axes,) = new_figure(1)
    for name, single in studies.GENERATOR_VARIANTS.items():
        axes.plot(studies.working_costs(single)[0], label=name)
    axes.set(title="Figure 3: the generator's B_a", xlabel="age a, months", ylabel="B_a, 1,000 USD")
    axes.legend(frameon=False)

    fourth, (left, right) = new_figure(2)
    losses = np.linspace(0, 1, 101)
    left.plot(losses, [studies.rotor_interval(m) or life for m in losses], ".")
    value_loss = "value loss m, 1,000 USD a month"
    left.set(title="Figure 4: the rotor's best interval", xlabel=value_loss, ylabel=f"t, months ({life} is never)")
    near = np.linspace(0.45, 0.8, 8)
    rates = [studies.rotor_rates(m) for m in near]
    for name in rates[0]:
        right.plot(near, [rate[name] for rate in rates], label=f"t = {name}")
    right.set(title="and its cost a month", xlabel=value_loss, ylabel="q_t, 1,000 USD a month")
    right.legend(frameon=False)

    fifth, (axes,) = new_figure(1)
    axes.plot([time or life + 1 for time in studies.rotor_times()], ".")
    axes.set(
        title="Figure 5: the best time for a new rotor",
        xlabel="start s, months",
        ylabel=f"t(s, 0), months ({life + 1} is no visit)",
    )
    return [
        save_figure(figure, folder / f"figure-{number}.png")
        for number, figure in enumerate((third, fourth, fifth), start=3)
    ]
